"""Public classes, which pickles name by their public path. So the private modules that define them may move.

Setting `__module__` would do that too, but then `inspect.getsource` and editors no longer find the class.
"""

import abc
import copyreg
import importlib
from typing import Any


def unpickle_class(module: str, name: str) -> type:
    """What a pickle calls to find a class. Stored pickles name it as `fastenh.unpickle_class`."""
    if module.partition(".")[0] != "fastenh":
        raise ValueError(f"{module} is no module of fastenh")
    return getattr(importlib.import_module(module), name)


def unpickle_instance(module: str, name: str) -> object:
    """What a pickle calls to make an object, before it gives that its state."""
    return object.__new__(unpickle_class(module, name))


unpickle_class.__module__ = unpickle_instance.__module__ = "fastenh"


def _public_path(cls: type) -> tuple[str, str] | None:
    """The public module and the name of one of our classes. None for a user's subclass."""
    if not cls.__module__.startswith("fastenh."):
        return None
    package = ".".join(cls.__module__.split(".")[:2])
    return package if package in ("fastenh.io", "fastenh.papers") else "fastenh", cls.__name__


class _PublicType(abc.ABCMeta):  # so that a user's subclass may have an abstract base too
    def __repr__(cls) -> str:
        path = _public_path(cls)
        return super().__repr__() if path is None else f"<class '{'.'.join(path)}'>"


def _reduce_class(cls: type) -> Any:
    path = _public_path(cls)
    return cls.__qualname__ if path is None else (unpickle_class, path)


copyreg.pickle(_PublicType, _reduce_class)


class Public(metaclass=_PublicType):
    """The base of the classes that `fastenh`, `fastenh.io` and `fastenh.papers` export."""

    def __reduce_ex__(self, protocol: Any) -> Any:
        # Not left to `_reduce_class`, which cloudpickle does not ask.
        path = _public_path(type(self))
        return super().__reduce_ex__(protocol) if path is None else (unpickle_instance, path, self.__getstate__())
