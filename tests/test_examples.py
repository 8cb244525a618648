"""Each program of examples/ runs as its docstring says, and gives the right result."""

import subprocess
import sys
import urllib.error
import urllib.request
from pathlib import Path

import av
import numpy as np
import pydicom
import pytest
import zarr
from numpy.testing import assert_allclose, assert_array_equal

import fastenh

from .io.video.test_video import make_clip
from .support import psnr

EXAMPLES = Path(__file__).parent.parent / "examples"

pytestmark = pytest.mark.usefixtures("folder")


def command(name, *arguments):
    return [sys.executable, EXAMPLES / f"{name}.py", *arguments]


def run_example(name, *arguments):
    return subprocess.run(command(name, *arguments), check=True, stdout=subprocess.PIPE, text=True).stdout


def write_photos(folder, photo):
    Path(folder).mkdir()
    for name in "abc":
        fastenh.io.write(f"{folder}/{name}.jpg", fastenh.io.Picture(photo, {"dpi": (300, 300)}))


def test_every_example_has_a_test():
    assert {f"test_{path.stem}" for path in EXAMPLES.glob("*.py")} <= set(globals())


def test_folder(photo):
    write_photos("photos", photo // 2)
    assert run_example("folder", "photos", "better").split() == ["a.jpg", "b.jpg", "c.jpg"]
    result = fastenh.io.read("better/c.jpg")
    assert result.pixels.mean() > photo.mean()
    assert result.metadata["dpi"] == (300, 300)


def test_data_loader(photo):
    write_photos("photos", photo)
    assert run_example("data_loader", "photos") == "(3, 3, 224, 224) float32\n"


def test_server(photo):
    client = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    with subprocess.Popen(command("server", "0"), stdout=subprocess.PIPE, text=True) as server:
        try:
            address = server.stdout.readline().strip()
            with client.open(address, Path("in.png").read_bytes()) as response:
                Path("better.jpg").write_bytes(response.read())
            with pytest.raises(urllib.error.HTTPError, match="400"):
                client.open(address, b"no image")
        finally:
            server.kill()
    assert psnr(fastenh.io.read("better.jpg").pixels, fastenh.Relight()(photo)) > 27


def test_video(photo):
    make_clip("clip.mp4", [photo[:, :64].copy()] * 3)
    run_example("video", "clip.mp4", "better.mp4")
    with av.open("better.mp4") as video:
        frames = [frame.to_ndarray(format="rgb24") for frame in video.decode()]
    assert len(frames) == 3
    assert frames[-1].std() > 1.5 * photo.std()


def test_mosaic(astronaut):
    zarr.create_array("mosaic.zarr", data=astronaut, chunks=(128, 128, 3))
    run_example("mosaic", "mosaic.zarr", "better.zarr")
    assert_allclose(zarr.open("better.zarr")[:].astype(int), fastenh.CLAHE(grid=(16, 16))(astronaut), atol=1)


def test_volume(astronaut, rng):
    stored = np.array([astronaut[z : z + 40, 200:248, 0] for z in range(100, 108)], np.uint16) * 9
    Path("series").mkdir()
    for name, z in enumerate(rng.permutation(len(stored))):
        image = pydicom.Dataset()
        image.SOPClassUID = pydicom.uid.CTImageStorage
        image.set_pixel_data(stored[z], "MONOCHROME2", 12)
        image.RescaleSlope = 1
        image.RescaleIntercept = -1024
        image.PixelSpacing = [0.5, 0.75]
        image.ImageOrientationPatient = [1, 0, 0, 0, 1, 0]
        image.ImagePositionPatient = [0, 0, 2.5 * z]
        image.save_as(f"series/{name}.dcm", enforce_file_format=True)
    run_example("volume", "series", "better.npy")
    scan = stored.astype(np.float32) - 1024
    expected = fastenh.LocalContrast(1.5).volume(scan, (2.5, 0.5, 0.75), value_range=(-1000, 1000), outside="clip")
    assert_array_equal(np.load("better.npy"), expected)


def test_study(photo):
    write_photos("dark", photo // 3)
    write_photos("good", photo)
    lines = run_example("study", "dark", "good").splitlines()
    assert len(lines) == 3 * 4
    assert all(line.endswith(" dB") for line in lines)
    assert "square root" in Path("table.tex").read_text("utf-8")
    assert Path("sheet.png").exists()
