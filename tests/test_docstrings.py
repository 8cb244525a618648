"""Every public name has a docstring in NumPy's style, whose example runs."""

import dataclasses
import doctest
import inspect
import re

import pytest

import fastenh
from fastenh._cli.parser import parse


def public_objects():
    """The functions and classes by their public names, and the methods that those classes define."""
    modules = [fastenh, *(value for name in fastenh.__all__ if inspect.ismodule(value := getattr(fastenh, name)))]
    found = {f"{module.__name__}.{name}": getattr(module, name) for module in modules for name in module.__all__}
    for path, value in list(found.items()):
        members = vars(value) if inspect.isclass(value) else {}
        for name, member in members.items():
            if inspect.isfunction(member) and (name == "__call__" or not name.startswith("_")):
                found[f"{path}.{name}"] = member
    return {"fastenh": fastenh} | {path: value for path, value in found.items() if callable(value)}


PUBLIC = public_objects()


def documented_parameters(value):
    section = re.search(r"^Parameters\n-+\n(.*?)(?:\n\n|\Z)", inspect.getdoc(value), re.MULTILINE | re.DOTALL)
    entries = re.findall(r"^\**(\w[\w, ]*?)(?: :|$)", section[1], re.MULTILINE) if section else []
    return {name for entry in entries for name in entry.split(", ")}


@pytest.mark.parametrize("path", PUBLIC)
def test_the_example_runs(folder, path):
    example = doctest.DocTestParser().get_doctest(inspect.getdoc(PUBLIC[path]), {}, path, None, None)
    failed, attempted = doctest.DocTestRunner().run(example)
    assert attempted and not failed


@pytest.mark.parametrize("path", [path for path, value in PUBLIC.items() if inspect.isfunction(value)])
def test_a_function_lists_its_parameters_and_its_result(path):
    function = PUBLIC[path]
    signature = inspect.signature(function)
    named = set(signature.parameters) - {"self", "layout"}
    assert named <= documented_parameters(function)
    has_result = signature.return_annotation is not None and function is not fastenh.threads
    assert ("\nReturns\n" in inspect.getdoc(function)) == has_result


@pytest.mark.parametrize("method", fastenh.METHODS)
def test_a_solver_lists_its_parameters_and_its_paper(method):
    solver = fastenh.METHODS[method]
    assert documented_parameters(solver) == {field.name for field in dataclasses.fields(solver)}
    assert "\nReferences\n" in solver.__doc__ or "has no paper" in " ".join(solver.__doc__.split())


def test_a_command_begins_its_help_with_the_parameters(capsys):
    with pytest.raises(SystemExit):
        parse(["clahe", "--help"])
    assert re.findall(r"^  (-[\w-]+|INPUT)", capsys.readouterr().out, re.MULTILINE)[:4] == [
        "--clip",
        "--grid",
        "--color",
        "INPUT",
    ]
