"""Files too large to hold, which are read in windows and written in blocks: TIFF, Zarr and .npy."""
