"""`--tiled` on a huge TIFF against a copy through the same codecs: python -m benchmarks.huge [--side N] [METHOD]

`equalize` is also timed against `vips hist_equal`, where libvips is installed.
"""

import argparse
import os
import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import tifffile

from .images import photograph

TILE = 256
ROUNDS = 3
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
    Path(folder, "out.tif").unlink(missing_ok=True)
    os.sync()
    start = time.perf_counter()
    command = [sys.executable, "-c", LAUNCH, *words]
    peak = int(subprocess.run(command, cwd=folder, check=True, stdout=subprocess.PIPE).stdout)
    return time.perf_counter() - start, peak


def median_cells(runs):
    if not runs:
        return " | "
    seconds, peak = sorted(runs)[len(runs) // 2]
    return f"{seconds:.1f} | {peak}"


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("method", nargs="?", default="clahe")
    parser.add_argument("--side", type=int, default=32768)
    parser.add_argument("--strips", action="store_true", help="an uncompressed file in strips, and no copy")
    arguments = parser.parse_args()
    line = [sys.executable, "-m", "fastenh", arguments.method, "in.tif", "-o", "out.tif", "--tiled"]
    has_vips = arguments.method == "equalize" and shutil.which("vips")
    print("| Side | Seconds | MB | The copy's seconds | libvips's seconds | Its MB |\n|---|---|---|---|---|---|")
    with tempfile.TemporaryDirectory() as folder:
        make(Path(folder, "in.tif"), 16 * TILE, arguments.strips)
        measure(folder, *line)  # compiles
        for side in round(arguments.side / 10**0.5 / TILE) * TILE, arguments.side:
            make(Path(folder, "in.tif"), side, arguments.strips)
            ours = []
            theirs = []
            for _ in range(ROUNDS if has_vips else 1):
                ours.append(measure(folder, *line))
                if has_vips:
                    theirs.append(measure(folder, "vips", "hist_equal", "in.tif", "out.tif"))
            copy = "" if arguments.strips else f"{measure(folder, sys.executable, '-c', COPY)[0]:.1f}"
            print(f"| {side} | {median_cells(ours)} | {copy} | {median_cells(theirs)} |", flush=True)


if __name__ == "__main__":
    main()
