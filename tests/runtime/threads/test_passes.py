"""Passes whose portions are claimed inside the kernel, by helpers that never take the GIL."""

import os
import threading
import time
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from numpy.testing import assert_array_equal

import fastenh
from fastenh._runtime import turnstile
from fastenh._runtime.compiler.jit import pass_kernel
from fastenh._runtime.threads import passes
from fastenh._runtime.threads.parallel import map_images
from fastenh._runtime.threads.passes import Pass

from ...support import run_python


@pass_kernel
def count_visits(portion, visits):
    for item in range(portion.start, portion.stop):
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


@pytest.mark.parametrize("size", [0, 1, 17, 300_001])
def test_the_tables_of_threads_start_at_zero(size, monkeypatch):
    monkeypatch.setattr(np, "empty", lambda shape, dtype: np.full(shape, 7, dtype))
    with fastenh.threads(3):
        tables = Pass((3000, 4000)).tables(size, np.uint32)
    assert tables.shape[0] == 3
    assert tables.shape[1] >= size
    assert not tables.any()


def test_a_turnstile_that_stays_taken_stops_no_kernel(photo):
    """A thread that runs other code than ours leaves it so."""
    words = memoryview(turnstile.memory).cast("q")
    expected = fastenh.enhance(photo, "ace")
    is_done = threading.Event()

    def keep_taking():
        while not is_done.wait(1e-5):
            words[turnstile.IS_TAKEN] = 1

    with ThreadPoolExecutor(1) as pool:
        pool.submit(keep_taking)
        try:
            results = fastenh.ACE().batch([photo] * 20)
        finally:
            is_done.set()
    assert_array_equal(results, [expected] * 20)


def test_threads_spin_for_the_gil_only_during_a_batch():
    words = memoryview(turnstile.memory).cast("q")
    assert all(map_images(lambda _: words[turnstile.TRIES], range(4), pixels=1))
    with pytest.raises(ZeroDivisionError):
        map_images(lambda number: 1 / number, range(4), pixels=1)
    assert words[turnstile.TRIES] == 0


@pytest.mark.parametrize(
    "method", ["auto", "clahe", "local-contrast", "perceptual", "ace", "weber-contrast", "low-light"]
)
def test_the_bits_do_not_depend_on_the_threads(method, astronaut):
    image = astronaut[:500] / np.float32(300)
    with fastenh.threads(1):
        alone = fastenh.enhance(image, method)
    with fastenh.threads(5):
        assert_array_equal(fastenh.enhance(image, method), alone)


def test_a_crew_of_more_threads_than_cores():
    """Helpers are then put aside at any point of a pass, as they are on a busy machine."""
    code = """
    import fastenh._runtime.threads.cores as cores
    cores.cpu_count = lambda: 24
    from concurrent.futures import ThreadPoolExecutor
    import numpy as np, fastenh
    from fastenh._runtime.threads import crew
    image = np.random.default_rng(0).integers(0, 99, (900, 1000, 3), np.uint8)
    for solver in fastenh.Equalize(), fastenh.CLAHE():
        with fastenh.threads(1):
            expected = solver(image)
        with ThreadPoolExecutor(5) as pool:
            assert all(pool.map(lambda _: np.array_equal(solver(image), expected), range(40)))
    print(len(crew._crew().posts(0)))
    """
    assert run_python(code, FASTENH_THREADS="") == "23"
