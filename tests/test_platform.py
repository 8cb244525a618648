"""What may differ between systems and CPUs. It compiles little, so that `.ci/other-platforms` can run it too."""

import os
import shutil
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_array_equal

import fastenh
from fastenh._runtime.compiler.cpu import published_targets, usable_targets

from .release import pins
from .support import COMMAND, load, psnr, run, run_python

IS_WINDOWS = sys.platform == "win32"
only_on_windows = pytest.mark.skipif(not IS_WINDOWS, reason="it is about Windows")


@pytest.mark.parametrize("method", ["auto", "clahe", "ace", "exact-histogram", "screened-poisson"])
def test_results_are_those_of_linux_on_x86(method):
    expected = np.load(Path(pins.__file__).with_name("8e65c0d") / "results.npz")[f"{method} colour"]
    assert psnr(pins.result(method, pins.pictures()["colour"]), expected) >= 48


def test_threads_agree(astronaut):
    with fastenh.threads(1):
        expected = fastenh.CLAHE()(astronaut)
    with ThreadPoolExecutor(4) as pool:
        assert_array_equal(list(pool.map(fastenh.CLAHE(), [astronaut] * 40)), [expected] * 40)


def test_the_target_is_a_level_and_no_single_chip():
    assert usable_targets()[0].name in ("x86-64", "x86-64-v2", *(target.name for target in published_targets()))


@pytest.mark.parametrize("has_linker", [True, False])
def test_a_build_serves_a_process_without_numba(tmp_path, has_linker):
    package = shutil.copytree(
        Path(fastenh.__file__).parent, tmp_path / "fastenh", ignore=shutil.ignore_patterns("__pycache__", "_stored")
    )
    call = "fastenh.enhance(np.uint8(np.arange(600 * 400).reshape(600, 400) % 99), 'clahe').sum()"
    build = f"""
    import numpy as np, fastenh
    from fastenh._warmup import build
    build.common_trials = lambda: print({call}) or []
    build.main("common", "fastenh/_stored")
    """
    no_linker = {} if has_linker else {"CC": "no-such-compiler", "LD": "no-such-linker"}
    expected = run_python(build, tmp_path, NUMBA_CACHE_DIR=str(tmp_path / "built"), **no_linker)
    is_linked = any(package.glob("_stored/*/kernels.so"))
    assert is_linked == (has_linker and not IS_WINDOWS)
    absent = ["numba", "llvmlite"] if is_linked else ["numba"]
    use = f"import sys; sys.modules.update(dict.fromkeys({absent})); import numpy as np, fastenh; print({call})"
    # Under qemu, on the oldest kind of CPU.
    assert run_python(use, tmp_path, NUMBA_CACHE_DIR=str(tmp_path / "empty"), QEMU_CPU="cortex-a53") == expected


@pytest.mark.parametrize("suffix", ["png", "jpg", "tif", "npy", "gif"])
def test_a_file_with_an_odd_name_is_replaced_in_place(folder, photo, suffix):
    path = folder / f"日本 é [1] 100%.{suffix}"
    fastenh.io.write(path, photo)
    assert run(f"clahe '{path.name}' --in-place") == 0
    assert fastenh.io.read(path).pixels.std() > photo.std()
    assert sorted(os.listdir()) == ["in.png", path.name]


@pytest.mark.parametrize("suffix", ["tif", "npy"])
def test_a_huge_file_is_replaced_in_place(folder, photo, suffix):
    fastenh.io.write(f"a.{suffix}", photo)
    assert run(f"clahe a.{suffix} --tiled --in-place") == 0
    assert psnr(fastenh.io.read(f"a.{suffix}").pixels, fastenh.CLAHE()(photo)) > 48


def test_a_video_is_replaced_in_place(folder, photo):
    import av

    with av.open("é.mp4", "w") as file:
        stream = file.add_stream("libx264", 25, width=74, height=60)
        for _ in range(3):
            file.mux(stream.encode(av.VideoFrame.from_ndarray(photo[:, :74].copy(), "rgb24")))
        file.mux(stream.encode())
    assert run("clahe é.mp4 --in-place") == 0
    with av.open("é.mp4") as file:
        assert [frame.to_ndarray(format="rgb24").std() > photo.std() for frame in file.decode(video=0)] == [True] * 3


@pytest.mark.parametrize("words", [["alpha-rooting", "--help"], ["日本.png", "-o", "out.png"]])
def test_a_console_with_a_narrow_encoding(folder, words):
    narrow = os.environ | {"PYTHONIOENCODING": "cp1252"}
    done = subprocess.run([*COMMAND, *words], capture_output=True, env=narrow, stdin=subprocess.PIPE)
    assert b"Traceback" not in done.stderr
    assert b"\\u" in done.stdout + done.stderr


@only_on_windows
def test_an_output_that_is_open_stays_and_is_named(folder, capsys):
    shutil.copy("in.png", "out.png")
    with open("out.png", "rb"):
        assert run("clahe in.png -o out.png") == 1
    assert "open in a program" in capsys.readouterr().err
    assert_array_equal(load("out.png"), load("in.png"))
    assert sorted(os.listdir()) == ["in.png", "out.png"]


@only_on_windows
def test_patterns_and_the_case_of_names(folder):
    shutil.copy("in.png", "[b].png")
    assert run("clahe *.png -o out/") == run("clahe [b]*.png -o some/") == 0
    assert sorted(os.listdir("out")) == ["[b].png", "in.png"]
    assert os.listdir("some") == ["[b].png"]
    assert run("clahe in.png -o IN.PNG") == 2
