"""Files that are read in windows and written in blocks: TIFF, Zarr and .npy."""

import contextlib
import math
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from .._runtime.chunks import UNIT, MappedFile
from .._runtime.extras import require
from .._runtime.jit import Array
from ._atomic import drafting, drafting_folder
from ._display import present
from ._files import read_file, reading
from ._fitting import fit_metadata
from ._formats import FORMATS, MAX_PIXELS
from ._picture import Picture, nodata_in
from ._turns import Turn

SUFFIXES = ".tif", ".tiff", ".zarr", ".npy"
_ZARR_CHUNK = 4 * UNIT

Store = Callable[[int, int, Any], None]  # takes the top and left of a block, and what `Sink.encode` made of it


class Huge(NamedTuple):
    """An image on disk. It is small enough to go to a worker."""

    shape: tuple[int, ...]  # (H, W, C)
    dtype: np.dtype[Any]
    chunks: tuple[int, ...]
    read: Callable[[range, range], Picture]  # a window, with its masks as its only metadata
    metadata: dict[str, Any]
    has_holes: bool = False
    has_planes: bool = False

    @property
    def turn(self) -> Turn:
        """From how it is stored to how it displays."""
        orientation = self.metadata.get("orientation")
        return Turn(int(orientation or 1) if orientation in range(2, 9) else 1, self.shape)


class Sink(NamedTuple):
    storing: contextlib.AbstractContextManager[Store]
    encode: Callable[[Picture], Any]  # of a block of (H, W, C); it may run on a worker
    lost: list[str]


def is_zarr(path: Path) -> bool:
    return any((path / name).is_file() for name in ("zarr.json", ".zarray", ".zgroup"))


class _ZarrWindows:
    def __init__(self, path: Path) -> None:
        self._path, self._array = path, require("zarr", "dask", "Zarr").open(path.absolute(), mode="r")
        if not hasattr(self._array, "shape"):
            inner = ", ".join(sorted(self._array.keys())[:5])
            raise ValueError(f"it is a Zarr group; name one of the arrays in it ({inner})")
        self.shape, self.dtype, self.chunks = self._array.shape, self._array.dtype, self._array.chunks

    def metadata(self) -> dict[str, Any]:
        """A fill value of 0 is only the default, and so is no nodata value."""
        attributes, fill = dict(self._array.attrs), np.array(self._array.fill_value or None).item()
        stated = (attributes.get("nodata"), attributes.get("_FillValue"), fill)
        nodata = next((nodata_in(value, self.dtype) for value in stated if isinstance(value, int | float)), None)
        names, version = getattr(self._array.metadata, "dimension_names", None), self._array.metadata.zarr_format
        return present({"nodata": nodata, "attributes": attributes, "dimension_names": names, "zarr_format": version})

    def __getitem__(self, window: tuple[slice, ...]) -> Array:
        try:
            return self._array[window]
        except Exception as error:  # each codec has its own kinds
            corner = tuple(part.start or 0 for part in window)
            raise ValueError(
                f"cannot read {self._path}: a chunk in the block at {corner} is damaged ({error})"
            ) from error


def _window(array: Any, has_planes: bool, rows: range, columns: range) -> Picture:
    window = slice(rows.start, rows.stop), slice(columns.start, columns.stop)
    return Picture(np.moveaxis(array[slice(None), *window], 0, 2) if has_planes else np.atleast_3d(array[window]))


def _of_array(array: Any, metadata: dict[str, Any]) -> Huge:
    shape, chunks = array.shape, getattr(array, "chunks", (1, 1, 1))
    has_planes = len(shape) == 3 and shape[0] <= 4 < shape[2]
    if len(shape) not in (2, 3) or (len(shape) == 3 and not has_planes and shape[2] > max(min(shape[:2]) - 1, 4)):
        raise ValueError(f"--tiled takes one image, of the shape (H, W), (H, W, C) or (C, H, W), not the stack {shape}")
    shape, chunks = ((*own[1:], own[0]) if has_planes else (*own, 1)[:3] for own in (shape, chunks))
    metadata |= {"bands": True} if shape[2] > 4 else {}
    return Huge(shape, array.dtype, chunks, partial(_window, array, has_planes), metadata, has_planes=has_planes)


def open_huge(path: Path) -> Huge:
    if is_zarr(path):
        try:
            array = _ZarrWindows(path)
            return _of_array(array, array.metadata())
        except ValueError as error:
            raise ValueError(f"cannot read {path}: {error}") from error
    with reading(path) as (_, kind):
        if kind.name == "NPY":
            return _of_array(MappedFile.of(np.load(path.absolute(), "r")), {})
        if kind.name != "TIFF":
            raise ValueError(f"--tiled takes a TIFF, a Zarr array or a .npy, not {kind.name}")
        from ._tiff_tiles import TiffWindows

        tiff = TiffWindows(path)
        return Huge(tiff.shape, tiff.dtype, tiff.chunks, tiff.picture, tiff.metadata, tiff.has_holes)


