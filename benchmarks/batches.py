"""256 images of 224×224 against the yardstick on a pool of threads: python -m benchmarks.batches [METHOD ...]"""

import argparse
import os
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import cv2
import numpy as np

import fastenh

from .images import resized, yardstick
from .timing import in_turn


def crops(path=None):
    image, corners = resized((600, 800), path), np.random.default_rng(0).integers(0, (376, 576), (256, 2))
    return np.stack([image[y : y + 224, x : x + 224] for y, x in corners])


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("methods", nargs="*", default=["auto", "clahe", "local-contrast", "ace"])
    parser.add_argument("--image", help="a photograph of your own")
    arguments = parser.parse_args()
    images = crops(arguments.image)
    cv2.setNumThreads(1)
    print("| Method | ms | Peer's ms | Ratio |\n|---|---|---|---|")
    with ThreadPoolExecutor(os.cpu_count()) as pool:
        for method in arguments.methods:
            batch = partial(fastenh.METHODS[method]().batch, images)
            ours, theirs, ratio = in_turn(batch, lambda: list(pool.map(yardstick, images)))
            print(f"| `{method}` | {ours * 1e3:.0f} | {theirs * 1e3:.0f} | {ratio:.2f} |", flush=True)


if __name__ == "__main__":
    main()
