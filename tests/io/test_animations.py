"""Blending, disposal, transparency, times and loops, between any two formats of animation."""

import itertools
import struct
import warnings
import zlib
from pathlib import Path

import av
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from PIL import GifImagePlugin, Image, ImageSequence

from fastenh import io
from fastenh.io._codecs.png import chunks

from ..support import psnr

SUFFIXES = "gif", "png", "webp", "avif"
PAIRS = list(itertools.product(SUFFIXES, repeat=2))
RED, BLUE, CLEAR = (255, 0, 0, 255), (0, 0, 255, 255), (0, 0, 0, 0)


@pytest.fixture(autouse=True)
def nothing_is_lost_unnoticed(folder):
    with warnings.catch_warnings():
        warnings.simplefilter("error", UserWarning)
        yield


def save(name, frames, **options):
    first, *others = map(Image.fromarray, frames)
    first.save(name, save_all=True, append_images=others, **{"duration": 50} | options)


def animation(frames, **metadata):
    first, *others = (io.Picture(frame, {"duration": 50} | metadata) for frame in frames)
    return io.Picture(first.pixels, first.metadata, tuple(others))


def shown(name):
    return np.array([Image.fromarray(page.pixels).convert("RGBA") for page in io.read(name).pages])


def moving_box(background=CLEAR):
    frames = np.full((3, 32, 48, 4), background, np.uint8)
    for index, frame in enumerate(frames):
        frame[8:24, 16 * index : 16 * index + 16] = RED
    return frames


def plays_of(name):
    """By each format's own rule, and 0 for ever."""
    if name.endswith("avif"):
        content = Path(name).read_bytes()
        (total,) = struct.unpack_from(">Q", content, content.index(b"tkhd") + 32)
        flags, _, one_play = struct.unpack_from(">xxxBIQ", content, content.index(b"elst") + 4)
        return 1 if not flags else 0 if total == 2**64 - 1 else total / one_play
    loop = Image.open(name).info.get("loop")
    return loop if not name.endswith("gif") or loop == 0 else (loop or 0) + 1


@pytest.mark.parametrize("plays", [0, 1, 2, 5])
@pytest.mark.parametrize(("source", "target"), PAIRS)
def test_it_plays_as_often(source, target, plays):
    frames = moving_box(BLUE)[..., :3]
    if source == "gif":
        save("a.gif", frames, **({} if plays == 1 else {"loop": max(plays - 1, 0)}))
    elif source == "avif":
        io.write("a.avif", animation(frames, loop=plays))
    else:
        save(f"a.{source}", frames, loop=plays)
    io.write(f"b.{target}", io.read(f"a.{source}"))
    assert plays_of(f"a.{source}") == plays_of(f"b.{target}") == plays
    assert [page.metadata["duration"] for page in io.read(f"b.{target}").pages] == [50] * 3


@pytest.mark.parametrize("suffix", ["gif", "webp"])
def test_a_loop_count_that_does_not_fit_is_named(suffix):
    save("a.png", moving_box(), loop=100_000)
    with pytest.warns(UserWarning, match="loop count"):
        io.write(f"b.{suffix}", io.read("a.png"))


@pytest.mark.parametrize("is_first_opaque", [False, True])
@pytest.mark.parametrize(("source", "target"), PAIRS)
def test_transparency_leaves_no_trail(source, target, is_first_opaque):
    frames = moving_box()
    if is_first_opaque:
        frames[0] = BLUE
    io.write(f"a.{source}", animation(frames))
    io.write(f"b.{target}", io.read(f"a.{source}"))
    by_pillow = np.array([frame.convert("RGBA") for frame in ImageSequence.Iterator(Image.open(f"b.{target}"))])
    for result in shown(f"b.{target}"), by_pillow:
        assert_allclose(result[..., 3], frames[..., 3], atol=2)
        assert_allclose(result[[0, 1, 2], 16, [8, 24, 40]], frames[[0, 1, 2], 16, [8, 24, 40]], atol=8)


@pytest.mark.parametrize("suffix", SUFFIXES)
def test_frames_may_differ_in_their_channels(suffix):
    frames = [np.full((32, 48), 90, np.uint8), moving_box()[1], moving_box(BLUE)[2, ..., :3]]
    io.write(f"a.{suffix}", animation(frames))
    assert_allclose(shown(f"a.{suffix}")[:, 0, 0, 3], [255, 0, 255], atol=2)
    assert_allclose(shown(f"a.{suffix}")[2, 0, 0], BLUE, atol=8)


def test_opaque_webp_frames_on_a_clear_canvas():
    save("a.webp", moving_box(), lossless=True)
    content = bytearray(Path("a.webp").read_bytes())
    content[20] &= ~0x10
    Path("a.webp").write_bytes(content)
    assert_array_equal(shown("a.webp")[..., 3], moving_box()[..., 3])


@pytest.mark.parametrize(("below", "expected"), [(RED, (127, 0, 128, 255)), (CLEAR, (0, 0, 255, 128))])
def test_an_apng_blends(below, expected):
    save("a.png", np.uint8([np.full((4, 4, 4), below), np.full((4, 4, 4), (0, 0, 255, 128))]), blend=1)
    assert_allclose(shown("a.png")[1, 0, 0], expected, atol=1)


