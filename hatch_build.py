"""Stores compiled kernels in the wheel. FASTENH_BUILD says which: common (the default), all or none."""

import os
import platform
import subprocess
import sys
import sysconfig
import tempfile
from pathlib import Path
from typing import Any

from hatchling.builders.hooks.plugin.interface import BuildHookInterface

# These would store code of another kind than a user's process looks for, or none.
_IGNORED_SETTINGS = "NUMBA_BOUNDSCHECK", "NUMBA_DISABLE_JIT"


def _selection() -> str:
    selection = os.environ.get("FASTENH_BUILD") or "common"
    if selection not in ("common", "all", "none"):
        raise ValueError(f"FASTENH_BUILD must be common, all or none, not {selection!r}")
    return selection


def _platform_tag(selection: str) -> str:
    """The code is bound to a system and a CPU family, but to no version of Python or of the C library."""
    tag = sysconfig.get_platform().replace("-", "_").replace(".", "_")
    if selection == "all" and tag.startswith("linux_") and platform.libc_ver()[0] == "glibc":
        return tag.replace("linux", "manylinux_2_17", 1)  # an index takes no plain "linux"
    return tag


class StoreKernels(BuildHookInterface):
    _cache: tempfile.TemporaryDirectory[str] | None = None

    def dependencies(self) -> list[str]:
        return [] if _selection() == "none" else ["numpy>=2.0", "numba>=0.61"]

    def initialize(self, version: str, build_data: dict[str, Any]) -> None:
        selection = _selection()
        if version == "editable":
            self._go_without("an editable installation follows its source")
        elif selection == "none":
            self._go_without("FASTENH_BUILD is none")
        elif (folder := self._compile(selection)) is not None:
            build_data["force_include"][str(folder)] = f"fastenh/_stored/{folder.name}"
            build_data["pure_python"] = False
            build_data["tag"] = f"py3-none-{_platform_tag(selection)}"

    def _compile(self, selection: str) -> Path | None:
        self.app.display_info(f"fastenh: compiling {selection} kernels for the wheel")
        self._cache = tempfile.TemporaryDirectory()
        environment = {name: value for name, value in os.environ.items() if name not in _IGNORED_SETTINGS}
        environment["NUMBA_CACHE_DIR"] = self._cache.name
        command = [sys.executable, "-m", "fastenh._warmup.build", selection]
        done = subprocess.run(command, cwd=self.root, env=environment, capture_output=True, text=True)
        if done.returncode == 0:
            return Path(done.stdout.splitlines()[-1])
        cause = done.stderr.strip().rpartition("\n")[2] or f"status {done.returncode}"
        self._go_without(f"they could not be compiled: {cause}")
        return None

    def _go_without(self, reason: str) -> None:
        self.app.display_warning(f"fastenh: no kernels are stored, for {reason}. Each is compiled on its first use.")

    def finalize(self, version: str, build_data: dict[str, Any], artifact_path: str) -> None:
        if self._cache is not None:
            self._cache.cleanup()
