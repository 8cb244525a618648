"""`warmup`, and the kernels of a published wheel, on a method that compiles quickly."""

import subprocess
import sys

import pytest

import fastenh
from fastenh._runtime.compiler import inventory
from fastenh._runtime.compiler.cpu import published_targets, usable_targets
from fastenh._warmup import DTYPES
from fastenh._warmup.trials import MEASURES, Trial

from ..support import run_python


def test_other_processes_compile_and_the_wait_is_shown_once(tmp_path, monkeypatch):
    code = """
import sys, fastenh
fastenh.warmup(["color-balance", "alpha-rooting"], "uint8", progress=True)
print("numba" in sys.modules)
"""
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path))
    monkeypatch.setenv("FASTENH_THREADS", "2")
    first, second = (subprocess.run([sys.executable, "-c", code], capture_output=True, text=True) for _ in range(2))
    assert first.stdout == second.stdout == "False\n"
    assert first.stderr.count("compiling kernels") == 1
    assert "2/2" in first.stderr
    assert second.stderr == ""


@pytest.mark.parametrize("dtype", DTYPES)
def test_the_measures_accept_the_pictures_of_a_build_for_publishing(dtype):
    Trial(MEASURES, dtype, has_other_parameters=True).run()  # an error would leave that wheel without kernels


def test_an_unknown_method_is_refused():
    with pytest.raises(ValueError, match="unknown method 'clah'"):
        fastenh.warmup(["auto", "clah"])


@pytest.mark.skipif(not usable_targets()[0].cpu.startswith("x86-64"), reason="levels are those of x86-64")
def test_a_build_for_publishing_has_every_kernel_for_both_levels(tmp_path):
    code = """
    from fastenh._warmup import build
    build.all_trials = lambda: [build.Trial("alpha-rooting", "uint8", True)]
    build.main("all", "stored")
    """
    run_python(code, tmp_path, NUMBA_CACHE_DIR=str(tmp_path), NUMBA_CPU_NAME="x86-64-v2")
    counts = {folder.name: len(list(inventory.listed(folder))) for folder in (tmp_path / "stored").iterdir()}
    names = ["x86-64-v2", *(target.name for target in published_targets())]
    assert len(names) == 3 and counts["x86-64-v2"] > 1
    assert counts == dict.fromkeys(names, counts["x86-64-v2"])
    use = "import sys; sys.modules['numba'] = None; import fastenh; fastenh.warmup('alpha-rooting', 'uint8')"
    run_python(use, NUMBA_CACHE_DIR=str(tmp_path))
