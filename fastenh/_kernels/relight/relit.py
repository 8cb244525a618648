"""The mapping of `relight`: noise is taken out, and what is left goes through a table."""

import functools
import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..._image.frame import Frame, PixelSource
from ..._image.output import Output
from ..._runtime.buffers import Array
from ..._runtime.threads.limit import threads
from ..._runtime.threads.parallel import parallel_map
from ..._runtime.threads.strips import with_halo
from ..auto.ramp import Ramp, mix
from ..denoise.hot_pixels import without_hot_pixels
from ..denoise.noise import Noise, shown_noise
from ..denoise.pyramid import ALIGNMENT, NOISE_CELL, REACH, Pyramid
from ..mappings.mapping import Mapping
from ..mappings.table import Table
from ..pixels.assign import Assignment
from .curves import chroma_terms

_HALO = REACH + ALIGNMENT  # a tile loses its first few lines to the alignment
_STRIP_ROWS = 20 * ALIGNMENT  # This many rows are denoised at once. `REACH` more are read on each side.

_CHROMA_SCALING = 0.85  # Chroma follows the gain only this far, or lifted shadows would look gaudy.
_CALMER_AGAINST_LIGHT = 0.22  # There it follows this much less, as the eye expects less colour in the shade.
_DARKENED = Ramp(off=1, on=1.2)  # With this excess, the false hue of a pixel with a clipped channel would show.
_GRAY_BELOW = 0.015  # Below this share of the stretched range, colour is noise and is not amplified.
_NOISE_PRESUMED_IN_THE_DARK = 0.5  # Against the light, none is.
_GRAIN_KEPT_AGAINST_LIGHT = 0.45  # Beside crisp lit parts, a smooth shadow looks smeared.


@dataclass(frozen=True, eq=False)
class Relit(Mapping):
    """A table of new intensities, and how much of the noise that it would show is removed.

    The noise is measured in the image to which it is applied, so a preview may be fitted. Tiles must all use that of
    the whole image, so for them it carries the `noise`, and with a `denoise` of 0 measures none.
    """

    table: Table
    denoise: float
    excess: float = 1.0  # of light, which the table takes out
    # From 0 to 1. Fits of format 1 have None: they take all that flat blocks hold for noise, and keep hot pixels.
    against_light: float | None = None
    spares_clipped: bool = False  # Fits before format 3 strengthen the colours of clipped pixels too.
    noise: Noise | None = None

    @functools.cached_property
    def assignment(self) -> Assignment:
        """Chroma follows the stretch in full, most of the further gain, and none of that in black."""
        span = self.table.high - self.table.low
        new_black = self.table.nodes.item(0)
        stretch = (self.table.nodes.item(0, 0, -1) - new_black) / span
        gray_span = _GRAY_BELOW * span
        scaling, shifting = chroma_terms(
            self.excess, _CHROMA_SCALING - _CALMER_AGAINST_LIGHT * (self.against_light or 0)
        )
        return Assignment(
            scaling=scaling,
            shifting=shifting * stretch,
            black=self.table.low - gray_span,
            lift=gray_span * stretch - new_black,
            distrust=_DARKENED(self.excess) if self.spares_clipped else 0,
        )

    def _noise_in(self, source: PixelSource) -> Noise | None:
        if self.against_light is None:
            return shown_noise(source, self.table, self.denoise, presumed=None)
        amount = self.denoise * (1 - _GRAIN_KEPT_AGAINST_LIGHT * self.against_light)
        return shown_noise(source, self.table, amount, _NOISE_PRESUMED_IN_THE_DARK * (1 - self.against_light))

    def toward(self, goal: "Relit", share: float) -> "Relit | None":
        table = self.table.toward(goal.table, share)
        if table is None or self.against_light is None or goal.against_light is None:
            return None
        against_light = mix(self.against_light, goal.against_light, share)
        return replace(goal, table=table, excess=mix(self.excess, goal.excess, share), against_light=against_light)

    def for_tiles(self, source: PixelSource) -> tuple["Relit", int]:
        noise = self._noise_in(source)
        return replace(self, denoise=0.0, noise=noise), 0 if noise is None else _HALO

    @staticmethod
    def write(frame: Frame, mappings: Sequence["Relit"], model: Assignment, out: Output) -> None:
        (relit,) = mappings
        noise = relit.noise or relit._noise_in(frame)
        top, left = frame.origin
        if noise is None:
            Table.write(frame, [relit.table], relit.assignment, out)
            return
        # A tile is denoised from its first aligned row and column on. The lines before them lie in its halo.
        aligned = slice(-top % ALIGNMENT, None), slice(-left % ALIGNMENT, None)
        with out.in_parts() as parts:
            if top % ALIGNMENT or left % ALIGNMENT:
                parts.copy(frame)
            _write_aligned(frame.window(*aligned), relit, noise, parts.window(*aligned))


def _noise_variances(frame: Frame, noise: Noise, pyramid: Pyramid, first_row: int) -> Array:
    """The noise's table at the coarse intensity of a pyramid that starts at a row of the frame."""
    top, left = frame.origin
    height, width = frame.extent
    origin = (top + first_row) // NOISE_CELL, left // NOISE_CELL
    image_shape = math.ceil(height / NOISE_CELL), math.ceil(width / NOISE_CELL)
    intensity = pyramid.coarse_intensity()[..., None]
    variances = np.empty(intensity.shape, np.float32)
    coarse = Frame.of(intensity, frame.top, origin=origin, image_shape=image_shape)
    Table.write(coarse, [noise.variances], Assignment(), Output.of(variances))
    return variances[..., 0]


def _write_strip(frame: Frame, relit: Relit, noise: Noise, rows: slice, out: Output) -> None:
    block, inner = with_halo(rows, REACH, frame.shape[0])
    samples = frame.packed(block).reshape(block.stop - block.start, -1)
    if relit.against_light is not None:
        samples = without_hot_pixels(samples, frame.channels, noise.hot_rise * frame.top, noise.hot_ground * frame.top)
    pyramid = Pyramid(samples, frame.channels)
    variances = _noise_variances(frame, noise, pyramid, block.start)
    # On the frame's scale a variance has two factors of `top`, and the table gave it one.
    samples = pyramid.cleaned(variances, noise.factors * frame.top, inner)
    pixels = samples.reshape(len(samples), -1, frame.channels)
    top, left = frame.origin
    cleaned = Frame.of(pixels, frame.top, origin=(top + rows.start, left), image_shape=frame.extent)
    Table.write(cleaned, [relit.table], relit.assignment, out.window(rows))


def _write_aligned(frame: Frame, relit: Relit, noise: Noise, out: Output) -> None:
    """Denoise and write a frame whose origin is a multiple of `ALIGNMENT`, a strip on each thread."""
    height = frame.shape[0]
    if height <= _STRIP_ROWS + 2 * REACH:
        _write_strip(frame, relit, noise, slice(0, height), out)
        return
    strips = [slice(start, min(start + _STRIP_ROWS, height)) for start in range(0, height, _STRIP_ROWS)]

    def write(rows: slice) -> None:
        with threads(1):
            _write_strip(frame, relit, noise, rows, out)

    parallel_map(write, strips)
