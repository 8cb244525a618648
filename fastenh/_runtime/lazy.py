"""Names that are imported when they are first used, so that a process loads only what its calls need."""

import importlib
import sys
from typing import Any

from .forks import IMPORT_LOCK


def import_name(package: str, homes: dict[str, str], name: str) -> Any:
    """For a package's `__getattr__`. `homes` has the relative module that defines each name, or that is it."""
    if name not in homes:
        raise AttributeError(f"module {package!r} has no attribute {name!r}")
    with IMPORT_LOCK:  # a child forked in the middle of an import would wait for its end for ever
        module = importlib.import_module(homes[name], package)
    value = module if homes[name] == f".{name}" else getattr(module, name)
    setattr(sys.modules[package], name, value)
    return value
