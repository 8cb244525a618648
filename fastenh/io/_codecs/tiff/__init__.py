"""TIFF and GeoTIFF, through tifffile. In this package, a `tiff_page` is tifffile's object for one folder of tags."""

from .reader import read
from .writer import write

__all__ = ["read", "write"]
