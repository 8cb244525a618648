"""PNG. The libraries get and give only the chunks that make the picture, and we see to all others."""

from .reader import read
from .writer import write

__all__ = ["read", "write"]
