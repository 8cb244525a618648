"""Codecs, depths, chroma, sound and sizes of videos."""

from pathlib import Path

import av
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from fastenh.io._codecs.codec import QUALITY
from fastenh.io._video.encoder import Request
from fastenh.io._video.enhance import enhance_video
from fastenh.io._video.frames import Enhancer

from ...support import psnr
from .test_video import frames_of, sound_of


@pytest.fixture
def scenes(folder, astronaut):
    return [astronaut[step : 192 + step : 2, 100:356:2].copy() for step in range(4)]


def write_clip(name, scenes, codec, pixel_format, options=None, audio=None, color_range=0):
    options = (options or {}).copy()
    if codec == "libx265":
        options["x265-params"] = "log-level=none:" + options.get("x265-params", "")
    with av.open(name, "w") as container:
        video = container.add_stream(codec, 25, options)
        video.height, video.width = scenes[0].shape[:2]
        video.pix_fmt = pixel_format
        video.codec_context.color_range = color_range
        sound = audio and container.add_stream(audio, 44100, layout="mono", bit_rate=128000)
        for scene in scenes:
            container.mux(video.encode(av.VideoFrame.from_ndarray(scene, "rgb24")))
        if sound:
            tone = av.AudioFrame.from_ndarray(np.int16(9000 * np.sin(np.arange(30000) / 9))[None], "s16p", "mono")
            tone.sample_rate = 44100
            tone.pts = 0
            container.mux(sound.encode(tone) + sound.encode(None))
        container.mux(video.encode(None))


def convert(source, target, enhance=lambda pixels: pixels, quality=QUALITY):
    return enhance_video(Path(source), Path(target), Enhancer(enhance), Request(quality), 10**9, keeps_content=False)


def samples_of(name, pixel_format):
    """4:2:2 as it is, for its way to RGB depends on how it is packed and tagged."""
    frames = [frame.reformat(format="yuv422p10le" if "10" in pixel_format else "yuv422p") for frame in frames_of(name)]
    return np.hstack([frame.to_ndarray() for frame in frames])


def rgb_of(name):
    return np.array([frame.to_ndarray(format="rgb24") for frame in frames_of(name)])


@pytest.mark.parametrize(
    ("source", "codec", "pixel_format", "options", "target"),
    [
        ("a.mp4", "libx264", "yuv420p", {"qp": "0"}, "b.mp4"),
        ("a.mkv", "libx264", "yuv422p10le", {"qp": "0"}, "b.mov"),
        ("a.mp4", "libx264rgb", "rgb24", {"qp": "0"}, "b.mp4"),
        ("a.mp4", "libx264", "yuv444p", {"crf": "0"}, "b.webm"),
        ("a.mp4", "libx265", "yuv420p", {"x265-params": "lossless=1"}, "b.mp4"),
        ("a.ts", "libx265", "yuv420p", {"x265-params": "lossless=1"}, "b.mkv"),
        ("a.webm", "libvpx-vp9", "yuv420p", {"lossless": "1"}, "b.webm"),
        ("a.avi", "rawvideo", "gray", {}, "b.avi"),
        ("a.avi", "huffyuv", "yuv422p", {}, "b.mp4"),
        ("a.mov", "png", "rgb24", {}, "b.mov"),
        ("a.mov", "qtrle", "rgb24", {}, "b.mkv"),
        ("a.mkv", "ffv1", "bgr0", {}, "b.webm"),
        ("a.mov", "v210", "yuv422p10le", {}, "b.mov"),
        ("a.mov", "rawvideo", "uyvy422", {}, "b.mov"),
        ("a.avi", "jpegls", "rgb24", {}, "b.avi"),
        ("a.avi", "ljpeg", "bgr24", {}, "b.avi"),
        ("a.mov", "jpeg2000", "rgb24", {"pred": "1"}, "b.mov"),
    ],
)
def test_lossless_stays_lossless(scenes, source, codec, pixel_format, options, target):
    write_clip(source, scenes, codec, pixel_format, options)
    assert not convert(source, target)
    if codec == "v210" or pixel_format == "uyvy422":
        assert_array_equal(samples_of(target, pixel_format), samples_of(source, pixel_format))
    else:
        assert_array_equal(rgb_of(target), rgb_of(source))
    convert(source, "lossy.mp4", quality=80)
    assert not np.array_equal(rgb_of("lossy.mp4"), rgb_of(source))


