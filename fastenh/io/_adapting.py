"""Adapting pages to what a format can hold, and naming what it cannot."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from .._runtime.buffers import Array
from ._codecs import AVIF, HEIF, JPEG, TIFF, WEBP, resolution
from ._codecs.codec import Codec, Holds
from ._enhancing import solver_image, value_range_of
from ._metadata import exif, profiles, xmp
from ._metadata.items import Content, is_irreplaceable, later_pages
from ._metadata.orientation import stated_orientation, stating
from ._metadata.records import Metadata, Page, has_alpha, has_bands
from ._ranges import spread_over

# For each kind of metadata: its name in a warning, and whether a page has it.
_KINDS: dict[Holds, tuple[str, Callable[[Metadata], bool]]] = {
    Holds.ICC_PROFILE: ("the ICC profile", lambda m: m.icc_profile is not None),
    Holds.EXIF: ("EXIF", lambda m: m.exif is not None),
    Holds.XMP: ("XMP", lambda m: m.xmp is not None),
    Holds.IPTC: ("IPTC", lambda m: m.iptc is not None),
    Holds.COMMENT: ("the comment", lambda m: m.comment is not None),
    Holds.STACK: ("the stack's description (axes and calibration)", lambda m: m.stack.is_calibrated),
    Holds.DPI: ("the resolution", lambda m: m.dpi is not None),
    Holds.ASPECT: ("the pixels' aspect ratio", lambda m: m.aspect is not None),
    Holds.TEXT: ("the text fields", lambda m: m.png.text is not None),
    Holds.GEOTIFF: ("the GeoTIFF tags", lambda m: m.tiff.geotiff is not None),
    Holds.NODATA: ("the nodata value", lambda m: m.nodata is not None and not m.is_nodata_given),
    Holds.MASK: (Content("the mask"), lambda m: m.mask is not None),
    Holds.GAMMA: ("the gamma and primaries", lambda m: m.png.color_chunks is not None),
    Holds.CICP: ("the primaries and transfer", lambda m: m.cicp is not None),
    Holds.ATTRIBUTES: ("the Zarr attributes", lambda m: m.zarr.attributes is not None),
    Holds.AXIS_NAMES: ("the names of the axes", lambda m: m.zarr.dimension_names is not None),
    Holds.INKS: ("CMYK (the picture is now RGB)", lambda m: m.inks is not None),
}


def lost_metadata(metadata: Metadata, format_name: str, holds: Holds) -> list[str]:
    """The names of what a format cannot hold."""
    lost = [name for kind, (name, is_in) in _KINDS.items() if is_in(metadata) and kind not in holds]
    return lost + [item.name for item in metadata.items if item.format_name != format_name]


def _without_stale_metadata(metadata: Metadata, codec: Codec) -> Metadata:
    """The metadata without what would be untrue in a new file of that format."""
    if metadata.exif is not None and Holds.EXIF in codec.holds:
        metadata = replace(metadata, exif=exif.without_thumbnail(metadata.exif))
    if metadata.xmp is not None and Holds.XMP in codec.holds:
        packet = metadata.xmp.encode() if isinstance(metadata.xmp, str) else metadata.xmp
        packet = xmp.without_thumbnail(packet)
        if any(is_irreplaceable(item.name) and item.format_name != codec.name for item in metadata.items):
            packet = xmp.without_pointers(packet)
        metadata = replace(metadata, xmp=packet)
        orientation = stated_orientation(metadata, metadata.orientation)
        if orientation is not None:
            metadata = stating(metadata, orientation)
    if metadata.keeps_stored_orientation and not _can_state_orientation(metadata, codec):
        metadata = replace(metadata, keeps_stored_orientation=False)
    return metadata


def _can_state_orientation(metadata: Metadata, codec: Codec) -> bool:
    """Whether the new file can have an orientation tag. Without one, its pixels must be written upright."""
    return codec is TIFF or (codec is JPEG and bool(stated_orientation(metadata)))


def _stored_space(page: Page, codec: Codec) -> str:
    """Whether the new file will be gray or RGB."""
    channels = np.atleast_3d(page.pixels).shape[2]
    tiff = page.metadata.tiff
    if codec is WEBP:  # it has no gray
        return profiles.RGB
    if codec is AVIF and channels == 2 and page.pixels.itemsize == 1:  # Pillow writes this as RGBA
        return profiles.RGB
    if codec is HEIF and channels == 2:  # pillow-heif reads this as RGBA
        return profiles.RGB
    if codec is TIFF and (page.metadata.has_bands or has_bands(page.pixels.shape)):
        has_three_colors = bool(tiff.extra_samples) and channels - len(tiff.extra_samples or ()) == 3
        return profiles.RGB if has_three_colors else profiles.GRAY
    has_palette = codec is TIFF and tiff.colormap is not None
    return profiles.RGB if channels > 2 or has_palette else profiles.GRAY


def _with_fitting_profile(page: Page, codec: Codec) -> tuple[Metadata, list[str]]:
    misfit = profiles.misfit(page.metadata.icc_profile, _stored_space(page, codec))
    if misfit is None or Holds.ICC_PROFILE not in codec.holds:
        return page.metadata, []
    return replace(page.metadata, icc_profile=None), [misfit]


def adapt_metadata(page: Page, codec: Codec) -> tuple[Metadata, list[str]]:
    """The metadata for a new file of these pixels, and the names of what that cannot hold."""
    metadata, lost = _with_fitting_profile(page, codec)
    if Holds.DPI in codec.holds:
        metadata, lost_dpi = resolution.with_storable_dpi(metadata, codec.name)
        lost += lost_dpi
    if Holds.ASPECT in codec.holds:
        metadata, lost_aspect = resolution.with_storable_aspect(metadata, codec.name)
        lost += lost_aspect
    return _without_stale_metadata(metadata, codec), lost_metadata(metadata, codec.name, codec.holds) + lost


def _on_white(pixels: Array) -> tuple[Array, list[str]]:
    """The pixels without their alpha, and the names of what is lost by that."""
    white = np.iinfo(pixels.dtype).max
    colors = pixels[..., :-1]
    alpha = pixels[..., -1:]
    lost: list[str] = []
    if alpha.min() < white:
        lost.append(Content("transparency (the picture now lies on white)"))
        colors = white - np.rint((white - colors) * (alpha / np.float32(white))).astype(pixels.dtype)
    if colors.shape[2] == 1:
        colors = colors[..., 0]
    return colors, lost


def _as_gray_or_color(pixels: Array, page: Page, codec: Codec) -> tuple[Array, list[str]]:
    """A page's pixels for a format that holds only gray or colour in 8 or 16 bits, and the names of what is lost."""
    if pixels.ndim == 3 and (has_bands(pixels.shape) or (page.metadata.has_bands and pixels.shape[2] != 3)):
        raise ValueError(f"{codec.name} cannot hold {pixels.shape[2]} bands; write TIFF or .npy")
    depth = np.dtype(np.uint16 if Holds.SIXTEEN_BITS in codec.holds and pixels.itemsize > 1 else np.uint8)
    lost = []
    if pixels.dtype != depth:
        if pixels.dtype.name != depth.name:  # or only the byte order differs
            lost.append(f"{pixels.dtype.name} (the picture is now {depth.name})")
        value_range = value_range_of([solver_image(page)], page.metadata)
        pixels = spread_over(pixels, value_range, depth)
    if has_alpha(pixels.shape) and Holds.ALPHA not in codec.holds:
        pixels, lost_with_alpha = _on_white(pixels)
        lost += lost_with_alpha
    return pixels, lost


