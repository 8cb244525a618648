"""A wheel with stored kernels, built once and used in processes of their own."""

import email
import fcntl
import os
import platform
import runpy
import shutil
import subprocess
import sys
import sysconfig
import zipfile
from pathlib import Path

import numpy as np
import pytest
from packaging import tags
from packaging.requirements import Requirement

import fastenh
from fastenh._runtime.compiler.cpu import usable_targets

from ..support import psnr, run_python

ROOT = Path(__file__).parents[2]
WITHOUT_NUMBA = "import sys; sys.modules['numba'] = None\n"
NUMPY_ALONE = WITHOUT_NUMBA + "sys.modules['llvmlite'] = None\n"
DENY_WRITE_EXECUTE = "import ctypes; assert ctypes.CDLL(None).prctl(65, 1, 0, 0, 0) == 0\n"
# Prints a checksum, and whether Numba was needed.
SMALL_JOB = """
import sys, numpy as np, fastenh
print(fastenh.enhance(np.uint8([[10, 20, 90]]), "color-balance").sum(), sys.modules.get("numba") is not None)
"""


def build(folder, **environment):
    """The wheel, and what the build said."""
    command = [sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", str(folder)]
    done = subprocess.run(command, cwd=ROOT, env=os.environ | environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return next(folder.glob("*.whl")), done.stderr


@pytest.fixture(scope="session")
def wheel(tmp_path_factory):
    if built := os.environ.get("FASTENH_TEST_WHEEL"):  # from this very source, by .ci/run
        return Path(built)
    base = tmp_path_factory.getbasetemp()
    folder = (base.parent if "PYTEST_XDIST_WORKER" in os.environ else base) / "wheel"  # shared by pytest's workers
    folder.mkdir(exist_ok=True)
    with (folder / "lock").open("w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        return next(folder.glob("*.whl"), None) or build(folder, FASTENH_BUILD="common")[0]


@pytest.fixture
def installed(wheel, tmp_path):
    with zipfile.ZipFile(wheel) as archive:
        archive.extractall(tmp_path)
    return tmp_path


def run_in(folder, code, **environment):
    return run_python(code, folder, NUMBA_CACHE_DIR=str(folder / "cache"), **environment)


def test_a_wheel_with_machine_code_names_its_platform(wheel):
    assert wheel.name.endswith(f"-py3-none-{sysconfig.get_platform().replace('-', '_')}.whl")


def test_no_common_call_compiles(installed):
    output = run_in(installed, Path(__file__).with_name("common_calls.py").read_text())
    assert output.endswith(str(installed / "fastenh/__init__.py"))


def test_the_least_installation_gives_the_results_of_a_compilation(installed, photo):
    np.save(installed / "in.npy", photo)
    code = """
    import sys
    absent = "numba llvmlite scipy pyfftw PIL matplotlib tifffile imagecodecs tqdm dask zarr av pillow_heif"
    sys.modules.update(dict.fromkeys(absent.split()))
    import numpy as np, fastenh
    np.save("out", [fastenh.enhance(np.load("in.npy"), method) for method in fastenh.METHODS])
    """
    run_in(installed, code)
    for method, result in zip(fastenh.METHODS, np.load(installed / "out.npy"), strict=True):
        assert psnr(result, fastenh.enhance(photo, method)) > 55, method


def test_the_command_and_its_info_without_numba(installed):
    code = f"""
from fastenh._cli import main
for sys.argv[1:] in ["relight", {str(ROOT / "docs/images/dark.jpg")!r}, "-o", "out.jpg"], ["info"]:
    assert main() == 0
"""
    facts = dict(line.split(": ", 1) for line in run_in(installed, NUMPY_ALONE + code).splitlines())
    assert (installed / "out.jpg").exists()
    assert f"for {facts['CPU level']} (in use) in {installed}" in facts["kernels in the package"]
    assert facts["kernels in the cache"] == "none"


def test_what_is_not_stored_says_that_it_needs_numba(installed):
    code = """
import numpy as np, fastenh
try:
    fastenh.enhance(np.random.default_rng(0).random((9, 9)), "clahe")
except ImportError as error:
    print(error)
"""
    assert "compiling it needs Numba" in run_in(installed, WITHOUT_NUMBA + code)


def test_from_a_zip(wheel, tmp_path):
    code = f"{NUMPY_ALONE}sys.path.insert(0, {str(wheel)!r}){SMALL_JOB}assert '.whl' in fastenh.__file__"
    assert run_in(tmp_path, code) == "287 False"


def facts_in(folder, prelude=""):
    code = f"{prelude}\nfrom fastenh._cli import run; run(['info'])"
    return dict(line.split(": ", 1) for line in run_in(folder, code).splitlines())


def test_a_frozen_program_uses_the_kernels_that_it_bundles(installed):
    assert run_in(installed, "import sys; sys.frozen = True" + SMALL_JOB) == "287 False"


@pytest.mark.parametrize(
    ("module", "compiles"),
    [
        ("_cli/__init__", False),
        ("_kernels/local/ace", False),
        ("_kernels/pixels/histogram", True),
        ("_runtime/buffers", True),
    ],
)
def test_an_edit_costs_only_the_kernels_whose_modules_import_it(installed, module, compiles):
    with (installed / f"fastenh/{module}.py").open("a") as source:
        source.write("# changed\n")
    assert run_in(installed, SMALL_JOB) == f"287 {compiles}"


@pytest.mark.parametrize("damage", ["cut", "flipped", "empty"])
def test_a_damaged_library_costs_one_compilation(installed, damage):
    (file,) = installed.rglob("kernels.so")
    whole = file.read_bytes()
    flipped = whole[:-900] + bytes([whole[-900] ^ 1]) + whole[-899:]
    file.write_bytes({"cut": whole[:9000], "flipped": flipped, "empty": b""}[damage])
    assert "damaged" in facts_in(installed)["kernels in the package"]
    assert run_in(installed, SMALL_JOB) == "287 True"
    assert run_in(installed, WITHOUT_NUMBA + SMALL_JOB) == "287 False"


@pytest.mark.skipif(not usable_targets()[0].cpu.startswith("x86-64-v"), reason="levels are those of x86-64")
def test_not_on_a_cpu_that_lacks_the_instructions(installed):
    older_cpu = "from numpy._core._multiarray_umath import __cpu_features__ as has; has['POPCNT'] = False"
    (stored,) = installed.glob("fastenh/_stored/*")
    shutil.copytree(stored, stored.with_name("x86-64"))  # code is bound to its level, wherever it lies
    assert run_in(installed, older_cpu + SMALL_JOB) == "287 True"
    assert [folder.name for folder in installed.glob("cache/fastenh/*")] == ["x86-64"]


def test_info_does_not_say_that_another_kind_of_python_uses_them(installed):
    facts = facts_in(installed, "import numpy; numpy.__version__ = '9.0'")
    assert "(not for this kind of Python" in facts["kernels in the package"]


def test_where_memory_may_not_be_written_and_run(installed):
    if subprocess.run([sys.executable, "-c", DENY_WRITE_EXECUTE], capture_output=True).returncode:
        pytest.skip("this system cannot deny that")
    code = """
import numpy as np, fastenh
image = np.random.default_rng(0).integers(0, 99, (400, 500, 3), np.uint8)
assert all(fastenh.enhance(image, method).shape == image.shape for method in fastenh.METHODS)
for call in lambda: fastenh.enhance(image / 99, "clahe"), lambda: fastenh.warmup("clahe", "float64"):
    try:
        call()
    except ImportError as error:
        print(error)
"""
    assert run_in(installed, DENY_WRITE_EXECUTE + code).count("MemoryDenyWriteExecute") == 2


def test_pyfftw_is_asked_for_only_where_it_has_wheels(installed):
    metadata = email.message_from_string(next(installed.glob("*.dist-info/METADATA")).read_text("utf-8"))
    (pyfftw,) = [Requirement(each) for each in metadata.get_all("Requires-Dist") if each.startswith("pyfftw")]
    places = [("3.14", "x86_64"), ("3.11", "arm64"), ("3.15", "x86_64"), ("3.12", "ARM64"), ("3.12", "ppc64le")]
    asked = [pyfftw.marker.evaluate({"python_version": python, "platform_machine": cpu}) for python, cpu in places]
    assert asked == [True, True, False, False, False]


def test_a_free_threaded_build_asks_for_no_pyfftw(monkeypatch):
    hooks = runpy.run_path(str(ROOT / "hatch_build.py"))
    hook = hooks["Dependencies"](str(ROOT), {"dependencies": ["numpy", "pyfftw>=0.15"]})
    monkeypatch.setitem(hook.update.__globals__, "_IS_FREE_THREADED", True)
    hook.update(metadata := {})
    assert metadata == {"dependencies": ["numpy"]}


@pytest.mark.parametrize("machine", ["arm64", "x86_64"])
def test_the_tag_for_macos_is_one_that_pip_takes(monkeypatch, machine):
    hooks = runpy.run_path(str(ROOT / "hatch_build.py"))
    monkeypatch.setattr(sys, "platform", "darwin")
    monkeypatch.setattr(platform, "machine", lambda: machine)
    monkeypatch.setattr(sysconfig, "get_platform", lambda: "macosx-14.5-universal2")
    assert hooks["_platform_tag"]("common") in tags.mac_platforms((14, 5), machine)


def test_not_when_bounds_are_to_be_checked(installed):
    assert run_in(installed, SMALL_JOB, NUMBA_BOUNDSCHECK="1") == "287 True"
    assert run_in(installed, SMALL_JOB, NUMBA_BOUNDSCHECK="1") == "287 False"


@pytest.mark.parametrize(("selection", "reason"), [("none", "FASTENH_BUILD is none"), ("common", "is broken")])
def test_a_build_without_kernels_works_and_says_so(tmp_path, selection, reason):
    (broken := tmp_path / "broken").mkdir()
    (broken / "numba.py").write_text("raise ImportError('this Numba is broken')")
    wheel, said = build(tmp_path, FASTENH_BUILD=selection, PYTHONPATH=str(broken))
    assert "no kernels are stored" in said
    assert reason in said
    assert wheel.name.endswith("-py3-none-any.whl")
    with zipfile.ZipFile(wheel) as archive:
        archive.extractall(tmp_path)
    assert run_in(tmp_path, SMALL_JOB) == "287 True"
