"""The command as a part of other programs: pipes, reports, and video for players."""

import io
import json
import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import skimage.data

import fastenh
from fastenh._batch.report import Report
from fastenh._cli import run

PHOTO = skimage.data.astronaut()[::8, ::8] // 3
ONCE = fastenh.CLAHE()(PHOTO)


def command(*words, **streams):
    streams.setdefault("stdout", subprocess.PIPE)
    return subprocess.run([sys.executable, "-m", "fastenh", "clahe", *words], stderr=subprocess.PIPE, **streams)


@pytest.fixture
def photos(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "in").mkdir()
    paths = [tmp_path / "in" / f"{name}.png" for name in "abc"]
    for path in paths:
        fastenh.io.write(path, PHOTO)
    return paths


def lines():
    with open("report.jsonl") as file:
        return sorted(map(json.loads, file), key=lambda line: line["input"])


def test_a_pipe_keeps_its_format_unless_told(photos):
    data = photos[0].read_bytes()
    piped = command("-", "-o", "-", input=data)
    assert (piped.returncode, piped.stderr, piped.stdout[:4]) == (0, b"", b"\x89PNG")
    assert np.array_equal(fastenh.io.read(piped.stdout).pixels, ONCE)
    assert np.array_equal(np.load(io.BytesIO(command(photos[0], "-o", "-", "--format", "npy").stdout)), ONCE)
    for name in ["-"] if sys.platform == "win32" else ["-", "/dev/stdin"]:
        assert command(name, "-o", "new/out.tif", input=data).returncode == 0
        assert np.array_equal(fastenh.io.read("new/out.tif").pixels, ONCE)


def test_half_a_picture_in_a_pipe_gives_none(photos):
    piped = command("-", "-o", "-", input=photos[0].read_bytes()[:900])
    assert (piped.returncode, piped.stdout) == (1, b"")
    assert b"standard input" in piped.stderr


@pytest.mark.skipif(sys.platform == "win32", reason="it has no pseudo-terminals")
def test_no_picture_goes_to_a_terminal(photos):
    ends = os.openpty()
    refused = command(photos[0], "-o", "-", stdout=ends[1])
    for end in ends:
        os.close(end)
    assert refused.returncode == 2
    assert b"terminal" in refused.stderr


def test_a_report_has_a_line_for_each_input(photos, capsys):
    photos[1].write_bytes(b"no picture")
    assert run(["clahe", str(photos[2]), "-o", "out/"]) == 0
    assert run(["clahe", "in", "-o", "out", "--clip", "3", "--skip-existing", "--report", "report.jsonl"]) == 1
    done, failed, skipped = lines()
    assert [line["status"] for line in (done, failed, skipped)] == ["done", "failed", "skipped"]
    assert (done["input"], done["method"], done["parameters"]["clip"]) == (str(photos[0]), "clahe", 3)
    assert os.path.samefile(done["output"], "out/a.png")
    assert "known format" in failed["error"]
    assert "1 done, 1 skipped, 1 failed" in capsys.readouterr().err.splitlines()[-1]


def test_resuming_passes_over_only_what_was_done_in_the_same_way(photos, capsys):
    def totals(*flags):
        assert run(["clahe", "in", "-o", "out", "--report", "report.jsonl", "--resume", *flags]) == 0
        return capsys.readouterr().err

    assert "3 done" in totals()
    assert "0 done, 3 skipped" in totals("--clip", "2.0")
    os.remove("out/b.png")
    assert "1 done" in totals()
    for flags in ["--clip", "3"], [], ["--depth", "16"]:
        assert "3 done" in totals(*flags)


def test_an_example_is_the_same_by_any_path(photos, capsys):
    fastenh.io.write("example.png", ONCE)
    for name in "example.png", "in/../example.png":
        assert run(f"equalize in --in-place --target like:{name} --report report.jsonl --resume".split()) == 0
    assert "0 done, 3 skipped" in capsys.readouterr().err


