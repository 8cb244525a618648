"""Colour assignment with coupled total variation: the primal-dual iteration of Pierre et al. (Algorithm 2).

The image is u = A x + d, with A the original's channels over its intensity. The quadratic terms in x and d belong to
single pixels, so the primal step minimises them exactly, and only u is stored. That allows large steps.
"""

import math
from dataclasses import dataclass

import numpy as np

from ..._runtime.frame import Frame
from ..._runtime.jit import Array, Real, at, cast, clamp, greater, helper, kernel, readonly, summing_kernel
from ..._runtime.pool import map_strips
from ..maps.powers import Reader
from ..pixels.assign import Assignment, write_intensity

_ONE, _THIRD = np.float32(1), np.float32(1 / 3)
_RANGE_STEP = 4  # the range's dual variable steps this much further than the gradient's, which has a larger norm


@dataclass(frozen=True)
class Energy:
    """shift/2 ‖d‖² + hue/2 H̃(x) + fidelity/2 ‖I(u) - target‖² + smoothing TV(u), with u in range."""

    shift: float
    hue: float
    fidelity: float
    smoothing: float


@kernel
def _to_planes(samples: Array, channels: int, scale: Real, planes: Array) -> None:
    for y in range(len(planes)):
        for c in range(3):
            source, target = samples[y, c % channels :], planes[y, c]
            if channels == 3:
                for x in range(len(target)):
                    target[x] = cast(source[at(3 * x)], scale) * scale
            else:
                for x in range(len(target)):
                    target[x] = cast(source[x], scale) * scale


def _planes(frame: Frame, rows: slice, out: Array | None = None) -> Array:
    """Some rows as (rows, 3, W), from 0 to 1. Gray becomes three equal channels."""
    samples = frame.pixels[rows]
    out = np.empty((len(samples), 3, frame.shape[1]), np.float32) if out is None else out
    _to_planes(samples.reshape(len(samples), -1), frame.channels, frame.real(1 / frame.top), out)
    return out


@helper
def _solve_pixels(original: Array, target: Array, terms: tuple[Real, ...], v: Array) -> None:
    """Replace v by the minimiser of the quadratic terms plus ‖u - v‖² / 2τ, pixel by pixel."""
    tau, per_shift, per_hue, per_fidelity = terms
    tiny = np.float32(1e-12)
    red, green, blue, v_r, v_g, v_b = original[0], original[1], original[2], v[0], v[1], v[2]
    for x in range(len(target)):
        inverse = _ONE / (((red[x] + blue[x]) + green[x]) * _THIRD + tiny)  # A is 1 for black: equation (18)
        a_r, a_g, a_b = (red[x] + tiny) * inverse, (green[x] + tiny) * inverse, (blue[x] + tiny) * inverse
        # The residual of channel c is w (v - A m - e), for a common factor m and a common shift e.
        w_r, w_g = _ONE / (tau + a_r * a_r * per_hue), _ONE / (tau + a_g * a_g * per_hue)
        w_b = _ONE / (tau + a_b * a_b * per_hue)
        per_aaw = _ONE / (a_r * a_r * w_r + a_g * a_g * w_g + a_b * a_b * w_b)
        aw, avw = a_r * w_r + a_g * w_g + a_b * w_b, a_r * w_r * v_r[x] + a_g * w_g * v_g[x] + a_b * w_b * v_b[x]
        # With m eliminated, the residuals sum to `free` - e × `stiffness`.
        free = w_r * v_r[x] + w_g * v_g[x] + w_b * v_b[x] - aw * avw * per_aaw
        stiffness = w_r + w_g + w_b - aw * aw * per_aaw
        give, excess = tau / (per_fidelity + tau), (v_r[x] + v_g[x] + v_b[x]) * _THIRD - target[x]
        coupling = per_shift - give * tau * _THIRD
        total = (free - stiffness * give * excess) / (_ONE + stiffness * coupling)
        drop = give * (excess - tau * _THIRD * total)
        e = total * per_shift + drop
        m = (avw - e * aw) * per_aaw
        v_r[x] -= drop + tau * w_r * (v_r[x] - a_r * m - e)
        v_g[x] -= drop + tau * w_g * (v_g[x] - a_g * m - e)
        v_b[x] -= drop + tau * w_b * (v_b[x] - a_b * m - e)


@summing_kernel
def _primal(
    start: int, original: Array, target: Array, terms: tuple[Real, ...], state: tuple[Array, ...], v: Array
) -> float:
    """Steps 7 to 10, and the range's steps 12 and 13, for some rows. Returns the squared change."""
    u, leap, flux, beyond = state
    tau, change = terms[0], 0.0
    for i in range(len(target)):
        y = start + i
        for c in range(3):
            old, outside, trial = u[y, c], beyond[y, c], v[c]
            left, right, up, down = flux[y + 1, c], flux[y + 1, c, 1:], flux[y, 3 + c], flux[y + 1, 3 + c]
            for x in range(len(old)):
                trial[x] = old[x] + tau * ((right[x] - left[x]) + (down[x] - up[x]) - outside[x])
        _solve_pixels(original[i], target[i], terms, v)
        sigma = np.float32(_RANGE_STEP / (8 + _RANGE_STEP)) / tau
        per_sigma = _ONE / sigma
        for c in range(3):
            old, outside, new, ahead, squares = u[y, c], beyond[y, c], v[c], leap[y, c], np.float32(0)
            for x in range(len(old)):
                moved = new[x] - old[x]
                squares += moved * moved
                old[x], ahead[x] = new[x], new[x] + moved
                wanted = outside[x] * per_sigma + (new[x] + moved)
                outside[x] = sigma * (wanted - clamp(wanted, np.float32(0), _ONE))
            change += np.float64(squares)
    return change


