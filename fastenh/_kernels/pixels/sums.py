"""Sums and maxima across the lanes of a vector."""

import numpy as np

from ..._runtime.compiler import lanes
from ..._runtime.compiler.jit import Real, greater, inline
from ..._runtime.compiler.lanes import Lanes


@inline
def running_sums(values: Lanes, previous: Lanes) -> Lanes:
    """Each lane's sum with all before it, going on from the last of the `previous` running sums."""
    zeros = lanes.every_lane(0)
    values += lanes.carry_to_lanes(values, zeros)
    values += lanes.carry_to_twos(values, zeros)
    values += lanes.carry_to_fours(values, zeros)
    values += lanes.carry_to_eights(values, zeros)
    return values + lanes.last_lane(previous, previous)


@inline
def fold_four(first: Lanes, second: Lanes, third: Lanes, fourth: Lanes) -> Lanes:
    """Four partial sums of each value, side by side."""
    front = lanes.even_eights(first, second) + lanes.odd_eights(first, second)
    back = lanes.even_eights(third, fourth) + lanes.odd_eights(third, fourth)
    return lanes.even_fours(front, back) + lanes.odd_fours(front, back)


@inline
def finish_folds(first: Lanes, second: Lanes, third: Lanes, fourth: Lanes) -> Lanes:
    """From four results of `fold_four`, the totals of their sixteen values, one in each lane."""
    front = lanes.even_twos(first, second) + lanes.odd_twos(first, second)
    back = lanes.even_twos(third, fourth) + lanes.odd_twos(third, fourth)
    return lanes.even_lanes(front, back) + lanes.odd_lanes(front, back)


@inline
def greatest_lane(values: Lanes) -> Real:
    values = greater(lanes.even_eights(values, values), lanes.odd_eights(values, values))
    values = greater(lanes.even_fours(values, values), lanes.odd_fours(values, values))
    values = greater(lanes.even_twos(values, values), lanes.odd_twos(values, values))
    values = greater(lanes.even_lanes(values, values), lanes.odd_lanes(values, values))
    return lanes.total(values) / np.float32(lanes.LANES)
