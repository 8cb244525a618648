"""Time fastenh in turn with its peers, and print the ratios: python -m benchmarks.peers [METHOD ...]"""

import argparse
from functools import partial

import cv2
import numpy as np
import skimage.exposure
from PIL import Image, ImageOps
from scipy import fft

import fastenh

from . import baselines
from .images import photograph, yardstick
from .timing import extra_bytes, in_turn, on_threads


def comparisons(rgb):
    """Rows of: method, its input, the peer's name, the peer."""
    gray = cv2.cvtColor(rgb, cv2.COLOR_RGB2GRAY)
    for method in fastenh.METHODS:
        yield method, rgb, "yardstick", partial(yardstick, rgb)
    noisy = (rgb // 5 + np.random.default_rng(0).integers(0, 6, rgb.shape)).astype(np.uint8)
    yield "relight", noisy, "yardstick, both dark and noisy", partial(yardstick, noisy)
    yield "low-light color=multiplicative", rgb, "yardstick", partial(yardstick, rgb)
    yield "ace", rgb, "eight levels in SciPy", partial(baselines.ace_by_levels, rgb)
    floats = gray.astype("float32")
    yield "screened-poisson", gray, "dctn and idctn", lambda: fft.idctn(fft.dctn(floats, workers=-1), workers=-1)
    yield "color-balance", rgb, "autocontrast", partial(ImageOps.autocontrast, Image.fromarray(rgb), 0.05)
    yield "equalize", gray, "equalizeHist", partial(cv2.equalizeHist, gray)
    yield "clahe", gray, "OpenCV's CLAHE", partial(cv2.createCLAHE(2.0, (8, 8)).apply, gray)
    yield "exact-histogram ordering=variational", rgb, "yardstick", partial(yardstick, rgb)
    yield "exact-histogram", gray, "match_histograms", partial(skimage.exposure.match_histograms, gray, gray)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("methods", nargs="*", default=list(fastenh.METHODS))
    parser.add_argument("--image", help="a photograph of your own")
    parser.add_argument("--megapixels", type=float, default=12)
    parser.add_argument("--scaling", action="store_true", help="also time one thread against all")
    arguments = parser.parse_args()
    print("| Method | Input | Peer | ms | Peer's ms | Ratio | Bytes a pixel |" + " Speed-up |" * arguments.scaling)
    print("|---" * (7 + arguments.scaling) + "|")
    for method, image, name, peer in comparisons(photograph(arguments.megapixels, path=arguments.image)):
        name_of_method, *settings = method.split()
        if name_of_method in arguments.methods:
            ours = partial(fastenh.METHODS[name_of_method](**dict(s.split("=") for s in settings)), image)
            mine, theirs, ratio = in_turn(ours, peer, rounds=9)
            memory = extra_bytes(ours) / (image.shape[0] * image.shape[1])
            cells = [f"`{method}`", "RGB" if image.ndim == 3 else "gray", name, f"{mine * 1e3:.0f}"]
            cells += [f"{theirs * 1e3:.0f}", f"{ratio:.2f}", f"{memory:.1f}"]
            if arguments.scaling:
                cells.append(f"{in_turn(on_threads(1, ours), ours)[2]:.2f}")
            print("|", " | ".join(cells), "|", flush=True)


if __name__ == "__main__":
    main()
