"""How huge images are told by their paths, apart from the code that reads them."""

from pathlib import Path

SUFFIXES = ".tif", ".tiff", ".zarr", ".npy"


def is_zarr(path: Path) -> bool:
    return any((path / name).is_file() for name in ("zarr.json", ".zarray", ".zgroup"))