def _turned_window(file: Huge, turn: Turn, back: Turn, rows: range, columns: range) -> Picture:
    corners = (back.point(columns[end], rows[end], back.last_pixel) for end in (0, -1))
    across, down = (range(min(ends), max(ends) + 1) for ends in zip(*corners, strict=True))
    return Picture(turn.pixels(file.read(down, across).pixels))


def _turned(file: Huge, orientation: int) -> Huge:
    """Its pixels alone."""
    turn = Turn(orientation, file.shape)
    shape = turn.last_pixel[1] + 1, turn.last_pixel[0] + 1, file.shape[2]
    read = partial(_turned_window, file, turn, Turn.back_to(orientation, shape))
    return Huge(shape, file.dtype, file.chunks, read, {})


def open_mask(path: Path, image: Huge) -> Huge:
    """A mask of the image as that displays, in any format, turned as the image is stored."""
    if is_zarr(path) or path.suffix.lower() in SUFFIXES:
        mask = open_huge(path)
    else:
        mask = _of_array(np.uint8(~read_file(path, MAX_PIXELS)._is_black()), {})
    return _turned(_turned(mask, mask.turn.orientation), Turn.back_to(image.turn.orientation, ()).orientation)


def _stored_shape(blank: Array, has_planes: bool) -> tuple[int, ...]:
    return (blank.shape[2], *blank.shape[:2]) if has_planes else blank.shape


@contextlib.contextmanager
def _writing_npy(path: Path, blank: Array, has_planes: bool) -> Iterator[Store]:
    """By plain writes: in a mapped file, a full disk would kill the process."""
    height, width = blank.shape[:2]
    with drafting(path) as draft, draft.open("r+b") as file:
        header = {"descr": blank.dtype.str, "fortran_order": False, "shape": _stored_shape(blank, has_planes)}
        np.lib.format.write_array_header_1_0(file, header)
        start = file.tell()

        def store(top: int, left: int, block: Array) -> None:
            for number, plane in enumerate(np.moveaxis(block, 2, 0) if has_planes else [block]):
                for y, row in enumerate(plane, number * height + top):
                    file.seek(start + (y * width + left) * row[:1].nbytes)
                    file.write(row.tobytes())

        yield store


@contextlib.contextmanager
def _writing_zarr(path: Path, blank: Picture, has_planes: bool) -> Iterator[Store]:
    zarr, pixels = require("zarr", "dask", "Zarr"), blank.pixels
    if path.exists() and not (is_zarr(path) and hasattr(zarr.open(path, mode="r"), "shape")):
        raise OSError(f"cannot write {path}: it exists, and is not a Zarr array")
    nodata = blank.metadata.get("nodata")
    attributes = blank.metadata.get("attributes", {}) | (
        {} if nodata is None or math.isnan(nodata) else {"nodata": nodata}
    )
    chunks = _stored_shape(pixels[:_ZARR_CHUNK, :_ZARR_CHUNK], has_planes)
    with drafting_folder(path) as draft:
        kept = {key: blank.metadata[key] for key in ("dimension_names", "zarr_format") if key in blank.metadata}
        layout = {"shape": _stored_shape(pixels, has_planes), "dtype": pixels.dtype, "chunks": chunks}
        array = zarr.create_array(draft, fill_value=nodata or 0, attributes=attributes, **layout, **kept)

        def store(top: int, left: int, block: Array) -> None:
            window = slice(top, top + block.shape[0]), slice(left, left + block.shape[1])
            if has_planes:
                array[:, *window] = np.moveaxis(block, 2, 0)
            else:
                array[window] = block if pixels.ndim == 3 else block[..., 0]

        yield store


def _pixels(block: Picture) -> Array:
    return block.pixels


def sink_for(path: Path, blank: Picture, has_planes: bool) -> Sink:
    """`blank` has the image's metadata, and its shape with the channels last."""
    suffix, lost = path.suffix.lower(), list[str]()
    if suffix in (".npy", ".zarr"):
        fit_metadata(blank.metadata, "", ["nodata", "attributes", "dimension_names"] if suffix == ".zarr" else [], lost)
        if blank.metadata.get("orientation", 1) != 1:
            lost.append("the orientation")
        storing = (
            _writing_npy(path, blank.pixels, has_planes) if suffix == ".npy" else _writing_zarr(path, blank, has_planes)
        )
        return Sink(storing, _pixels, lost)
    from . import _tiff_stacks, _tiff_tiles

    blank = Picture(blank.pixels, fit_metadata(blank.metadata, "TIFF", FORMATS[suffix].holds.split(), lost))
    shapes = [] if blank.metadata.get("has_planes") else [blank.pixels.shape]
    blank = Picture(blank.pixels, _tiff_stacks.corrected(blank, blank, shapes, lost))
    return Sink(_tiff_tiles.writing(path, blank), _tiff_tiles.encode_tiles, lost)
