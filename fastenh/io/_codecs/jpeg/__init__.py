"""JPEG. The decoder sees only the picture, so no odd metadata can stop it."""

from .reader import read
from .writer import write

__all__ = ["read", "write"]
