"""The kernels of a wheel. `hatch_build.py` runs this with a cache of its own, and packs the folder that it fills."""

import sys
from pathlib import Path

from .._runtime.compiler import dispatch, inventory, store
from .._runtime.compiler.cpu import Target, published_targets, usable_targets
from .._runtime.compiler.source import Variant
from ..solvers import METHODS
from . import DTYPES, perform_all
from .linking import link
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


def _cached(target: Target) -> list[Variant]:
    """In the order of their modules, so that a worker has the inline functions that the next one needs."""
    folder = dispatch.writable_cache()
    return [] if folder is None else sorted(inventory.current(Path(folder, target.name), target), key=repr)


def _pack(target: Target, folder: Path) -> None:
    """Fill a folder with a target's kernels: as one library, or else as they lie in the cache."""
    codes = [code for variant in _cached(target) if (code := store.load(variant)) is not None]
    folder.mkdir(parents=True)
    if not link(codes, folder):
        for code in codes:
            (folder / (code.variant.symbol + store.SUFFIX)).write_bytes(store.file_of(code))


def main(selection: str, folder: str) -> None:
    """Put the "common" kernels or "all" into a folder."""
    dispatch.announce = lambda message: None
    perform_all(all_trials() if selection == "all" else common_trials())
    own = usable_targets()[0]
    variants = _cached(own)
    if not variants:
        sys.exit("no kernel could be stored")
    # This CPU need not be able to run the code for the others.
    others = [target for target in published_targets() if selection == "all" and target != own]
    perform_all([variant._replace(target=target) for target in others for variant in variants])
    for target in own, *others:
        _pack(target, Path(folder, target.name))


if __name__ == "__main__":
    main(*sys.argv[1:])
