import csv
import json
from pathlib import Path

import pytest

import fastenh
from fastenh import io, metrics

from ..support import run


def test_tables_and_sheet(folder, photo, capsys):
    for name in "low", "high":
        Path(name).mkdir()
    for name in "=1+1", "été":
        io.write(f"low/{name}.png", photo // 2)
        io.write(f"high/{name}.tif", photo)
    methods = "-m ace:slope=4:kernel=gaussian -m exact-histogram:target=gaussian:0.8,0.2:ties=keep"
    assert run(f"compare low {methods} --reference high -o t.csv -o t.json -o sheet.png") == 0
    assert capsys.readouterr().out.count("mean of 2") == 2
    rows = json.loads(Path("t.json").read_text("utf-8"))
    result = fastenh.ACE(4, "gaussian")(photo // 2)
    assert len(rows) == 4 and rows[0]["image"] == "=1+1.png" and rows[0]["seconds"] > 0
    assert (rows[0]["psnr"], rows[0]["de_n"]) == (metrics.psnr(photo, result), metrics.de_n(photo // 2, result))
    cells = list(csv.DictReader(Path("t.csv").read_text("utf-8-sig").splitlines()))
    assert [row["image"] for row in cells[1:3]] == ["'=1+1.png", "été.png"]
    assert float(cells[0]["psnr"]) == pytest.approx(rows[0]["psnr"])
    assert io.read("sheet.png").pixels.std() > 20


def test_failures_are_reported_and_the_rest_go_on(folder, monkeypatch, capsys):
    monkeypatch.setattr(fastenh.ACE, "_enhance", lambda *_: 1 / 0)
    Path("broken.png").write_text("no image")
    assert run("compare . -m ace -m clahe -o t.json") == 1
    output = capsys.readouterr()
    first, second = output.err.splitlines()
    assert "broken.png" in first and "in.png with ace" in second and "clahe" in output.out
    assert [row["error"] is None for row in json.loads(Path("t.json").read_text())] == [False, False, True]
