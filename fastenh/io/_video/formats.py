"""What FFmpeg's pixel formats and frames hold."""

from typing import Any, NamedTuple

COLOR_TAGS = ("colorspace", "color_range", "color_primaries", "color_trc")

# FFmpeg's constants.
LIMITED_RANGE = 1
FULL_RANGE = 2


class Format(NamedTuple):
    has_alpha: bool
    bits: int
    chroma_columns: int  # the samples of chroma for four columns of pixels; 0 for gray
    chroma_rows: int
    is_rgb: bool

    @property
    def richness(self) -> tuple[int, ...]:
        return self.chroma_columns > 0, self.bits, self.chroma_columns * self.chroma_rows, self.has_alpha


def described(pixel_format: Any) -> Format:
    is_rgb = pixel_format.is_rgb or pixel_format.has_palette
    is_gray = not is_rgb and len(pixel_format.components) < 3
    columns = 0 if is_gray else pixel_format.chroma_width(4)
    rows = 0 if is_gray else pixel_format.chroma_height(4)
    return Format(has_alpha(pixel_format), bit_depth(pixel_format), columns, rows, is_rgb)


def side_data(frame: Any) -> dict[str, Any]:
    """What a frame carries beside its pixels, such as its rotation, by FFmpeg's name for each kind."""
    try:
        return {kind.name: data for kind, data in frame.side_data.items()}
    except ValueError:  # PyAV does not know every kind that FFmpeg does
        return {"of an unknown kind": None}


def has_alpha(pixel_format: Any) -> bool:
    return any(component.is_alpha for component in pixel_format.components)


def bit_depth(pixel_format: Any) -> int:
    return pixel_format.components[0].bits
