"""Fitted solvers with every kind of mapping, and their recording: python -m tests.release.fitted FILE"""

import pickle
import sys
from pathlib import Path

import numpy as np
import skimage.data

import fastenh


def picture():
    return skimage.data.astronaut()[::43, ::37] // 2


def record(path):
    gray = [fastenh.CLAHE(grid=(2, 1)), fastenh.ACE(1), fastenh.Perceptual(iterations=2), fastenh.Equalize()]
    gray += [fastenh.LocalContrast(4, max_iter=2), fastenh.ScreenedPoisson(), fastenh.Relight()]
    cases = [(solver, picture()[..., 0], {}) for solver in gray]
    cases += [(solver, picture(), {}) for solver in (fastenh.ColorBalance(), fastenh.Retinex(), fastenh.Equalize())]
    cases += [(fastenh.Auto(), picture(), {"bands": True})]
    stored = [(s.fit(image, **layout), layout, np.ravel(s(image, **layout)).tobytes()) for s, image, layout in cases]
    path.write_bytes(pickle.dumps(stored, 4))


if __name__ == "__main__":
    record(Path(sys.argv[1]))
