"""Colour assignment with coupled total variation: the primal-dual iteration of Pierre et al. (Algorithm 2).

The image is u = A x + d, with A the original's channels over its intensity. The quadratic terms in x and d belong to
single pixels, so the primal step minimises them exactly, and only u is stored. That allows large steps. The dual step
follows one row behind the primal, so an iteration is one pass over memory.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..._runtime.frame import Frame
from ..._runtime.intrinsics import prefetch
from ..._runtime.jit import Array, Real, aligned, at, clamp, greater, helper, kernel, lesser, readonly, zeros
from ..._runtime.lanes import LANES, Lanes, every_lane, if_less, left_neighbours, load, root, store, total
from ..._runtime.pool import map_bands, map_strips
from ..pixels.assign import Assignment, write_intensity
from ..pixels.runs import RUN, fetch_ahead, read_run

_THIRD = np.float32(1 / 3)
_RANGE_STEP = 4  # the range's dual variable steps this much further than the gradient's, which has a larger norm
_PLACES = np.arange(LANES, dtype=np.float32)


@dataclass(frozen=True)
class Energy:
    """shift/2 ‖d‖² + hue/2 H̃(x) + fidelity/2 ‖I(u) - target‖² + smoothing TV(u), with u in range."""

    shift: float
    hue: float
    fidelity: float
    smoothing: float


class Target(NamedTuple):
    """The intensity to approach: anchor + force × gradient."""

    anchor: Array
    gradient: Array
    force: np.float32


class _State(NamedTuple):
    """Each is (rows, channels, padded width)."""

    u: Array
    beyond: Array  # the range's dual variable
    across: Array  # the gradient's dual variable
    down: Array  # likewise, with a row of zeros before the first


class _Terms(NamedTuple):
    tau: np.float32
    per_shift: np.float32
    per_hue: np.float32
    per_fidelity: np.float32
    scale: np.float32  # from the frame's values to 0..1
    sigma: np.float32
    radius: np.float32


@helper
def _solve_pixels(original: tuple[Lanes, ...], target: Lanes, terms: _Terms, v: tuple[Lanes, ...]) -> tuple[Lanes, ...]:
    """The minimiser of the quadratic terms plus ‖u - v‖² / 2τ, pixel by pixel."""
    (red, green, blue), (v_r, v_g, v_b), tau, tiny = original, v, terms.tau, 1e-12
    inverse = 1 / (((red + blue) + green) * _THIRD + tiny)  # A is 1 for black: equation (18)
    a_r, a_g, a_b = (red + tiny) * inverse, (green + tiny) * inverse, (blue + tiny) * inverse
    # The residual of channel c is w (v - A m - e), for a common factor m and a common shift e.
    w_r, w_g = 1 / (tau + a_r * a_r * terms.per_hue), 1 / (tau + a_g * a_g * terms.per_hue)
    w_b = 1 / (tau + a_b * a_b * terms.per_hue)
    aw_r, aw_g, aw_b = a_r * w_r, a_g * w_g, a_b * w_b
    per_aaw = 1 / (a_r * aw_r + a_g * aw_g + a_b * aw_b)
    aw, avw = aw_r + aw_g + aw_b, aw_r * v_r + aw_g * v_g + aw_b * v_b
    # With m eliminated, the residuals sum to `free` - e × `stiffness`.
    free = w_r * v_r + w_g * v_g + w_b * v_b - aw * avw * per_aaw
    stiffness = w_r + w_g + w_b - aw * aw * per_aaw
    give, excess = tau / (terms.per_fidelity + tau), (v_r + v_g + v_b) * _THIRD - target
    coupling = terms.per_shift - give * tau * _THIRD
    residuals = (free - stiffness * give * excess) / (1 + stiffness * coupling)
    drop = give * (excess - tau * _THIRD * residuals)
    e = residuals * terms.per_shift + drop
    m = (avw - e * aw) * per_aaw
    return (
        v_r - (drop + tau * w_r * (v_r - a_r * m - e)),
        v_g - (drop + tau * w_g * (v_g - a_g * m - e)),
        v_b - (drop + tau * w_b * (v_b - a_b * m - e)),
    )


@helper
def _primal_run(state: _State, y: int, left: int, count: int, terms: _Terms, run: Array, leap: Array) -> Lanes:
    """Steps 7 to 10, and the range's steps 12 and 13. Returns the squared changes.

    `run` holds the original's three channels and the target, and has room for three more.
    """
    squares, stride = every_lane(0), state.u[y].size
    for c in range(3):
        u, across, up, down = state.u[y, c], state.across[y, c], state.down[y, c], state.down[y + 1, c]
        right = every_lane(across[left - 1] if left else np.float32(0))
        for i in range(0, count, LANES):
            x, before = left + i, right
            right = load(across, x)
            divergence = (right - left_neighbours(before, right)) + (load(down, x) - load(up, x))
            store(run[4 + c], i, load(u, x) + terms.tau * (divergence - load(state.beyond[y, c], x)))
    for i in range(0, count, LANES):
        for c in range(3):  # this loop is all arithmetic, so memory has time for the next row
            prefetch(state.u[y, c], stride + left + i)
            prefetch(state.beyond[y, c], stride + left + i)
            prefetch(state.across[y, c], stride + left + i)
            prefetch(state.down[y + 1, c], stride + left + i)
        original = load(run[0], i) * terms.scale, load(run[1], i) * terms.scale, load(run[2], i) * terms.scale
        solved = _solve_pixels(original, load(run[3], i), terms, (load(run[4], i), load(run[5], i), load(run[6], i)))
        for c in range(3):
            store(run[4 + c], i, solved[c])
    sigma = np.float32(_RANGE_STEP) * terms.sigma
    for c in range(3):
        u, beyond = state.u[y, c], state.beyond[y, c]
        for i in range(0, count, LANES):
            x = left + i
            new = if_less(load(_PLACES, 0), count - i, load(run[4 + c], i), 0)  # the padding stays zero
            moved = new - load(u, x)
            wanted = load(beyond, x) * (np.float32(1) / sigma) + (new + moved)
            squares += moved * moved
            store(u, x, new)
            store(leap[c], x, new + moved)
            store(beyond, x, sigma * (wanted - lesser(greater(wanted, 0), 1)))
    return squares


@helper
def _raised(across: Array, down: Array, leap: Array, below: Array, x: int, sigma: Real) -> tuple[Lanes, Lanes]:
    here = load(leap, x)
    return load(across, x) + sigma * (load(leap, x + 1) - here), load(down, x) + sigma * (load(below, x) - here)


@kernel
def _dual(state: _State, y: int, width: int, terms: _Terms, leap: Array, below: Array) -> None:
    """Step 11 for row y, from the extrapolated u of that row and the next."""
    across, down = state.across[y], state.down[y + 1]
    for c in range(3):
        leap[c, width] = leap[c, width - 1]  # so that no flux crosses the border
    for x in range(0, width, LANES):
        squares = every_lane(1e-30)
        for c in range(3):
            a, d = _raised(across[c], down[c], leap[c], below[c], x, terms.sigma)
            squares += a * a + d * d
        shrink = terms.radius / greater(root(squares), terms.radius)
        for c in range(3):
            a, d = _raised(across[c], down[c], leap[c], below[c], x, terms.sigma)
            store(across[c], x, shrink * a)
            store(down[c], x, shrink * d)


@kernel
def _iterate(
    start: int,
    stop: int,
    samples: Array,
    target: Target,
    terms: _Terms,
    state: _State,
    run: Array,
    values: Array,
    leaps: Array,
    changes: Array,
) -> None:
    """Both steps, but the dual one of the last row. leaps[2] keeps the first row, and the others take turns."""
    width, previous = target.anchor.shape[1], 2
    channels = samples.shape[1] // width
    for y in range(start, stop):
        slot, squares = 2 if y == start else y % 2, every_lane(0)
        for left in range(0, width, RUN):
            count = read_run(samples[y], left, channels, channels, values)
            fetch_ahead(target.anchor[y], left, 1)
            fetch_ahead(target.gradient[y], left, 1)
            anchor, gradient, wanted = target.anchor[y, left:], target.gradient[y, left:], run[3]
            for i in range(count):
                wanted[i] = anchor[i] + target.force * gradient[i]
            for i in range(2 * RUN if channels == 1 else 0):
                values[at(RUN + i)] = values[at(i % RUN)]
            squares += _primal_run(state, y, left, count, terms, run, leaps[slot])
        changes[y] = total(squares)
        if y > start:
            _dual(state, y - 1, width, terms, leaps[previous], leaps[slot])
        previous = slot


@kernel
def _spread_out(samples: Array, channels: int, u: Array) -> None:
    """From interleaved rows to planes. Gray becomes three equal channels."""
    for y in range(len(u)):
        for c in range(3):
            source, row = samples[y, c % channels :], u[y, c]
            for x in range(samples.shape[1] // 3 if channels == 3 else 0):
                row[x] = source[at(3 * x)]
            for x in range(samples.shape[1] if channels == 1 else 0):
                row[x] = source[x]


@kernel
def _gather(u: Array, top: Real, pixels: Array, intensity: Array) -> None:
    """u within the range: its intensity, and unless they are empty, its pixels from 0 to `top`."""
    zero, one = np.float32(0), np.float32(1)
    for y in range(len(u)):
        red, green, blue, mean, row = u[y, 0], u[y, 1], u[y, 2], intensity[y], pixels[y]
        for x in range(len(mean)):
            mean[x] = (clamp(red[x], zero, one) + clamp(blue[x], zero, one) + clamp(green[x], zero, one)) * _THIRD
        for x in range(len(mean) if len(row) == 3 * len(mean) else 0):
            row[at(3 * x)], row[at(3 * x + 1)] = clamp(red[x], zero, one) * top, clamp(green[x], zero, one) * top
            row[at(3 * x + 2)] = clamp(blue[x], zero, one) * top
        for x in range(len(mean) if len(row) == len(mean) else 0):
            row[x] = clamp(red[x], zero, one) * top


class ColorTV:
    """The state of the iteration, started from the multiplicative assignment of `intensity`."""

    def __init__(self, frame: Frame, intensity: Array, energy: Energy, tau: float) -> None:
        height, width = frame.shape
        self._frame, self._padded = frame, (width // LANES + 1) * LANES
        self._state = _State(*(aligned((height + extra, 3, self._padded), allocate=zeros) for extra in (0, 0, 0, 1)))
        weights = 1 / energy.shift, 1 / (3 * energy.hue), 3 / energy.fidelity
        terms = tau, *weights, 1 / frame.top, 1 / (8 + _RANGE_STEP) / tau, max(energy.smoothing, 1e-14)
        self._terms = _Terms(*map(np.float32, terms))

        def start(rows: slice) -> None:
            strip = Frame(readonly(np.multiply(frame.pixels[rows], 1 / frame.top, dtype=np.float32)), 1.0)
            assigned = np.empty_like(strip.pixels)
            write_intensity(strip, slice(None), intensity[rows], Assignment(), assigned)
            _spread_out(assigned.reshape(len(assigned), -1), frame.channels, self._state.u[rows])

        map_strips(start, frame.shape)

    def iterate(self, target: Target) -> float:
        """One primal and one dual step. Returns the root mean square of the change in u."""
        (height, width), state, terms = self._frame.shape, self._state, self._terms
        changes = np.empty(height)

        def sweep(rows: slice) -> tuple[int, Array, Array]:
            run, leaps = aligned((7, RUN), allocate=zeros), aligned((3, 3, self._padded + LANES), allocate=np.zeros)
            _iterate(rows.start, rows.stop, self._frame.samples, target, terms, state, run, run.ravel(), leaps, changes)
            return rows.stop - 1, leaps[2], leaps[2 if rows.stop - rows.start == 1 else (rows.stop - 1) % 2]

        last_rows, firsts, lasts = zip(*map_bands(sweep, self._frame.shape), strict=True)
        for y, leap, below in zip(last_rows, lasts, [*firsts[1:], lasts[-1]], strict=True):
            _dual(state, y, width, terms, leap, below)
        return math.sqrt(changes.sum() / (3 * height * width))

    def intensity_plane(self, out: Array) -> Array:
        real = self._frame.real
        map_bands(
            lambda rows: _gather(self._state.u[rows], real(1), np.empty((len(out), 0), real), out[rows]), out.shape
        )
        return out

    def write(self, out: Array, intensity: Array | None = None) -> None:
        """Write u, with its own intensity or another. This also removes what little of it is still out of range."""
        frame = self._frame

        def write(rows: slice) -> None:
            pixels, own = np.empty(frame.pixels[rows].shape, frame.real), np.empty(out[rows].shape[:2], np.float32)
            _gather(self._state.u[rows], frame.real(frame.top), pixels.reshape(len(pixels), -1), own)
            wanted = own if intensity is None else intensity[rows]
            exact = Frame(readonly(pixels), frame.top)
            write_intensity(exact, slice(None), wanted, Assignment(0, 1), out[rows])

        map_strips(write, frame.shape)


def assign_smoothly(frame: Frame, intensity: Array, hue: float, smoothing: float, out: Array) -> None:
    """Fitschen's model (25): the same problem, with the intensity (from 0 to 1) as a constraint."""
    plane = intensity.astype(np.float32)
    state = ColorTV(frame, plane, Energy(1, hue, math.inf, smoothing), tau=min(0.3, 0.003 / max(smoothing, 1e-9)))
    for iteration in range(2000):
        if state.iterate(Target(plane, plane, np.float32(0))) < 5e-6 and iteration > 0:
            break
    state.write(out, intensity)
