"""Life inside other programs, each case in a process of its own."""

import os
import platform
import shutil
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

import fastenh

from ..support import run_python

SETUP = """
import multiprocessing, os, threading
from concurrent.futures import ThreadPoolExecutor
import numpy as np, skimage.data, fastenh
image = skimage.data.astronaut()[:300] // 3
"""
COUNT_COMPILATIONS = """
from numba.core import event
event.register("numba:compile", compiled := event.RecordingListener())
"""
# Prints a checksum, and whether anything was compiled.
SMALL_JOB = f"""
import numpy as np, fastenh
{COUNT_COMPILATIONS}
print(fastenh.enhance(np.uint8([[10, 20, 90]]), "color-balance").sum(), bool(compiled.buffer))
"""


@pytest.fixture
def installation(tmp_path):
    """A folder with a copy of the package that has compiled nothing."""
    shutil.copytree(
        Path(fastenh.__file__).parent, tmp_path / "fastenh", ignore=shutil.ignore_patterns("__pycache__", "_stored")
    )
    return tmp_path


def small_job(installation, prelude="", cache=""):
    return run_python(prelude + SMALL_JOB, installation, NUMBA_CACHE_DIR=cache, XDG_CACHE_HOME=os.devnull)


def test_import_is_light():
    code = """
    import sys, threading, fastenh
    heavy = "numba", "llvmlite", "pyfftw", "PIL", "tifffile", "av", "dask", "fastenh._kernels"
    print(threading.active_count(), [name for name in heavy if name in sys.modules])
    """
    assert run_python(code) == "1 []"


def test_a_call_imports_only_its_own_method():
    code = """
    import sys, numpy as np, fastenh
    fastenh.enhance(np.uint8([[1, 2, 9]]), "clahe")
    others = "fastenh.io", "fastenh._study", "fastenh.solvers._ace", "fastenh._kernels.gradient"
    print([name for name in others if name in sys.modules])
    """
    assert run_python(code) == "[]"


def test_names_are_there_before_they_are_imported():
    code = """
    import fastenh
    assert {"ACE", "io", "compare", "solvers", *fastenh.__all__} <= set(dir(fastenh))
    assert "ace" in fastenh.METHODS and not hasattr(fastenh, "Ace")
    assert (fastenh.METHODS | {"mine": int}).items() >= fastenh.METHODS.copy().items()
    assert list(reversed(fastenh.METHODS))[-1] == "auto"
    from fastenh import *
    assert ACE is METHODS["ace"] is fastenh.solvers.ACE and io.read and enhance
    """
    run_python(code)


def test_fork_while_another_thread_imports():
    code = """
    import os, signal, threading, fastenh
    (importer := threading.Thread(target=lambda: list(fastenh.METHODS.values()))).start()
    for _ in range(6):
        if (child := os.fork()) == 0:
            signal.alarm(60)
            os._exit(len(list(fastenh.METHODS.values())))
        assert os.waitstatus_to_exitcode(os.waitpid(child, 0)[1]) == len(fastenh.METHODS)
    """
    run_python(code)


def test_eight_threads_share_each_solver():
    code = """
for name, method in fastenh.METHODS.items():
    solver = method()
    with ThreadPoolExecutor(8) as pool:
        results = list(pool.map(solver, [image] * 8))
    assert (np.array(results) == solver(image)).all(), name
"""
    run_python(SETUP + code)


@pytest.mark.parametrize("start", ["fork", "spawn"])
def test_children_after_use(start):
    code = f"""
expected = {{name: fastenh.enhance(image, name) for name in fastenh.METHODS}}
with multiprocessing.get_context({start!r}).Pool(2) as pool:
    results = pool.starmap(fastenh.enhance, [(image, name) for name in expected])
assert all(map(np.array_equal, results, expected.values()))
"""
    run_python(SETUP + code)


