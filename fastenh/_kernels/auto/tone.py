"""The mapping of `auto` and `ToneCurve`: a stretch and a gamma, without gaps in the histogram."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple

import numpy as np

from ..._image.frame import Frame, PixelSource
from ..._image.output import Output
from ..._runtime.buffers import Array
from ..mappings.mapping import Mapping
from ..pixels.assign import Assignment
from ..pixels.histogram import add_counts
from ..pixels.intensity import quantization_steps
from .curve import curve_params, steepest_slope, write_curve
from .shades import Shades, shades_for, solve_shades
from .spread import HALO, count_shades, encode_shades, write_shades


class ShadeTable(NamedTuple):
    """How the levels of one image are spread."""

    shades: Shades
    intensities: Array  # the new one of each code, on the image's scale


@dataclass(frozen=True, eq=False)
class Tone(Mapping):
    """Stretch the intensities from `black` to `white` over the whole range, then lift the shadows by `gamma`.

    Where that would leave gaps, levels are spread by the histogram of the image to which it is applied. Tiles must all
    use that of the whole image, so for them it carries a `shade_table`, or None if the whole needs no spreading.
    """

    black: float
    white: float
    gamma: float
    is_for_tiles: bool = False
    shade_table: ShadeTable | None = None

    @property
    def assignment(self) -> Assignment:
        """Chroma follows the stretch in full and the lift in part: deep shadows have more noise than colour."""
        shifting = (1 - self.gamma) / (self.white - self.black)
        return Assignment(scaling=self.gamma, shifting=shifting, black=self.black)

    def for_tiles(self, source: PixelSource) -> tuple["Tone", int]:
        shades = self._shades_for(source, quantization_steps(source))
        if shades is None:
            return replace(self, is_for_tiles=True), 0
        counts = source.gather(partial(count_shades, shades), add_counts, HALO)
        shade_table = ShadeTable(shades, self._solve_shades(source, shades, counts))
        return replace(self, is_for_tiles=True, shade_table=shade_table), HALO

    @staticmethod
    def write(frame: Frame, mappings: Sequence["Tone"], model: Assignment, out: Output) -> None:
        (tone,) = mappings
        if tone.is_for_tiles:
            tone._write_tile(frame, out)
        else:
            tone.write_image(frame, quantization_steps(frame), out)

    def write_image(self, frame: Frame, steps: int | None, out: Output) -> None:
        """Write a whole image, spread by its own histogram. `steps` are its `quantization_steps`."""
        shades = self._shades_for(frame, steps)
        if shades is None:
            self.write_unspread(frame, out)
            return
        codes, counts = encode_shades(frame, shades)
        intensities = self._solve_shades(frame, shades, counts)
        del counts  # up to two megabytes, which the last pass does not need
        write_shades(frame, codes, intensities, self.assignment, out)

    def _write_tile(self, frame: Frame, out: Output) -> None:
        if self.shade_table is None:
            self.write_unspread(frame, out)
            return
        codes = encode_shades(frame, self.shade_table.shades)[0]
        write_shades(frame, codes, self.shade_table.intensities, self.assignment, out)

    def write_unspread(self, frame: Frame, out: Output) -> None:
        curve = curve_params(self.black, self.white, self.gamma, old_top=frame.top, new_top=frame.top)
        tabulate = frame.dtype == np.uint8 and self.gamma != 1  # looking up is quicker than a power
        write_curve(frame, curve, self.assignment, out, tabulate=tabulate)

    def _shades_for(self, source: PixelSource, steps: int | None) -> Shades | None:
        return shades_for(source, steps, steepest_slope(self.black, self.white, self.gamma))

    def _solve_shades(self, source: PixelSource, shades: Shades, counts: Array) -> Array:
        curve = curve_params(self.black, self.white, self.gamma, old_top=shades.white_level, new_top=source.top)
        return solve_shades(shades, counts, source.channels, curve)
