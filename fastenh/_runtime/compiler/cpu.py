"""Which machine code this process may run, and which it compiles."""

import functools
import os
import sys
from typing import NamedTuple

from ..release import short_digest

# The levels of x86-64, each with the instructions that it adds, as LLVM names them.
_LEVELS = {
    "x86-64": "",
    "x86-64-v2": "cx16 popcnt sahf sse3 sse4.1 sse4.2 ssse3",
    "x86-64-v3": "avx avx2 bmi bmi2 f16c fma lzcnt movbe xsave",
    "x86-64-v4": "avx512bw avx512cd avx512dq avx512f avx512vl",
}
PUBLISHED_LEVELS = "x86-64-v4", "x86-64-v3"  # code for a lower one is too slow to be worth sparing a compilation
_TUNING = {"x86-64-v4": "-prefer-256-bit"}


class Target(NamedTuple):
    """A kind of CPU to compile for."""

    cpu: str
    features: str
    checks_bounds: bool = False

    @classmethod
    def of_level(cls, level: str, checks_bounds: bool = False) -> "Target":
        return cls(level, _TUNING.get(level, ""), checks_bounds)

    @property
    def name(self) -> str:
        is_level = self.cpu in _LEVELS and self.features == _TUNING.get(self.cpu, "")
        name = self.cpu if is_level else f"{self.cpu}-{short_digest(self.features)}"
        return f"{name}-checked" if self.checks_bounds else name


def numba_switch(name: str, default: bool = False) -> bool:
    """One of Numba's settings, without importing Numba."""
    config = sys.modules.get("numba.core.config")
    if hasattr(config, name):
        return bool(getattr(config, name))
    try:
        return bool(int(os.environ[f"NUMBA_{name}"]))
    except (KeyError, ValueError):
        return default


def _supported_levels(features: dict[str, bool]) -> list[str]:
    """The best first."""
    levels: list[str] = []
    for level, added in _LEVELS.items():
        if not all(features.get(feature) for feature in added.split()):
            break
        levels.insert(0, level)
    return levels


@functools.cache
def usable_targets() -> tuple[Target, ...]:
    """Those whose stored code may run here, the best first. What is not stored is compiled for the first."""
    import llvmlite.binding as llvm

    checks_bounds = numba_switch("BOUNDSCHECK")
    chosen_cpu = os.environ.get("NUMBA_CPU_NAME", "")
    chosen_features = os.environ.get("NUMBA_CPU_FEATURES", "")
    try:
        features = llvm.get_host_cpu_features()
    except RuntimeError:  # LLVM cannot tell on some systems
        features = llvm.FeatureMap()
    is_x86 = llvm.get_process_triple().startswith("x86_64")
    if chosen_features or (chosen_cpu and not (is_x86 and chosen_cpu in _LEVELS)):
        return (Target(chosen_cpu or llvm.get_host_cpu_name(), chosen_features, checks_bounds),)
    if not is_x86:
        return (Target(llvm.get_host_cpu_name(), features.flatten(), checks_bounds),)
    if not numba_switch("ENABLE_AVX", default=True):
        features["avx"] = False
    levels = _supported_levels(features)
    if chosen_cpu in levels:
        levels = levels[levels.index(chosen_cpu) :]
    usable = [levels[0], *(level for level in levels[1:] if level in PUBLISHED_LEVELS)]
    return tuple(Target.of_level(level, checks_bounds) for level in usable)
