"""Which machine code this process may run, and which it compiles."""

import functools
import os
import sys
from typing import NamedTuple

from numpy._core._multiarray_umath import __cpu_features__

from ..release import short_digest


class Level(NamedTuple):
    """The CPUs that have certain instructions."""

    cpu: str  # LLVM's name for them
    tuning: str
    added: str  # the instructions that the level before lacks, as NumPy names them
    is_published: bool  # code for an old level is too slow to be worth sparing a compilation


# For each family of CPUs, its levels from the lowest. The first level's instructions tell the family.
_FAMILIES = (
    {
        "x86-64": Level("x86-64", "", "SSE2", False),
        "x86-64-v2": Level("x86-64-v2", "", "CX16 LAHF POPCNT SSE3 SSE41 SSE42 SSSE3", False),
        "x86-64-v3": Level("x86-64-v3", "", "AVX AVX2 BMI BMI2 F16C FMA3 LZCNT MOVBE", True),
        "x86-64-v4": Level("x86-64-v4", "-prefer-256-bit", "AVX512BW AVX512CD AVX512DQ AVX512F AVX512VL", True),
    },
    {"aarch64": Level("generic", "+neon", "ASIMD", True)},
)
_LEVELS = {name: level for family in _FAMILIES for name, level in family.items()}

# Numba's settings that change how fast its code is: the variable, the name in its configuration, and the default.
_OPTIMISATIONS = (
    ("OPT", "OPT", 3),
    ("LOOP_VECTORIZE", "LOOP_VECTORIZE", 1),
    ("SLP_VECTORIZE", "SLP_VECTORIZE", 0),
    ("DEBUGINFO", "DEBUGINFO_DEFAULT", 0),
)


class Target(NamedTuple):
    """A kind of CPU to compile for."""

    cpu: str
    features: str
    checks_bounds: bool = False

    @classmethod
    def of_level(cls, name: str, checks_bounds: bool = False) -> "Target":
        return cls(_LEVELS[name].cpu, _LEVELS[name].tuning, checks_bounds)

    @property
    def name(self) -> str:
        levels = (name for name, level in _LEVELS.items() if (level.cpu, level.tuning) == (self.cpu, self.features))
        name = next(levels, None) or f"{self.cpu}-{short_digest(self.features)}"
        return f"{name}-checked" if self.checks_bounds else name


def _numba_setting(variable: str, name: str, default: int) -> int:
    """One of Numba's settings, without importing Numba."""
    config = sys.modules.get("numba.core.config")
    try:
        return int(getattr(config, name) if hasattr(config, name) else os.environ[f"NUMBA_{variable}"])
    except (KeyError, TypeError, ValueError):
        return default


def numba_switch(name: str, default: bool = False) -> bool:
    return bool(_numba_setting(name, name, default))


def changed_optimisations() -> dict[str, int]:
    """Those of Numba's settings for speed that are not at their defaults."""
    settings = {variable: _numba_setting(variable, name, default) for variable, name, default in _OPTIMISATIONS}
    return {variable: settings[variable] for variable, _, default in _OPTIMISATIONS if settings[variable] != default}


def _supported(family: dict[str, Level]) -> list[str]:
    """The best first. An instruction that this NumPy does not know comes with the others of its level."""
    features = __cpu_features__ | ({} if numba_switch("ENABLE_AVX", default=True) else {"AVX": False})
    names: list[str] = []
    for name, level in family.items():
        if not all(features.get(instruction, bool(names)) for instruction in level.added.split()):
            break
        names.insert(0, name)
    return names


def _own_family() -> dict[str, Level]:
    is_64_bit = sys.maxsize > 1 << 32
    return next((family for family in _FAMILIES if is_64_bit and _supported(family)), {})


def published_targets() -> list[Target]:
    """Those of a wheel for every CPU of this one's family."""
    return [Target.of_level(name) for name, level in _own_family().items() if level.is_published]


def _named_by_llvm(chosen_cpu: str, chosen_features: str, checks_bounds: bool) -> Target:
    """For a CPU that the table lacks, or one that Numba's variables describe."""
    if chosen_cpu:
        return Target(chosen_cpu, chosen_features, checks_bounds)
    import llvmlite.binding as llvm

    try:
        features = chosen_features or llvm.get_host_cpu_features().flatten()
    except RuntimeError:  # LLVM cannot tell on some systems
        features = ""
    return Target(llvm.get_host_cpu_name(), features, checks_bounds)


@functools.cache
def usable_targets() -> tuple[Target, ...]:
    """Those whose stored code may run here, the best first. What is not stored is compiled for the first."""
    checks_bounds = numba_switch("BOUNDSCHECK")
    chosen_cpu = os.environ.get("NUMBA_CPU_NAME", "")
    chosen_features = os.environ.get("NUMBA_CPU_FEATURES", "")
    family = _own_family()
    if not family or chosen_features or (chosen_cpu and chosen_cpu not in family):
        return (_named_by_llvm(chosen_cpu, chosen_features, checks_bounds),)
    names = _supported(family)
    if chosen_cpu in names:
        names = names[names.index(chosen_cpu) :]
    usable = [names[0], *(name for name in names[1:] if family[name].is_published)]
    return tuple(Target.of_level(name, checks_bounds) for name in usable)