@pytest.mark.parametrize(("disposal", "left_behind"), [(0, RED), (1, RED), (2, CLEAR), (3, BLUE)])
def test_a_gifs_disposal(disposal, left_behind):
    patches = [Image.new("RGB", (side, side), color[:3]).quantize() for side, color in [(8, BLUE), (4, RED), (1, RED)]]
    parts = [struct.pack("<6sHHxxx", b"GIF89a", 8, 8)]
    for patch, offset, method in zip(patches, [0, 2, 7], [1, disposal, 0], strict=True):
        parts += GifImagePlugin.getdata(patch, (offset, offset), disposal=method, duration=50, include_color_table=True)
    Path("a.gif").write_bytes(b"".join(parts) + b";")
    assert_array_equal(shown("a.gif")[2, [0, 3, 7], [0, 3, 7]], [BLUE, left_behind, RED])


def test_any_frames_of_few_colours_come_back_from_a_gif(rng):
    palette = np.uint8([CLEAR, RED, BLUE, (9, 9, 9, 255)])
    indices = np.ones((30, 12, 12), int)
    for index in range(1, 30):
        top, left, bottom, right = *rng.integers(0, 6, 2), *rng.integers(6, 13, 2)
        indices[index:, top:bottom, left:right] = rng.integers(index % 2, 4, (bottom - top, right - left))
    frames = palette[indices.repeat(2, axis=0)]
    io.write("a.gif", animation(frames))
    with av.open("a.gif") as container:
        by_ffmpeg = np.array([frame.to_ndarray(format="rgba") for frame in container.decode()])
    for result in shown("a.gif"), by_ffmpeg:
        assert_array_equal(result * (result[..., 3:] > 0), frames)


def test_stray_bytes_between_the_frames_of_a_gif_lose_none():
    io.write("a.gif", animation(moving_box()))
    Path("b.gif").write_bytes(Path("a.gif").read_bytes().replace(b"!\xf9\4", b"\0\7!\xf9\4"))
    assert_array_equal(shown("b.gif"), shown("a.gif"))


def test_uneven_times_add_up():
    save("a.png", moving_box(BLUE), duration=100 / 3)
    for name in "b.avif", "b.webp":
        io.write(name, io.read("a.png"))
    with pytest.warns(UserWarning, match="frame times"):
        io.write("b.gif", io.read("a.png"))
    for name in "b.avif", "b.webp", "b.gif":
        assert sum(page.metadata["duration"] for page in io.read(name).pages) == 100


@pytest.mark.parametrize("method", ["auto", "equalize", "clahe"])
@pytest.mark.parametrize("suffix", ["gif", "webp"])
def test_a_screen_recording_stays_small(enhance, astronaut, suffix, method):
    frames = np.array([astronaut[:256:2, :384:2, 1] // 32 * 16] * 20)
    for index, frame in enumerate(frames):
        frame[10:20, 8 * index : 8 * index + 10] = 255
    save(f"a.{suffix}", frames, **({"kmax": 0} if suffix == "webp" else {}))
    enhance(f"{method} a.{suffix} -o b.{suffix}")
    enhance(f"{method} a.{suffix} -o b.png")
    assert Path(f"b.{suffix}").stat().st_size < 2.1 * Path(f"a.{suffix}").stat().st_size
    assert psnr(shown(f"b.{suffix}"), shown("b.png")) > 35


@pytest.mark.parametrize("suffix", SUFFIXES)
def test_an_animation_that_is_cut_short_is_refused(photo, suffix):
    save(f"a.{suffix}", [photo, photo[::-1], 255 - photo])
    content = Path(f"a.{suffix}").read_bytes()
    for end in 20, len(content) // 2, len(content) - 100:
        Path(f"b.{suffix}").write_bytes(content[:end])
        with pytest.raises(ValueError, match="damaged"):
            io.read(f"b.{suffix}")


@pytest.mark.parametrize("is_interlaced", [0, 1])
@pytest.mark.parametrize(("depth", "color_type"), [(1, 0), (8, 0), (8, 2), (8, 3), (16, 2)])
@pytest.mark.parametrize("height", [41, 2**24])
def test_a_png_with_missing_rows_is_refused(rng, height, depth, color_type, is_interlaced):
    row_size = 8 * depth * (3 if color_type == 2 else 1) // 8
    rows = b"".join(b"\0" + rng.bytes(row_size) for _ in range(40))
    header = struct.pack(">IIBBxxB", 8, height, depth, color_type, is_interlaced)
    parts = [(b"IHDR", header), (b"PLTE", b"\x80" * 768), (b"IDAT", zlib.compress(rows)), (b"IEND", b"")]
    Path("a.png").write_bytes(chunks.SIGNATURE + chunks.joined(parts))
    with pytest.raises(ValueError, match=r"cut short: only \d+% of its rows are there$"):
        io.read("a.png")


def test_a_truncated_deep_png_gets_a_clear_message(photo):
    io.write("a.png", photo * np.uint16(251))
    Path("a.png").write_bytes(Path("a.png").read_bytes()[:-3000])
    with pytest.raises(ValueError, match=r"cut short: only \d+% of its rows are there$"):
        io.read("a.png")
