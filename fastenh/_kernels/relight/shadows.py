"""What `relight` does to shadows alone: a gain where the base layer is dark, and more of it for their details."""

from typing import NamedTuple

import numpy as np

from ..._runtime.buffers import Array
from ..._runtime.compiler.elementary import exp, log
from ..._runtime.compiler.jit import Real, at, brief_kernel, clamp, greater, inline, kernel, lesser, on_stack
from ..auto.ramp import Ramp
from .base import LEVELS, LOG_LEVELS, TOE, Base, level_positions

_KNEE_SHARPNESS = np.float32(5)
_LIMIT_SHARPNESS = np.float32(3)
_LEAST_SLOPE = np.float32(0.3)  # of the new values, so that no two levels merge
_LEAST_WEIGHT = np.float32(1e-7)
_LEAST_BASE = np.float32(1e-3)


class Lift(NamedTuple):
    """Gains of about (knee / base)^power below the knee, and of 1 above it."""

    knee: Real
    power: Real
    most_gain: Real  # which they level off toward
    fade: Real  # Below this base they fade, so that black stays black.
    detail: Real  # Where the gain is 2 or more, a pixel also gains this power of its ratio to the base.


@brief_kernel
def _share_in_shadow(shares: Array, log_brightness: Array, off: np.float32, on: np.float32) -> float:
    total = on_stack(np.float32(0))[:LEVELS]
    for cell in range(len(shares)):
        for level in range(LEVELS):
            depth = (log_brightness[cell, level] - off) * (np.float32(1) / (on - off))
            total[level] += shares[cell, level] * clamp(depth, np.float32(0), np.float32(1))
    share = 0.0
    for part in total:
        share += part
    return share


def share_in_shadow(base: Base, shadow: Ramp) -> float:
    """The share of the pixels whose base is so dark."""
    off, on = np.log(np.array(shadow, np.float32) + np.float32(TOE))
    return _share_in_shadow(base.shares.reshape(-1, LEVELS), base.log_brightness.reshape(-1, LEVELS), off, on)


@inline
def _gain(log_level: Real, log_brightness: Real, log_intensity: Real, lift: Lift) -> Real:
    one = np.float32(1)
    base = greater(exp(log_brightness) - np.float32(TOE), _LEAST_BASE)
    rise = exp(log(one + exp(_KNEE_SHARPNESS * log(lift.knee / base))) * (lift.power / _KNEE_SHARPNESS)) - one
    of_limit = greater(rise, _LEAST_BASE) / greater(lift.most_gain - one, _LEAST_BASE)
    rise *= exp(-log(one + exp(_LIMIT_SHARPNESS * log(of_limit))) / _LIMIT_SHARPNESS)
    rise *= one - exp(-base / lift.fade)
    return (one + rise) * exp((log_level - log_intensity) * lift.detail * lesser(rise, one))


@inline
def _at_positions(of_levels: Array, positions: Array, out: Array) -> None:
    for k in range(len(positions)):
        below = np.int32(positions[k])
        fraction = positions[k] - np.float32(below)
        out[k] = of_levels[at(below)] + fraction * (of_levels[at(below + 1)] - of_levels[at(below)])


@inline
def _make_rising(values: Array, weights: Array, stops: Array) -> None:
    """Pool neighbours that are out of order into their weighted mean. The weights are spoiled."""
    pools = 0
    for k in range(len(values)):
        mean, weight = values[k], weights[k] + _LEAST_WEIGHT
        while pools and values[pools - 1] > mean:
            pools -= 1
            mean += (values[pools] - mean) * (weights[pools] / (weights[pools] + weight))
            weight += weights[pools]
        values[pools], weights[pools], stops[pools] = mean, weight, k + 1
        pools += 1
    for pool in range(pools - 1, -1, -1):
        for k in range(stops[pool] - 1, (stops[pool - 1] if pool else 0) - 1, -1):
            values[k] = values[pool]


@kernel
def _lift(base: Base, lift: Lift, levels: Array, positions: Array, out: Array) -> None:
    """Here the base is (cells, levels)."""
    one = np.float32(1)
    gains = on_stack(one)
    weights = on_stack(one)
    stops = on_stack(np.int64(0))
    for cell in range(len(out)):
        for level in range(LEVELS):
            gains[level] = _gain(
                LOG_LEVELS[level], base.log_brightness[cell, level], base.log_intensity[cell, level], lift
            )
        nodes = out[cell]
        _at_positions(gains, positions, nodes)
        for k in range(len(levels)):  # gains roll off to none at white
            lifted = nodes[k] * levels[k] / (one + (nodes[k] - one) * levels[k] * levels[k])
            nodes[k] = lesser(lifted, one) - _LEAST_SLOPE * levels[k]
        is_rising = True
        for k in range(len(levels) - 1):
            is_rising &= nodes[k] <= nodes[at(k + 1)]
        if not is_rising:  # Levels that no pixel nearby has yield, so that a shadow and the sky beside it need not.
            _at_positions(base.near_shares[cell], positions, weights)
            weights[len(levels) - 1] = one  # white stays white
            _make_rising(nodes, weights, stops)
        for k in range(len(levels)):
            nodes[k] += _LEAST_SLOPE * levels[k]


def lift_shadows(levels: Array, base: Base, lift: Lift) -> Array:
    """The new values of some levels in each cell, as (rows, columns, levels)."""
    rows, columns, _ = base.shares.shape
    nodes = np.empty((rows * columns, len(levels)), np.float32)
    by_cell = Base(*(part.reshape(-1, LEVELS) for part in base))
    _lift(by_cell, Lift(*map(np.float32, lift)), levels.astype(np.float32), level_positions(levels), nodes)
    return nodes.reshape(rows, columns, -1)
