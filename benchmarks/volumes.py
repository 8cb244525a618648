"""`fastenh.exposure` against scikit-image, and volumes against batches: python -m benchmarks.volumes"""

import tracemalloc
import warnings
from functools import partial

import numpy as np
import skimage.exposure

import fastenh

from .images import photograph
from .timing import in_turn

SHAPE = 128, 512, 512
TWELVE_BITS = 0, 4095


def scan():
    """A volume of 12 bits in uint16, whose slices drift across the photograph, with noise of its own in each."""
    gray = photograph().sum(axis=2, dtype=np.uint16)
    depth, height, width = SHAPE
    slices = [gray[800 + z :: 3, 1200 + z :: 3][:height, :width] for z in range(depth)]
    return np.array(slices) * np.uint16(5) + np.random.default_rng(0).integers(0, 40, SHAPE, np.uint16)


def bytes_beyond_result(call):
    tracemalloc.start()
    result = call()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return (peak - result.nbytes) / np.prod([side for side in result.shape if side > 3])


def against_scikit_image(volume):
    print("| Function | Input | ms | scikit-image's ms | Ratio | Bytes a voxel |\n|---|---|---|---|---|---|")
    for label, image, axis in ("12 MP RGB", photograph(), -1), ("volume", volume, None):
        calls = {
            "equalize_adapthist": ([image], {}),
            "equalize_hist": ([image], {}),
            "match_histograms": ([image, image[::-1] // 2], {"channel_axis": axis}),
        }
        for name, (arguments, keywords) in calls.items():
            modules = fastenh.exposure, skimage.exposure
            ours, theirs = (partial(getattr(module, name), *arguments, **keywords) for module in modules)
            own_time, their_time, ratio = in_turn(ours, theirs, budget=1)
            times = f"{own_time * 1e3:.0f} | {their_time * 1e3:.0f} | {ratio:.3f}"
            print(f"| `{name}` | {label} | {times} | {bytes_beyond_result(ours):.1f} |", flush=True)


def against_batches(volume):
    print("| Method | Spacing | ms | The batch's ms | Ratio |\n|---|---|---|---|---|")
    for method in "clahe", "ace", "local-contrast", "exact-histogram", "auto":
        solver = fastenh.METHODS[method]()
        for spacing in [(1, 1, 1), (2.5, 0.7, 0.7)] if method in ("ace", "local-contrast") else [(1, 1, 1)]:
            whole = partial(solver.volume, volume, spacing, value_range=TWELVE_BITS)
            own_time, batch_time, ratio = in_turn(
                whole, partial(solver.batch, volume, value_range=TWELVE_BITS), budget=1
            )
            print(
                f"| `{method}` | {spacing} | {own_time * 1e3:.0f} | {batch_time * 1e3:.0f} | {ratio:.2f} |", flush=True
            )


def main():
    warnings.filterwarnings("ignore", "This might be a color image")
    volume = scan()
    against_batches(volume)
    print()
    against_scikit_image(volume)


if __name__ == "__main__":
    main()
