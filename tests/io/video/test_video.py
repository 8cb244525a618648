from fractions import Fraction
from pathlib import Path

import av
import numpy as np
import pytest
from numpy.testing import assert_array_equal

from fastenh import Auto, AutoStream

from ...support import psnr, run

TAGS = {"colorspace": 1, "color_range": 1, "color_primaries": 1, "color_trc": 1}  # BT.709, limited range
INTERLACED = 1 << 18  # a flag of FFmpeg's encoders


@pytest.fixture
def scene(astronaut):
    return astronaut[:480:4, ::4].copy()


def make_clip(name, frames, pixel_format="yuv420p", audio="aac", tags=TAGS):
    """A turned clip with sound and uneven timestamps."""
    with av.open(name, "w") as container:
        video = container.add_stream("libx264", 25, {"crf": "10"})
        sound = container.add_stream(audio, 48000, layout="mono")
        video.height, video.width = frames[0].shape[:2]
        video.pix_fmt = pixel_format
        video.codec_context.time_base = Fraction(1, 1000)
        video.set_display_rotation(90)
        for tag, value in tags.items():
            setattr(video.codec_context, tag, value)
        for index, pixels in enumerate(frames):
            frame = av.VideoFrame.from_ndarray(pixels, "rgb24")
            frame = frame.reformat(format=pixel_format, dst_colorspace="itu709", dst_color_range=tags["color_range"])
            frame.pts = 40 * index + 7 * (index % 3)
            frame.time_base = Fraction(1, 1000)
            container.mux(video.encode(frame))
        tone = av.AudioFrame.from_ndarray(np.sin(np.arange(24000, dtype=np.float32) / 9)[None] / 2, "flt", "mono")
        tone.sample_rate = 48000
        tone.pts = 0
        container.mux(sound.encode(tone) + sound.encode(None) + video.encode(None))


def frames_of(name):
    with av.open(name) as container:
        return list(container.decode(video=0))


def sound_of(name):
    with av.open(name) as container:
        return [bytes(packet) for packet in container.demux(audio=0)]