def _adapt_page(page: Page, codec: Codec) -> tuple[Page, list[str]]:
    """The page as the format can hold it, and the names of what it cannot."""
    pixels = np.asarray(page.pixels)
    if pixels.ndim not in (2, 3) or pixels.size == 0:
        raise ValueError(f"pixels must have the shape (H, W) or (H, W, C), not {pixels.shape}")
    if pixels.dtype.kind not in "buif":
        raise ValueError(f"pixels must be real numbers, not {pixels.dtype}")
    if pixels.shape[2:] == (1,):
        pixels = pixels[..., 0]
    lost_in_pixels: list[str] = []
    if Holds.ANY_ARRAY not in codec.holds:
        pixels, lost_in_pixels = _as_gray_or_color(pixels, page, codec)
    metadata, lost = adapt_metadata(Page(pixels, page.metadata), codec)
    return Page(np.ascontiguousarray(pixels), metadata), lost + lost_in_pixels


def _holds_all(pages: list[Page], codec: Codec) -> bool:
    if len(pages) == 1 or Holds.PAGES in codec.holds:
        return True
    size = pages[0].pixels.shape[:2]
    is_animation = all(page.pixels.shape[:2] == size and page.pixels.itemsize == 1 for page in pages)
    return is_animation and Holds.FRAMES in codec.holds


def adapt_pages(pages: list[Page], codec: Codec) -> tuple[list[Page], list[str]]:
    """The pages as the format can hold them, and the names of what it cannot."""
    lost: list[str] = []
    if not _holds_all(pages, codec):
        why = " (an animation has 8 bits and one size)" if Holds.FRAMES in codec.holds else ""
        lost.append(later_pages(len(pages) - 1, why))
        pages = pages[:1]
    adapted = []
    for page in pages:
        adapted_page, lost_in_page = _adapt_page(page, codec)
        adapted.append(adapted_page)
        lost += lost_in_page
    return adapted, lost
