"""What goes into a video against what comes out: damage, changes midway, sound, times and crops."""

import struct
import subprocess
from fractions import Fraction
from pathlib import Path

import av
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from ...support import COMMAND, run
from .test_video import frames_of

KINDS = [
    ("avi", "mjpeg", "yuvj420p"),
    ("avi", "mpeg4", "yuv420p"),
    ("mkv", "libx264", "yuv420p"),
    ("mkv", "ffv1", "yuv420p"),
    ("webm", "libvpx", "yuv420p"),
    ("mp4", "libx264", "yuv420p"),
    ("mov", "prores_ks", "yuv422p10le"),
    ("mts", "libx264", "yuv420p"),
    ("mts", "mpeg2video", "yuv420p"),
]
FAULTS = {
    "cut": lambda data: data[: len(data) * 3 // 4 + 1],
    "zero tail": lambda data: data[: len(data) * 2 // 3].ljust(len(data), b"\0"),
    "hole": lambda data: data[: len(data) // 3] + bytes(len(data) // 4) + data[len(data) // 3 + len(data) // 4 :],
}


@pytest.fixture
def views(folder, astronaut, rng):
    noise = rng.integers(0, 9, (20, 96, 128, 3), np.uint8)
    return [astronaut[90:186, 150 + 5 * step : 278 + 5 * step] // 2 + noise[step] for step in range(20)]


def record(name, views, codec="libx264", pixels="yuv420p", start=0, sound=None, container=None, **tags):
    """`sound` is a codec and a layout. Each channel has a tone of its own."""
    kind = "mpegts" if name.endswith("mts") else None
    options = {"movflags": "faststart"} if name.endswith(("mp4", "mov")) else {}
    with av.open(name, "w", kind, container_options=container or options) as file:
        quiet = {"x265-params": "log-level=none", "level": "3"} if codec in ("libx265", "ffv1") else {}
        video = file.add_stream(codec, 25, quiet, pix_fmt=pixels, gop_size=8)
        video.height, video.width = views[0].shape[:2]
        for tag, value in tags.items():
            setattr(video.codec_context, tag, value)
        audio = sound and file.add_stream(sound[0], 48000, layout=sound[1])
        for number, view in enumerate(views):
            frame = av.VideoFrame.from_ndarray(view, "rgb24").reformat(format=pixels)
            frame.pts, frame.time_base = round(25 * start) + number, Fraction(1, 25)
            file.mux(video.encode(frame))
            if audio:
                times = np.arange(1920 * number, 1920 * (number + 1))[:, None] / 48000
                tones = 9000 * np.sin(2 * np.pi * times * (50 + 10 * np.arange(audio.layout.nb_channels)))
                part = av.AudioFrame.from_ndarray(np.int16(tones).reshape(1, -1), "s16", sound[1])
                part.sample_rate, part.pts, part.time_base = 48000, 1920 * frame.pts, Fraction(1, 48000)
                file.mux(audio.encode(part))
        file.mux(video.encode(None) + (audio.encode(None) if audio else []))
    return Path(name).read_bytes()


def seconds_of(name):
    with av.open(name) as file:
        return file.duration / av.time_base


@pytest.mark.parametrize(("suffix", "codec", "pixels"), KINDS)
def test_a_sound_file_is_replaced_without_a_word(enhance, views, suffix, codec, pixels):
    record(f"a.{suffix}", views, codec, pixels, sound=("libopus" if suffix == "webm" else "ac3", "stereo"))
    assert not enhance(f"equalize a.{suffix} --in-place")
    assert len(frames_of(f"a.{suffix}")) == len(views)


def test_a_cluster_prints_no_warning_for_a_sound_file(views):
    record("a.mkv", views)
    line = [*COMMAND, "equalize", "a.mkv", "-o", "b.mkv", "--scheduler", "local"]
    assert "Warning" not in subprocess.run(line, capture_output=True, text=True, check=True).stderr


@pytest.mark.parametrize("fault", FAULTS)
@pytest.mark.parametrize(("suffix", "codec", "pixels"), KINDS)
def test_a_damaged_file_is_named_and_never_replaced(capsys, views, suffix, codec, pixels, fault):
    path = Path(f"a.{suffix}")
    path.write_bytes(damaged := FAULTS[fault](record(path.name, views, codec, pixels)))
    assert run(f"equalize {path} --in-place") == 1
    assert path.read_bytes() == damaged
    capsys.readouterr()
    assert run(f"equalize {path} -o b.{suffix} --allow-loss") == 0
    assert "warning" in capsys.readouterr().err
    assert frames_of(f"b.{suffix}")


def test_a_wrong_checksum_is_named(enhance, views):
    data = record("a.mkv", views, "ffv1")
    assert "CRC" in enhance("equalize a.mkv -o b.mkv", data[:50000] + bytes(8) + data[50008:])


@pytest.mark.parametrize(("suffix", "codec", "pixels"), KINDS)
def test_a_second_recording_behind_the_first_is_kept_or_named(enhance, views, suffix, codec, pixels):
    said = enhance(
        f"equalize a.{suffix} -o b.{suffix}",
        2 * record(f"a.{suffix}", views, codec, pixels) if suffix != "mts" else joined(views, codec),
    )
    if not said:
        assert len(frames_of(f"b.{suffix}")) == 2 * len(views)
        assert seconds_of(f"b.{suffix}") == pytest.approx(2 * len(views) / 25, abs=0.15)


def joined(views, codec="libx264", starts=(50, 0), sizes=None, **options):
    parts = [views] * 2 if sizes is None else [[view[:h, :w].copy() for view in views] for h, w in sizes]
    return b"".join(
        record("a.mts", part, codec, start=start, **options) for part, start in zip(parts, starts, strict=True)
    )


@pytest.mark.parametrize("starts", [(3600, 3600.8), (50, 0), (0, 500), (2**33 / 90000 - 0.4, 2**33 / 90000 + 0.4)])
@pytest.mark.parametrize("target", ["b.mp4", "b.mkv", "b.mts"])
def test_a_transport_streams_clock_is_not_its_duration(enhance, views, starts, target):
    assert not enhance(f"equalize a.mts -o {target}", joined(views, starts=starts, sound=("ac3", "stereo")))
    assert len(frames_of(target)) == 2 * len(views)
    assert seconds_of(target) == pytest.approx(1.6, abs=0.25)


@pytest.mark.parametrize("sizes", [((48, 64), (96, 128)), ((96, 128), (48, 64)), ((64, 96), (96, 64))])
def test_frames_of_changing_size_are_neither_shrunk_nor_stretched(enhance, views, sizes):
    white = [np.full_like(views[0], 200)] * 5
    content = joined(white, starts=(0, 0.2), sizes=sizes)
    assert "--allow-loss" in enhance("equalize a.mts --in-place", content, status=1)
    assert "changes of its size" in enhance("equalize a.mts -o b.mkv")
    frames = frames_of("b.mkv")
    assert len(frames) == 10
    for frame, (height, width) in zip(frames[::9], sizes, strict=True):
        picture = frame.to_ndarray(format="gray") > 100
        found = picture.any(axis=1).sum(), picture.any(axis=0).sum()
        assert found[0] >= height
        assert found[0] / found[1] == pytest.approx(height / width, rel=0.03)


def tones_of(name):
    """The strongest frequency of each channel."""
    with av.open(name) as file:
        planar = av.AudioResampler("fltp")
        samples = np.hstack([part.to_ndarray() for sound in file.decode(audio=0) for part in planar.resample(sound)])
    return abs(np.fft.rfft(samples, 48000)).argmax(axis=1)


@pytest.mark.parametrize("target", ["b.mp4", "b.webm", "b.mts", "b.3gp", "b.mov"])
@pytest.mark.parametrize(
    ("source", "codec", "layout"),
    [
        ("a.avi", "pcm_s16le", "stereo"),
        ("a.avi", "pcm_u8", "mono"),
        ("a.mkv", "pcm_s24le", "2.1"),
        ("a.mkv", "pcm_s16le", "4.0"),
        ("a.mov", "pcm_s16be", "5.1(side)"),
        ("a.mkv", "flac", "7.1"),
    ],
)
def test_every_channel_of_the_sound_arrives(enhance, views, source, codec, layout, target):
    record(source, views[:10], "mjpeg", "yuvj420p", sound=(codec, layout))
    assert "track" not in enhance(f"equalize {source} -o {target}")
    assert_allclose(tones_of(target), 50 + 10 * np.arange(av.AudioLayout(layout).nb_channels), atol=2)


def test_five_channels_keep_their_places_in_opus(enhance, views):
    record("a.mkv", views[:10], sound=("flac", "5.0"))
    enhance("equalize a.mkv -o b.webm")
    assert_allclose(np.delete(tones_of("b.webm"), 3), [50, 60, 70, 80, 90], atol=2)


def test_sound_that_changes_its_channels_midway(enhance, views):
    flags = {"mpegts_flags": "initial_discontinuity"}
    parts = [
        record("a.mts", views, start=start, sound=("ac3", layout), container=flags)
        for start, layout in ((0, "5.1"), (0.8, "stereo"))
    ]
    assert "encoded again" in enhance("equalize a.mts -o b.webm", b"".join(parts))
    with av.open("b.webm") as file:
        assert sum(sound.samples for sound in file.decode(audio=0)) / 48000 == pytest.approx(1.6, abs=0.1)


def with_aperture(movie, width, height, right):
    data = bytearray(movie)
    start = data.rfind(b"moov")
    for name in b"moov", b"trak", b"mdia", b"minf", b"stbl", b"stsd", b"avc1":
        place = data.find(name, start) - 4
        struct.pack_into(">I", data, place, struct.unpack_from(">I", data, place)[0] + 40)
    place = data.find(b"avcC", start) - 4
    data[place:place] = struct.pack(">I4s8i", 40, b"clap", width, 1, height, 1, right, 1, 0, 1)
    return bytes(data)


def test_a_stated_crop_is_applied_and_named(enhance, views):
    movie = with_aperture(record("a.mov", views[:3], container={"movflags": "0"}), 100, 80, right=4)
    assert "crop" in enhance("a.mov -o b.mov --strength 0 --quality 100", movie)
    shown = frames_of("a.mov")[0].to_ndarray(format="gray")[8:88, 18:118]
    assert abs(frames_of("b.mov")[0].to_ndarray(format="gray") - shown.astype(int)).mean() < 3
    assert "--allow-loss" in enhance("a.mov --in-place", status=1)


@pytest.mark.parametrize(
    ("pixels", "color_range", "ends"), [("gray", 1, [16, 235]), ("gray", 2, [0, 255]), ("gray10le", 1, [64, 940])]
)
def test_gray_keeps_its_range(enhance, views, pixels, color_range, ends):
    record("a.mkv", views[:2], "ffv1", pixels, color_range=color_range)
    assert not enhance("equalize a.mkv -o b.mkv")
    frame = frames_of("b.mkv")[0]
    assert frame.color_range == color_range
    assert_array_equal([frame.to_ndarray().min(), frame.to_ndarray().max()], ends)


@pytest.mark.parametrize("pixels", ["yuv420p", "yuv420p10le"])
def test_a_matrix_that_we_cannot_convert_is_the_cause(enhance, views, pixels):
    record("a.mp4", views[:2], pixels=pixels, colorspace=14)
    assert "colour matrix is ICtCp" in enhance("a.mp4 -o b.mp4", status=1)
