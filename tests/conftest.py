import os
import signal
from pathlib import Path

import hypothesis
import numpy as np
import pytest
import skimage.data
from PIL import Image

# A run in the background ignores Ctrl-C, and so would the processes that tests interrupt.
signal.signal(signal.SIGINT, signal.default_int_handler)

hypothesis.settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=40, database=None)
hypothesis.settings.load_profile("seeded")


@pytest.fixture(scope="session")
def data():
    """The folder of sample photographs and formats, which is not part of the project."""
    if not os.environ.get("FASTENH_DATA"):
        pytest.skip("FASTENH_DATA does not name a folder of sample images")
    return Path(os.environ["FASTENH_DATA"])


@pytest.fixture(scope="session")
def astronaut():
    image = skimage.data.astronaut()
    image.flags.writeable = False
    return image


@pytest.fixture
def photo(astronaut):
    """Small, dark and flat, so that every method has work to do."""
    return np.rint(astronaut[20:260:4, 80:380:4] * 0.5 + 20).astype(np.uint8)


@pytest.fixture
def rng():
    return np.random.default_rng(0)


@pytest.fixture
def folder(tmp_path, monkeypatch, photo):
    """The working folder, which holds in.png."""
    Image.fromarray(photo).save(tmp_path / "in.png")
    monkeypatch.chdir(tmp_path)
    return tmp_path
