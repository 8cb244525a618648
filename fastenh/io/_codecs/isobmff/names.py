"""The four-letter names in HEIC and AVIF files that we look into."""

# Boxes at the top of a file.
BRANDS = b"ftyp"
META = b"meta"
MEDIA_DATA = b"mdat"
FREE = b"free"
SKIP = b"skip"
MOVIE = b"moov"
MOTION_PHOTO = b"mpvd"
USER_BOX = b"uuid"

# Boxes within META.
HANDLER = b"hdlr"
DATA_INFO = b"dinf"
PRIMARY_ITEM = b"pitm"
ITEM_INFO = b"iinf"
ITEM_INFO_ENTRY = b"infe"
ITEM_LOCATIONS = b"iloc"
ITEM_DATA = b"idat"
ITEM_LINKS = b"iref"
ITEM_PROPERTIES = b"iprp"
PROPERTY_LIST = b"ipco"
PROPERTY_ASSOCIATIONS = b"ipma"

# Kinds of item.
EXIF = b"Exif"
MIME = b"mime"
GAIN_MAP = b"tmap"
REGION = b"rgan"

# Kinds of link from one item to others.
DESCRIBES = b"cdsc"
DERIVED_FROM = b"dimg"
THUMBNAIL_OF = b"thmb"
AUXILIARY_OF = b"auxl"

# Properties.
SIZE = b"ispe"
COLOR = b"colr"
ROTATION = b"irot"
MIRROR = b"imir"
CROP = b"clap"
ASPECT = b"pasp"
AUXILIARY_TYPE = b"auxC"
AV1_CONFIGURATION = b"av1C"
HEVC_CONFIGURATION = b"hvcC"

# How the value of COLOR starts.
COLOR_CODES = b"nclx"
COLOR_PROFILE = b"prof"

ANIMATED_AVIF = b"avis"  # a brand
