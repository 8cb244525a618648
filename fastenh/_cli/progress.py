"""What the command shows while it works."""

import os
import sys
import threading
from typing import Any

_BAR_DELAY = 0.3  # seconds; quicker work shows no bar


def _columns() -> int:
    try:
        return os.get_terminal_size(sys.stderr.fileno()).columns
    except OSError:
        return 0


def say(message: str) -> None:
    """One line on standard error, above any bar."""
    # Blanks clear the line on every console. An older one of Windows would print an escape code.
    clear = f"\r{' ' * (_columns() - 1)}\r" if sys.stderr.isatty() else ""
    sys.stderr.write(f"{clear}fastenh: {message}\n")


class Bar:
    """A progress bar, shown on a terminal once the work has taken a moment."""

    def __init__(self, total: int | None, unit: str) -> None:
        self._bar = None
        self._lock = threading.Lock()
        if sys.stderr.isatty():
            from tqdm import tqdm

            class UnmonitoredBar(tqdm):
                monitor_interval = 0  # so that it starts no thread of its own

            self._bar = UnmonitoredBar(total=total, unit=f" {unit}", delay=_BAR_DELAY, leave=False)

    def advance(self) -> None:
        if self._bar is not None:
            with self._lock:
                self._bar.update()

    def advance_if_total_unknown(self) -> None:
        if self._bar is not None and not self._bar.total:
            self.advance()

    def set(self, done: int, total: int) -> None:
        if self._bar is not None:
            if self._bar.total != total:
                self._bar.reset(total)
            self._bar.update(done - self._bar.n)

    def __enter__(self) -> "Bar":
        return self

    def __exit__(self, *_: Any) -> None:
        if self._bar is not None:
            self._bar.close()
