"""`Picture` and its dictionary as users handle them, and what importing the package loads."""

import copy
import dataclasses
import pickle
import re
import subprocess
import sys
from io import BytesIO
from pathlib import Path

import pytest
from numpy.testing import assert_equal

from fastenh import Equalize, io
from fastenh.io._metadata.dictionary import from_dictionary, to_dictionary
from fastenh.io._metadata.records import Metadata

from ..release.pictures import files
from .making import SECRET, encoded
from .test_cameras import VIDEO, with_items


class PublicUnpickler(pickle.Unpickler):
    def find_class(self, module, name):
        if module.startswith("fastenh"):
            assert module in ("fastenh", "fastenh.io"), f"{module}.{name}"
        return super().find_class(module, name)


@pytest.fixture
def pictures(folder, photo):
    """Pictures by their names, with every class among the values of their metadata."""
    contents = files() | {"items.avif": with_items(encoded(photo, "AVIF")), "motion.jpg": encoded(photo) + VIDEO}
    for name, content in contents.items():
        Path(name).write_bytes(content)
    return {name: io.read(name) for name in contents}


def written(name, picture):
    io.write(name, picture)
    return Path(name).read_bytes()


@pytest.mark.parametrize(
    "duplicate",
    [copy.copy, copy.deepcopy, lambda picture: PublicUnpickler(BytesIO(pickle.dumps(picture))).load()],
    ids=["copy", "deepcopy", "pickle"],
)
def test_a_duplicate_is_as_good_and_a_pickle_names_public_modules_only(pictures, duplicate):
    for name, picture in pictures.items():
        twin = duplicate(picture)
        assert type(twin) is io.Picture
        for page, twin_page in zip(picture.pages, twin.pages, strict=True):
            assert repr(twin_page.metadata) == repr(page.metadata), name
            kinds = [[type(item.name) for item in each.metadata.get("items", ())] for each in (page, twin_page)]
            assert kinds[0] == kinds[1], name
        assert written(name, twin) == written(name, picture), name


def test_released_pickles_of_heif_items_load(pictures):
    item = pickle.loads(b"cfastenh.io._boxes\nHeifItem\n.")
    box = pickle.loads(b"cfastenh.io._boxes\nProperty\n.")
    assert [type(each.value) for each in pictures["items.avif"].metadata["items"]] == [item, box]


def test_every_field_has_a_key():
    def filled(record):
        values = {}
        for field in dataclasses.fields(record):
            value = getattr(record, field.name)
            values[field.name] = filled(value) if dataclasses.is_dataclass(value) else field.name
        return type(record)(**values)

    metadata = filled(Metadata())
    assert dataclasses.asdict(from_dictionary(to_dictionary(metadata))) == dataclasses.asdict(metadata)
    assert to_dictionary(Metadata()) == {}


def test_a_users_keys_survive_and_their_changes_count(pictures):
    picture = pictures["camera.jpg"]
    picture.metadata["mine"] = [1, 2]
    picture.metadata["comment"] = SECRET
    del picture.metadata["icc_profile"]
    before = dict(picture.metadata)
    result = picture.apply(Equalize())
    assert_equal(picture.metadata, before)
    assert_equal(result.metadata, before | {"is_changed": True})
    io.write("out.jpg", result)
    metadata = io.read("out.jpg").metadata
    assert metadata["comment"] == SECRET and "icc_profile" not in metadata


def test_a_codec_is_loaded_only_when_a_file_needs_it():
    program = "import sys, fastenh; print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True, check=True).stdout.split()
    unwanted = (
        r"PIL|tifffile|imagecodecs|fastenh\.io\._codecs\.(bmp|gif|jpeg|npy|png|pnm|tiff|webp|isobmff\.(avif|heif))"
    )
    assert not [module for module in loaded if re.fullmatch(unwanted, module)]
