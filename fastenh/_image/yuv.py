"""A frame as cameras and video decoders hold it."""

from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from typing import Any, Unpack

import numpy as np

from .._runtime.buffers import Array
from .._runtime.parameters import choice, integer
from .._runtime.public import Public
from .arrays import as_array, as_out, is_same_memory
from .contract import ArrayOptions, Input, InputImage, check_options, checked_mask
from .door.chroma import Coding, Planes, reading_rgb, writing_rgb
from .door.holes import writing_over
from .door.strided import is_addressable, reading, writing
from .door.survey import bounds
from .frame import Frame, Memory
from .output import FrameWriter, Output

# The weights of red and blue in the luma.
WEIGHTS = {"bt601": (0.299, 0.114), "bt709": (0.2126, 0.0722), "bt2020": (0.2627, 0.0593)}
# The limited range, at 8 bits.
_BLACK = 16
_LUMA_SPAN = 219
_CHROMA_SPAN = 224

_SUBSAMPLINGS = (0, 0), (0, 1), (1, 1)  # the halvings down and across of 4:4:4, 4:2:2 and 4:2:0
_FLOAT32 = np.dtype(np.float32)


@dataclass(frozen=True, eq=False)
class YUV(Public):
    """A picture as three planes, which are never copied. Every solver takes one, and gives one.

    It is enhanced as RGB in floats. The shapes tell the subsampling: 4:2:0, 4:2:2 or 4:4:4, with odd sides rounded up.

    Parameters
    ----------
    y, u, v : array
        The luma, and the blue and red chroma, as uint8 or uint16 with any steps. For NV12, u and v are `uv[..., 0]` and
        `uv[..., 1]`.
    matrix : {"bt709", "bt601", "bt2020"}, default "bt709"
        The weights of the colours in the luma.
    full_range : bool, default False
        Whether the luma fills its range, as in JPEG. In video it runs from 16 to 235, or their multiples.
    bits : int, optional
        The depth, from 8 on. By default it is all that the type has above `shift`.
    shift : int, default 0
        How many bits of padding lie below the value. P010 has `bits=10, shift=6`.

    Examples
    --------
    >>> import numpy as np
    >>> import fastenh
    >>> nv12 = np.random.default_rng(0).integers(100, 140, (72, 64), np.uint8)
    >>> uv = nv12[48:].reshape(24, 32, 2)
    >>> frame = fastenh.YUV(nv12[:48], uv[..., 0], uv[..., 1])
    >>> fastenh.CLAHE()(frame, out=frame).u.shape
    (24, 32)
    """

    y: Array
    u: Array
    v: Array
    matrix: str = "bt709"
    full_range: bool = False
    bits: int | None = None
    shift: int = 0

    def __post_init__(self) -> None:
        vars(self).update(y=as_array(self.y), u=as_array(self.u), v=as_array(self.v))
        types = [str(plane.dtype) for plane in self._planes]
        if set(types) not in ({"uint8"}, {"uint16"}):
            raise TypeError(f"the planes of a YUV must all be uint8, or all uint16, not {', '.join(types)}")
        if not all(map(is_addressable, self._planes)):
            raise ValueError("the planes of a YUV must lie at addresses that are multiples of their type's size")
        self._subsampling()
        choice(*WEIGHTS).check("matrix", self.matrix)
        if self.full_range not in (False, True):
            raise ValueError(f"full_range must be True or False, not {self.full_range!r}")
        room = 8 * self.y.itemsize
        integer(0, room - 8).check("shift", self.shift)
        if self.bits is not None:
            integer(8, room - self.shift).check("bits", self.bits)

    def __repr__(self) -> str:
        return f"<YUV of {self.y.shape} with chroma of {self.u.shape}, {self._depth} bits, {self.matrix}>"

    @property
    def _planes(self) -> tuple[Array, Array, Array]:
        return self.y, self.u, self.v

    @property
    def _depth(self) -> int:
        return int(self.bits or 8 * self.y.itemsize - self.shift)

    def _subsampling(self) -> tuple[int, int]:
        if self.y.ndim != 2 or not self.y.size:
            raise ValueError(f"y must have the shape (H, W), with no side of 0, not {self.y.shape}")
        height, width = self.y.shape
        shapes = [((height + down) >> down, (width + across) >> across) for down, across in _SUBSAMPLINGS]
        if self.u.shape != self.v.shape or self.u.shape not in shapes:
            raise ValueError(
                f"beside a y of shape {self.y.shape}, u and v must both have the shape {shapes[2]} (4:2:0), "
                f"{shapes[1]} (4:2:2) or {shapes[0]} (4:4:4), not {self.u.shape} and {self.v.shape}"
            )
        return _SUBSAMPLINGS[shapes.index(self.u.shape)]

    def _coding(self) -> Coding:
        last = (1 << self._depth) - 1
        scale = 1 << self._depth - 8
        black, luma_span, chroma_span = _BLACK * scale, _LUMA_SPAN * scale, _CHROMA_SPAN * scale
        if self.full_range:
            black, luma_span, chroma_span = 0, last, last
        numbers = *WEIGHTS[self.matrix], black, luma_span, (last + 1) / 2, chroma_span, last, 1 << int(self.shift)
        return Coding(*map(np.float32, numbers))

    def _empty_like(self) -> "YUV":
        y, u, v = (np.empty(plane.shape, plane.dtype) for plane in self._planes)
        return replace(self, y=y, u=u, v=v)

    def _copy_from(self, other: "YUV") -> None:
        for target, source in zip(self._planes, other._planes, strict=True):
            target[...] = source


