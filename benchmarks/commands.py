"""Time whole commands in turn with plain scripts: python -m benchmarks.commands [--files N]"""

import argparse
import subprocess
import sys
import tempfile
from functools import partial
from pathlib import Path

import cv2
from skimage.metrics import structural_similarity

import fastenh

from .images import photograph, yardstick
from .timing import in_turn

FASTENH = [sys.executable, "-m", "fastenh"]
PLAIN_LOOP = """
import glob, cv2
for name in glob.glob("in/*.jpg"):
    lab = cv2.cvtColor(cv2.imread(name), cv2.COLOR_BGR2LAB)
    cv2.insertChannel(cv2.createCLAHE(2.0, (8, 8)).apply(cv2.extractChannel(lab, 0)), lab, 0)
    cv2.imwrite("out" + name[2:], cv2.cvtColor(lab, cv2.COLOR_LAB2BGR), [cv2.IMWRITE_JPEG_QUALITY, 95])
"""


def show(label, timing):
    print(f"| {label} | {timing[0]:.3f} | {timing[1]:.3f} | {timing[2]:.2f} |", flush=True)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--files", type=int, default=100)
    count = parser.parse_args().files
    print("| Case | Seconds | Peer's seconds | Ratio |\n|---|---|---|---|")
    frame = photograph(2.7648)[:1080].copy()
    show("`AutoStream`, 1080p frame", in_turn(partial(fastenh.AutoStream(), frame), partial(yardstick, frame)))
    before, options = photograph(), {"channel_axis": 2, "gaussian_weights": True, "use_sample_covariance": False}
    ours, theirs = (
        partial(fastenh.metrics.ssim, before, before // 2),
        partial(structural_similarity, before, before // 2),
    )
    show("SSIM at 12 megapixels", in_turn(ours, partial(theirs, **options), rounds=2))
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)

        def command(*words):
            subprocess.run(words, check=True, cwd=folder, stderr=subprocess.DEVNULL)

        for inner in "in", "out":
            (folder / inner).mkdir()
        encoded = cv2.imencode(".jpg", photograph()[..., ::-1])[1].tobytes()
        for index in range(count):
            (folder / f"in/{index}.jpg").write_bytes(encoded)
        batch, loop = partial(command, *FASTENH, "in", "-o", "out"), partial(command, sys.executable, "-c", PLAIN_LOOP)
        show(f"{count} JPEGs of 12 megapixels", in_turn(batch, loop, rounds=1, warm=False))


if __name__ == "__main__":
    main()
