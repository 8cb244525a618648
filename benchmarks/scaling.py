"""How each method's cost depends on its input: python -m benchmarks.scaling [METHOD ...] [--only COLUMN ...]"""

import argparse
import functools
from functools import partial

import numpy as np

import fastenh

from .images import photograph, yardstick
from .timing import extra_bytes, in_turn

# 2304×1728 and 7280×5460: sides with small factors, for large ones have a column of their own.
SMALL, LARGE = 3.981, 39.75
photo = functools.cache(photograph)


@functools.cache
def synthetic(kind):
    shape, rng = photo(SMALL).shape, np.random.default_rng(0)
    if kind == "noise":
        return rng.integers(0, 256, shape, np.uint8)
    if kind == "two-valued":
        return np.where(photo(SMALL)[..., 1:2] > np.median(photo(SMALL)), 180, 60).astype(np.uint8).repeat(3, axis=2)
    image = np.full(shape, 90, np.uint8)
    image[-2, -2] = 91  # a constant image would be returned at once
    return image


def time_ratio(solver, first, second):
    solver(first[::32, ::32]), solver(second[::32, ::32])
    return in_turn(partial(solver, first), partial(solver, second), budget=1, warm=False)[2]


def memory_growth(solver):
    small, large = (extra_bytes(partial(solver, image)) + image.nbytes for image in (photo(SMALL), photo(LARGE)))
    return large / small


COLUMNS = {
    "uint16": lambda solver: time_ratio(solver, photo(12, "uint16"), photo(12)),
    "float32": lambda solver: time_ratio(solver, photo(12, "float32"), photo(12)),
    "256x256": lambda solver: in_turn(*(partial(f, photo(0.1)[:256, :256].copy()) for f in (solver, yardstick)), 0.3)[
        2
    ],
    "time-growth": lambda solver: time_ratio(solver, photo(LARGE), photo(SMALL)),
    "memory-growth": memory_growth,
    "flat": lambda solver: time_ratio(solver, synthetic("flat"), photo(SMALL)),
    "two-valued": lambda solver: time_ratio(solver, synthetic("two-valued"), photo(SMALL)),
    "noise": lambda solver: time_ratio(solver, synthetic("noise"), photo(SMALL)),
    "prime": lambda solver: time_ratio(solver, photo(4.1)[:1733, :2309].copy(), photo(4.1)[:1728, :2304].copy()),
}


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("methods", nargs="*", default=list(fastenh.METHODS))
    parser.add_argument("--only", nargs="+", choices=COLUMNS, default=list(COLUMNS))
    arguments = parser.parse_args()
    print(f"| Method | {' | '.join(arguments.only)} |\n{'|---' * (len(arguments.only) + 1)}|")
    for method in arguments.methods:
        cells = (f"{COLUMNS[column](fastenh.METHODS[method]()):.1f}" for column in arguments.only)
        print(f"| `{method}` | {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    main()
