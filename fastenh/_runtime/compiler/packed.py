"""Sixteen RGB or RGBA pixels of bytes, to and from `lanes`. `backend.packed_pixels` has the machine code.

Without AVX-512, the compiler's own shuffles take twice as long.
"""

from typing import Any

import numpy as np

from .lanes import LANES, Lanes, in_python

SAMPLES = 3 * LANES


def is_packed(samples: Any) -> bool:
    """Whether the functions below may be used. It is known when a kernel is compiled."""
    return bool(samples.dtype == np.uint8)


def load_colors(samples: Any, index: Any) -> tuple[Lanes, ...]:
    """The red, green and blue of the pixels from sample `index` on."""
    return tuple(in_python(samples[index + channel : index + SAMPLES : 3]) for channel in range(3))


def store_colors(samples: Any, index: Any, red: Lanes, green: Lanes, blue: Lanes) -> None:
    """Write the pixels from sample `index` on. The values lie from 0 to below 256, and are rounded down."""
    samples[index : index + SAMPLES] = np.stack([red, green, blue], axis=1).ravel()


def load_words(samples: Any, index: Any) -> tuple[Lanes, ...]:
    """Like `load_colors`, for all four bytes of pixels that have so many."""
    return tuple(in_python(samples[index + channel : index + 4 * LANES : 4]) for channel in range(4))


def store_words(samples: Any, index: Any, red: Lanes, green: Lanes, blue: Lanes, old: Any, old_index: Any) -> None:
    """Like `store_colors`, for pixels with a fourth byte. That is copied from the pixels of `old`."""
    fourth = old[old_index + 3 : old_index + 4 * LANES : 4]
    samples[index : index + 4 * LANES] = np.stack([red, green, blue, fourth], axis=1).ravel()
