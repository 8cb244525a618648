"""Programs written against a release, and what they stored with it, must work with every later one."""

import base64
import json
import pickle
from pathlib import Path

import numpy as np
import pytest

from fastenh import Equalize, ExactHistogram, ToneCurve, targets

from ..support import psnr
from . import fitted, pins

RELEASE = Path(__file__).with_name("668a078")
SIGNATURES, FLAGS = (json.loads((RELEASE / f"{name}.json").read_text()) for name in ("signatures", "flags"))
RESULTS = dict(np.load(RELEASE / "results.npz"))

SOLVERS_0_1 = (
    "gASVsgEAAAAAAABdlCiMB2Zhc3RlbmiUjAlUb25lQ3VydmWUk5QpgZR9lCiMBWJsYWNrlEc/uZmZmZmZmowFd2hpdGWURz/szMzMzMzNjAVnYW1t"
    "YZRHP+mZmZmZmZp1YmgBjA5FeGFjdEhpc3RvZ3JhbZSTlCmBlH2UKIwGdGFyZ2V0lIwPZmFzdGVuaC50YXJnZXRzlIwFX0JlbGyUk5QpgZR9lCiM"
    "BGxlZnSURz/eO3xfg7s1jAVyaWdodJRHP/RMVYPmLreMC2lzX2dhdXNzaWFulIh1YowIb3JkZXJpbmeUjARmYXN0lIwFY29sb3KUjA5tdWx0aXBs"
    "aWNhdGl2ZZSMB3dlaWdodHOUTowEdGllc5SMBXNwbGl0lHViaAGMCEVxdWFsaXpllJOUKYGUfZQoaA1oDowGX01peGVklJOUKYGUfZQojAJtdZRH"
    "P/AAAAAAAACMB3N0cmV0Y2iUTnViaBhoGXViaB4pgZR9lChoDWgOjAdfQ291bnRzlJOUKYGUfZQojAZjb3VudHOUQxAAAAAAAADwPwAAAAAAAAhA"
    "lIwKYXJlX2xldmVsc5SJdWJoGGgZdWJlLg=="
)


def test_pickles_of_the_first_release():
    assert pickle.loads(base64.b64decode(SOLVERS_0_1)) == [
        ToneCurve(0.1, 0.9, 0.8),
        ExactHistogram(targets.gaussian(0.8, 0.2)),
        Equalize(targets.mixed(1)),
        Equalize([1, 3]),
    ]


def test_a_pickle_of_every_solver_and_target():
    stored, fresh = pickle.loads((RELEASE / "objects.pickle").read_bytes()), pins.stored_objects()
    for name, solver in stored.items():
        assert solver == fresh[name] and repr(solver) == repr(fresh[name])


def test_fitted_solvers_of_format_1():
    for solver, layout, result in pickle.loads(Path(__file__).with_name("fitted-1.pickle").read_bytes()):
        image = fitted.picture() if len(result) == fitted.picture().size else fitted.picture()[..., 0]
        assert psnr(solver(image, **layout).ravel(), np.frombuffer(result, np.uint8)) >= 48, solver


def test_every_call_still_binds():
    current = pins.signatures()
    for name, promised in SIGNATURES.items():
        positional = [parameter for parameter in promised if parameter[1].startswith("POSITIONAL")]
        assert current[name][: len(positional)] == positional, name
        assert all(parameter in current[name] for parameter in promised), name
        added = [parameter for parameter in current[name] if parameter not in promised]
        assert all(default != "required" or kind.startswith("VAR") for _, kind, default in added), name


@pytest.mark.parametrize("command", FLAGS)
def test_every_flag_is_still_there(command):
    assert set(FLAGS[command].split()) <= set(pins.flags(command))


@pytest.mark.parametrize("case", RESULTS)
def test_results_are_the_same_to_rounding(case):
    setting, picture = case.split()
    expected = RESULTS[case]
    assert psnr(pins.result(setting, pins.pictures()[picture]), expected, np.iinfo(expected.dtype).max) >= 48
