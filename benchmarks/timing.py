"""Ratios on a noisy machine: two calls are timed in turn, and the median of their ratios is kept."""

import statistics
import time
import tracemalloc

import fastenh


def seconds(call):
    start = time.perf_counter()
    call()
    return time.perf_counter() - start


def on_threads(count, call):
    def run():
        with fastenh.threads(count):
            call()

    return run


def in_turn(ours, peer, budget=3.0, rounds=3, warm=True):
    """Our median seconds, the peer's, and the median ratio, from at least `rounds` rounds and `budget` seconds."""
    if warm:
        ours(), peer()
    pairs = []
    while len(pairs) < rounds or sum(map(sum, pairs)) < budget:
        pairs.append((seconds(ours), seconds(peer)))
    return *map(statistics.median, zip(*pairs, strict=True)), statistics.median(a / b for a, b in pairs)


def extra_bytes(call):
    """The peak of what a call allocates, less the array that it returns. Kernels allocate nothing unseen."""
    tracemalloc.start()
    size = call().nbytes
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak - size
