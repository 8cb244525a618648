"""The manual's examples run, and its tables and links are current."""

import dataclasses
import importlib.util
import re
from pathlib import Path

import pytest

import fastenh

from .io.test_video import make_clip
from .support import run, run_python

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/**/*.md"))]
OPTIONAL = re.compile(r"^import (torch|albumentations)$", re.MULTILINE)


def examples(page):
    return re.findall(r"```python\n(.*?)```", page.read_text("utf-8"), re.DOTALL)


@pytest.mark.parametrize("library", ["torch", "albumentations"])
def test_recipes_for_other_libraries(library):
    if importlib.util.find_spec(library) is None:
        pytest.skip(f"{library} is not installed")
    (recipe,) = (code for page in PAGES for code in examples(page) if f"import {library}\n" in code)
    setup = "import fastenh, skimage.data\nphoto = skimage.data.astronaut()[::4, ::4].copy()\n"
    run_python(setup + recipe, NO_ALBUMENTATIONS_UPDATE="1")


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
def test_examples_and_links(folder, photo, page):
    for name in "photo.jpg", "slide.tif", "photos/a.jpg", "good/a.png":
        Path(name).parent.mkdir(exist_ok=True)
        fastenh.io.write(name, photo)
    make_clip("clip.mp4", [photo[:, :64].copy()] * 3)
    text = page.read_text("utf-8")
    for code in examples(page):
        if not OPTIONAL.search(code):
            exec(code, {"fastenh": fastenh, "photo": photo, "__name__": __name__})
    for block in re.findall(r"```sh\n(.*?)```", text, re.DOTALL):
        for line in re.findall(r"^fastenh (.*)", block, re.MULTILINE):
            assert run(line) == 0, line
    for link in re.findall(r"\]\(([^)#]+)", text):
        assert (page.parent / link).exists(), link


@pytest.mark.parametrize("method", fastenh.METHODS)
def test_each_method_has_a_page_with_its_defaults(method):
    text = (ROOT / f"docs/methods/{method}.md").read_text("utf-8")
    rows = re.findall(r"^\| `(\w+)` \| `(.*?)` \|", text, re.MULTILINE)
    stated = {name: eval(default, {"uniform": fastenh.targets.uniform}) for name, default in rows}
    assert stated == {field.name: field.default for field in dataclasses.fields(fastenh.METHODS[method])}
