"""Programs written against a release, and what they stored with it, must work with every later one."""

import base64
import json
import pickle
from pathlib import Path

import numpy as np
import pytest

import fastenh
from fastenh import Equalize, ExactHistogram, ToneCurve, targets

from ..support import psnr
from . import fitted, pins

RELEASES = [Path(__file__).with_name(commit) for commit in ("668a078", "8678dcf", "8e65c0d")]
# The results that were wrong in a release, as "Upgrading" says. Stored fits keep theirs.
CORRECTED = {"668a078": {"mlhe", "relight"}, "8678dcf": {"mlhe", "relight"}}
# These promise the accuracy of their pages, which is to say 40 dB from a long run.
ITERATIVE = {"low-light", "l1-poisson", "joint-color"}
DOCUMENTED_KEYS = "icc_profile exif xmp iptc dpi text geotiff nodata mask cicp bands value_range duration loop"

SOLVERS_0_1 = (
    "gASVsgEAAAAAAABdlCiMB2Zhc3RlbmiUjAlUb25lQ3VydmWUk5QpgZR9lCiMBWJsYWNrlEc/uZmZmZmZmowFd2hpdGWURz/szMzMzMzNjAVnYW1t"
    "YZRHP+mZmZmZmZp1YmgBjA5FeGFjdEhpc3RvZ3JhbZSTlCmBlH2UKIwGdGFyZ2V0lIwPZmFzdGVuaC50YXJnZXRzlIwFX0JlbGyUk5QpgZR9lCiM"
    "BGxlZnSURz/eO3xfg7s1jAVyaWdodJRHP/RMVYPmLreMC2lzX2dhdXNzaWFulIh1YowIb3JkZXJpbmeUjARmYXN0lIwFY29sb3KUjA5tdWx0aXBs"
    "aWNhdGl2ZZSMB3dlaWdodHOUTowEdGllc5SMBXNwbGl0lHViaAGMCEVxdWFsaXpllJOUKYGUfZQoaA1oDowGX01peGVklJOUKYGUfZQojAJtdZRH"
    "P/AAAAAAAACMB3N0cmV0Y2iUTnViaBhoGXViaB4pgZR9lChoDWgOjAdfQ291bnRzlJOUKYGUfZQojAZjb3VudHOUQxAAAAAAAADwPwAAAAAAAAhA"
    "lIwKYXJlX2xldmVsc5SJdWJoGGgZdWJlLg=="
)


def stored(name):
    """The pickle of that name from each release that has one."""
    found = [pickle.loads(path.read_bytes()) for release in RELEASES if (path := release / f"{name}.pickle").exists()]
    assert found
    return found


def recorded(name):
    """The entries of each release's JSON file of that name."""
    return [entry for release in RELEASES for entry in json.loads((release / f"{name}.json").read_text()).items()]


def test_pickles_of_the_first_release():
    assert pickle.loads(base64.b64decode(SOLVERS_0_1)) == [
        ToneCurve(0.1, 0.9, 0.8),
        ExactHistogram(targets.gaussian(0.8, 0.2)),
        Equalize(targets.mixed(1)),
        Equalize([1, 3]),
    ]


def test_a_pickle_of_every_solver_and_target():
    fresh = pins.stored_objects()
    for solvers in stored("objects"):
        for name, solver in solvers.items():
            assert solver == fresh[name]
            assert repr(solver) == repr(fresh[name])


def test_fitted_solvers():
    for cases in stored("fitted"):
        for solver, layout, result in cases:
            image = fitted.picture() if len(result) == fitted.picture().size else fitted.picture()[..., 0]
            assert psnr(solver(image, **layout).ravel(), np.frombuffer(result, np.uint8)) >= 48, solver


def test_a_stream_a_result_a_step_and_a_class():
    frame = (fitted.picture() * 0.75).astype(np.uint8)
    expected = fitted.running_stream()(frame)
    assert psnr(fastenh.AutoStream(0.9, lag=5)(frame), expected) < 48  # so the stream's state matters
    for others in stored("others"):
        assert psnr(others["stream"](frame), expected) >= 48
        assert isinstance(others["result"], fastenh.Result)
        assert others["result"].history[-1] == pytest.approx(2, rel=0.01)
        assert others["step"] == fastenh.Step(1, 0.5)
        assert others["class"] is fastenh.ACE


def test_a_stored_picture_is_as_good_as_its_file(tmp_path):
    for pictures in stored("pictures"):
        for name, (data, picture) in pictures.items():
            path = tmp_path / name
            path.write_bytes(data)
            fresh = fastenh.io.read(path)
            for old, new in zip(picture.pages, fresh.pages, strict=True):
                assert np.array_equal(old.pixels, new.pixels), name
                for key in DOCUMENTED_KEYS.split():
                    assert repr(old.metadata.get(key)) == repr(new.metadata.get(key)), (name, key)
            written = []
            for each in picture, fresh:
                fastenh.io.write(path, each.apply(Equalize()))
                written.append(path.read_bytes())
            assert written[0] == written[1], name


def test_every_call_still_binds():
    current = pins.signatures()
    for name, promised in recorded("signatures"):
        positional = [parameter for parameter in promised if parameter[1].startswith("POSITIONAL")]
        assert current[name][: len(positional)] == positional, name
        assert all(parameter in current[name] for parameter in promised), name
        added = [parameter for parameter in current[name] if parameter not in promised]
        assert all(default != "required" or kind.startswith("VAR") for _, kind, default in added), name


def test_every_flag_is_still_there():
    for command, flags in recorded("flags"):
        assert set(flags.split()) <= set(pins.flags(command)), command


@pytest.mark.parametrize("release", RELEASES, ids=lambda release: release.name)
@pytest.mark.parametrize("picture", pins.pictures())
def test_results_are_the_same_to_rounding(release, picture):
    results = np.load(release / "results.npz")
    settings = {case.split()[0] for case in results if case.endswith(f" {picture}")}
    settings -= CORRECTED.get(release.name, set())
    assert settings
    for setting in settings:
        expected = results[f"{setting} {picture}"]
        peak = np.iinfo(expected.dtype).max
        least = 40 if setting in ITERATIVE else 48
        assert psnr(pins.result(setting, pins.pictures()[picture]), expected, peak) >= least, setting
