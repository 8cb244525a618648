"""A page and its metadata, as the codecs and the command handle them. Users see a dictionary instead."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from ..._runtime.buffers import Array
from .items import Item

Range = tuple[float, float]  # the values of black and of white
Chunk = tuple[bytes, bytes]  # the name and the value of a chunk of a PNG or WebP file
ExtraTag = tuple[int, int, int, Any]  # a tag as tifffile takes it: its code, type, count and value
SidecarKey = tuple[str, bool]  # the pattern of a sidecar's name, and whether its suffix is in capitals

MOST_CHANNELS = 4  # those of RGBA; an image with more has bands

# What a loop count counts. A GIF states the repeats after the first play.
PLAYS = "plays"
REPEATS = "repeats"


@dataclass(frozen=True, eq=False)
class Animation:
    """How a frame is played."""

    duration: float | None = None  # milliseconds
    loop: int | None = None  # 0 is for ever
    canvas: tuple[int, ...] | None = None  # the colour behind the frames of a WebP
    loop_unit: str | None = None  # PLAYS or REPEATS; without one, `loop` is written as it stands


@dataclass(frozen=True, eq=False)
class PageLayout:
    """How the pages of a file belong together."""

    has_z_or_time: bool = False  # noted on the first page
    channel: int | None = None
    is_array_axis: bool = False  # the pages are the first axis of one array
    may_be_volume: bool = False  # what was taken as (H, W, bands) may be (slices, H, W)
    volume: int | None = None  # of a series, to which this slice belongs
    is_volume: bool = False  # the pages are the slices of volumes; noted on the first page
    spacing: tuple[float, float, float] | None = None  # of the slices, rows and columns
    description: bytes | None = None  # ImageJ's, OME's or tifffile's
    is_calibrated: bool = False  # the description says more than the shape, so its loss is worth a warning
    page_shapes: list[tuple[int, ...]] | None = None  # the stored shapes that the description is true of


@dataclass(frozen=True, eq=False)
class JpegInfo:
    """HEIC and AVIF state their subsampling here too."""

    subsampling: int | None = None  # 0 is 4:4:4, 1 is 4:2:2, 2 is 4:2:0; 3 is 4:4:0, 4 is 4:1:1


@dataclass(frozen=True, eq=False)
class PngInfo:
    text: dict[str, str] | None = None
    text_chunks: list[tuple[str, str, Chunk]] | None = None  # each key and text, with the chunk that held them
    color_chunks: dict[bytes, bytes] | None = None  # gamma and primaries
    srgb_chunks: dict[bytes, bytes] | None = None  # the same, where they only say sRGB
    background: list[float] | None = None  # red, green and blue, from 0 to 1


@dataclass(frozen=True, eq=False)
class TiffInfo:
    geotiff: list[ExtraTag] | None = None
    resolution: tuple[Any, Any, int] | None = None  # the dpi as read, and the exact ratios and unit behind it
    byte_order: str | None = None
    is_uncompressed: bool = False
    has_planes: bool = False  # each channel is stored apart, and a stack's description relies on that
    extra_samples: tuple[int, ...] | None = None  # what the samples beyond gray or RGB are, in TIFF's codes
    colormap: Array | None = None  # a lookup table for display, which is not applied to the pixels
    display_ranges: tuple[float, ...] | None = None  # ImageJ's black and white for each channel


@dataclass(frozen=True, eq=False)
class ZarrInfo:
    attributes: dict[str, Any] | None = None
    dimension_names: tuple[str, ...] | None = None
    zarr_format: int | None = None


@dataclass(frozen=True, eq=False)
class Metadata:
    """All that is known of a page beside its pixels. None means that the file does not say."""

    # Blocks, as the file holds them.
    icc_profile: bytes | None = None
    exif: bytes | None = None
    xmp: bytes | None = None
    iptc: bytes | None = None
    comment: bytes | None = None
    items: Sequence[Item] = ()  # whatever has no field of its own
    sidecars: Mapping[SidecarKey, bytes] = field(default_factory=dict)

    # Geometry. Pairs are across and down, and orientations are EXIF's.
    dpi: tuple[float, ...] | None = None
    aspect: tuple[int, ...] | None = None  # the pixels' densities, in no unit
    orientation: int | None = None  # set while the pixels are not upright
    stored_orientation: int | None = None  # set once they have been turned upright
    # If set, a writer turns them back as they were stored. Readers set it when something that cannot be turned lies
    # over the picture, such as a gain map or a place on a map.
    keeps_stored_orientation: bool = False

    # What the values mean.
    cicp: tuple[int, int] | None = None  # the codes of the primaries and of the transfer function
    inks: str | None = None  # "CMYK", if the pixels were converted from that
    bits: int | None = None  # the depth as stored
    lossless_format: str | None = None  # the name of a mostly lossy format that stored them without loss
    bytes_per_pixel: float | None = None  # what a lossy file spent on them; noted on the first page
    value_range: Range | None = None
    is_scan: bool = False  # they come from a scanner, which may use few of 16 bits
    value_step: float | None = None  # of floats that the file stores as scaled integers
    is_inverted: bool = False  # the file has white at 0
    is_changed: bool = False  # they have been enhanced, so what describes the old values is out of date
    has_bands: bool = False  # the channels are no colours
    alpha_band: int | None = None

    # Pixels to leave alone.
    nodata: float | None = None
    stored_nodata: float | None = None  # as it was before the inversion
    is_nodata_given: bool = False  # it was not in the file itself, so an output without it loses nothing
    mask: Array | None = None  # True where pixels count; it goes to the output
    ignored: Array | None = None  # True where they do not; it does not go to the output

    animation: Animation = Animation()
    stack: PageLayout = PageLayout()
    jpeg: JpegInfo = JpegInfo()
    png: PngInfo = PngInfo()
    tiff: TiffInfo = TiffInfo()
    zarr: ZarrInfo = ZarrInfo()

    def carried(self, format_name: str) -> list[Item]:
        """The items that the format of that name can carry."""
        return [item for item in self.items if item.format_name == format_name]

    def with_items(self, more: Sequence[Item]) -> "Metadata":
        return replace(self, items=[*self.items, *more]) if more else self

    def ignoring(self, hidden: Array) -> "Metadata":
        """With more pixels to leave alone."""
        return replace(self, ignored=hidden if self.ignored is None else hidden | self.ignored)

    def without_empty_blocks(self) -> "Metadata":
        """A block that a file has, but leaves empty, counts as absent."""
        names = "icc_profile", "exif", "xmp", "iptc", "comment"
        emptied: dict[str, Any] = {name: None for name in names if getattr(self, name) == b""}
        return replace(self, **emptied) if emptied else self


@dataclass(frozen=True, eq=False)
class Page:
    """One image of a file: a page, a frame, a slice of a stack, or a block of a huge image."""

    pixels: Array
    metadata: Metadata = Metadata()

    def with_metadata(self, **changes: Any) -> "Page":
        return Page(self.pixels, replace(self.metadata, **changes))

    def with_stack(self, **changes: Any) -> "Page":
        return self.with_metadata(stack=replace(self.metadata.stack, **changes))


def has_bands(shape: tuple[int, ...]) -> bool:
    """Whether an image of this shape has too many channels for them to be colours."""
    return shape[2:] > (MOST_CHANNELS,)


def has_alpha(shape: tuple[int, ...]) -> bool:
    """Whether a gray or colour image of this shape ends in an alpha channel."""
    return shape[2:] in ((2,), (4,))


def as_pages(array: Array) -> list[Page]:
    """The array's first axis as pages."""
    metadata = Metadata(has_bands=has_bands(array.shape[1:]), stack=PageLayout(is_array_axis=True))
    return [Page(pixels, metadata) for pixels in array]


def series_of(pages: Sequence[Page]) -> list[list[int]] | None:
    """The numbers of each volume's slices, if the pages are a series of like volumes. Each channel and time is one."""
    volumes: dict[tuple[int | None, int | None], list[int]] = {}
    for number, page in enumerate(pages):
        volumes.setdefault((page.metadata.stack.volume, page.metadata.stack.channel), []).append(number)
    is_series = len(volumes) > 1 or pages[0].metadata.stack.volume is not None
    return list(volumes.values()) if is_series and len(set(map(len, volumes.values()))) == 1 else None
