"""The lightness of a pixel in a colour space, and the pixel with another one. Its other coordinates stay."""

import functools
from typing import NamedTuple

import numpy as np

from ..._image.door.view import RUN, View, load_pixels, store_pixels
from ..._image.frame import Frame
from ..._image.output import Output
from ..._runtime.buffers import Array
from ..._runtime.compiler.jit import Portion, Real, at, clamp, greater, inline, on_stack, pass_kernel
from ..._runtime.threads.passes import Pass
from ..measures.color_difference import D65_WHITE, SRGB_TO_XYZ

SPACES = "lab", "ycbcr", "hsi", "hsv"
_LAB, _YCBCR, _HSI, _HSV = range(len(SPACES))
_STEPS = 1 << 12  # of a table, which stands in for a power
_KNEE = 6 / 29  # of Lab's cube root


class _Lab(NamedTuple):
    to_xyz: Array  # over white's
    to_rgb: Array
    decoded: Array  # the light of each sRGB value
    encoded: Array  # the reverse, by the square root of the light
    compressed: Array  # Lab's f, likewise


@functools.cache
def _lab() -> _Lab:
    places = np.linspace(0, 1, _STEPS + 1)
    light = places**2
    return _Lab(
        to_xyz=SRGB_TO_XYZ / D65_WHITE,
        to_rgb=np.linalg.inv(SRGB_TO_XYZ / D65_WHITE),
        decoded=np.where(places > 0.04045, ((places + 0.055) / 1.055) ** 2.4, places / 12.92),
        encoded=np.where(light > 0.0031308, 1.055 * light ** (1 / 2.4) - 0.055, 12.92 * light),
        compressed=np.where(light > _KNEE**3, np.cbrt(light), light / (3 * _KNEE**2) + 4 / 29),
    )


@inline
def _read(table: Array, value: float) -> float:
    place = value * _STEPS
    below = min(int(place), _STEPS - 1)
    return table[at(below)] + (place - below) * (table[at(below + 1)] - table[at(below)])


@inline
def _mixed(matrix: Array, row: int, first: float, second: float, third: float) -> float:
    return matrix[row, 0] * first + matrix[row, 1] * second + matrix[row, 2] * third


@inline
def _compressed(lab: _Lab, axis: int, red: float, green: float, blue: float) -> float:
    """f of X, Y or Z, for a pixel in linear light."""
    return _read(lab.compressed, np.sqrt(_mixed(lab.to_xyz, axis, red, green, blue)))


@inline
def _expanded(f: float) -> float:
    return f * f * f if f > _KNEE else 3 * _KNEE * _KNEE * (f - 4 / 29)


@inline
def _encoded(lab: _Lab, channel: int, x: float, y: float, z: float) -> float:
    return _read(lab.encoded, np.sqrt(clamp(_mixed(lab.to_rgb, channel, x, y, z), 0.0, 1.0)))


@inline
def _lightness(space: int, lab: _Lab, red: float, green: float, blue: float) -> float:
    if space == _LAB:
        f = _compressed(lab, 1, _read(lab.decoded, red), _read(lab.decoded, green), _read(lab.decoded, blue))
        return 1.16 * f - 0.16
    if space == _YCBCR:
        return 0.299 * red + 0.587 * green + 0.114 * blue
    return (red + green + blue) / 3 if space == _HSI else greater(greater(red, green), blue)


@inline
def _with_lightness(space: int, lab: _Lab, red: float, green: float, blue: float, new: float) -> tuple[Real, ...]:
    if space == _LAB:
        red, green, blue = _read(lab.decoded, red), _read(lab.decoded, green), _read(lab.decoded, blue)
        f = (new + 0.16) / 1.16
        rise = f - _compressed(lab, 1, red, green, blue)
        x = _expanded(_compressed(lab, 0, red, green, blue) + rise)
        y = _expanded(f)
        z = _expanded(_compressed(lab, 2, red, green, blue) + rise)
        return _encoded(lab, 0, x, y, z), _encoded(lab, 1, x, y, z), _encoded(lab, 2, x, y, z)
    old = _lightness(space, lab, red, green, blue)
    if space == _YCBCR or old == 0:
        return red + (new - old), green + (new - old), blue + (new - old)
    gain = new / old
    return red * gain, green * gain, blue * gain


@inline
def _extract_run(space: int, lab: _Lab, colors: Array, scale: float, plane: Array) -> None:
    for i in range(len(plane)):
        red, green, blue = colors[i] * scale, colors[at(RUN + i)] * scale, colors[at(2 * RUN + i)] * scale
        plane[i] = clamp(_lightness(space, lab, red, green, blue), 0.0, 1.0)


@pass_kernel
def _extract(portion: Portion, space: int, lab: _Lab, source: View, top: Real, plane: Array) -> None:
    colors = on_stack(top)
    for y in range(portion.start, portion.stop):
        for left in range(0, source.width, RUN):
            run = plane[y, left : left + RUN]
            load_pixels(source, y, left, len(run), colors)
            if space == _LAB:
                _extract_run(_LAB, lab, colors, 1 / np.float64(top), run)
            else:  # without Lab's lookups, the loop is vectorised
                _extract_run(space, lab, colors, 1 / np.float64(top), run)


@inline
def _replace_run(space: int, lab: _Lab, top: float, plane: Array, colors: Array) -> None:
    scale = 1 / top
    for i in range(len(plane)):
        red, green, blue = colors[i] * scale, colors[at(RUN + i)] * scale, colors[at(2 * RUN + i)] * scale
        red, green, blue = _with_lightness(space, lab, red, green, blue, np.float64(plane[i]))
        colors[i] = top * clamp(red, 0.0, 1.0)
        colors[at(RUN + i)] = top * clamp(green, 0.0, 1.0)
        colors[at(2 * RUN + i)] = top * clamp(blue, 0.0, 1.0)


@pass_kernel
def _replace(portion: Portion, space: int, lab: _Lab, source: View, top: Real, plane: Array, target: View) -> None:
    colors = on_stack(top)
    for y in range(portion.start, portion.stop):
        for left in range(0, source.width, RUN):
            run = plane[y, left : left + RUN]
            load_pixels(source, y, left, len(run), colors)
            if space == _LAB:
                _replace_run(_LAB, lab, np.float64(top), run, colors)
            else:
                _replace_run(space, lab, np.float64(top), run, colors)
            store_pixels(target, y, left, len(run), colors, portion.thread)


def lightness(frame: Frame, space: str) -> Array:
    """From 0 to 1, as (H, W, 1)."""
    plane = np.empty(frame.shape, np.float32)
    Pass(frame.shape).run(_extract, SPACES.index(space), _lab(), frame.memory.exact, frame.real(frame.top), plane)
    return plane[..., None]


def write_with_lightness(frame: Frame, space: str, plane: Array, out: Output) -> None:
    """Channels that leave the range are clipped."""
    arguments = frame.memory.exact, frame.real(frame.top), plane.reshape(frame.shape), out.view_for(frame)
    out.last_pass().run(_replace, SPACES.index(space), _lab(), *arguments)