def test_fork_while_another_thread_compiles_or_works(tmp_path):
    code = """
import signal, sys
floats, stop = image / np.float32(255), threading.Event()
def work():
    while not stop.is_set():
        fastenh.enhance(floats, "screened-poisson")
(worker := threading.Thread(target=work)).start()
digests = set()
for _ in range(12):
    reader, writer = os.pipe()
    if (child := os.fork()) == 0:
        signal.alarm(120)
        os.write(writer, repr(fastenh.enhance(floats, "screened-poisson").sum()).encode())
        os._exit(0)
    os.close(writer)
    digests.add(os.read(reader, 99).decode())
stop.set()
assert digests == {repr(fastenh.enhance(floats, "screened-poisson").sum())}, digests
"""
    run_python(SETUP + code, NUMBA_CACHE_DIR=str(tmp_path))


def test_a_host_with_its_own_numba_and_fftw_settings():
    code = """
import numba, pyfftw
from PIL import Image
def settings():
    return pyfftw.config.NUM_THREADS, pyfftw.config.PLANNER_EFFORT, Image.MAX_IMAGE_PIXELS, np.geterr()
before, expected = settings(), fastenh.enhance(image, "retinex")
assert multiprocessing.get_start_method(allow_none=True) is None and settings() == before
@numba.njit(parallel=True, nogil=True)
def total(values):
    return values.sum()
with ThreadPoolExecutor(2) as pool:
    results = [pool.submit(fastenh.enhance, image, "retinex") for _ in range(20)]
    for size in range(300, 330):
        assert abs(pyfftw.builders.fft(np.ones(size, np.complex64), threads=2)()[0] - total(np.ones(size))) < 0.01
assert all(np.array_equal(result.result(), expected) for result in results)
"""
    run_python(SETUP + code)


def test_the_host_can_import_pyfftw_after_us():
    code = """
import sys
expected = fastenh.enhance(image, "retinex")
assert "pyfftw.interfaces" not in sys.modules and fastenh._runtime.fft._pyfftw().FFTW
import pyfftw
assert pyfftw.pyfftw.FFTW is pyfftw.FFTW and pyfftw.interfaces.numpy_fft.fft(np.ones(8))[0] == 8
assert np.array_equal(fastenh.enhance(image, "retinex"), expected)
"""
    run_python(SETUP + code)


def test_without_pyfftw():
    code = "print(fastenh.enhance(image, 'screened-poisson').mean())"
    absent = run_python("import sys; sys.modules['pyfftw'] = None" + SETUP + code)
    assert float(absent) == pytest.approx(float(run_python(SETUP + code)), abs=0.01)


def test_no_writable_cache(installation):
    # A file in the folder's place stops root too, which permissions would not.
    (installation / "fastenh/__pycache__").touch()
    assert small_job(installation) == small_job(installation) == "287 True"


def test_a_warm_cache_serves_a_read_only_installation(installation):
    assert small_job(installation) == "287 True"
    read_only = "import os; os.makedirs = os.replace = None"
    assert small_job(installation, read_only) == "287 False"


def test_four_processes_on_an_empty_cache(installation):
    with ThreadPoolExecutor(4) as pool:
        outputs = list(pool.map(lambda _: small_job(installation, cache=str(installation / "cache")), range(4)))
    assert {output.split()[0] for output in outputs} == {"287"}
    assert small_job(installation, cache=str(installation / "cache")) == "287 False"


def test_an_upgrade_or_damage_does_not_meet_old_code(installation):
    small_job(installation)
    kernels = list(installation.rglob("*.kernel"))
    for kernel in kernels:
        kernel.write_bytes(kernel.read_bytes()[:-9])
    assert small_job(installation) == "287 True"
    histogram = next(installation.rglob("histogram__*.kernel"))
    for release in range(4):
        assert histogram.exists()  # releases share the folder, up to a bound
        with (installation / "fastenh/_kernels/pixels/histogram.py").open("a") as source:
            source.write(f"# release {release}\n")
        assert small_job(installation) == "287 True"
    assert not histogram.exists()


def test_an_upgrade_under_a_running_process_does_not_poison_the_cache(installation):
    upgrade = "import fastenh; open('fastenh/_kernels/pixels/histogram.py', 'a').write('# a later release')"
    assert small_job(installation, upgrade) == small_job(installation) == "287 True"


