"""Passes whose shares are claimed inside the kernel, by helpers that never take the GIL."""

import os
import time
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from numpy.testing import assert_array_equal

import fastenh
from fastenh._runtime.compiler.jit import shared_kernel
from fastenh._runtime.threads import passes
from fastenh._runtime.threads.passes import Pass


@shared_kernel
def count_visits(share, visits):
    for item in range(share.start, share.stop):
        visits[item] += 1


def visits_of(count, width, threads):
    visits = np.zeros(count, np.int64)
    with fastenh.threads(threads):
        Pass((count, width)).run(count_visits, visits)
    return visits


@pytest.mark.parametrize("threads", [1, 2, 7])
@pytest.mark.parametrize(("count", "width"), [(0, 5), (1, 1 << 20), (1000, 1), (1000, 999), (333, 1 << 20)])
def test_each_item_is_done_once(count, width, threads):
    assert_array_equal(visits_of(count, width, threads), np.ones(count))


def test_callers_share_the_helpers():
    with ThreadPoolExecutor(6) as pool:
        assert all((visits == 1).all() for visits in pool.map(lambda _: visits_of(5000, 4000, 4), range(300)))


def test_a_long_pass_answers_ctrl_c_between_its_rounds(monkeypatch):
    run_pass = passes.crew.run_pass

    def interrupted(*arguments):
        run_pass(*arguments)
        raise KeyboardInterrupt

    monkeypatch.setattr(passes.crew, "run_pass", interrupted)
    visits = np.zeros(1000, np.int64)
    with fastenh.threads(2), pytest.raises(KeyboardInterrupt):
        Pass((1000, 1 << 20)).run(count_visits, visits)
    assert 0 < visits.sum() < 100


@pytest.mark.skipif(not os.path.isdir("/proc/self/task"), reason="reads Linux's list of threads")
def test_idle_helpers_sleep():
    def running_threads():
        states = []
        for task in os.listdir("/proc/self/task"):
            with open(f"/proc/self/task/{task}/stat") as file:
                states.append(file.read().rpartition(")")[2].split()[0])
        return states.count("R")

    visits_of(5000, 4000, 4)
    for _ in range(500):
        if running_threads() == 1:
            return
        time.sleep(0.01)
    pytest.fail("a helper keeps running")


@pytest.mark.parametrize(
    "method", ["auto", "clahe", "local-contrast", "perceptual", "ace", "weber-contrast", "low-light"]
)
def test_the_bits_do_not_depend_on_the_threads(method, astronaut):
    image = astronaut[:500] / np.float32(300)
    with fastenh.threads(1):
        alone = fastenh.enhance(image, method)
    with fastenh.threads(5):
        assert_array_equal(fastenh.enhance(image, method), alone)
