"""Cut and altered files give a result or one clear line, in bounded time and memory."""

import contextlib
import functools
import tracemalloc
import warnings
from io import BytesIO

import numpy as np
import pytest
import tifffile
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from PIL import Image

from fastenh import io
from fastenh.io._codecs import gif
from fastenh.io._codecs.isobmff import metadata as heif_metadata
from fastenh.io._codecs.isobmff.container import Heif
from fastenh.io._codecs.jpeg import metadata as jpeg_metadata
from fastenh.io._codecs.jpeg import segments
from fastenh.io._codecs.png import chunks
from fastenh.io._codecs.png import reader as png_reader
from fastenh.io._metadata import exif, xmp
from fastenh.io._metadata.turns import Turn

from .making import SECRET, encoded, exif_of, turned, with_chunk
from .test_cameras import MOTION, UNKNOWN

PIXELS = np.arange(8 * 8 * 3, dtype=np.uint8).reshape(8, 8, 3)
EXIF = exif_of(
    [turned(6), (282, 5, 1, bytes(range(8)))], [(37396, 3, 2, b"\1\0\2\0"), (37500, 7, 18, SECRET)], b"thumb"
)


@functools.cache
def sample(name):
    if name == "full.jpg":
        return encoded(PIXELS, "MPO", save_all=True, append_images=[Image.fromarray(PIXELS)], exif=EXIF, xmp=MOTION)
    if name == "full.png":
        return with_chunk(encoded(PIXELS, "PNG", exif=EXIF, dpi=(9, 9), icc_profile=SECRET), b"bKGD", bytes(6))
    if name == "stack.tif":
        buffer = BytesIO()
        tifffile.imwrite(buffer, PIXELS.T, imagej=True, metadata={"axes": "ZYX"})
        return buffer.getvalue()
    return UNKNOWN[name](PIXELS)


@st.composite
def spoiled(draw, content):
    content = bytearray(content)
    places = st.integers(0, min(len(content), 1200) - 1)
    for place, value in draw(
        st.lists(st.tuples(places, st.binary(min_size=1, max_size=4) | st.just(b"\xff" * 4)), max_size=5)
    ):
        content[place : place + len(value)] = value
    return bytes(content[: draw(st.just(len(content)) | st.integers(0, len(content)))])


@contextlib.contextmanager
def little_memory():
    tracemalloc.start()
    try:
        yield
        assert tracemalloc.get_traced_memory()[1] < 50e6
    finally:
        tracemalloc.stop()


def parse_jpeg(content):
    parts, end = segments.split(content)
    jpeg_metadata.read_metadata(content, parts, end)


def parse_heif(content):
    file = Heif.parse(content)
    heif_metadata.read_metadata(file, "AVIF", {file.primary})


PARSERS = {
    "full.jpg": parse_jpeg,
    "resource.jpg": parse_jpeg,
    "full.png": lambda content: png_reader.read_metadata(chunks.split(content)[0]),
    "extension.gif": gif.read_metadata,
    "item.avif": parse_heif,
}


@pytest.mark.parametrize("name", PARSERS)
@settings(max_examples=250)
@given(st.data())
def test_our_parsers_raise_only_their_own_errors(name, data):
    content = data.draw(spoiled(sample(name)))
    with little_memory():
        try:
            PARSERS[name](content)
        except ValueError as error:
            assert str(error).startswith("it is ")


@settings(max_examples=400)
@given(spoiled(EXIF), spoiled(MOTION), st.integers(2, 8))
def test_any_exif_and_xmp_can_be_corrected(block, packet, orientation):
    turn = Turn(orientation, (8, 8))
    with little_memory():
        assert len(exif.without_thumbnail(exif.turned(block, turn))) <= len(block)
        assert len(xmp.without_pointers(xmp.turned(packet, turn))) <= len(packet)
        exif.resolution(block)


@pytest.mark.parametrize(
    "name", ["full.jpg", "full.png", "stack.tif", "tag.tif", "chunk.webp", "item.avif", "item.heic"]
)
@settings(max_examples=60, suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(st.data())
def test_a_spoiled_file_is_read_and_written_or_named(tmp_path, name, data):
    path = tmp_path / name
    path.write_bytes(data.draw(spoiled(sample(name))))
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        try:
            picture = io.read(path, max_pixels=10**5)
        except ValueError as error:
            assert str(error).startswith(f"cannot read {path}: ")
        else:
            io.write(path, picture)
