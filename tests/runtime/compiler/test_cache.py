"""Which files of a cache a process will run, and what it says of it."""

import os
import shutil

import llvmlite.binding as llvm
import pytest

from fastenh._runtime.compiler.cpu import usable_targets

from ...support import run_python

# Prints a checksum, whether anything was compiled, and what was said of that.
JOB = """
import numpy as np, fastenh
from fastenh._runtime.compiler import dispatch
dispatch.announce = (said := []).append
print(fastenh.enhance(np.uint8([[10, 20, 90]]), "color-balance").sum(), dispatch.compiled_count > 0, *said)
"""
NOBODY = 65534


def job(cache, prelude="", **environment):
    return run_python(prelude + JOB, NUMBA_CACHE_DIR=str(cache), **environment)


@pytest.fixture(scope="module")
def filled(tmp_path_factory):
    cache = tmp_path_factory.mktemp("cache")
    assert job(cache, "import os; os.umask(0)").endswith("later runs start at once")
    return cache


@pytest.fixture
def cache(filled, tmp_path):
    return shutil.copytree(filled, tmp_path / "cache")


def test_a_cache_made_under_any_umask_is_used(cache):
    cache.chmod(0o1777)  # as /tmp
    assert job(cache) == "287 False"


@pytest.mark.parametrize("pattern", ["cache", "cache/fastenh", "cache/fastenh/*", "cache/**/*.kernel"])
def test_not_what_anyone_can_write(cache, pattern):
    for path in cache.parent.glob(pattern):
        path.chmod(0o777)
    assert job(cache).startswith("287 True")


@pytest.mark.skipif(not hasattr(os, "geteuid") or os.geteuid(), reason="only root can give files away")
def test_not_what_another_user_owns(cache):
    for path in cache.rglob("*"):
        os.chown(path, NOBODY, NOBODY)
    output = job(cache)
    assert output.startswith("287 True")
    assert "NUMBA_CACHE_DIR" in output
    assert "another user owns" in run_python("from fastenh._cli import run; run(['info'])", NUMBA_CACHE_DIR=str(cache))


def test_without_a_writable_folder_no_quick_start_is_promised():
    output = job(os.devnull)
    assert "NUMBA_CACHE_DIR" in output
    assert "at once" not in output


def test_a_damaged_or_renamed_file_costs_one_compilation(cache):
    files = sorted(cache.rglob("*.kernel"))
    contents = [file.read_bytes() for file in files]
    files[0].write_bytes(contents[0][:-9])
    files[1].write_bytes(contents[0])
    assert job(cache).startswith("287 True")
    assert job(cache) == "287 False"
    assert [len(file.read_bytes()) for file in files[:2]] == pytest.approx([len(each) for each in contents[:2]], 0.01)


@pytest.mark.parametrize("setting", [{"NUMBA_OPT": "0"}, {"NUMBA_LOOP_VECTORIZE": "0"}])
def test_code_that_is_optimised_otherwise_lies_apart(tmp_path, setting):
    assert job(tmp_path, **setting).startswith("287 True")
    assert job(tmp_path, **setting) == "287 False"
    assert job(tmp_path).startswith("287 True")


def test_not_with_an_llvmlite_that_cannot_load_it(cache):
    broken = "import llvmlite.binding as llvm; del llvm.ExecutionEngine.add_object_file"
    assert job(cache, broken).startswith("287 True")


@pytest.mark.skipif(not usable_targets()[0].cpu.startswith("x86-64"), reason="levels are those of x86-64")
def test_numpy_and_llvm_agree_on_the_cpus_level():
    features = llvm.get_host_cpu_features()
    marks = {"x86-64-v4": "avx512vl", "x86-64-v3": "avx2", "x86-64-v2": "sse4.2", "x86-64": "sse2"}
    assert usable_targets()[0].cpu == next(level for level, mark in marks.items() if features[mark])
