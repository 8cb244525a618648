"""Time new processes in turn with a plain OpenCV script: python -m benchmarks.start PYTHON [PYTHON ...]

Each PYTHON is the interpreter of an environment in which fastenh is installed, with or without stored kernels.
"""

import argparse
import os
import subprocess
import sys
import tempfile
from functools import partial
from pathlib import Path

import cv2

from .images import resized
from .timing import in_turn

OPENCV_SCRIPT = """
import cv2
lab = cv2.cvtColor(cv2.imread("in.jpg"), cv2.COLOR_BGR2LAB)
cv2.insertChannel(cv2.createCLAHE(2.0, (8, 8)).apply(cv2.extractChannel(lab, 0)), lab, 0)
cv2.imwrite("out.jpg", cv2.cvtColor(lab, cv2.COLOR_LAB2BGR))
"""
RELIGHT = ["-m", "fastenh", "relight", "in.jpg", "-o", "out.jpg"]
# A child's peak memory starts at its parent's, so a small process starts it and reports the peak in kilobytes.
PEAK = "import resource as r, subprocess, sys; subprocess.run(sys.argv[1:]); print(r.getrusage(r.RUSAGE_CHILDREN)[2])"


def run(folder, command, has_empty_cache=False):
    cache = tempfile.mkdtemp(dir=folder) if has_empty_cache else str(folder / "cache")
    environment = {name: value for name, value in os.environ.items() if name != "PYTHONPATH"}
    environment["NUMBA_CACHE_DIR"] = cache
    return subprocess.run(command, cwd=folder, env=environment, check=True, capture_output=True).stdout


def megabytes(folder, command, has_empty_cache=False):
    return int(run(folder, [sys.executable, "-c", PEAK, *command], has_empty_cache)) / 1024


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("pythons", nargs="+", type=os.path.abspath)
    pythons = parser.parse_args().pythons
    print("| Installation | Cache | Seconds | Script's seconds | Ratio | MB | Script's MB |\n" + "|---" * 7 + "|")
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        cv2.imwrite(str(folder / "in.jpg"), resized((480, 640))[..., ::-1])
        script = [sys.executable, "-c", OPENCV_SCRIPT]
        for python in pythons:
            for is_empty in True, False:
                ours = partial(run, folder, [python, *RELIGHT], is_empty)
                mine, theirs, ratio = in_turn(ours, partial(run, folder, script), budget=8)
                cells = [python, "empty" if is_empty else "warm", f"{mine:.3f}", f"{theirs:.3f}", f"{ratio:.2f}"]
                cells += [f"{megabytes(folder, [python, *RELIGHT], is_empty):.0f}", f"{megabytes(folder, script):.0f}"]
                print("|", " | ".join(cells), "|", flush=True)


if __name__ == "__main__":
    main()