@kernel
def _dual(start: int, stop: int, sigma: Real, radius: Real, leap: Array, flux: Array, norms: Array) -> None:
    """Step 11. Row y's flux is in flux[y + 1], and the horizontal one a column on, behind a border of zeros."""
    height, width = len(leap), leap.shape[2]
    for y in range(start, stop):
        for x in range(width):
            norms[x] = 0
        for c in range(3):
            here, beside, below = leap[y, c], leap[y, c, 1:], leap[y + (y + 1 < height), c]
            across, down = flux[y + 1, c, 1:], flux[y + 1, 3 + c]
            for x in range(width - 1):
                across[x] += sigma * (beside[x] - here[x])
            for x in range(width):
                down[x] += sigma * (below[x] - here[x])
                norms[x] += across[x] * across[x] + down[x] * down[x]
        for x in range(width):
            norms[x] = radius / greater(np.sqrt(norms[x]), radius)
        for c in range(6):
            component = flux[y + 1, c, 1:] if c < 3 else flux[y + 1, c]
            for x in range(width):
                component[x] *= norms[x]


class ColorTV:
    """The state of the iteration, started from the multiplicative assignment of `target`."""

    def __init__(self, frame: Frame, target: Array, energy: Energy, tau: float) -> None:
        height, width = frame.shape
        self._frame, self._energy, self._tau = frame, energy, tau
        self._u, self._leap = np.empty((2, height, 3, width), np.float32)
        self._flux = np.zeros((height + 1, 6, width + 1), np.float32)
        self._beyond = np.zeros((height, 3, width), np.float32)

        def start(rows: slice) -> None:
            strip = Frame(readonly((frame.pixels[rows] / frame.top).astype(np.float32)), 1.0)
            assigned = np.empty_like(strip.pixels)
            write_intensity(strip, slice(None), target[rows], Assignment(), assigned)
            _planes(Frame(readonly(assigned), 1.0), slice(None), self._u[rows])

        map_strips(start, frame.shape)

    def iterate(self, read_target: Reader) -> float:
        """One primal and one dual step. Returns the root mean square of the change in u."""
        energy, shape = self._energy, self._frame.shape
        terms = tuple(map(np.float32, (self._tau, 1 / energy.shift, 1 / (3 * energy.hue), 3 / energy.fidelity)))
        state = self._u, self._leap, self._flux, self._beyond
        sigma, radius = np.float32(1 / (8 + _RANGE_STEP) / self._tau), np.float32(max(energy.smoothing, 1e-20))

        def primal(rows: slice) -> float:
            trial = np.empty((3, shape[1]), np.float32)
            return _primal(rows.start, _planes(self._frame, rows), read_target(rows), terms, state, trial)

        def dual(rows: slice) -> None:
            _dual(rows.start, rows.stop, sigma, radius, self._leap, self._flux, np.empty(shape[1], np.float32))

        change = sum(map_strips(primal, shape))
        map_strips(dual, shape)
        return math.sqrt(change / self._u.size)

    def intensity(self, rows: slice) -> Array:
        u = self._u[rows].clip(0, 1)
        return (u[:, 0] + u[:, 2] + u[:, 1]) * _THIRD

    def intensity_plane(self) -> Array:
        plane = np.empty(self._frame.shape, np.float32)
        map_strips(lambda rows: np.copyto(plane[rows], self.intensity(rows)), plane.shape)
        return plane

    def write(self, out: Array, read_intensity: Reader) -> None:
        """Write u with the intensity given. This also removes what little of it is still out of range."""
        frame = self._frame

        def write(rows: slice) -> None:
            pixels = np.empty(frame.pixels[rows].shape, frame.real)
            for c in range(frame.channels):
                np.multiply(self._u[rows, c].clip(0, 1), frame.top, out=pixels[..., c])
            exact = np.empty_like(pixels)
            write_intensity(
                Frame(readonly(pixels), frame.top), slice(None), read_intensity(rows), Assignment(0, 1), exact
            )
            out[rows] = np.rint(exact, out=exact) if frame.is_integer else exact

        map_strips(write, frame.shape)


def assign_smoothly(frame: Frame, intensity: Array, hue: float, smoothing: float, out: Array) -> None:
    """Fitschen's model (25): the same problem, with the intensity (from 0 to 1) as a constraint."""
    target = intensity.astype(np.float32)
    state = ColorTV(frame, target, Energy(1, hue, math.inf, smoothing), tau=min(0.3, 0.003 / max(smoothing, 1e-9)))
    for iteration in range(2000):
        if state.iterate(target.__getitem__) < 5e-6 and iteration > 0:
            break
    state.write(out, intensity.__getitem__)