@pytest.mark.parametrize(("pixel_format", "color_range"), [("yuv420p", 1), ("yuv420p", 2), ("yuv420p10le", 1)])
def test_all_but_the_tones_is_kept(folder, scene, pixel_format, color_range):
    make_clip("a.mp4", [scene // 3] * 12, pixel_format, tags=TAGS | {"color_range": color_range})
    assert run("a.mp4 -o b.mp4") == 0 and run("--strength 0 a.mp4 -o c.mp4 --quality 100") == 0
    for before, after, same in zip(*map(frames_of, ["a.mp4", "b.mp4", "c.mp4"]), strict=True):
        for key in ("time", "rotation", *TAGS):
            assert getattr(after, key) == getattr(before, key), key
        assert after.format.name == before.format.name
        assert psnr(after.to_rgb().to_ndarray(), Auto()(before.to_rgb().to_ndarray())) > 26
        assert psnr(same.to_rgb().to_ndarray(), before.to_rgb().to_ndarray()) > 38
    assert sound_of("b.mp4") == sound_of("a.mp4")


@pytest.mark.parametrize("suffix", ["mkv", "mov", "webm", "avi"])
def test_other_containers_and_methods(folder, scene, capsys, suffix):
    make_clip("a.mp4", [scene[:101, :99].copy() // 3] * 5, "yuv444p")
    assert run(f"clahe a.mp4 -o b.{suffix}") == 0
    assert len(frames_of(f"b.{suffix}")) == 5 and len(sound_of(f"b.{suffix}")) > 10
    assert ("encoded again" in capsys.readouterr().err) == (suffix == "webm")
    assert run(f"b.{suffix} -o c.mp4") == 0 and len(frames_of("c.mp4")) == 5


@pytest.mark.parametrize("suffix", ["mp4", "mkv"])
def test_a_truncated_clip_leaves_nothing(folder, rng, capsys, suffix):
    make_clip(f"a.{suffix}", rng.integers(0, 255, (30, 64, 64, 3), np.uint8))
    Path(f"a.{suffix}").write_bytes(Path(f"a.{suffix}").read_bytes()[:60000])
    assert run(f"a.{suffix} -o b.mp4") == 1
    (line,) = capsys.readouterr().err.splitlines()
    assert f"a.{suffix}" in line and len(list(folder.iterdir())) == 2


def test_a_blinking_lamp_does_not_pump(scene, rng):
    stream = AutoStream()
    means = []
    for index in range(30):
        frame = (scene // 4 + rng.integers(0, 3, scene.shape)).astype(np.uint8)
        frame[:14, :14] = 255 * (index // 3 % 2)
        means.append(stream(frame)[20:].mean())
    assert np.ptp(means) < 0.5 and means[0] > 2.5 * frame[20:].mean()


def test_a_cut_is_right_from_its_first_frame(scene):
    stream = AutoStream()
    dark = scene // 6
    bright = scene[::-1] // 2 + 100
    for frame in dark, dark, bright, bright, dark:
        assert_array_equal(stream(frame), Auto()(frame))


def test_a_slow_change_is_followed_smoothly(scene):
    stream = AutoStream()
    frames = [(scene * gain).astype(np.uint8) for gain in np.geomspace(0.2, 0.5, 60)]
    means = [stream(frame).mean() for frame in frames + frames[-1:] * 60]
    assert abs(np.diff(means)).max() < 3 and means[-1] == pytest.approx(Auto()(frames[-1]).mean(), abs=6)


def plain_clip(name, frames, codec="libx264", options=None, tags=None, start=0, flags=0):
    with av.open(name, "w", "mpegts" if name.endswith("MTS") else None, container_options=options or {}) as container:
        container.metadata.update(tags or {})
        video = container.add_stream(codec, 25, {"g": "30"})
        video.height, video.width = frames[0].height, frames[0].width
        video.codec_context.flags |= flags
        for index, frame in enumerate(frames):
            frame.pts = index + start
            container.mux(video.encode(frame))
        container.mux(video.encode(None))


def still(scene, count=5):
    return [av.VideoFrame.from_ndarray(scene // 3, "rgb24") for _ in range(count)]


def test_a_camcorders_clip_in_a_folder(enhance, scene):
    Path("card").mkdir()
    plain_clip("card/a.MTS", still(scene))
    assert not enhance("card -o out") and len(frames_of("out/a.MTS")) == 5


def test_tags_are_kept_or_named(enhance, scene):
    tags = {"com.apple.quicktime.location.ISO6709": "+48.85+002.29/", "com.example.unheard-of": "é"}
    plain_clip("a.mov", still(scene), options={"movflags": "use_metadata_tags"}, tags=tags)
    assert not enhance("a.mov -o b.mov")
    with av.open("b.mov") as container:
        assert tags.items() <= container.metadata.items()
    assert "the tag com.example.unheard-of" in enhance("a.mov -o b.avi")
    assert "the box zzzz" in enhance("a.mov -o b.mov", Path("a.mov").read_bytes() + b"\0\0\0\x0czzzzdata")


def test_a_track_in_an_unknown_codec_is_named_and_not_destroyed(enhance, scene):
    make_clip("a.mov", [scene] * 3, audio="pcm_s16le")
    content = Path("a.mov").read_bytes().replace(b"sowt", b"apac")
    assert "audio track 1" in enhance("a.mov -o b.mov", content) and len(frames_of("b.mov")) == 3
    assert "--allow-loss" in enhance("a.mov --in-place", status=1) and Path("a.mov").read_bytes() == content


def test_a_trimmed_clip_has_its_visible_frames(enhance, scene):
    plain_clip("a.mov", still(scene, 100), start=-60)
    assert not enhance("a.mov -o b.mov") and len(frames_of("b.mov")) == len(frames_of("a.mov")) == 40


def test_interlacing_is_kept_or_named(enhance, scene):
    plain_clip("a.mp4", still(scene), flags=INTERLACED)
    assert not enhance("a.mp4 -o b.mp4") and frames_of("b.mp4")[0].interlaced_frame
    assert "the interlacing" in enhance("a.mp4 -o b.webm")


@pytest.mark.parametrize("strength", [0, 0.001])
def test_chroma_is_not_blurred(enhance, strength):
    planes = np.full((96, 64), 110, np.uint8)
    planes[:64:2] = 120  # stripes in the luma
    planes[64:, ::2] = 146  # and in the chroma
    plain_clip("a.mkv", [av.VideoFrame.from_ndarray(planes, "yuv420p")], "ffv1")
    assert not enhance(f"a.mkv -o b.mkv --strength {strength}")
    assert abs(frames_of("b.mkv")[0].to_ndarray().astype(int) - planes).mean() < 1


def test_audio_that_a_transport_stream_would_hide_is_encoded_again(enhance, scene):
    make_clip("a.mov", [scene] * 3, audio="pcm_s16le")
    assert "encoded again" in enhance("a.mov -o b.mts") and sound_of("b.mts")
