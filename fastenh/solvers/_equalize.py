from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from .._kernels.maps.apply import Mapping, unless_constant, write_mappings
from .._kernels.maps.clahe import clahe_tables
from .._kernels.maps.count import spans
from .._kernels.maps.curve import Curve, curve_histogram, curve_levels
from .._kernels.pixels.assign import Assignment, write_intensity
from .._kernels.pixels.intensity import EQUAL, quantization_steps, read_intensity
from .._kernels.regions.mlhe import Rules, equalize_level_sets
from .._kernels.regions.pair_histogram import pair_histogram
from .._runtime.frame import Frame, Scene
from .._runtime.jit import Array
from .._runtime.parameters import integer, number, parameter, several
from .._runtime.pool import map_strips
from ..targets import _TARGET, Target, _as_target, uniform
from ._base import Solver
from ._log import Log
from ._mapped import MappedSolver
from ._shared import color_parameter


def _curve(cumulative: Array, values: Array, high: float) -> Curve | None:
    """None for colours of one intensity: there is nothing to spread."""
    return None if cumulative[cumulative > 0][0] == cumulative[-1] else Curve(values, high)


@dataclass(frozen=True)
class Equalize(MappedSolver):
    """Ordinary histogram equalization or matching: one lookup table, so the target is met only roughly.

    For a flat target the darkest level's count is taken out first, as in OpenCV, so that black stays black. For
    any other, a level goes to the first of the target's whose cumulative share reaches its own.
    """

    target: Target | ArrayLike = parameter(uniform(), _TARGET, "the histogram to approach")
    color: str | float = color_parameter()

    def _is_heavy(self, scene: Scene) -> bool:
        return True  # a target may depend on the channel

    def _solve(self, scene: Scene, planes: int, log: Log) -> Iterable[Mapping]:
        (levels, high), shares = curve_levels(scene), _as_target(self.target)._cumulative(scene, EQUAL)
        cumulative = curve_histogram(scene, levels, high).cumsum()
        darkest, total = cumulative[cumulative > 0][[0, -1]]
        if np.ptp(np.diff(shares, prepend=0)) < 1e-12:
            table = (cumulative - darkest).clip(0) / max(total - darkest, 1)
        else:
            table = shares.searchsorted(cumulative / total - 1e-12) / (scene.levels - 1)
        return [_curve(cumulative, table, high)]


@dataclass(frozen=True)
class Equalize2D(Solver):
    """Two-dimensional histogram equalization (2DHE): levels that meet in edges and texture get the most room.

    Our reading of Celik, 2012: each pair of a pixel and a neighbour in its window counts |difference| + 1, in 8-bit
    levels, and a level goes to the one whose cumulative share in a uniform 2-D histogram is nearest to its own. The
    image is mirrored at its borders. Not confirmed against the paper or its code, which also picks the window by DECM.
    """

    window: int = parameter(
        7, integer(3, 63).where(lambda side: side % 2 == 1, "an odd number from 3 to 63"), "the window's side in pixels"
    )
    color: str | float = color_parameter()

    def _enhance(self, frame: Frame, out: Array, log: Log) -> None:
        levels, high = curve_levels(frame)
        cumulative = pair_histogram(frame, levels, high, self.window).cumsum()
        table = (cumulative / cumulative[-1] * frame.levels - 1).clip(0) / (frame.levels - 1)
        write_mappings(frame, 1, [_curve(cumulative, table, high)], Assignment.named(self.color), out)


@dataclass(frozen=True)
class CLAHE(MappedSolver):
    """Contrast-limited adaptive histogram equalization, with the parameters and results of OpenCV's.

    Histograms have 256 bins at every depth, and deeper images are interpolated between them, so `clip` always means the
    same. Colour images are equalized in intensity, and keep their hue.

    Pizer et al., 1987; Zuiderveld, 1994.
    """

    clip: float = parameter(
        2.0, number(0, 1e6), "the height of a histogram over its mean at which it is cut; 0 for none"
    )
    grid: tuple[int, int] = parameter(
        (8, 8), several(2, integer(1, 256)), "the number of tiles across and down, in OpenCV's order"
    )
    color: str | float = color_parameter()

    def _is_heavy(self, scene: Scene) -> bool:
        return scene.levels > 256 or self.grid[0] * self.grid[1] > 1024  # deep channels may differ in their steps

    def _solve(self, scene: Scene, planes: int, log: Log) -> Iterable[Mapping]:
        as_opencv = planes == scene.channels and quantization_steps(scene) == 255
        tables = clahe_tables(scene, planes, self.clip, (self.grid[1], self.grid[0]), as_opencv)
        return tables if planes == 1 else unless_constant(tables, spans(scene, planes))


@dataclass(frozen=True)
class MLHE(Solver):
    """Shape-preserving local equalization: more local contrast, and no new contours.

    Our reading of Caselles et al., 1999, and Lisani, 2018: equalize the image; halve the range; equalize each
    4-connected piece of each half within that half; and so on, `depth` times. A piece is left alone if it is smaller
    than `min_area`, or if its range would change by a factor outside `min_gain` to `max_gain`. It works on 256 levels,
    and what lies between them keeps its order. The rule and the defaults are not confirmed against those
    papers.
    """

    depth: int = parameter(7, integer(0, 7), "how often the range is halved")
    min_area: int = parameter(20, integer(1), "the fewest pixels in a piece that is equalized")
    min_gain: float = parameter(0.8, number(0, 1), "the least factor on a piece's range")
    max_gain: float = parameter(3.0, number(1, 256), "the greatest factor on a piece's range")
    color: str | float = color_parameter()

    def _enhance(self, frame: Frame, out: Array, log: Log) -> None:
        height, width = frame.shape
        levels, u = np.zeros((height + 2, width + 2), np.uint8), np.zeros((height + 2, width + 2), np.float32)
        inner_levels, inner = levels[1:-1, 1:-1], u[1:-1, 1:-1]
        is_whole, model = frame.channels == 1 and quantization_steps(frame) == 255, Assignment.named(self.color)

        def split(rows: slice) -> None:
            shifted = read_intensity(frame, rows, 255) + np.float32(0.5)
            inner_levels[rows] = shifted
            inner[rows] = 0.5 if is_whole else shifted - inner_levels[rows]

        def join(rows: slice) -> None:
            write_intensity(frame, rows, inner[rows] + inner_levels[rows], model, out, white=255.5, black=0.5)

        map_strips(split, frame.shape)
        equalize_level_sets(
            levels, u[:0] if is_whole else u, self.depth, Rules(self.min_area, self.min_gain, self.max_gain)
        )
        map_strips(join, frame.shape)
