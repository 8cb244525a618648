"""A gray volume. Its slices lie under each other in one frame, so that whatever reads pixels one by one takes it."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._runtime.parameters import positive, several
from .arrays import as_array, as_out, dressed_like
from .contract import ArrayOptions, InputImage, checked_mask
from .frame import Frame
from .output import FrameWriter, Output

Spacing = tuple[float, float, float]  # of the voxels, along the array's axes

_SPACING = several(3, positive())


@dataclass(eq=False)
class Volume(Frame):
    """Only its valid voxels count anywhere: the stand-ins of its frame would favour one axis."""

    depth: int = 1
    spacing: Spacing = (1.0, 1.0, 1.0)

    is_counted_whole = True

    @property
    def sides(self) -> tuple[int, int, int]:
        rows, width = self.shape
        return self.depth, rows // self.depth, width

    @property
    def shortest_side(self) -> float:
        """In the spacing's unit. An axis of one voxel has no extent."""
        lengths = [side * step for side, step in zip(self.sides, self.spacing, strict=True) if side > 1]
        return min(lengths, default=1.0)

    def without_border(self) -> "Volume":
        return self


class InputVolume:
    """A caller's volume, checked."""

    def __init__(self, volume: Any, spacing: Any, options: ArrayOptions) -> None:
        for name in "channel_axis", "bands":
            if name in options:
                raise TypeError(f"a volume is gray, so it takes no {name}; pass one channel at a time")
        self._given = volume
        self._array = as_array(volume)
        shape = self._array.shape
        if len(shape) != 3 or not math.prod(shape):
            raise ValueError(f"a volume must be gray and have the shape (D, H, W), with no side of 0, not {shape}")
        self._spacing = (1.0, 1.0, 1.0) if spacing is None else _SPACING.check("spacing", spacing)
        rows = (volume if np.ma.isMaskedArray(volume) else self._array).reshape(-1, shape[2])
        mask = options.get("mask")
        if mask is not None:
            options = {**options, "mask": checked_mask(mask, shape, "the volume's shape").reshape(rows.shape)}
        self.image = InputImage(rows, **options)

    def transform(self, writer: FrameWriter, out: Any) -> Any:
        """The volume after a writer, which is given a `Volume`."""

        def write_volume(frame: Frame, result: Output) -> None:
            depth = len(self._array)
            writer(Volume(frame.memory, frame.top, frame.valid, depth=depth, spacing=self._spacing), result)

        target = None if out is None else as_out(out, self._array.shape, self.image.result_dtype)
        if target is not None and target.flags.c_contiguous:
            self.image.transform([write_volume], target.reshape(self.image.array.shape))
            return out
        result = np.asarray(self.image.transform([write_volume])).reshape(self._array.shape)
        if target is None:
            return dressed_like(self._given, result)
        target[...] = result
        return out
