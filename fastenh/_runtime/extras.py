"""Libraries that only some users need."""

import importlib
from typing import Any


def require(module: str, extra: str, purpose: str) -> Any:
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise ImportError(
            f'{purpose} needs the extra "{extra}": pip install ".[{extra}]" in fastenh\'s folder'
        ) from error
