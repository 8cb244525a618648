"""What the command shows while it works."""

import sys
import threading
from typing import Any


def say(message: str) -> None:
    """One line on standard error, above any bar."""
    clear = "\r\x1b[K" if sys.stderr.isatty() else ""
    sys.stderr.write(f"{clear}fastenh: {message}\n")


class Bar:
    """A progress bar, shown on a terminal once the work has taken a moment."""

    def __init__(self, total: int | None, unit: str) -> None:
        self._bar, self._lock = None, threading.Lock()
        if sys.stderr.isatty():
            from tqdm import tqdm

            quiet = type("quiet", (tqdm,), {"monitor_interval": 0})  # no thread of its own
            self._bar = quiet(total=total, unit=f" {unit}", delay=0.3, leave=False)

    def advance(self, unless_set: bool = False) -> None:
        if self._bar is not None and not (unless_set and self._bar.total):
            with self._lock:
                self._bar.update()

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


def announce_compiling() -> None:
    """Explain the wait of a first run, on a terminal or in a log."""
    from numba.core import event

    class Notice(event.Listener):
        said = False

        def on_start(self, _: Any) -> None:
            if not self.said:
                self.said = True
                say("compiling kernels for this machine; later runs start at once")

        def on_end(self, _: Any) -> None:
            pass

    event.register("numba:compile", Notice())
