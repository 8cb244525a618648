"""--fit, --stack, --steady and --tiled."""

import os
import resource
import subprocess
from pathlib import Path

import numpy as np
import pytest
import tifffile
import zarr
from numpy.testing import assert_allclose, assert_array_equal
from PIL import Image

from fastenh import ACE, CLAHE, Auto, Equalize, Relight, io
from fastenh._image import chunks

from ..io.video.test_video import frames_of, make_clip
from ..support import COMMAND, FITTING, load, psnr, run, wait_until

GEO = [(33550, "d", 3, (30.0, 30.0, 0.0)), (34735, "H", 4, (1, 1, 0, 0))]


@pytest.fixture
def beads(rng):
    """Five slices of one background, with beads that come into focus."""
    stack = rng.normal(300, 5, (5, 64, 64))
    stack[:, 20:30, 20:30] += np.array([0, 500, 4000, 900, 50])[:, None, None]
    return stack.astype(np.uint16)


@pytest.fixture
def large(folder, astronaut, monkeypatch):
    monkeypatch.setattr(chunks, "_SIDE", 256)
    return np.tile(astronaut // 3 + 1, (2, 2, 1))[:700, :900]


def test_fit_applies_one_files_mapping_to_others(folder, photo, capsys):
    io.write("half.png", photo // 2)
    io.write("gray.png", photo[..., 0])
    assert run("ace --fit in.png half.png -o out.png") == 0
    assert_array_equal(load("out.png"), ACE().fit(photo)(photo // 2))
    assert run("ace --fit in.png gray.png -o out.png") == 1 and "a gray image" in capsys.readouterr().err
    assert run("mlhe --fit in.png half.png -o out.png") == 2 and "these can" in capsys.readouterr().err


def test_fit_keeps_the_scale_of_float_data(folder):
    np.save("all.npy", np.float32([[100, 200, 300, 500]]))
    np.save("part.npy", np.float32([[200, 300]]))
    assert run("equalize --fit all.npy all.npy part.npy -o out/") == 0
    assert_array_equal(np.load("out/part.npy"), np.load("out/all.npy")[:, 1:3])


def test_a_z_stack_gets_one_mapping(folder, beads, capsys):
    tifffile.imwrite("z.tif", beads, imagej=True, metadata={"axes": "ZYX"})
    tifffile.imwrite("pages.tif", beads, metadata=None, photometric="minisblack")
    for line, is_shared in (
        ("z.tif", True),
        ("z.tif --no-stack", False),
        ("pages.tif", False),
        ("pages.tif --stack", True),
    ):
        assert run(f"{line} -o out.tif") == 0
        backgrounds = np.median(
            np.stack([page.asarray() for page in tifffile.TiffFile("out.tif").pages])[:, :16], axis=(1, 2)
        )
        assert (np.ptp(backgrounds) < 257) == is_shared, line
    capsys.readouterr()
    for method in "mlhe", "local-contrast --contrast 4":
        assert run(f"{method} z.tif -o out.tif") == 0 and "each slice has its own" in capsys.readouterr().err


def test_a_volume_in_an_array(folder, beads, capsys):
    np.save("a.npy", beads)
    assert run("a.npy -o b.npy") == 0 and "--stack" in capsys.readouterr().err
    assert run("equalize a.npy -o b.npy --stack") == 0 and not capsys.readouterr().err
    assert_array_equal(np.load("b.npy"), Equalize().batch(beads, shared=True))


@pytest.mark.parametrize("solver", FITTING, ids=repr)
def test_a_steady_mapping_holds_follows_and_starts_anew(solver, astronaut):
    scene = astronaut[:480:4, ::4]
    stream = solver.stream()
    means = []
    for index in range(8):
        frame = scene // 4
        frame[:14, :14] = 255 * (index % 2)
        means.append(stream(frame)[40:].mean())
    assert np.ptp(means) < 0.5
    frames = [(scene * gain).astype(np.uint8) for gain in np.geomspace(0.25, 0.5, 60)]
    means = [stream(frame).mean() for frame in frames + frames[-1:] * 60]
    assert abs(np.diff(means[1:])).max() < 3 and means[-1] == pytest.approx(solver(frames[-1]).mean(), abs=8)
    cut = scene[::-1] // 3 + 170
    assert_array_equal(stream(cut), solver(cut))


def test_steady_video_and_animations(folder, astronaut):
    frames = [astronaut[:480:4, ::4] // 4 for _ in range(4)]
    frames[1][:14, :14] = frames[3][:14, :14] = 255
    make_clip("a.mp4", frames)
    Image.fromarray(frames[0]).save("a.png", save_all=True, append_images=list(map(Image.fromarray, frames[1:])))
    for flag, is_steady in ("", False), ("--steady", True):
        assert run(f"color-balance a.mp4 -o b.mp4 {flag}") == run(f"color-balance a.png -o b.png {flag}") == 0
        for results in (
            [f.to_rgb().to_ndarray() for f in frames_of("b.mp4")],
            [p.pixels for p in io.read("b.png").pages],
        ):
            assert (np.ptp([result[40:].mean() for result in results]) < 2) == is_steady


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"tile": (128, 96), "compression": "lzw", "predictor": True, "bigtiff": True},
        {"rowsperstrip": 37, "compression": "zlib", "byteorder": ">"},
        {"tile": (64, 64), "planarconfig": "separate"},
        {"tile": (256, 256), "compression": "jpeg"},
    ],
    ids=str,
)
def test_tiled_reads_each_tiff_layout(large, options, capsys):
    stored = large.transpose(2, 0, 1) if "planarconfig" in options else large
    tifffile.imwrite("a.tif", stored, photometric="rgb", extratags=GEO, **options)
    assert run("clahe a.tif -o b.tif --tiled") == 0 and not capsys.readouterr().err
    assert_array_equal(Image.open("b.tif"), CLAHE()(io.read("a.tif").pixels))
    with tifffile.TiffFile("b.tif") as tiff:
        assert tiff.pages.first.is_tiled and [tiff.pages.first.tags[code].value for code, *_ in GEO] == [
            g[3] for g in GEO
        ]


@pytest.mark.parametrize("planes", [False, True])
def test_tiled_between_formats(large, planes):
    np.save("a.npy", large.transpose(2, 0, 1) if planes else large)
    for line in "a.npy -o b.zarr", "a.npy -o b.zarr", "--strength 0 b.zarr -o c.npy", "--strength 0 b.zarr -o d.tif":
        assert run(f"{line} --tiled") == 0
    assert_array_equal(zarr.open("b.zarr")[:], np.load("c.npy"))
    assert_array_equal(np.moveaxis(np.load("c.npy"), 0 if planes else 2, 2), tifffile.imread("d.tif"))
    assert_allclose(tifffile.imread("d.tif").astype(int), Auto()(large), atol=1)
    assert run("b.zarr -o e.tif") == run("a.npy -o e.png --tiled") == run("mlhe a.npy -o e.tif --tiled") == 2


@pytest.mark.parametrize(
    ("method", "dtype", "nodata"), [("auto", "u1", 0), ("clahe", "i2", -9999), ("ace", "f4", -9999)]
)
def test_tiled_honours_nodata(large, method, dtype, nodata):
    pixels = large[..., 0].astype(dtype)
    pixels[:300] = pixels[400:, 500:] = nodata
    tifffile.imwrite("a.tif", pixels, tile=(128, 128), extratags=[(42113, "s", 0, str(nodata))])
    assert run(f"{method} a.tif -o b.tif --tiled") == run(f"{method} a.tif -o c.tif") == 0
    assert_array_equal(tifffile.imread("b.tif") == nodata, pixels == nodata)
    assert_allclose(tifffile.imread("b.tif").astype(float), tifffile.imread("c.tif"), atol=1)


def test_the_limit_on_pixels_names_tiled(large, capsys, monkeypatch):
    np.save("a.npy", large)
    monkeypatch.setattr("fastenh._batch.settings.MAX_PIXELS", 1000)
    assert run("a.npy -o b.npy") == 1 and "--tiled" in capsys.readouterr().err
    assert run("a.npy -o b.npy --tiled") == 0 and run("a.npy -o b.npy --tiled --max-pixels 1000") == 1


def test_an_unreadable_tile_is_named(large, capsys):
    tifffile.imwrite("a.tif", large, tile=(128, 128), compression="zlib")
    with tifffile.TiffFile("a.tif") as tiff, open("a.tif", "r+b") as file:
        os.pwrite(file.fileno(), bytes(99), tiff.pages.first.dataoffsets[10])
    assert run("clahe a.tif -o b.tif --tiled") == 1
    assert "a.tif: the tile at row 128, column 256 is damaged" in capsys.readouterr().err
    assert sorted(os.listdir()) == ["a.tif", "in.png"]


@pytest.mark.parametrize("name", ["b.tif", "b.zarr", "b.npy"])
def test_a_full_disk_leaves_nothing(large, name):
    np.save("a.npy", large)
    done = subprocess.run(
        [*COMMAND, "clahe", "a.npy", "-o", name, "--tiled"],
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (200_000, 200_000)),
        env=os.environ | {"PYTHONDONTWRITEBYTECODE": "1"},  # Python would leave its own files cut short
        capture_output=True,
        text=True,
    )
    assert done.returncode == 1 and f"cannot write {name}" in done.stderr
    assert sorted(os.listdir()) == ["a.npy", "in.png"]


def test_a_killed_run_leaves_no_output_and_a_cluster_finishes_it(large):
    image = np.tile(large, (6, 6, 1))
    np.save("a.npy", image)
    line = [*COMMAND, "clahe", "a.npy", "-o", "b.tif", "--tiled"]
    process = subprocess.Popen(line)
    wait_until(lambda: any(Path().glob(".*part")))
    process.kill()
    process.wait()
    assert not Path("b.tif").exists()
    subprocess.run([*line, "--scheduler", "local"], check=True)
    assert psnr(tifffile.imread("b.tif"), CLAHE()(image)) > 99 and not any(Path().glob(".*part"))


@pytest.mark.parametrize("orientation", range(1, 9))
def test_tiled_sees_a_picture_and_its_mask_as_they_display(large, orientation):
    tifffile.imwrite("in.tif", large[:300, :523], extratags=[(274, "H", 1, orientation, True)])
    mask = np.full(io.read("in.tif").pixels.shape[:2], 255, np.uint8)
    mask[10:100, 30:290] = 0
    io.write("mask.png", mask)
    tifffile.imwrite("mask.tif", np.rot90(mask), extratags=[(274, "H", 1, 6, True)])
    for flags in "--fit in.png", "--mask mask.png", "--mask mask.tif":
        assert run(f"clahe in.tif -o whole.tif {flags}") == run(f"clahe in.tif -o tiled.tif --tiled {flags}") == 0
        assert_allclose(io.read("tiled.tif").pixels.astype(int), io.read("whole.tif").pixels, atol=1)


@pytest.mark.parametrize(("version", "names"), [(2, None), (3, ("y", "x"))])
def test_zarr_keeps_its_fill_value_names_and_version(large, version, names, capsys):
    heights = large[:300, :300, 0].astype(np.int16)
    heights[:100] = -9999
    zarr.create_array("in.zarr", data=heights, fill_value=-9999, zarr_format=version, dimension_names=names)
    assert run("clahe in.zarr --tiled --in-place") == 0 and not capsys.readouterr().err
    result = zarr.open("in.zarr")
    assert_array_equal(result[:] == -9999, heights == -9999)
    assert (result.fill_value, result.metadata.zarr_format) == (-9999, version)
    assert getattr(result.metadata, "dimension_names", None) == names
    assert run("clahe in.zarr --tiled -o out.npy") == 0
    assert ("names of the axes" in capsys.readouterr().err) == bool(names)


@pytest.mark.parametrize("flag", ["--fit", "--mask"])
def test_the_file_of_a_flag_is_never_replaced(folder, photo, flag, capsys):
    io.write("given.png", photo // 2)
    assert run(f"in.png {flag} given.png -o given.png") == 2 and flag in capsys.readouterr().err
    assert_array_equal(load("given.png"), photo // 2)


def test_a_steady_mapping_keeps_up_with_a_fade_in(astronaut):
    frames = [(astronaut[::4, ::4] * gain).astype(np.uint8) for gain in np.geomspace(0.1, 0.6, 24)]
    stream = Relight().stream()
    assert max(stream(frame).mean() / Relight()(frame).mean() for frame in frames) < 1.6  # 12 frames late gives 2


@pytest.mark.parametrize(
    "line", ["in.png -o out.png", "in.png --fit in.png -o out.png", "pages.tif --stack -o out.tif", "a.mp4 -o b.mp4"]
)
def test_an_error_of_range_names_the_flags(folder, photo, line, capsys):
    make_clip("a.mp4", [photo[:48, :64]] * 2)
    tifffile.imwrite("pages.tif", np.stack([photo] * 2))
    assert run(f"equalize {line} --value-range 0,9") != 0
    assert capsys.readouterr().err.endswith("with --value-range LOW,HIGH, or pass --outside clip\n")
