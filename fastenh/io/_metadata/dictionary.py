"""Between the records and the dictionary that `Picture.metadata` is. Its keys are released, and must stay."""

from collections.abc import Mapping
from typing import Any

from .records import Animation, JpegInfo, Metadata, PageLayout, PngInfo, TiffInfo, ZarrInfo


def _fields(*same: str, **renamed: str) -> dict[str, str]:
    """The name of the field for each key."""
    return {key: key for key in same} | renamed


_SHARED = {
    **_fields("icc_profile", "exif", "xmp", "iptc", "comment", "items", "sidecars"),
    **_fields("dpi", "aspect", "orientation"),
    **_fields(has_overlay="keeps_stored_orientation", was_stored="stored_orientation"),
    **_fields("cicp", "inks", "bits", "value_range", "is_inverted", "is_changed", lossless="lossless_format"),
    **_fields("is_scan", "value_step", "alpha_band", "bytes_per_pixel", bands="has_bands"),
    **_fields("nodata", "stored_nodata", "is_nodata_given", "mask", "ignored"),
}
_STACK = {
    **_fields("channel", "may_be_volume", is_stack="has_z_or_time", is_axis="is_array_axis"),
    **_fields("volume", "is_volume", "spacing"),
    **_fields("description", stack="is_calibrated", layout="page_shapes"),
}
_TIFF = {
    **_fields("geotiff", "resolution", "byte_order", "has_planes", uncompressed="is_uncompressed"),
    **_fields("extra_samples", "colormap", "display_ranges"),
}
# For each field of `Metadata` that holds a record, its class and its keys.
_GROUPS: dict[str, tuple[type, dict[str, str]]] = {
    "animation": (Animation, _fields("duration", "loop", "canvas", "loop_unit")),
    "stack": (PageLayout, _STACK),
    "jpeg": (JpegInfo, _fields("subsampling")),
    "png": (PngInfo, _fields("text", "text_chunks", "color_chunks", "srgb_chunks", "background")),
    "tiff": (TiffInfo, _TIFF),
    "zarr": (ZarrInfo, _fields("attributes", "dimension_names", "zarr_format")),
}


def _arguments(dictionary: Mapping[str, Any], fields: dict[str, str]) -> dict[str, Any]:
    return {fields[key]: value for key, value in dictionary.items() if key in fields}


def from_dictionary(dictionary: Mapping[str, Any]) -> Metadata:
    """Keys that we do not know are passed over."""
    arguments = _arguments(dictionary, _SHARED)
    for group, (record, fields) in _GROUPS.items():
        stated = _arguments(dictionary, fields)
        if stated:
            arguments[group] = record(**stated)
    return Metadata(**arguments)


def _entries(record: object, fields: dict[str, str]) -> dict[str, Any]:
    values = {key: getattr(record, name) for key, name in fields.items()}
    return {key: value for key, value in values.items() if value is not None and value is not False}


def to_dictionary(metadata: Metadata) -> dict[str, Any]:
    """What is absent, or a flag that is not set, has no key."""
    dictionary = _entries(metadata, _SHARED)
    for key in "items", "sidecars":
        if not dictionary[key]:
            del dictionary[key]
    for group, (_, fields) in _GROUPS.items():
        dictionary |= _entries(getattr(metadata, group), fields)
    return dictionary


def after_enhancing(dictionary: dict[str, Any], enhanced: Metadata) -> dict[str, Any]:
    """A copy of a user's dictionary, with all its own keys, and with what enhancing has changed."""
    stated = {"value_range": enhanced.value_range} if enhanced.value_range else {}
    return dictionary | stated | {"is_changed": True}
