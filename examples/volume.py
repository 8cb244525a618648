"""Enhance a CT series in three dimensions: python volume.py series/ better.npy

It needs pydicom, and a folder that holds the slices of one series.
"""

import sys
from pathlib import Path

import numpy as np
import pydicom
from pydicom.pixels import apply_modality_lut

import fastenh

WINDOW = -1000, 1000  # in Hounsfield units


def position(image):
    """How far along the series a slice lies. File names and instance numbers need not say."""
    across, down = np.reshape(image.ImageOrientationPatient, (2, 3))
    return float(np.cross(across, down) @ image.ImagePositionPatient)


slices = sorted(map(pydicom.dcmread, Path(sys.argv[1]).glob("*.dcm")), key=position)
scan = np.array([apply_modality_lut(image.pixel_array, image) for image in slices], np.float32)
spacing = position(slices[1]) - position(slices[0]), *map(float, slices[0].PixelSpacing)

enhanced = fastenh.LocalContrast(1.5).volume(scan, spacing, value_range=WINDOW, outside="clip")
np.save(sys.argv[2], enhanced)
