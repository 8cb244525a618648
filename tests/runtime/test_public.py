"""Public classes can be inspected, and their pickles do not depend on where they are defined."""

import abc
import copy
import dataclasses
import inspect
import pickle
import re

import cloudpickle
import pytest

import fastenh
from fastenh._interface import FITTING_METHODS

from ..release import fitted, pins

PUBLIC = [getattr(module, name) for module in pins.MODULES for name in module.__all__]
CLASSES = [value for value in PUBLIC if isinstance(value, type)]


@dataclasses.dataclass(frozen=True)
class Mine(fastenh.CLAHE, abc.ABC):
    name: str = "mine"


def private_modules(pickled):
    return re.findall(rb"fastenh(?:\.\w+)*\._\w+", pickled)


@pytest.mark.parametrize("cls", CLASSES, ids=lambda cls: cls.__name__)
def test_a_public_class_has_its_source_and_a_public_pickle(cls):
    assert f"class {cls.__name__}" in inspect.getsource(cls)
    pickled = pickle.dumps(cls)
    assert pickle.loads(pickled) is cls
    assert not private_modules(pickled)


@pytest.mark.parametrize("dumps", [pickle.dumps, cloudpickle.dumps])
def test_new_pickles_name_public_modules_only(dumps, photo):
    comparable = [*pins.stored_objects().values(), fastenh.CLAHE().fit(photo), fastenh.Step(1, 0.5)]
    assert pickle.loads(dumps(comparable)) == copy.deepcopy(comparable) == comparable
    assert not private_modules(dumps([comparable, fastenh.Auto().solve(photo), fitted.running_stream()]))


def test_a_pickled_stream_goes_on_where_it_was():
    stream = fitted.running_stream()
    stored = pickle.loads(pickle.dumps(stream))
    frame = fitted.picture() // 4 * 3
    assert (stored(frame) == stream(frame)).all()


def test_a_users_subclass_pickles_under_its_own_name():
    assert pickle.loads(pickle.dumps([Mine, Mine(3, name="yours")])) == [Mine, Mine(3, name="yours")]


def test_errors_name_the_methods_that_can_fit():
    assert list(FITTING_METHODS) == [name for name, method in fastenh.METHODS.items() if method._can_fit]
