"""The one pixel in five that is counted where cells are large.

In each block of 5×5 pixels, every row and every column has one, in an order that is drawn at random for the block. A
regular sample would beat against hatching and halftones. The draws depend on the place alone, so tiles agree.
"""

import numpy as np

from ..._runtime.buffers import Array
from ..._runtime.compiler.jit import at, inline

STRIDE = 5

_DRAWS = 1 << 12  # A row of blocks takes these orders in turn, from a random one on.
_MULTIPLIER = np.uint64(0x9E3779B97F4A7C15)  # 2⁶⁴ over the golden ratio
_HALF_WORD = np.uint64(32)


def _scrambled(numbers: Array) -> Array:
    product = (numbers + np.uint64(1)) * _MULTIPLIER
    product = (product ^ (product >> _HALF_WORD)) * _MULTIPLIER
    return product >> _HALF_WORD


def draw_orders() -> Array:
    """For each row of a block, and each draw, the column that is sampled."""
    keys = _scrambled(np.arange(STRIDE * _DRAWS, dtype=np.uint64)).reshape(STRIDE, _DRAWS)
    return keys.argsort(axis=0, kind="stable").astype(np.uint8)


def first_draws(top: int, height: int) -> Array:
    """For each row of a frame, the draw of the image's first block in that row."""
    return _scrambled(np.arange(top, top + height, dtype=np.uint64) // np.uint64(STRIDE)).astype(np.int64) % _DRAWS


@inline
def sample_columns(order: Array, first_draw: int, left: int, width: int, columns: Array) -> int:
    """List the sampled pixels in a row of a frame that starts at the image's column `left`, and return their number."""
    count = 0
    for block in range(left // STRIDE, (left + width + STRIDE - 1) // STRIDE):
        column = at(block * STRIDE - left + order[at((first_draw + block) & (_DRAWS - 1))])
        columns[at(count)] = column
        count += column < at(width)  # one before the frame has wrapped around
    return count
