"""GIF. Pillow codes the pixels of each frame, and we see to how the frames lie over each other."""

from .reader import read, read_metadata
from .writer import write

__all__ = ["read", "read_metadata", "write"]