def test_a_module_imported_after_an_upgrade_does_not_meet_old_code(installation):
    assert small_job(installation) == "287 True"
    upgrade = "import fastenh; open('fastenh/_kernels/pixels/histogram.py', 'a').write('# a later release')"
    assert small_job(installation, upgrade) == "287 True"


def test_a_zipped_installation_caches(installation):
    archive = shutil.make_archive(installation / "zipped", "zip", installation, "fastenh")
    shutil.rmtree(installation / "fastenh")
    code = f"import sys; sys.path.insert(0, {archive!r}){SMALL_JOB}assert '.zip' in fastenh.__file__"
    outputs = [run_python(code, installation, NUMBA_CACHE_DIR="", XDG_CACHE_HOME=str(installation)) for _ in "12"]
    assert outputs == ["287 True", "287 False"]


def test_after_warmup_nothing_is_compiled_and_a_new_process_leaves_numba_unloaded():
    code = f"""
fastenh.warmup(dtypes=["uint8", "uint16"])
{COUNT_COMPILATIONS}
loaded = lambda: len(fastenh._runtime.compiler.dispatch.addresses)
before, bright = loaded(), skimage.data.astronaut()[:200]
for picture in image, bright, image[..., 0], np.dstack([bright, bright[..., 0]]), bright * np.uint16(250), image[:1]:
    for method in fastenh.METHODS:
        fastenh.enhance(picture, method)
fastenh.enhance(np.tile(image, (3, 3, 1)), "color-balance")
assert loaded() == before and not compiled.buffer
"""
    run_python("import sys" + SETUP + code)
    assert run_python("import sys, fastenh; fastenh.warmup(dtypes='uint8'); print('numba' in sys.modules)") == "False"


def test_still_works_after_an_exception_or_ctrl_c():
    code = """
import _thread
def fail(step):
    raise ZeroDivisionError
def interrupt(step):
    if step.iteration == 1:
        threading.Timer(0.02, _thread.interrupt_main).start()
for name in "low-light", "gradient-fidelity", "joint-color", "wls-detail":
    expected, kept = fastenh.enhance(image, name), image.copy()
    for callback, error in (fail, ZeroDivisionError), (interrupt, KeyboardInterrupt):
        try:
            fastenh.enhance(image, name, tol=0, max_iter=10**6, callback=callback, out=image)
        except error:
            assert (image == kept).all() and (fastenh.enhance(image, name) == expected).all()
        else:
            raise AssertionError(name)
"""
    run_python(SETUP + code)


def test_ctrl_c_stops_every_thread_of_a_batch():
    code = """
import _thread, signal
endless = fastenh.GradientFidelity(tol=0, max_iter=10**9)
fastenh.GradientFidelity().batch([image] * 2)
signal.alarm(100)
threading.Timer(0.3, _thread.interrupt_main).start()
try:
    endless.batch([image] * 2)
except KeyboardInterrupt:
    print("stopped")
"""
    assert run_python(SETUP + code, FASTENH_THREADS="2") == "stopped"


@pytest.mark.skipif(platform.libc_ver()[0] != "glibc", reason="it is about glibc's allocator")
def test_small_calls_take_no_fresh_pages():
    code = """
    import resource, numpy as np, fastenh
    image = np.random.default_rng(0).integers(0, 60, (224, 224, 3), np.uint8)
    faults = []
    for _ in range(21):
        before = resource.getrusage(resource.RUSAGE_SELF).ru_minflt
        fastenh.enhance(image), fastenh.enhance(image, "local-contrast")
        faults.append(resource.getrusage(resource.RUSAGE_SELF).ru_minflt - before)
    print(np.median(faults))
    """
    run_python(code)  # compiling would free large blocks too
    assert float(run_python(code)) < 10


def test_a_thousand_sizes_leave_memory_flat():
    code = """
import resource
def call(index):
    method = ["auto", "exact-histogram", "screened-poisson", "ace", "clahe"][index % 5]
    fastenh.enhance(image[: 40 + index * 7 % 61, : 512 - index * 11 % 467, 0], method)
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
peaks = [call(index) for index in range(1300)]
print(peaks[-1] / peaks[300])
"""
    assert float(run_python(SETUP + code)) < 1.06
