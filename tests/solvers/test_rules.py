"""Each rule of `auto` and `relight` earns its place: without it, some picture comes out worse."""

import importlib

import numpy as np
import pytest

from fastenh import Auto, Relight
from fastenh._kernels.auto.ramp import Ramp

from .scenes import scene

# The module and the name of a rule, the constant that is put in its place, and the picture that then suffers.
WITNESSES = [
    ("auto.decision", "_FAR_OFF", 0, "immunohistochemistry, dark with a clock"),
    ("auto.decision", "_ISOLATED", 0, "immunohistochemistry, dark with a gray spot"),
    ("auto.decision", "_A_LITTLE", 1, "clear sky"),
    ("auto.decision", "_ALREADY_WHITE", 0, "immunohistochemistry, dark with a clock"),
    ("auto.decision", "_ALREADY_BLACK", 0, "immunohistochemistry, hazy with an outlined clock"),
    ("auto.decision", "_PADDING", 0, "immunohistochemistry, hazy with a black corner"),
    ("auto.decision", "_PHOTOGRAPH", 1, "wedge"),
    ("auto.decision", "_SUBJECT", 1, "flat snow"),
    ("auto.decision", "_NO_BLACK", 0, "flat snow"),
    ("auto.decision", "_BEYOND_PAPER", 1, "flat snow"),
    ("auto.decision", "_WHITE_PAPER", 1, "gray sheet"),
    ("auto.decision", "_STRONG_COLOR", 0, "rocket, murky"),
    ("auto.decision", "_DARKNESS", 1, "rocket, bright"),
    ("auto.decision", "_UNDEREXPOSURE", 1, "rocket, pale"),
    ("auto.blank", "_NARROW", 1, "grass, dark with a clock"),
    ("auto.blank", "_FEW_DIFFERENCES", 0, "hazy thumbnail"),
    ("auto.blank", "_NO_TEXTURE", 1, "immunohistochemistry, dark and blotchy"),
    ("auto.sheet", "_LIGHT", 0, "flat snow"),
    ("auto.sheet", "_WITHIN", 1, "hazy thumbnail"),
    ("auto.sheet", "_GRAINY_SIDE", 1, "hazy thumbnail"),
    ("auto.sheet", "_WHITENESS", 1, "hazy thumbnail"),
    ("denoise.noise", "_WORTH_REMOVING", 0, "chelsea, dark and blotchy"),
    ("denoise.noise", "_WHITENESS", 1, "immunohistochemistry, dark and noisy"),
    ("denoise.noise", "_EVERYWHERE", 1, "immunohistochemistry, dark and noisy"),
    ("denoise.noise", "_HAS_CHROMA", 0, "chelsea, dark and blotchy"),
    ("relight.decision", "_FEWEST_UNCLIPPED", 0, "snow"),
    ("relight.decision", "_HIGH_MEDIAN", 1, "immunohistochemistry, as it is"),
    ("relight.decision", "_NO_DARKS", 0, "snow"),
    ("relight.decision", "_HIGH_WHITE", 1, "chelsea, pale"),
    ("relight.decision", "_WIDE_TONES", 1, "flat snow"),
    ("relight.decision", "_PALE_DARKS", 0, "snow"),
    ("relight.decision", "_COLORFUL", 1, "snow"),
    ("relight.decision", "_PORTRAIT", 1, "astronaut, glaring"),
    ("relight.decision", "_HAZE", 1, "immunohistochemistry, soft"),
    ("relight.decision", "_NARROW_RANGE", 1, "chelsea, as it is"),
    ("relight.decision", "_REPAIRED", 1, "coffee, pale"),
    ("relight.decision", "_MUCH_NEAR_BLACK", 1, "snow"),
    ("relight.decision", "_WIDE_RANGE", 1, "coffee, pale"),
    ("relight.decision", "_VIDEO_BLACK", 1, "immunohistochemistry, shade in video"),
    ("relight.decision", "_MUCH_AT_BLACK", 1, "immunohistochemistry, shade in video"),
    ("relight.decision", "_LOW_HIGHLIGHTS", 1, "rocket, soft"),
    ("relight.decision", "_DARK_MEAN", 1, "grass, dim and in shade"),
    ("relight.decision", "_MUCH_DARK", 1, "rocket, bright"),
    ("relight.decision", "_SOME_DEEP", 1, "camera, dark and noisy"),
    ("relight.decision", "_MUCH_BRIGHT", 0, "chelsea, dim and in shade"),
    ("relight.decision", "_SOME_LIT", 1, "rocket, soft"),
    ("relight.decision", "_HIGH_LIGHT", 1, "camera, dark and blotchy"),
    ("relight.decision", "_WELL_EXPOSED", 1, "rocket, a little in shade"),
    ("relight.decision", "_SOME_SHADOW", 1, "rocket, bright"),
]


def module_of(name):
    return importlib.import_module(f"fastenh._kernels.{name}")


@pytest.mark.parametrize(("module", "rule", "constant", "name"), WITNESSES)
def test_a_picture_suffers_without_the_rule(module, rule, constant, name, monkeypatch):
    solver = Auto() if module.startswith("auto") else Relight()
    image, goal = scene(name)

    def error():
        return np.sqrt(np.mean((solver(image) - goal.astype(float)) ** 2))

    with_it = error()
    monkeypatch.setattr(module_of(module), rule, lambda value: float(constant))
    assert error() > with_it + 0.4


def test_every_rule_has_a_witness():
    for module in {module for module, *_ in WITNESSES}:
        rules = {name for name, value in vars(module_of(module)).items() if isinstance(value, Ramp)}
        rules.discard("_SHADOW")  # it says what a shadow is, for `_SOME_SHADOW`
        assert rules == {rule for own, rule, *_ in WITNESSES if own == module}
