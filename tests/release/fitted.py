"""Fitted solvers with every kind of mapping, and a stream in the middle of a sequence."""

import numpy as np
import skimage.data

import fastenh


def picture():
    return skimage.data.astronaut()[::43, ::37] // 2


def solvers():
    """Triples of a fitted solver, the keywords that it was fitted with, and its result as bytes."""
    gray = [fastenh.CLAHE(grid=(2, 1)), fastenh.ACE(1), fastenh.Perceptual(iterations=2), fastenh.Equalize()]
    gray += [fastenh.LocalContrast(4, max_iter=2), fastenh.ScreenedPoisson(), fastenh.Relight()]
    cases = [(solver, picture()[..., 0], {}) for solver in gray]
    cases += [(solver, picture(), {}) for solver in (fastenh.ColorBalance(), fastenh.Retinex(), fastenh.Equalize())]
    cases += [(fastenh.Auto(), picture(), {"bands": True})]
    return [(s.fit(image, **layout), layout, np.ravel(s(image, **layout)).tobytes()) for s, image, layout in cases]


def running_stream():
    """One that is following a fade, so that its next result depends on all of its state."""
    stream = fastenh.AutoStream(0.9, lag=5)
    for share in 1, 0.9, 0.8:
        stream((picture() * share).astype(np.uint8))
    return stream
