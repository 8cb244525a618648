"""The mapping of `relight`: noise is taken out, and what is left goes through a table."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..._runtime.frame import Frame, Scene
from ..._runtime.jit import Array, readonly
from ..._runtime.pool import parallel_map, threads, with_halo
from ..pixels.assign import Assignment
from ..pixels.pyramid import REACH, STEP, Pyramid
from .noise import Noise, shown_noise
from .table import Table, write_tables

HALO = REACH + STEP

_STRIP = 20 * STEP  # rows, beside those of their reach
_SCALING = 0.85  # of chroma with the gain. In full, lifted shadows look gaudy
_GRAY_BELOW = 0.015  # of the stretched range. What colour there is in black is noise, and gains nothing


@dataclass(frozen=True, eq=False)
class Relit:
    """The noise is that of the image to which it is applied, so a preview may be fitted. Tiles get the whole's."""

    table: Table
    denoise: float
    noise: Noise | None = None

    def for_tiles(self, scene: Scene) -> "Relit":
        return Relit(self.table, 0.0, shown_noise(scene, self.table, self.denoise))

    @property
    def assignment(self) -> Assignment:
        low, high, (black, white) = self.table.low, self.table.high, self.table.nodes[0, 0, [0, -1]].tolist()
        stretch, gray = (white - black) / (high - low), _GRAY_BELOW * (high - low)
        return Assignment(_SCALING, (1 - _SCALING) * stretch, low - gray, lift=gray * stretch - black)


def _write_strip(frame: Frame, relit: Relit, noise: Noise, out: Array, rows: slice) -> None:
    """For a frame whose origin is a multiple of `STEP`."""
    (block, inner), (top, left) = with_halo(rows, REACH, frame.shape[0]), frame.origin
    pyramid, quarter = Pyramid(frame.samples[block], frame.channels), STEP // 2
    place = ((top + block.start) // quarter, left // quarter), tuple(-(-side // quarter) for side in frame.extent)
    coarse = Frame(readonly(pyramid.coarse_intensity())[..., None], frame.top, None, *place)  # type: ignore[arg-type]
    variances = np.empty(coarse.pixels.shape, np.float32)
    write_tables(coarse, [noise.variances], Assignment(), variances)
    samples = pyramid.cleaned(variances[..., 0], noise.factors * frame.top, inner)  # the table gave a factor of top
    pixels = samples.reshape(len(samples), -1, frame.channels)
    write_tables(
        Frame(pixels, frame.top, None, (top + rows.start, left), frame.extent),
        [relit.table],
        relit.assignment,
        out[rows],
    )


def write_relit(frame: Frame, mappings: Sequence[Relit], model: Assignment, out: Array) -> None:
    (relit,) = mappings
    down, across = (-start % STEP for start in frame.origin)
    noise = relit.noise or shown_noise(frame, relit.table, relit.denoise)
    if noise is None:
        write_tables(frame, [relit.table], relit.assignment, out)
    elif down or across:  # the first few lines of a tile lie in its halo
        pixels, origin = (
            np.ascontiguousarray(frame.pixels[down:, across:]),
            (frame.origin[0] + down, frame.origin[1] + across),
        )
        out[...] = frame.pixels
        part = np.empty_like(pixels)
        write_relit(replace(frame, pixels=readonly(pixels), origin=origin), mappings, model, part)
        out[down:, across:] = part
    else:
        strips = [slice(start, min(start + _STRIP, len(out))) for start in range(0, len(out), _STRIP)]

        def write(rows: slice) -> None:
            with threads(1):
                _write_strip(frame, relit, noise, out, rows)

        parallel_map(write, strips)
