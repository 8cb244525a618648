"""Taking the GIL back without a sleep.

A thread that finds the GIL held goes to sleep, and waking it takes longer than a small image's kernels. So a kernel's
entry sets a word before it takes the GIL, and clears it after it has given the GIL up. While the word is set, other
entries spin. It is only a hint: code that is not ours gives up the GIL without clearing it, so the spinning is brief,
and happens only within `spinning`. The GIL itself orders all other memory, so the word needs no order of its own.
"""

import contextlib
from collections.abc import Iterator

IS_TAKEN, TRIES = range(2)

_TRIES_BEFORE_SLEEP = 50_000  # a tenth of a millisecond or more, which outlasts most Python between two kernels

memory = bytearray(16)  # the two words, which every entry is given
_words = memoryview(memory).cast("q")


@contextlib.contextmanager
def spinning() -> Iterator[None]:
    """For a block whose threads go from one short kernel to the next. It stops when any such block ends."""
    _words[TRIES] = _TRIES_BEFORE_SLEEP
    try:
        yield
    finally:
        _words[TRIES] = 0
