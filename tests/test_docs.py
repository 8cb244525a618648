"""The manual's examples run, and its tables and links are current."""

import importlib.util
import re
import runpy
import shutil
from pathlib import Path
from urllib.parse import unquote, urlsplit

import nibabel
import numpy as np
import pytest
import tifffile

import fastenh

from .io.video.test_video import make_clip
from .support import run, run_python

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *sorted(ROOT.glob("docs/**/*.md"))]
OPTIONAL = re.compile(r"^import (torch|albumentations)$", re.MULTILINE)
CODE_BLOCK = re.compile(r"^ *```([^\n]*)\n(.*?)^ *```$", re.MULTILINE | re.DOTALL)
UNRUN_LANGUAGES = {"", "text", "math", "py"}  # "py" marks code that needs libraries which the tests lack


def code_blocks(page, language):
    return [code for name, code in CODE_BLOCK.findall(page.read_text("utf-8")) if name == language]


def examples(page):
    return code_blocks(page, "python")


def commands(page):
    """The arguments of each line that runs fastenh."""
    return [line for block in code_blocks(page, "sh") for line in re.findall(r"^fastenh (.*)", block, re.MULTILINE)]


def prose(page):
    return CODE_BLOCK.sub("", page.read_text("utf-8"))


def anchors(page):
    """The anchors that GitHub makes of a page's headings."""
    made = []
    for heading in re.findall(r"^#{1,6} +(.*?)(?: +#+)? *$", prose(page), re.MULTILINE):
        words = re.sub(r"\[(.*?)\]\(.*?\)", r"\1", heading)  # of a link, only the text counts
        slug = re.sub(r"[^\w\- \u0300-\u036f]", "", words.lower()).replace(" ", "-")  # combining accents stay
        anchor = slug
        repeats = 0
        while anchor in made:
            repeats += 1
            anchor = f"{slug}-{repeats}"
        made.append(anchor)
    return made


def links(page):
    return re.findall(r"\]\(([^)\s]+)", prose(page))


def broken_links(page):
    """The links to a file that does not exist, or to a heading that its page does not have."""
    broken = []
    for link in links(page):
        url = urlsplit(link)
        if url.scheme:
            continue
        target = page.parent / unquote(url.path) if url.path else page
        needs_heading = url.fragment and target.suffix == ".md"
        if not target.exists() or (needs_heading and unquote(url.fragment) not in anchors(target)):
            broken.append(link)
    return broken


@pytest.mark.parametrize("library", ["torch", "albumentations"])
def test_recipes_for_other_libraries(library):
    if importlib.util.find_spec(library) is None:
        pytest.skip(f"{library} is not installed")
    (recipe,) = (code for page in PAGES for code in examples(page) if f"import {library}\n" in code)
    setup = "import fastenh, skimage.data\nphoto = skimage.data.astronaut()[::4, ::4].copy()\n"
    run_python(setup + recipe, NO_ALBUMENTATIONS_UPDATE="1")


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
def test_examples(folder, photo, page):
    for name in "photo.jpg", "slide.tif", "photos/a.jpg", "good/a.png":
        Path(name).parent.mkdir(exist_ok=True)
        fastenh.io.write(name, photo)
    make_clip("clip.mp4", [photo[:, :64].copy()] * 3)
    shutil.copytree(ROOT / "docs/images", "docs/images")
    volume = np.moveaxis(photo, -1, 0) * np.uint16(16)
    tifffile.imwrite("stack.tif", volume, photometric="minisblack")
    nibabel.Nifti1Image(volume.T, np.eye(4)).to_filename("brain.nii.gz")
    names = {"fastenh": fastenh, "photo": photo, "__name__": __name__}  # a page's examples build on each other
    for code in examples(page):
        if not OPTIONAL.search(code):
            exec(code, names)
    for line in commands(page):
        assert run(line) == 0, line


def test_no_example_is_overlooked():
    assert any(map(examples, PAGES)) and any(map(commands, PAGES)) and any(map(links, PAGES))
    for page in PAGES:
        languages = {language for language, _ in CODE_BLOCK.findall(page.read_text("utf-8"))}
        assert languages <= {"python", "sh", *UNRUN_LANGUAGES}, page
        assert "```" not in prose(page), page
        for code in code_blocks(page, "py"):
            compile(code, page.name, "exec")


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
def test_links(page):
    assert broken_links(page) == []


def test_broken_links_are_found(tmp_path):
    headings = "# `fit`, and C̃: why?\n## Limits\n## Limits\n## See [max_iter](a.md)\n```sh\n# comment\n```\n"
    (tmp_path / "b.md").write_text(headings, "utf-8")
    good = ["b.md", "#here", "b.md#fit-and-c̃-why", "b.md#limits", "b.md#limits-1", "b.md#see-max_iter"]
    bad = ["c.md", "c.md#limits", "#limits", "b.md#here", "b.md#Limits", "b.md#limits-2", "b.md#comment"]
    (tmp_path / "a.md").write_text("# Here\n" + " ".join(f"[text]({link})" for link in good + bad), "utf-8")
    assert broken_links(tmp_path / "a.md") == bad


@pytest.mark.parametrize("method", fastenh.METHODS)
def test_each_method_has_a_page_with_a_picture_a_formula_and_its_parameters(method):
    page = ROOT / f"docs/methods/{method}.md"
    text = page.read_text("utf-8")
    assert f"../images/{method}.jpg" in links(page)
    assert code_blocks(page, "math")
    tables = runpy.run_path(str(ROOT / "docs/scripts/parameter_tables.py"))
    assert tables["HEADER"] in text
    assert tables["with_current_table"](method, text) == text, "run docs/scripts/parameter_tables.py"
