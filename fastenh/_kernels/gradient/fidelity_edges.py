"""The right side f + η Dᵀ(w Df) of Liu et al.'s model, and its objective.

An edge joins two neighbouring pixels, and D takes the difference along it. Its flux is w Df.
"""

from typing import NamedTuple

import numpy as np

from ..._runtime.buffers import Array, scratch_rows
from ..._runtime.compiler.elementary import power
from ..._runtime.compiler.jit import Real, at, inline, lesser, on_stack, summing_inline, summing_kernel
from ..pixels.runs import RUN, View, read_run
from .stencils import LEFT_PADDING

START_STEPS = 1024

_ONE = np.float32(1)


class Model(NamedTuple):
    source: View
    start_weights: Array  # for `START_STEPS` even steps of √|Df|
    periodic: bool
    scale: np.float32  # from the source's values to f
    eta: np.float32
    exponent: np.float32  # 1 - α
    epsilon: np.float32


def new_scratch(width: int) -> Array:
    """Two rows of f, two of the fluxes down, and one of those across."""
    return scratch_rows(5, LEFT_PADDING + width + 2)


@inline
def weight(gap: Real, exponent: Real, epsilon: Real, is_linear: bool) -> Real:
    """w = 1 / (|gap|^(1 - α) + ε)."""
    size = abs(gap) if is_linear else power(abs(gap), exponent)
    return _ONE / (size + epsilon)


@inline
def _start_fluxes(f: Array, f_next: Array, model: Model, fluxes: Array) -> None:
    epsilon = model.epsilon
    for x in range(len(f_next) if model.exponent == 1 else 0):  # then the root is that of a quadratic
        df = f_next[x] - f[x]
        half_slack = np.float32(0.5) * (epsilon - abs(df))
        fluxes[x] = df / (half_slack + np.sqrt(half_slack * half_slack + abs(df)))
    for x in range(0 if model.exponent == 1 else len(f_next)):
        df = f_next[x] - f[x]
        step = np.int32(np.sqrt(lesser(abs(df), _ONE)) * np.float32(START_STEPS) + np.float32(0.5))
        fluxes[x] = df * model.start_weights[at(step)]


@summing_inline
def _fluxes_at(f: Array, f_next: Array, u: Array, u_next: Array, model: Model, is_linear: bool, fluxes: Array) -> Real:
    """Returns ‖w Df - Du‖² on these edges."""
    exponent, epsilon = model.exponent, model.epsilon
    misfit = np.float32(0)
    for x in range(len(f_next)):
        df = f_next[x] - f[x]
        du = u_next[x] - u[x]
        flux = weight(df - du, exponent, epsilon, is_linear) * df
        fluxes[x] = flux
        misfit += (flux - du) * (flux - du)
    return misfit


@summing_inline
def _fluxes(f: Array, f_next: Array, u: Array, u_next: Array, model: Model, fluxes: Array) -> Real:
    """Those of the edges from some pixels to their next ones. At the start, u is empty."""
    if not len(u):
        _start_fluxes(f, f_next, model, fluxes)
        return np.float32(0)
    if model.exponent == 1:  # the constant flag gives α = 0 a loop of its own, without powers
        return _fluxes_at(f, f_next, u, u_next, model, True, fluxes)
    return _fluxes_at(f, f_next, u, u_next, model, False, fluxes)


@inline
def _read_row(model: Model, y: int, values: Array, f: Array) -> None:
    scale = model.scale
    for left in range(0, model.source.width, RUN):
        for i in range(read_run(model.source, y, left, 1, values)):
            f[at(left + i)] = values[i] * scale


@inline
def _row_at(y: int, model: Model) -> int:
    """Beyond a mirrored border lies the same row again, so that no flux crosses it."""
    height = model.source.height
    return (y + height) % height if model.periodic else min(max(y, 0), height - 1)


@summing_kernel
def pose_rows(model: Model, u: Array, top: int, scratch: Array, right_side: Array) -> float:
    """Write the right side's rows from `top` on, and return their part of the objective. At the start, u is empty."""
    width = model.source.width
    values = on_stack(np.float32(0))
    left = scratch[4, LEFT_PADDING:]
    right = left[1:]
    no_row = scratch[0, :0]
    objective = 0.0
    for y in range(top - 2, top + len(right_side)):  # the first two rounds only give f and the fluxes from above
        f, f_below = scratch[y % 2, :width], scratch[1 - y % 2, :width]
        down, up = scratch[2 + y % 2], scratch[3 - y % 2]
        _read_row(model, _row_at(y + 1, model), values, f_below)
        row = u[_row_at(y, model)] if len(u) else no_row
        below = u[_row_at(y + 1, model)] if len(u) else no_row
        misfit = np.float32(0)
        # The edges down, those across, and with periodic borders the one from the last pixel to the first.
        for kind in range(y - top + 2 if y < top else 2 + model.periodic):
            first = width - 1 if kind == 2 else 0
            f_next = f_below if kind == 0 else f[1:] if kind == 1 else f[:1]
            u_next = below if kind == 0 else row[1:] if kind == 1 else row[:1]
            misfit += _fluxes(f[first:], f_next, row[first:], u_next, model, down if kind == 0 else right[first:])
        if y < top:
            continue
        left[0] = right[width - 1]  # this flux stays zero unless the borders are periodic
        out = right_side[y - top]
        eta = model.eta
        for x in range(width):
            out[x] = f[x] + eta * ((left[x] - right[x]) + (up[x] - down[x]))
        distance = np.float32(0)
        for x in range(len(row)):
            distance += (row[x] - f[x]) * (row[x] - f[x])
        objective += np.float64(distance + eta * misfit)
    return objective
