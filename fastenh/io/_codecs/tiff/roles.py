"""Which tags are copied, which are written anew, and which must be left behind."""

from ..._metadata import tags
from ..._metadata.items import Content

FORMAT_NAME = "TIFF"

# How the samples were stored, which the writer states anew, and their old extremes.
STORAGE = {
    254,  # NewSubfileType
    255,  # SubfileType
    tags.IMAGE_WIDTH,
    tags.IMAGE_LENGTH,
    258,  # BitsPerSample
    tags.COMPRESSION,
    tags.PHOTOMETRIC,
    263,  # Thresholding
    266,  # FillOrder
    tags.STRIP_OFFSETS,
    tags.ORIENTATION,
    277,  # SamplesPerPixel
    278,  # RowsPerStrip
    tags.STRIP_BYTE_COUNTS,
    280,  # MinSampleValue
    281,  # MaxSampleValue
    tags.X_RESOLUTION,
    tags.Y_RESOLUTION,
    284,  # PlanarConfiguration
    288,  # FreeOffsets
    289,  # FreeByteCounts
    tags.T4_OPTIONS,
    293,  # T6Options
    tags.RESOLUTION_UNIT,
    317,  # Predictor
    322,  # TileWidth
    323,  # TileLength
    tags.TILE_OFFSETS,
    tags.TILE_BYTE_COUNTS,
    330,  # SubIFDs
    332,  # InkSet
    333,  # InkNames
    334,  # NumberOfInks
    336,  # DotRange
    338,  # ExtraSamples
    339,  # SampleFormat
    340,  # SMinSampleValue
    341,  # SMaxSampleValue
    347,  # JPEGTables
    *range(512, 522),  # JPEGProc to JPEGACTables, of the old JPEG compression
    529,  # YCbCrCoefficients
    530,  # YCbCrSubSampling
    531,  # YCbCrPositioning
    532,  # ReferenceBlackWhite
    32995,  # Matteing
    32996,  # DataType
    32997,  # ImageDepth
    32998,  # TileDepth
    50674,  # LercParameters
}

# They point to other places in their file, so a copy would point to nothing.
POINTING = {
    *tags.FOLDERS,
    400,  # GlobalParametersIFD
    33560,  # OlympusSIS
    *range(33628, 33632),  # MetaMorph's UIC1tag to UIC4tag
    34362,  # MM_Stamp
    34412,  # CZ_LSMINFO
    50740,  # DNGPrivateData
    50741,  # MakerNoteSafety
}

# They hold only for the old pixels. Each has its name for a warning.
OUTDATED = {37724: Content("Photoshop's layers"), 52545: "the content credentials"}

# They place the image on a map.
GEO = {
    33550,  # ModelPixelScaleTag
    33920,  # IntergraphMatrixTag
    33922,  # ModelTiepointTag
    34264,  # ModelTransformationTag
    34735,  # GeoKeyDirectoryTag
    34736,  # GeoDoubleParamsTag
    34737,  # GeoAsciiParamsTag
    tags.GDAL_METADATA,
    50844,  # RPCCoefficientTag
}

# Other formats keep these texts in their EXIF.
IN_EXIF = {tags.IMAGE_DESCRIPTION, tags.MAKE, tags.MODEL, tags.SOFTWARE, tags.DATE_TIME, tags.ARTIST, tags.COPYRIGHT}

# Each has a field of the metadata to itself.
BLOCKS = {tags.XMP, tags.IPTC, tags.ICC_PROFILE}
