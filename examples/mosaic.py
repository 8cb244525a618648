"""Enhance an image that is larger than memory, tile by tile: python mosaic.py mosaic.zarr better.zarr

It needs the extra `dask`.
"""

import sys

import dask.array

import fastenh

mosaic = dask.array.from_zarr(sys.argv[1])
enhanced = fastenh.tiled(fastenh.CLAHE(grid=(16, 16)), mosaic)
enhanced.to_zarr(sys.argv[2])
