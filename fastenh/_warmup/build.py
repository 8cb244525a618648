"""The kernels of a wheel. `hatch_build.py` runs this with an empty cache, and packs what it leaves there."""

import sys

from .._runtime.compiler import dispatch, store
from .._runtime.compiler.cpu import PUBLISHED_LEVELS, Target, usable_targets
from ..solvers import METHODS
from . import DTYPES, perform_all
from .trials import EXPOSURE, MEASURES, Trial

_DEEP_METHODS = "auto", "clahe", "equalize", "relight", "exact-histogram"  # the common ones for 16 bits and floats


def common_trials() -> list[Trial]:
    pairs = [(method, "uint8") for method in (*METHODS, EXPOSURE)]
    pairs += [(method, dtype) for dtype in ("uint16", "float32") for method in (*_DEEP_METHODS, EXPOSURE)]
    pairs.append((EXPOSURE, "float64"))  # scikit-image's usual type
    return [Trial(method, dtype, has_other_parameters=False) for method, dtype in pairs]


def all_trials() -> list[Trial]:
    return [
        Trial(method, dtype, has_other_parameters=True) for dtype in DTYPES for method in (*METHODS, MEASURES, EXPOSURE)
    ]


def _compile_for_published_levels(folder: str, own: Target) -> None:
    """The kernels that ran here, for the other levels too. This CPU need not be able to run those."""
    if own.cpu.startswith("x86-64"):
        others = [Target.of_level(level) for level in PUBLISHED_LEVELS if level != own.name]
        # In the order of their modules, so that a worker has the inline functions that the next one needs.
        variants = sorted(store.variants_in(folder, own), key=repr)
        perform_all([variant._replace(target=target) for target in others for variant in variants])


def main(selection: str) -> None:
    """Store the "common" kernels or "all", and print the folder that holds them."""
    dispatch.announce = lambda message: None
    perform_all(all_trials() if selection == "all" else common_trials())
    folder = store.writable_cache()
    if folder is None or not any(store.variants_in(folder, usable_targets()[0])):
        sys.exit("no kernel could be stored")
    if selection == "all":
        _compile_for_published_levels(folder, usable_targets()[0])
    print(folder)


if __name__ == "__main__":
    main(sys.argv[1])
