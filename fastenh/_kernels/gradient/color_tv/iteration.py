"""The iteration on a whole image: its start, its steps on several threads, and its result."""

import math

import numpy as np

from ...._image.frame import Frame
from ...._image.output import Output
from ...._runtime.buffers import Array, aligned, zeros
from ...._runtime.compiler.lanes import LANES
from ...._runtime.threads.passes import Pass
from ...._runtime.threads.strips import map_strips, map_swaths
from ...pixels.assign import Assignment, write_intensity
from ...pixels.runs import RUN
from .model import DUAL_RADIUS, Coefficients, Energy, Target
from .planes import from_planes, to_planes
from .steps import (
    EXTRAPOLATED_ROWS,
    RANGE_STEP,
    RUN_PLANES,
    Step,
    Variables,
    step_swaths,
)

_MULTIPLICATIVE = Assignment()
_ADDITIVE = Assignment(0, 1)

_GRADIENT_SQUARED_NORM = 8  # ‖∇‖² is at most this, which limits the product of the two step sizes.
_MIN_RADIUS = 1e-10
_RELAXATION = 1.55
_SWATH_ROWS = 128  # at most
_FEWEST_SWATHS = 4
_PIXELS_IN_A_STEP = 6  # A pixel's step takes as long as an ordinary pass takes for so many.

# The primal step of `assign_smoothly` falls with the smoothing, from its maximum.
_MAX_TAU = 0.3
_TAU_TIMES_SMOOTHING = 0.003
# It stops when the root mean square change of u is below the tolerance.
_TOL = 5e-6
_MAX_ITERATIONS = 2000


class ColorTV:
    """The state of the iteration, started from the multiplicative assignment of `intensity`."""

    def __init__(self, frame: Frame, intensity: Array, energy: Energy, tau: float) -> None:
        height, width = frame.shape
        self._frame = frame
        self._padded_width = (width // LANES + 1) * LANES
        self._variables = Variables(
            u=self._zero_rows(height, np.float32),
            range_dual=self._zero_rows(height, np.int16),
            dual_across=self._zero_rows(height, np.int16),
            dual_down=self._zero_rows(height + 1, np.int16),
        )
        swaths = min(max(math.ceil(height / _SWATH_ROWS), _FEWEST_SWATHS), height)
        self._cuts = np.arange(swaths + 1, dtype=np.int64) * height // swaths
        self._extrapolated = aligned((swaths, EXTRAPOLATED_ROWS, 3, self._padded_width + LANES), allocate=zeros)
        sigma = 1 / (_GRADIENT_SQUARED_NORM + RANGE_STEP) / tau
        dual_unit = max(energy.smoothing, _MIN_RADIUS) / DUAL_RADIUS
        self._coefficients = Coefficients(
            tau=np.float32(tau),
            inverse_shift=np.float32(1 / energy.shift),
            inverse_hue=np.float32(1 / (3 * energy.hue)),
            inverse_fidelity=np.float32(3 / energy.fidelity),
            scale=np.float32(1 / frame.top),
            relaxation=np.float32(_RELAXATION),
            range_sigma=np.float32(RANGE_STEP * sigma),
            dual_unit=np.float32(dual_unit),
            sigma=np.float32(sigma / dual_unit),
        )
        map_strips(lambda rows: self._start_strip(rows, intensity[rows]), frame.shape)

    def _zero_rows(self, count: int, dtype: type) -> Array:
        return aligned((count, 3, self._padded_width), dtype, allocate=zeros)

    def _start_strip(self, rows: slice, intensity: Array) -> None:
        frame = self._frame
        original = np.multiply(frame.packed(rows), 1 / frame.top, dtype=np.float32)
        assigned = np.empty_like(original)
        write_intensity(Frame.of(original, 1.0), intensity, _MULTIPLICATIVE, Output.of(assigned))
        to_planes(assigned.reshape(len(assigned), -1), frame.channels, self._variables.u[rows])

    def iterate(self, target: Target) -> float:
        """Take one primal and one dual step, and return the root mean square of the change in u."""
        height, width = self._frame.shape
        squared_changes = np.empty(height)
        arguments = self._coefficients, self._variables, self._cuts, self._extrapolated, squared_changes
        step = Step(self._frame.view, target, *arguments)
        swaths = len(self._extrapolated)
        for are_seams, rows in (False, height // swaths), (True, 1):
            work = Pass((swaths, _PIXELS_IN_A_STEP * rows * width))
            runs = aligned((work.threads, RUN_PLANES, RUN), allocate=zeros)
            work.run(step_swaths, step, are_seams, runs, runs.reshape(work.threads, -1))
        return math.sqrt(squared_changes.sum() / (3 * height * width))

    def intensity_plane(self, out: Array) -> Array:
        """Write the intensity of u to `out`, and return that."""
        real = self._frame.real
        no_samples = np.empty((len(out), 0), real)
        map_swaths(lambda rows: from_planes(self._variables.u[rows], real(1), no_samples, out[rows]), out.shape)
        return out

    def write(self, out: Output, intensity: Array | None = None) -> None:
        """Write u, with its own intensity or another. This also removes what little of it is still out of range."""
        frame = self._frame

        def write_strip(rows: slice, part: Output) -> None:
            pixels = np.empty((rows.stop - rows.start, frame.shape[1], frame.channels), frame.real)
            u_intensity = np.empty(pixels.shape[:2], np.float32)
            from_planes(self._variables.u[rows], frame.real(frame.top), pixels.reshape(len(pixels), -1), u_intensity)
            wanted = u_intensity if intensity is None else intensity[rows]
            write_intensity(Frame.of(pixels, frame.top), wanted, _ADDITIVE, part)

        out.write_strips(write_strip)


def assign_smoothly(frame: Frame, intensity: Array, hue: float, smoothing: float, out: Output) -> None:
    """Solve Fitschen's model (25): the same problem, with the intensity (from 0 to 1) as a constraint."""
    plane = intensity.astype(np.float32)
    energy = Energy(shift=1, hue=hue, fidelity=math.inf, smoothing=smoothing)
    tau = min(_MAX_TAU, _TAU_TIMES_SMOOTHING / max(smoothing, 1e-9))
    state = ColorTV(frame, plane, energy, tau)
    target = Target(anchor=plane, gradient=plane, force=np.float32(0))
    for iteration in range(_MAX_ITERATIONS):
        change = state.iterate(target)
        # The first iteration has no dual step behind it.
        if change < _TOL and iteration > 0:
            break
    state.write(out, intensity)
