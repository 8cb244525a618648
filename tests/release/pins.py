"""What a release promises, and the recording of it: python -m tests.release.pins FOLDER, with that release installed.

A recording is never made again. A later release that adds something gets a folder of its own.
"""

import contextlib
import dataclasses
import inspect
import io
import json
import pickle
import re
import sys
import tempfile
from pathlib import Path

import numpy as np
import skimage.data

import fastenh
from fastenh import _cli, targets

from . import fitted
from .pictures import read_all

MODULES = (
    fastenh,
    fastenh.color,
    fastenh.cv,
    fastenh.exposure,
    fastenh.io,
    fastenh.metrics,
    fastenh.ordering,
    fastenh.papers,
    fastenh.targets,
)
SAMPLES = 32  # along each side of a result

SETTINGS = {name: (name, {}) for name in fastenh.METHODS} | {
    "contrast-4": ("local-contrast", {"contrast": 4}),
    "contrast-fine": ("local-contrast", {"scale": 0.01}),
    "contrast-weighted": ("local-contrast", {"weight": 1}),
    "perceptual-chebyshev": ("perceptual", {"polynomial": "chebyshev", "color": "additive"}),
    "perceptual-fine": ("perceptual", {"scale": 0.02}),
    "ace-steep": ("ace", {"slope": 20, "color": "multiplicative"}),
    "ace-gaussian": ("ace", {"kernel": "gaussian", "scale": 0.03}),
    "retinex-fine": ("retinex", {"scale": 0.01, "saturation": None, "color": 0.5}),
    "poisson-fine": ("screened-poisson", {"scale": 0.02, "color": "naik-murthy"}),
    "clahe-channelwise": ("clahe", {"clip": 4, "grid": (5, 3), "color": "channelwise"}),
}


def pictures():
    astronaut, rocket = skimage.data.astronaut(), skimage.data.rocket()
    dark = astronaut[:448:2, 30:478:2] // 3
    return {"small-dark": dark, "colour": astronaut[:, :509] // 4 * 3 + 9, "deep-gray": rocket[..., 2] * np.uint16(201)}


def result(setting, picture):
    """A sample of a result's pixels."""
    method, parameters = SETTINGS[setting]
    image = fastenh.enhance(picture, method, **parameters)
    return image[np.ix_(*(np.linspace(0, side - 1, SAMPLES).astype(int) for side in image.shape[:2]))]


def stored_objects():
    example = np.uint8([[0, 9], [9, 200]])
    shapes = [targets.uniform(), targets.concave(0.5, 0.1), targets.gaussian(0.8, 0.2), targets.mixed(1, (0.1, 0.8))]
    shapes += [targets.like(example), fastenh.Equalize([1, 3]).target]
    objects = {name: fastenh.METHODS[method](**parameters) for name, (method, parameters) in SETTINGS.items()}
    objects |= {f"target-{index}": fastenh.ExactHistogram(shape) for index, shape in enumerate(shapes)}
    return objects | {"tone-curve": fastenh.ToneCurve(0.1, 0.9, 0.8)}


def _parameters(function):
    """Name, kind and default of each parameter; a default that is an object counts by its presence."""

    def default(value):
        if value is inspect.Parameter.empty:
            return "required"
        return repr(value) if isinstance(value, int | float | str | tuple | None) else "optional"

    return [[p.name, p.kind.name, default(p.default)] for p in inspect.signature(function).parameters.values()]


def signatures():
    found = {}
    for module in MODULES:
        for name in module.__all__:
            value, path = getattr(module, name), f"{module.__name__}.{name}"
            found[path] = _parameters(value) if callable(value) else []
            if dataclasses.is_dataclass(value) or value is fastenh.AutoStream:
                for member, function in inspect.getmembers(value, inspect.isfunction):
                    if member == "__call__" or not member.startswith("_"):
                        found[f"{path}.{member}"] = _parameters(function)
    return found


def flags(command):
    with contextlib.redirect_stdout(text := io.StringIO()), contextlib.suppress(SystemExit):
        _cli.run([command, "--help"])
    lines = re.findall(r"^  (-.*?)(?:  |$)", text.getvalue(), re.MULTILINE)
    return sorted({flag for line in lines for flag in re.findall(r"(?<!\w)--?[a-z][\w-]*", line)})


def record(folder):
    folder.mkdir()
    commands = {command: " ".join(flags(command)) for command in [*fastenh.METHODS, "compare"]}
    for name, entries in ("signatures", signatures()), ("flags", commands):
        lines = (f" {json.dumps(key)}: {json.dumps(value)}" for key, value in entries.items())
        (folder / f"{name}.json").write_text("{\n" + ",\n".join(lines) + "\n}\n")
    (folder / "objects.pickle").write_bytes(pickle.dumps(stored_objects(), 4))
    (folder / "fitted.pickle").write_bytes(pickle.dumps(fitted.solvers(), 4))
    solved = fastenh.LocalContrast().solve(fitted.picture())
    others = {"stream": fitted.running_stream(), "result": solved, "step": fastenh.Step(1, 0.5), "class": fastenh.ACE}
    (folder / "others.pickle").write_bytes(pickle.dumps(others, 4))
    with tempfile.TemporaryDirectory() as scratch:
        (folder / "pictures.pickle").write_bytes(pickle.dumps(read_all(Path(scratch)), 4))
    results = {f"{s} {name}": result(s, picture) for s in SETTINGS for name, picture in pictures().items()}
    np.savez_compressed(folder / "results.npz", **results)


if __name__ == "__main__":
    record(Path(sys.argv[1]))
