"""`--tiled` on a huge TIFF against a copy through the same codecs: python -m benchmarks.huge [--side N] [METHOD]"""

import argparse
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import tifffile

from .images import photograph

TILE = 256
COPY = """
import os, tifffile
with tifffile.TiffFile("in.tif") as tiff:
    page, workers = tiff.pages.first, os.cpu_count()
    tiles = (tile[0] for tile, *_ in page.segments(maxworkers=workers, buffersize=1 << 24))
    options = dict(tile=(256, 256), compression="zlib", predictor=True, maxworkers=workers, buffersize=1 << 24)
    tifffile.imwrite("out.tif", tiles, shape=page.shape, dtype=page.dtype, bigtiff=True, **options)
"""
# A child's peak starts at its parent's size, so a small process launches the command.
LAUNCH = """
import resource, subprocess, sys
subprocess.run(sys.argv[1:], check=True)
print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss // 1024)
"""


def make(path, side, in_strips):
    photo = photograph()[: 11 * TILE, : 15 * TILE]
    corners = ((y % (11 * TILE), x % (15 * TILE)) for y in range(0, side, TILE) for x in range(0, side, TILE))
    tiles = (photo[y : y + TILE, x : x + TILE] for y, x in corners)
    options = {"shape": (side, side, 3), "dtype": "uint8", "bigtiff": True}
    if in_strips:
        rows = (photo[y % len(photo)].take(range(side), axis=0, mode="wrap") for y in range(side))
        tifffile.imwrite(path, (row.tobytes() for row in rows), rowsperstrip=1, **options)
    else:
        tifffile.imwrite(path, tiles, tile=(TILE, TILE), compression="zlib", predictor=True, **options)


def measure(folder, *words):
    """Seconds, and the peak of memory in MB."""
    start = time.perf_counter()
    command = [sys.executable, "-c", LAUNCH, sys.executable, *words]
    peak = int(subprocess.run(command, cwd=folder, check=True, stdout=subprocess.PIPE).stdout)
    return time.perf_counter() - start, peak


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("method", nargs="?", default="clahe")
    parser.add_argument("--side", type=int, default=32768)
    parser.add_argument("--strips", action="store_true", help="an uncompressed file in strips, and no copy")
    arguments = parser.parse_args()
    line = ["-m", "fastenh", arguments.method, "in.tif", "-o", "out.tif", "--tiled"]
    print("| Side | Seconds | MB | The copy's seconds |\n|---|---|---|---|")
    with tempfile.TemporaryDirectory() as folder:
        make(Path(folder, "in.tif"), 16 * TILE, arguments.strips)
        measure(folder, *line)  # compiles
        for side in round(arguments.side / 10**0.5 / TILE) * TILE, arguments.side:
            make(Path(folder, "in.tif"), side, arguments.strips)
            seconds, peak = measure(folder, *line)
            copy = "" if arguments.strips else f"{measure(folder, '-c', COPY)[0]:.1f}"
            print(f"| {side} | {seconds:.1f} | {peak} | {copy} |", flush=True)


if __name__ == "__main__":
    main()
