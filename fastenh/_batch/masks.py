"""The file given to --mask, laid over the pages of another."""

from pathlib import Path

from .._runtime.buffers import Array
from .._runtime.notices import notify
from ..io._enhancing import ignoring, is_black
from ..io._metadata.records import Page


def _hidden(pages: list[Page], mask_pages: list[Page]) -> tuple[list[Array], bool]:
    """What the mask hides, in as many pages as it can serve, and whether it lies where the pages do."""
    hidden = [is_black(page) for page in mask_pages]
    lies_alike = True
    if pages[0].metadata.is_scan and mask_pages[0].metadata.is_scan:
        from ..io._codecs.nifti.placement import turned_like

        hidden, lies_alike = turned_like(pages[0], mask_pages[0], hidden)
    if len(pages) % len(hidden) == 0 and (len(hidden) == 1 or pages[0].metadata.stack.is_volume):
        hidden *= len(pages) // len(hidden)  # one for all pages, or for each volume of a series
    return hidden, lies_alike


def masked(pages: list[Page], mask_pages: list[Page], path: Path) -> list[Page]:
    hidden, lies_alike = _hidden(pages, mask_pages)
    if not lies_alike:
        notify(f"the mask {path} has another affine, but was applied voxel by voxel; resample it first")
    if len(hidden) != len(pages):
        raise ValueError(f"the mask {path} has {len(hidden)} pages, and the image {len(pages)}")
    return [ignoring(page, each, f"the mask {path}") for page, each in zip(pages, hidden, strict=True)]


def masked_if_it_fits(example: list[Page], mask_pages: list[Page], path: Path) -> list[Page]:
    """An example need not lie where the inputs do, and their mask then says nothing of it."""
    hidden, lies_alike = _hidden(example, mask_pages)
    if lies_alike and [each.shape for each in hidden] == [page.pixels.shape[:2] for page in example]:
        return masked(example, mask_pages, path)
    notify(f"the mask {path} does not fit the example, so all of that is counted; --nodata leaves a background out")
    return example