@pytest.mark.parametrize(
    ("source", "codec", "pixel_format", "written"),
    [
        ("a.mp4", "libsvtav1", "yuv420p", "yuv420p"),
        ("a.mov", "prores_ks", "yuv422p10le", "yuv422p10le"),
        ("a.mov", "prores_ks", "yuv444p10le", "yuv444p12le"),
        ("a.ts", "mpeg2video", "yuv420p", "yuv420p"),
        ("a.mkv", "mpeg2video", "yuv422p", "yuv422p"),
        ("a.avi", "mjpeg", "yuvj422p", "yuvj422p"),
        ("a.mp4", "libx264rgb", "rgb24", "yuv444p"),
        ("a.webm", "libvpx-vp9", "yuv440p", "yuv444p"),
    ],
)
def test_ordinary_codecs_keep_their_chroma_without_a_warning(scenes, source, codec, pixel_format, written):
    write_clip(source, scenes, codec, pixel_format)
    assert not convert(source, "b.mov", np.invert)
    assert frames_of("b.mov")[0].format.name == written
    assert psnr(rgb_of("b.mov"), ~rgb_of(source)) > 28


def test_full_range_and_chroma_survive_a_codec_that_lacks_the_format(scenes):
    write_clip("a.avi", scenes, "mjpeg", "yuvj422p")
    assert not convert("a.avi", "b.webm")
    assert frames_of("b.webm")[0].format.name == "yuv422p"
    assert psnr(rgb_of("b.webm"), rgb_of("a.avi")) > 32


@pytest.mark.parametrize("color_range", [1, 2])
@pytest.mark.parametrize("pixel_format", ["yuv420p10le", "yuva444p10le", "yuva422p12le", "gray10le"])
def test_deep_white_is_white(folder, pixel_format, color_range):
    frame = av.VideoFrame(32, 16, pixel_format)
    bits = frame.format.components[0].bits
    top = 2**bits - 1
    levels = [top if color_range == 2 else 235 << bits - 8, 2 ** (bits - 1), 2 ** (bits - 1), top][: len(frame.planes)]
    for plane, level in zip(frame.planes, levels, strict=True):
        np.frombuffer(plane, np.uint16)[:] = level
    frame.color_range = color_range
    with av.open("a.mkv", "w") as container:
        video = container.add_stream("ffv1", 25, width=32, height=16, pix_fmt=pixel_format)
        video.codec_context.color_range = color_range
        container.mux(video.encode(frame) + video.encode(None))

    def with_a_black_corner(pixels):
        assert pixels.min() == 65535
        pixels = pixels.copy()
        pixels[-2:, -2:] = 0
        return pixels

    assert not convert("a.mkv", "b.mkv", with_a_black_corner)
    assert [np.frombuffer(plane, np.uint16)[0] for plane in frames_of("b.mkv")[0].planes] == levels


@pytest.mark.parametrize("pixel_format", ["yuv420p10le", "yuv422p12le"])
def test_deep_colours_are_those_of_ffmpeg(scenes, pixel_format):
    write_clip("a.mkv", [scenes[0][:95, :127].copy()], "ffv1", pixel_format)
    seen = []
    convert("a.mkv", "b.mkv", lambda pixels: seen.append(pixels) or pixels // 2)
    assert psnr(seen[0] / 257, scenes[0][:95, :127]) > 34
    assert_allclose(rgb_of("b.mkv").mean(axis=(0, 1, 2)), seen[0].mean(axis=(0, 1)) / 514, atol=2)


@pytest.mark.parametrize(
    ("suffix", "audio"),
    [("avi", "adpcm_ima_wav"), ("avi", "adpcm_ms"), ("avi", "libmp3lame"), ("mov", "adpcm_ima_qt"), ("mkv", "flac")],
)
def test_sound_is_copied(scenes, suffix, audio):
    write_clip(f"a.{suffix}", scenes, "mpeg4", "yuv420p", audio=audio)
    assert not convert(f"a.{suffix}", f"b.{suffix}")
    assert b"".join(sound_of(f"b.{suffix}")) == b"".join(sound_of(f"a.{suffix}"))


@pytest.mark.parametrize(
    ("suffix", "codec", "options"),
    [
        ("mp4", "libx264", {"crf": "28"}),
        ("mp4", "libx265", {"crf": "28"}),
        ("webm", "libvpx-vp9", {"crf": "40", "b": "0", "cpu-used": "5"}),
    ],
)
def test_a_video_is_about_twice_its_source_at_most(folder, astronaut, rng, suffix, codec, options):
    views = [astronaut[step : 128 + step, 150 + step : 342 + step] for step in range(50)]
    write_clip(
        f"a.{suffix}",
        [view // 2 + rng.integers(0, 6, view.shape, np.uint8) for view in views],
        codec,
        "yuv420p",
        options,
    )

    def brighten(pixels):
        return np.uint8(np.minimum(pixels * 1.8, 255))

    assert not convert(f"a.{suffix}", f"b.{suffix}", brighten)
    ratio = Path(f"b.{suffix}").stat().st_size / Path(f"a.{suffix}").stat().st_size
    assert ratio < 2.2
    assert psnr(rgb_of(f"b.{suffix}"), brighten(rgb_of(f"a.{suffix}"))) > 34
