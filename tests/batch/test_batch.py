import contextlib
import os
import pty
import resource
import shutil
import signal
import subprocess
import sys
import termios
import time
from pathlib import Path

import distributed
import numpy as np
import pytest
from numpy.testing import assert_array_equal

import fastenh
from fastenh import io
from fastenh._batch.running import on_cluster

from ..support import COMMAND, run, wait_until


def tree(root):
    return {path.relative_to(root).as_posix(): path.read_bytes() for path in Path(root).rglob("*") if path.is_file()}


def place(*names):
    for name in names:
        Path(name).parent.mkdir(parents=True, exist_ok=True)
        shutil.copy("in.png", name)


@pytest.fixture
def many(folder, astronaut):
    Path("many").mkdir()
    for index in range(40):
        io.write(f"many/{index}.jpg", np.roll(astronaut // 2, index, axis=0))


def test_the_tree_is_mirrored_and_the_output_not_read_again(folder):
    place("a/PHOTO.JPG", "a/été 2024/猫.png", "a/.hidden.png", "a/notes.txt")
    assert run("a -o flat") == 0 and set(tree("flat")) == {"PHOTO.JPG"}
    for _ in range(2):
        assert run("a -r -o a/out") == 0
        assert set(tree("a/out")) == {"PHOTO.JPG", "été 2024/猫.png"}
    assert tree("a/out")["PHOTO.JPG"].startswith(b"\xff\xd8")


def test_a_rerun_can_skip_what_is_done(folder):
    place("a/1.png", "a/2.png", "out/1.png")
    assert run("a -o out --skip-existing") == 0
    assert tree("out")["1.png"] == tree("a")["1.png"] != tree("out")["2.png"]
    assert run("a -o out --skip-existing") == 0


@pytest.mark.parametrize("line", ["a b -o out", "a -o out --format tif", "a -o a", "a -o link", "a b -o one.png"])
def test_clashes_are_refused_before_any_work(folder, capsys, line):
    place("a/x.png", "a/x.jpg", "b/x.png")
    Path("link").symlink_to("a")
    before = tree(".")
    assert run(line) == 2 and tree(".") == before
    assert len(capsys.readouterr().err.splitlines()) == 1


def test_bad_files_get_a_line_each_and_the_rest_are_done(folder, photo, capsys):
    place("a/good.png", "a/zebra.png")
    io.write("a/cut.jpg", photo)
    os.truncate("a/cut.jpg", 1500)
    Path("a/empty.png").touch()
    Path("a/text.png").write_text("hello")
    assert run("a missing.png -o out") == 1
    *lines, totals = capsys.readouterr().err.splitlines()
    assert "2 done, 0 skipped, 4 failed" in totals
    lines.sort()
    causes = [
        "cut.jpg: it is damaged or cut short",
        "empty.png: the file is empty",
        "text.png: it is not an image",
        "missing.png: No such file",
    ]
    assert all(cause in line for cause, line in zip(causes, lines, strict=True))
    assert set(tree("out")) == {"good.png", "zebra.png"}


def test_value_range_quality_and_warnings(folder, capsys):
    np.save("a.npy", np.int16([[-100, 0, 100]]))
    assert run("equalize a.npy -o b.npy --value-range -1000,3000") == 0
    assert np.load("b.npy").tolist() == [[-1000, 1000, 3000]]
    assert run("in.png -o high.jpg") == run("in.png -o low.jpg --quality 30") == 0
    assert os.path.getsize("low.jpg") < os.path.getsize("high.jpg") / 2 and not capsys.readouterr().err
    assert run("a.npy -o b.png") == 0 and "warning: b.png: not kept in this PNG file: int16" in capsys.readouterr().err


@pytest.mark.parametrize("suffix", ["jpg", "png", "tif", "npy", "bmp"])
def test_a_full_disk_keeps_the_old_file(folder, suffix):
    Path(f"out.{suffix}").write_text("old")
    assert run("in.png -o warm.png") == 0
    before = tree(".")
    done = subprocess.run(
        [*COMMAND, "in.png", "-o", f"out.{suffix}"],
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (2000, 2000)),
        env=os.environ | {"PYTHONDONTWRITEBYTECODE": "1"},  # Python would leave its own files cut short
        capture_output=True,
        text=True,
    )
    (line,) = done.stderr.splitlines()
    assert done.returncode == 1 and f"cannot write out.{suffix}" in line and tree(".") == before


@pytest.mark.parametrize(
    ("module", "line", "extra"),
    [
        ("av", "in.mp4 -o out.mp4", "video"),
        ("pillow_heif", "in.png -o out.heic", "heic"),
        ("distributed", "in.png -o out.png --scheduler local", "dask"),
    ],
)
def test_a_missing_extra_is_named(folder, monkeypatch, capsys, module, line, extra):
    monkeypatch.setitem(sys.modules, module, None)
    assert run(line) != 0
    (message,) = capsys.readouterr().err.splitlines()
    assert f"[{extra}]" in message


def test_a_killed_batch_leaves_only_whole_files(many):
    assert run("many -o whole") == 0
    process = subprocess.Popen([*COMMAND, "many", "-o", "out"])
    wait_until(lambda: (any(Path("out").glob("*.jpg")) and any(Path("out").glob(".*"))) or process.poll() is not None)
    process.kill()
    process.wait()
    whole = tree("whole")
    assert all(whole[name] == content for name, content in tree("out").items() if name[0] != ".")
    assert run("many -o out --skip-existing") == 0 and tree("out") == whole


def test_a_long_solve_shows_progress_and_stops_on_ctrl_c(many):
    terminal, other_end = pty.openpty()
    termios.tcsetwinsize(other_end, (24, 80))
    line = ["low-light", "--tol", "0", "--max-iter", "1000000", "many/0.jpg", "-o", "out.png"]
    process = subprocess.Popen([*COMMAND, *line], stderr=other_end)
    shown = b""
    os.close(other_end)
    while b"iterations" not in shown:
        shown += os.read(terminal, 1000)
    process.send_signal(signal.SIGINT)
    try:
        assert process.wait(20) == 130
    finally:
        process.kill()  # it would never end by itself
    with contextlib.suppress(OSError):
        shown += os.read(terminal, 10000)
    assert b"interrupted" in shown and b"Traceback" not in shown and not Path("out.png").exists()


def test_dask_gives_the_same_files_when_a_worker_is_killed(many):
    assert run("many -o here") == 0
    with distributed.LocalCluster(
        n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None
    ) as cluster:
        process = subprocess.Popen([*COMMAND, "many", "-o", "there", "--scheduler", cluster.scheduler_address])
        wait_until(lambda: any(Path("there").glob("*.jpg")))
        os.kill(cluster.workers[0].pid, signal.SIGKILL)
        assert process.wait(120) == 0
    assert tree("there") == tree("here")


def test_a_local_dask_cluster(folder, photo):
    subprocess.run([*COMMAND, "in.png", "-o", "out.png", "--scheduler", "local"], check=True)
    assert_array_equal(io.read("out.png").pixels, fastenh.enhance(photo))


def test_finished_work_is_not_done_again_when_its_worker_dies(tmp_path):
    def task(number):
        with (tmp_path / str(number)).open("a") as file:
            file.write("done")
        time.sleep(0.05 if number < 9 else 3)

    options = {"n_workers": 1, "threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": None}
    with distributed.LocalCluster(**options) as cluster, distributed.Client(cluster) as client:
        results = on_cluster(client, task, range(10))
        finished = []
        while len(finished) < 3:
            finished.append(next(results)[0])
        time.sleep(0.2)
        os.kill(cluster.workers[0].pid, signal.SIGKILL)
        assert len(finished + list(results)) == 10
    assert [(tmp_path / str(number)).read_text() for number in finished] == ["done"] * 3
