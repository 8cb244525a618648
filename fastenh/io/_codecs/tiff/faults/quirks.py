"""Tags that break the standard but leave no doubt about the pixels. We take them as libtiff does."""

from typing import Any

import numpy as np
from tifffile import COMPRESSION, EXTRASAMPLE, FILLORDER, PHOTOMETRIC, PLANARCONFIG, PREDICTOR

from ...._metadata import tags

_CORELS_ALPHA = 999
_EXTRA_SAMPLES = {int(kind): kind for kind in EXTRASAMPLE} | {_CORELS_ALPHA: EXTRASAMPLE.UNASSALPHA}


def _photometric(tiff_page: Any) -> Any:
    """The stated colour space, unless there is none or the samples cannot have it."""
    stated = tiff_page.photometric
    is_missing = tags.PHOTOMETRIC not in tiff_page.tags and tiff_page.compression != COMPRESSION.OJPEG
    if is_missing and tiff_page.bitspersample != 1:  # tifffile assumes a fax, in which white is 0
        return PHOTOMETRIC.RGB if tiff_page.samplesperpixel in (3, 4) else PHOTOMETRIC.MINISBLACK
    if stated in (PHOTOMETRIC.RGB, PHOTOMETRIC.YCBCR) and tiff_page.samplesperpixel == 1:
        return PHOTOMETRIC.MINISBLACK
    if stated == PHOTOMETRIC.PALETTE and tags.COLOR_MAP not in tiff_page.tags and tiff_page.bitspersample == 8:
        return PHOTOMETRIC.RGB if tiff_page.samplesperpixel == 3 else PHOTOMETRIC.MINISBLACK
    return stated


def _interleave(tiff_page: Any) -> None:
    """tifffile takes an unknown arrangement of the samples for planes, though the default is otherwise."""
    samples = tiff_page.samplesperpixel
    tiff_page.planarconfig = PLANARCONFIG.CONTIG
    if tiff_page.axes.startswith("S"):
        tiff_page.shaped = 1, *tiff_page.shaped[1:-1], samples
        tiff_page.shape = *tiff_page.shape[1:], samples
        tiff_page.axes = tiff_page.axes[1:] + "S"


def _has_idle_predictor(tiff_page: Any) -> bool:
    """Whether it is no number, or an unknown one where nothing is compressed."""
    predictor = tiff_page.predictor
    if not isinstance(predictor, int) or predictor == 0:
        return True
    return tiff_page.compression == COMPRESSION.NONE and predictor not in list(PREDICTOR)


def mend_tags(tiff_page: Any) -> None:
    """Change tifffile's page, before anything is decoded."""
    extras = np.ravel(tiff_page.extrasamples).tolist()
    tiff_page.extrasamples = tuple(_EXTRA_SAMPLES.get(extra, EXTRASAMPLE.UNSPECIFIED) for extra in extras)
    tiff_page.photometric = _photometric(tiff_page)
    if not tiff_page.is_tiled and tiff_page.rowsperstrip == 0:
        tiff_page.rowsperstrip = tiff_page.imagelength
    if tiff_page.fillorder != FILLORDER.LSB2MSB:
        tiff_page.fillorder = FILLORDER.MSB2LSB
    if tiff_page.planarconfig not in list(PLANARCONFIG):
        _interleave(tiff_page)
    if tiff_page.photometric != PHOTOMETRIC.YCBCR and tiff_page.compression != COMPRESSION.JPEG:
        tiff_page.subsampling = None
    if _has_idle_predictor(tiff_page):
        tiff_page.predictor = PREDICTOR.NONE
