"""The photograph that every benchmark uses, and the yardstick that it is held against."""

import functools
import os
from pathlib import Path

import cv2
import numpy as np
import skimage.data


def photograph(megapixels=12.0, dtype="uint8", path=None):
    """A 4:3 RGB photograph: `path`, a camera file in FASTENH_DATA, or else scikit-image's astronaut.

    It is mirrored out to size rather than enlarged, which would smooth away its noise.
    """
    if path is None and os.environ.get("FASTENH_DATA"):
        path = max(Path(os.environ["FASTENH_DATA"]).glob("camera/*.jpg"), key=lambda file: cv2.imread(str(file)).size)
    image = skimage.data.astronaut() if path is None else cv2.imread(str(path))[..., ::-1]
    unit = round((megapixels * 1e6 / 12) ** 0.5)
    height, width = 3 * unit, 4 * unit
    if (shrink := max(height / image.shape[0], width / image.shape[1])) < 1:
        image = cv2.resize(image, None, fx=shrink, fy=shrink, interpolation=cv2.INTER_AREA)
    missing = [(0, max(height - image.shape[0], 0)), (0, max(width - image.shape[1], 0)), (0, 0)]
    image = np.ascontiguousarray(np.pad(image, missing, "symmetric")[:height, :width])
    if dtype == "uint8":
        return image
    # Deep images get detail below the eighth bit, as a real one has.
    fine = (image + np.random.default_rng(0).random(image.shape, np.float32)) / 256
    return (fine * 65535).astype(dtype) if dtype == "uint16" else fine.astype(dtype)


@functools.cache
def resized(shape, path=None):
    """The photograph, shrunk to a shape as a data loader would."""
    return cv2.resize(photograph(path=path), shape[::-1], interpolation=cv2.INTER_AREA)


def yardstick(image):
    """OpenCV's colour CLAHE."""
    lab = cv2.cvtColor(image, cv2.COLOR_RGB2LAB)
    cv2.insertChannel(cv2.createCLAHE(2.0, (8, 8)).apply(cv2.extractChannel(lab, 0)), lab, 0)
    return cv2.cvtColor(lab, cv2.COLOR_LAB2RGB)
