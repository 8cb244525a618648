import json
import re
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_array_equal

import fastenh
from fastenh import compare, io, metrics
from fastenh._study.sheets import _pages

from ..support import load, run

USUAL = ["image", "method", "ambe_n", "de_n", "cm_n", "decm_n", "hue_error", "contrast_ratio", "psnr", "seconds"]


@pytest.fixture
def study(folder, photo):
    for name in "low", "high":
        Path(name).mkdir()
    for number in range(3):
        io.write(f"low/{number}.png", photo // (number + 2))
        io.write(f"high/{number}.tif", photo)


def doubled(image):
    image *= 2
    return image


def test_every_kind_of_method(folder, photo):
    Path("theirs").mkdir()
    io.write("theirs/0.png", photo)
    methods = {
        "mine": doubled,
        "ace": fastenh.ACE(4),
        "auto": "auto",
        "theirs": "theirs",
        "x": "clahe:clip=1|2:grid=2,2",
    }
    low = photo // 2
    rows = compare([low], methods, references=[photo], output="t.json")
    assert [row["method"] for row in rows] == [*list(methods)[:4], "x:clip=1:grid=2,2", "x:clip=2:grid=2,2"]
    assert all(list(row) == USUAL for row in rows + json.loads(Path("t.json").read_text()))
    expected = [low * 2, fastenh.ACE(4)(low), fastenh.enhance(low), photo, fastenh.CLAHE(1, (2, 2))(low)]
    assert [row["psnr"] for row in rows[:5]] == [metrics.psnr(photo, result) for result in expected]
    assert rows[1]["decm_n"] == metrics.decm_n(low, expected[1]) and rows[3]["seconds"] is None
    assert_array_equal(low, photo // 2)


def test_every_kind_of_measure(photo):
    measures = {"ssim": "ssim", "order": metrics.loe, "mean": lambda result: result.mean(), "iterations": "iterations"}
    measures |= {
        "gap": lambda good, result: (good - result).max(),
        "gain": lambda before, after: after.sum() / before.sum(),
    }
    low = photo // 2
    (row,) = compare({"a": low}, doubled, {"a": photo}, measures=measures)
    assert (row["ssim"], row["order"], row["mean"]) == (metrics.ssim(photo, low * 2), 0, (low * 2).mean())
    assert (row["image"], row["method"], row["gap"], row["gain"]) == ("a", "doubled", 1, 2)


def test_failures_stay_in_their_rows(photo):
    first, second, third = compare(photo[:9], [lambda image: image[1:], lambda image: None, "auto"], measures=["ssim"])
    assert "alike in size" in first["error"]
    assert "must be an array" in second["error"]
    assert first["method"] != second["method"]
    assert "ssim needs" in third["error"] and third["de_n"] > 0
    for options, message in [
        ({"methods": "magic"}, "unknown method"),
        ({"methods": "ace:4"}, "ace:slope=4"),
        ({"measures": "no_module:f"}, "cannot load"),
        ({"references": [photo] * 2}, "one for each"),
        ({"output": "t.xls"}, "must end in"),
    ]:
        with pytest.raises(ValueError, match=message):
            compare([photo], **options)


def test_a_mean_never_hides_missing_rows(study, capsys):
    Path("high/1.tif").unlink()
    assert run("compare low -m auto -m clahe --reference high -o t.json -o t.md") == 1
    assert len(re.findall(r"mean of 3 .* \(2 of 3\)", capsys.readouterr().out)) == 2
    rows = json.loads(Path("t.json").read_text())
    assert [row["psnr"] is None for row in rows] == [bool(row["error"]) for row in rows] == [0, 0, 1, 1, 0, 0]
    assert Path("t.md").read_text().count(" (2 of 3) |") == 3


def test_tables_for_a_paper(study):
    methods = {"a_b|*c* & 5% {x}": "auto", "low": "low-light"}
    rows = compare("low", methods, "high", output=["t.md", "t.tex"], record="r.json", convergence="c.png")
    header, _, untouched, first, second, *notes = Path("t.md").read_text("utf-8").splitlines()
    column = header.split(" | ").index("PSNR ↑")
    means = [np.mean([row["psnr"] for row in rows[start::2]]) for start in (0, 1)]
    assert [line.split(" | ")[column] for line in (first, second)] == [f"<u>{means[0]:.2f}</u>", f"**{means[1]:.2f}**"]
    assert first.startswith(r"| a_b\|\*c\* \& 5% {x} |") and untouched.startswith("| (input) | 1.000 |")
    assert "LowLight(brightness=1.0" in notes[-1] and "converged on 3 of 3" in notes[-1]
    assert r"a\_b\textbar{}{*}c{*} \& 5\% \{x\} & " in Path("t.tex").read_text()
    record = json.loads(Path("r.json").read_text())
    solve = fastenh.LowLight().solve(load("low/1.png"))
    assert record["versions"]["fastenh"] == fastenh.__version__ and load("c.png").std() > 5
    assert record["methods"]["low"]["runs"]["1.png"]["history"] == list(solve.history)


def test_ones_own_code_saved_results_and_a_cluster(study):
    Path("own_methods.py").write_text("def brighter(image): return image * 2\ndef peak(image): return image.max()")
    line = "compare low -m own_methods:brighter -m 'ace:slope=2|4' --measure own_methods:peak --measure eme"
    assert run(f"{line} -o here.json --save kept") == run(f"{line} -o there.json --scheduler local") == 0
    assert run("compare low -m kept/ace_slope=4 -o again.json") == 0
    here, there, again = (json.loads(Path(f"{name}.json").read_text()) for name in ("here", "there", "again"))
    assert [row | {"seconds": 0} for row in here] == [row | {"seconds": 0} for row in there]
    assert [row["cm_n"] for row in here[2::3]] == [row["cm_n"] for row in again]
    assert here[0]["peak"] == 2 * load("low/0.png").max()
    assert run("compare kept/ace_slope=4 -m ace:slope=4 --save kept") == 2


def test_an_image_is_never_split_over_pages():
    assert [[len(row) for row in page] for page in _pages([[0] * 17] * 3)] == [[5, 5, 5, 2] * 2, [5, 5, 5, 2]]


def test_a_few_results_stand_in_one_row():
    assert [[len(row) for row in page] for page in _pages([[0] * 6] * 7)] == [[6] * 7]


def test_a_result_outside_its_range_is_not_blamed_on_the_input(photo):
    (row,) = compare([photo], lambda image: image * 1.0)
    assert "in the method's result" in row["error"]
    assert "floats from 0 to 1" in row["error"]


def test_results_of_other_types_are_scored_on_one_scale(photo):
    deep = photo * np.uint16(16)
    peak = {"peak": lambda result: result.max()}
    methods = {"same": lambda image: image, "shares": lambda image: image / 4080, "floats": lambda image: image * 1.0}
    rows = compare([deep], methods, [photo], measures=peak, value_range=(0, 4080))
    assert {(row["psnr"], row["peak"]) for row in rows} == {(np.inf, deep.max())}
    (row,) = compare([photo], lambda image: image / 255, measures=peak)
    assert row["peak"] == photo.max()


def test_a_result_with_holes_gets_no_score(photo):
    (row,) = compare([photo], lambda image: np.where(image > 40, np.nan, image / 255))
    assert "not finite" in row["error"] and "de_n" not in row


def test_saved_results_are_found_again(folder, photo):
    images = {"../a:b[1]&": photo.transpose(2, 0, 1)}
    layout = {"channel_axis": 0}
    compare(images, {"m": doubled}, save="kept", **layout)
    (first,) = compare(images, {"m": lambda image: image / 300}, save="kept", **layout)
    (again,) = compare(images, "kept/m", **layout)
    assert again["ambe_n"] == first["ambe_n"] and len(list(Path("kept/m").rglob("*.*"))) == 1