@pytest.mark.parametrize("is_replaced", [False, True])
def test_no_file_is_enhanced_twice_after_a_kill(photos, is_replaced, monkeypatch):
    words = ["clahe", "in", "--in-place", "--report", "report.jsonl"]
    step = "end" if is_replaced else "begin"
    original = getattr(Report, step)

    def die_at_b(report, job, *outcome):
        if not (is_replaced and job.source.stem == "b"):
            original(report, job, *outcome)
        if job.source.stem == "b":
            raise KeyboardInterrupt

    with monkeypatch.context() as patch:
        patch.setattr(Report, step, die_at_b)
        assert run(words) == 130
    assert np.array_equal(fastenh.io.read(photos[1]).pixels, ONCE if is_replaced else PHOTO)
    with open("report.jsonl", "a") as file:
        file.write('{"input": "half a li')
    assert run([*words, "--resume"]) == 0
    assert all(np.array_equal(fastenh.io.read(path).pixels, ONCE) for path in photos)
    assert [line["status"] for line in lines()] == ["done"] * 3
    assert sorted(os.listdir()) == ["in", "report.jsonl"]


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("in -o out --resume", "--report"),
        ("in -o out --report in/a.png", "also an input"),
        ("in/a.png -o x.png --report in/b.png", "run.jsonl"),
        ("in/a.png -o x.png --report -", "run.jsonl"),
        ("in/a.png -o x.png --report notes.txt --resume", "not a report"),
        ("in --in-place --fit in/a.png --report report.jsonl", "give --fit a copy"),
        ("in -o -", "one image"),
        ("- --in-place", "needs files"),
        ("clip.mp4 -o -", "still image"),
    ],
)
def test_refusals(photos, words, cause, capsys):
    Path("notes.txt").write_text("a line\n")
    assert run(words.split()) == 2
    assert cause in capsys.readouterr().err
    assert all(np.array_equal(fastenh.io.read(path).pixels, PHOTO) for path in photos)


@pytest.fixture
def av(tmp_path, monkeypatch):
    """PyAV, in a folder with a recording of 350 counts."""
    av = pytest.importorskip("av")
    monkeypatch.chdir(tmp_path)
    counts = (7000 + skimage.data.camera()[::4, ::4] * (350 / 255)).astype(np.uint16)
    with av.open("thermal.mkv", "w") as container:
        stream = container.add_stream("ffv1", 25, width=128, height=128, pix_fmt="gray16le")
        for drift in range(5):
            container.mux(stream.encode(av.VideoFrame.from_ndarray(counts + drift, "gray16le")))
        container.mux(stream.encode())
    return av


@pytest.mark.parametrize(
    "words", ["auto", "auto --value-range image", "clahe --value-range image", "equalize --value-range 6990,7400"]
)
def test_a_thermal_recording_becomes_what_a_browser_plays(av, words, capsys):
    assert run([*words.split(), "thermal.mkv", "-o", "out.mp4", "--depth", "8", "--preset", "fast"]) == 0
    assert "not kept" not in capsys.readouterr().err
    with av.open("out.mp4") as container:
        coding = container.streams.video[0].codec_context
        assert (coding.name, coding.profile, coding.pix_fmt) == ("h264", "High", "yuv420p")
        frames = np.array([frame.to_ndarray(format="rgb24") for frame in container.decode(video=0)])
    assert len(frames) == 5
    assert np.ptp(frames, axis=3).max() <= 2
    assert np.ptp(np.percentile(frames[-1], [1, 99])) > 200


@pytest.mark.parametrize(
    ("words", "codec", "pixels"),
    [
        ("-o out.mkv --codec vp9 --depth 8 --preset ultrafast", "vp9", "yuv420p"),
        ("-o out.mkv --codec libx265 --depth 8", "hevc", "yuv420p"),
        ("-o out.mkv --depth 8", "ffv1", "gray"),
    ],
)
def test_a_codec_and_a_depth_can_be_chosen(av, words, codec, pixels):
    assert run(["thermal.mkv", *words.split()]) == 0
    assert run(["out.mkv", "-o", "deep.mkv", "--depth", "16", "--codec", "ffv1", "--strength", "0"]) == 0
    with av.open("out.mkv") as shallow, av.open("deep.mkv") as deep:
        assert shallow.streams.video[0].codec_context.name == codec
        before, after = next(shallow.decode(video=0)), next(deep.decode(video=0))
        assert (before.format.name, after.format.name) == (pixels, f"{pixels}16le")
        assert abs(before.to_ndarray(format="gray").astype(int) - after.to_ndarray(format="gray")).mean() < 1.5


def test_a_codec_must_suit_its_container(av, capsys):
    assert run(["thermal.mkv", "-o", "out.webm", "--codec", "h264"]) == 1
    assert "does not take the codec h264, but vp9" in capsys.readouterr().err
    assert os.listdir() == ["thermal.mkv"]


def test_what_no_browser_plays_is_named(av, capsys):
    assert run(["thermal.mkv", "-o", "out.mp4", "--depth", "8", "--quality", "100"]) == 0
    assert "playback in browsers" in capsys.readouterr().err