def _valid_blocks(valid: Array, down: int, across: int) -> Array:
    """Which chroma samples serve only valid pixels."""
    height, width = valid.shape
    even = np.pad(valid, [(0, height & down), (0, width & across)], "edge")
    rows = even[:: down + 1] & even[down :: down + 1]
    return np.ascontiguousarray(rows[:, :: across + 1] & rows[:, across :: across + 1])


class InputYUV(Input):
    def __init__(self, image: YUV, **options: Unpack[ArrayOptions]) -> None:
        check_options(options)
        for name in "value_range", "channel_axis", "bands", "dtype":
            if options.get(name) not in (None, False):
                raise TypeError(f"a YUV states its own range and layout, and comes back in them, so it takes no {name}")
        self.image = image
        self.groups = [slice(0, 3)]
        self.pixel_count = image.y.size
        self._clips = options.get("outside") == "clip"
        mask = options.get("mask")
        valid = None if mask is None else np.ascontiguousarray(checked_mask(mask, image.y.shape))
        self._valid = None if valid is None or valid.all() else valid

    def _check_depth(self) -> None:
        image = self.image
        used_bits = image._depth + image.shift
        if used_bits < 8 * image.y.itemsize and not self._clips:
            greatest = max(bounds(plane[..., None])[1] for plane in image._planes)
            if greatest >= 1 << used_bits:
                raise ValueError(
                    f"the planes hold values up to {greatest:g}, beyond {image._depth} bits with a shift of "
                    f"{image.shift}: state the true bits and shift (P010 has 10 and 6), or pass outside='clip'"
                )

    def frame(self, group: slice) -> Frame | None:
        if self._valid is not None and not self._valid.any():
            return None
        self.has_shown_pixels = True
        self._check_depth()
        y, u, v = (reading(plane[..., None]) for plane in self.image._planes)
        view = reading_rgb(Planes(y, u, v, *self.image._subsampling()), self.image._coding())
        return Frame(Memory.behind(view, _FLOAT32).filled(self._valid), 1.0, self._valid)

    def _output(self, result: YUV) -> Output:
        subsampling = self.image._subsampling()
        views = [writing(plane[..., None]) for plane in result._planes]
        if self._valid is not None:
            blocks = _valid_blocks(self._valid, *subsampling)
            parts = zip(views, self.image._planes, (self._valid, blocks, blocks), strict=True)
            views = [writing_over(view, reading(old[..., None]), np.float32, 1, valid) for view, old, valid in parts]
        view = writing_rgb(Planes(views[0], views[1], views[2], *subsampling), result._coding())
        return Output(view, np.float32, _FLOAT32, is_rounded=True, is_written_once=True, skips_holes=True)

    def checked_out(self, out: Any) -> YUV:
        if not isinstance(out, YUV):
            raise TypeError(f"out must be a YUV like the image, not {type(out).__name__}")
        for target, plane in zip(out._planes, self.image._planes, strict=True):
            as_out(target, plane.shape, plane.dtype)
        if out._coding() != self.image._coding():
            names = ", ".join(field.name for field in fields(YUV)[3:])
            raise ValueError(f"out must be like the image in its {names}")
        return out

    def transform(self, writers: Sequence[FrameWriter], out: Any = None) -> YUV:
        image = self.image
        result = target = image._empty_like() if out is None else self.checked_out(out)
        is_in_place = all(map(is_same_memory, target._planes, image._planes))
        if not is_in_place and any(np.may_share_memory(new, old) for new in target._planes for old in image._planes):
            result = image._empty_like()
        (writer,) = writers
        frame = self.frame(self.groups[0])
        output = self._output(result)
        if frame is not None:
            writer(frame, output)
        if (frame is None or output.is_kept) and not is_in_place:  # RGB cannot hold every colour of YUV
            result._copy_from(image)
        if result is not target:
            target._copy_from(result)
        return target


def as_input(image: Any, **options: Unpack[ArrayOptions]) -> Input:
    return InputYUV(image, **options) if isinstance(image, YUV) else InputImage(image, **options)
