"""The share of each method's time that more cores cannot shorten: python -m benchmarks.serial [METHOD ...]

The work is cut as for 32 threads and done by one. Time counts as parallel only in a pass that threads share, or in a
kernel or an FFT that runs in one of several tasks. NumPy's own loops count as serial, which errs on the high side.
"""

import argparse
import contextlib
import dataclasses
import statistics
import sys
import time
from unittest import mock

import fastenh
from fastenh._runtime import fft
from fastenh._runtime.compiler.dispatch import Kernel
from fastenh._runtime.threads import crew, parallel

from .images import photograph
from .timing import seconds


def is_parallel():
    frame = sys._getframe()
    while frame is not None and frame.f_code.co_name not in ("drain", "run_pass"):
        frame = frame.f_back
    return frame is not None


def serial_share(call):
    spent = {"parallel": 0.0, "watching": 0.0}

    def watched(function):
        def run(*arguments):
            start = time.perf_counter()
            result = function(*arguments)
            end = time.perf_counter()
            spent["parallel"] += (end - start) * is_parallel()
            spent["watching"] += time.perf_counter() - end
            return result

        return run

    def watched_plan(*key, make=fft._make_plan):
        plan = make(*key)
        return dataclasses.replace(plan, execute=watched(plan.execute))

    patches = [mock.patch.object(parallel, "helped", lambda *_: contextlib.nullcontext())]
    patches += [mock.patch.object(fft, "_make_plan", watched_plan), mock.patch.object(fft, "_idle", [])]
    patches += [mock.patch.object(crew._Crew, "posts", lambda self, wanted: self._posts[:0])]
    patches += [mock.patch.object(Kernel, "__call__", watched(Kernel.__call__))]
    call()
    shares = []
    for patch in patches:
        patch.start()
    try:
        with fastenh.threads(32):
            for _ in range(4):
                spent.update(parallel=0.0, watching=0.0)
                total = seconds(call) - spent["watching"]
                shares.append(1 - spent["parallel"] / total)
    finally:
        mock.patch.stopall()
    return statistics.median(shares[1:])


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("methods", nargs="*", default=list(fastenh.METHODS))
    image = photograph()
    print("| Method | Serial, % |\n|---|---|")
    for method in parser.parse_args().methods:
        print(f"| `{method}` | {100 * serial_share(lambda: fastenh.enhance(image, method)):.1f} |", flush=True)  # noqa: B023


if __name__ == "__main__":
    main()
