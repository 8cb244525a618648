"""Reading windows of the first image of a TIFF."""

import functools
import threading
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np
from tifffile import PLANARCONFIG

from ..._runtime.buffers import Array
from .._codecs.errors import CUT_SHORT, Unsupported, cause_of
from .._codecs.tiff import stacks
from .._codecs.tiff.contents import contents_of, open_tiff
from .._codecs.tiff.decoding import read_window, segment_shape
from .._codecs.tiff.display import check_supported, displayed
from .._codecs.tiff.faults.padding import refuse_padding
from .._codecs.tiff.faults.surplus import surplus_items
from .._codecs.tiff.faults.wholeness import check_segments
from .._codecs.tiff.metadata import all_bands_nodata, gdal_text, read_metadata
from .._metadata import tags
from .._metadata.items import Item, later_pages
from .._metadata.orientation import stated_orientation
from .._metadata.records import Metadata, Page
from .interface import HugeImage

_SOME_MASK = np.array(True)  # in the whole image's metadata, this stands for the mask that comes with each window
_opening = threading.Lock()


@functools.lru_cache(maxsize=2)
def _image_and_mask(path: str, version: object) -> tuple[Any, Any]:
    """tifffile's pages, parsed once in each process. `version` changes when the file does."""
    with open_tiff(path) as tiff:
        images, masks, _ = contents_of(tiff)
        for tiff_page in images[0], *masks.values():  # they load these on first use, which needs the open file
            refuse_padding(tiff_page)
            tiff_page.init_decode()
            tiff_page.tags.valueof(tags.COLOR_MAP)
        return images[0], masks.get(images[0].offset)


def _has_plain_rows(image: Any) -> bool:
    """Rows that are stored as they are can be read one by one, however long their strip."""
    return not image.is_tiled and image.is_final and image.planarconfig == PLANARCONFIG.CONTIG


def _read_plain_rows(image: Any, file: BinaryIO, rows: range, columns: range) -> Array:
    row_size = image.imagewidth * image.samplesperpixel
    file.seek(image.dataoffsets[0] + rows.start * row_size * image.dtype.itemsize)
    samples = np.fromfile(file, image.dtype.newbyteorder(image.parent.byteorder), len(rows) * row_size)
    if samples.size < len(rows) * row_size:
        raise ValueError(CUT_SHORT)
    window = samples.reshape(len(rows), image.imagewidth, -1)[:, columns.start : columns.stop]
    return np.ascontiguousarray(window, image.dtype)


@dataclass(frozen=True, eq=False)
class _Windows:
    """It holds only the file's name, so it can go to a worker."""

    path: str
    version: object
    stored: Metadata  # as it is before `displayed`
    has_plain_rows: bool

    def _stored_window(self, image: Any, mask: Any, rows: range, columns: range) -> Page:
        absent = None
        valid = None
        with open(self.path, "rb") as file:
            if self.has_plain_rows:
                samples = _read_plain_rows(image, file, rows, columns)
            else:
                samples, absent = read_window(image, file, rows, columns, self.stored.nodata)
            if mask is not None:
                mask_samples, _ = read_window(mask, file, rows, columns, 0)
                valid = mask_samples[..., 0] > 0
        return Page(samples, replace(self.stored, mask=valid, ignored=absent))

    def read(self, rows: range, columns: range) -> Page:
        with _opening:
            image, mask = _image_and_mask(self.path, self.version)
        try:
            stored = self._stored_window(image, mask, rows, columns)
        except (ValueError, RuntimeError) as error:
            raise ValueError(f"cannot read {self.path}: {cause_of(error)}") from error
        shown = displayed(image, stored)
        pixels = np.atleast_3d(shown.pixels)
        masks = Metadata(mask=shown.metadata.mask, ignored=shown.metadata.ignored)
        hidden = all_bands_nodata(Page(pixels, shown.metadata))
        return Page(pixels, masks if hidden is None else masks.ignoring(hidden))


def open_huge_tiff(path: Path) -> HugeImage:
    status = path.stat()
    with path.open("rb") as file, open_tiff(file) as tiff:
        images, masks, left_out = contents_of(tiff)
        image = images[0]
        if image.imagedepth > 1 or stacks.truncated_series(tiff):
            raise Unsupported("a stack in one page", "leave out --tiled")
        check_supported(image)
        check_segments(tiff, [image, *masks.values()])
        left_out += surplus_items(image, tiff.filehandle)
        stored = read_metadata(file, image)
        # One pixel tells the type, the channels and the metadata that every window will have.
        sample = displayed(image, Page(np.zeros((1, 1, image.samplesperpixel), image.dtype), stored))
        orientation = stated_orientation(stored, image.tags.valueof(tags.ORIENTATION))
    if len(images) > 1:
        left_out.append(Item(later_pages(len(images) - 1)))

    shape = image.imagelength, image.imagewidth, sample.pixels.size
    whole = Page(np.broadcast_to(sample.pixels, shape[: sample.pixels.ndim]), sample.metadata)
    metadata = stacks.with_layout([whole] * len(images))[0].metadata.with_items(left_out)
    has_mask = image.offset in masks or metadata.mask is not None
    windows = _Windows(str(path.absolute()), (status.st_mtime_ns, status.st_size), stored, _has_plain_rows(image))
    height, width = segment_shape(image)
    return HugeImage(
        shape=shape,
        dtype=sample.pixels.dtype,
        chunks=(1 if windows.has_plain_rows else height, width, shape[2]),
        read=windows.read,
        metadata=replace(metadata, orientation=orientation, bits=None, mask=_SOME_MASK if has_mask else None),
        has_holes=has_mask or not all(image.databytecounts) or b"NODATA_VALUES" in gdal_text(metadata),
    )
