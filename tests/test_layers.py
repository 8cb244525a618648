"""Imports point down."""

import ast
import graphlib
from pathlib import Path

import pytest

import fastenh
from fastenh._interface import SolverInterface
from fastenh._runtime import release

PACKAGE = Path(fastenh.__file__).parent

# From the top down. A room may import from itself and from lower rows, and not from the others in its row.
LAYERS = [
    "__init__ __main__ _freezing",
    "_cli",
    "_study",
    "_batch",
    "_texts _tiled _warmup",
    "_methods",
    "io papers",
    "solvers",
    "solvers/_core",
    "color cv exposure metrics ordering targets _interface",
    "_kernels/exposure _kernels/papers",
    "_kernels/volume",
    "_kernels/measures",
    "_kernels/relight",
    "_kernels/denoise",
    "_kernels/auto",
    "_kernels/contrast _kernels/local _kernels/gradient _kernels/regions",
    "_kernels/mappings",
    "_kernels/grid",
    "_kernels/order _kernels/spectral",
    "_kernels/pixels",
    "_kernels",
    "_image",
    "_runtime",
    "_version",
]
DEPTHS = {room: depth for depth, rooms in enumerate(LAYERS) for room in rooms.split()}


def module_at(path):
    """The file that an import of this path runs, if there is one."""
    return next((file for file in (path / "__init__.py", path.with_suffix(".py")) if file.is_file()), None)


def imports_of(file):
    """Also those within functions and for type checkers."""
    imported = set()
    for node in ast.walk(ast.parse(file.read_text("utf-8"))):
        if isinstance(node, ast.Import):
            assert not any(alias.name.split(".")[0] == "fastenh" for alias in node.names), file
        elif isinstance(node, ast.ImportFrom) and node.level:
            base = file.parents[node.level - 1].joinpath(*(node.module or "").split("."))
            imported |= {module_at(base / alias.name) or module_at(base) for alias in node.names}
        elif isinstance(node, ast.ImportFrom):
            assert node.module.split(".")[0] != "fastenh", file
    return imported


def room_of(file):
    parts = file.relative_to(PACKAGE).with_suffix("").parts
    return "/".join(parts[:2]) if "/".join(parts[:2]) in DEPTHS else parts[0]


@pytest.fixture(scope="module")
def imports():
    return {file: imports_of(file) for file in PACKAGE.rglob("*.py") if not file.name.startswith("hook-")}


def test_no_import_climbs(imports):
    pairs = {(room_of(file), room_of(other)) for file, others in imports.items() for other in others}
    assert ("solvers", "solvers/_core") in pairs
    assert not [(room, other) for room, other in pairs if room != other and DEPTHS[room] >= DEPTHS[other]]


def test_no_circle_of_imports(imports):
    assert len(list(graphlib.TopologicalSorter(imports).static_order())) == len(imports)


def test_a_kernels_key_covers_all_that_its_module_imports(imports):
    def name_of(file):
        return ".".join(file.relative_to(PACKAGE.parent).with_suffix("").parts).removesuffix(".__init__")

    for file, others in imports.items():
        assert set(map(name_of, others)) <= release.modules_behind(name_of(file)).keys(), file


def test_higher_rooms_ask_of_a_solver_only_what_its_interface_declares():
    def private_names(cls):
        return {name for name in dir(cls) if name.startswith("_") and not name.endswith("__")}

    undeclared = set().union(*map(private_names, [*fastenh.METHODS.values(), fastenh.Fitted]))
    undeclared -= private_names(SolverInterface)
    asked = {
        node.attr
        for file in PACKAGE.rglob("*.py")
        if room_of(file) in ("io", "_batch", "_cli", "_tiled", "_study")
        for node in ast.walk(ast.parse(file.read_text("utf-8")))
        if isinstance(node, ast.Attribute) and ast.unparse(node.value) != "self"
    }
    assert "_for_tiles" in asked
    assert not asked & undeclared
