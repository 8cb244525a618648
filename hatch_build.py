"""Stores compiled kernels in the wheel, as FASTENH_BUILD says, and fits its dependencies to the building Python."""

import os
import platform
import subprocess
import sys
import sysconfig
import tempfile
from pathlib import Path
from typing import Any

from hatchling.builders.hooks.plugin.interface import BuildHookInterface
from hatchling.metadata.plugin.interface import MetadataHookInterface

_IS_FREE_THREADED = bool(sysconfig.get_config_var("Py_GIL_DISABLED"))
# Numba's other variables would store code of another kind than a user's process looks for, or none.
_KEPT_SETTINGS = "NUMBA_CPU_NAME", "NUMBA_CPU_FEATURES", "NUMBA_ENABLE_AVX"
_OLDEST_MACOS = "11.0"  # the first for Apple's own CPUs. From it on, a tag's minor version is 0


class Dependencies(MetadataHookInterface):
    """pyFFTW has no wheels for a free-threaded Python, which no marker can tell from the usual one."""

    def update(self, metadata: dict[str, Any]) -> None:
        listed = self.config["dependencies"]
        metadata["dependencies"] = [each for each in listed if not (_IS_FREE_THREADED and each.startswith("pyfftw"))]


def _selection() -> str:
    selection = os.environ.get("FASTENH_BUILD") or "common"
    if selection not in ("common", "all", "none"):
        raise ValueError(f"FASTENH_BUILD must be common, all or none, not {selection!r}")
    return selection


def _platform_tag(selection: str) -> str:
    """The code is bound to a system and a CPU family, but to no version of the system or of its C library."""
    tag = sysconfig.get_platform()
    if sys.platform == "darwin":  # a universal Python too compiles for one family
        tag = f"macosx_{_OLDEST_MACOS}_{platform.machine()}"
    elif selection == "all" and tag.startswith("linux") and platform.libc_ver()[0] == "glibc":
        tag = tag.replace("linux", "manylinux_2_17", 1)  # an index takes no plain "linux"
    return tag.replace("-", "_").replace(".", "_")


def _tag(selection: str) -> str:
    """A free-threaded Python passes over a published wheel for "abi3", and builds its own from the sdist."""
    python = "cp311-abi3" if selection == "all" and not _IS_FREE_THREADED else "py3-none"
    return f"{python}-{_platform_tag(selection)}"


class StoreKernels(BuildHookInterface):
    _scratch: tempfile.TemporaryDirectory[str] | None = None

    def dependencies(self) -> list[str]:
        return [] if _selection() == "none" else ["numpy>=2.0", "numba>=0.61"]

    def initialize(self, version: str, build_data: dict[str, Any]) -> None:
        selection = _selection()
        if version == "editable":
            self._go_without("an editable installation follows its source")
        elif selection == "none":
            self._go_without("FASTENH_BUILD is none")
        elif (folder := self._compile(selection)) is not None:
            build_data["force_include"][str(folder)] = "fastenh/_stored"
            build_data["pure_python"] = False
            build_data["tag"] = _tag(selection)

    def _compile(self, selection: str) -> Path | None:
        self.app.display_info(f"fastenh: compiling {selection} kernels for the wheel")
        self._scratch = tempfile.TemporaryDirectory()
        folder = Path(self._scratch.name, "stored")
        environment = {
            name: value for name, value in os.environ.items() if name in _KEPT_SETTINGS or not name.startswith("NUMBA_")
        }
        environment["NUMBA_CACHE_DIR"] = os.environ.get("FASTENH_BUILD_CACHE") or self._scratch.name
        environment["MACOSX_DEPLOYMENT_TARGET"] = _OLDEST_MACOS
        command = [sys.executable, "-m", "fastenh._warmup.build", selection, str(folder)]
        done = subprocess.run(command, cwd=self.root, env=environment, capture_output=True, text=True, errors="replace")
        if done.returncode == 0:
            if any(folder.glob("*/*.kernel")):
                self.app.display_warning("fastenh: there is no linker for the kernels, so llvmlite will load them.")
            return folder
        cause = done.stderr.strip().rpartition("\n")[2] or f"status {done.returncode}"
        self._go_without(f"they could not be compiled: {cause}")
        return None

    def _go_without(self, reason: str) -> None:
        self.app.display_warning(f"fastenh: no kernels are stored, for {reason}. Each is compiled on its first use.")

    def finalize(self, version: str, build_data: dict[str, Any], artifact_path: str) -> None:
        if self._scratch is not None:
            self._scratch.cleanup()
