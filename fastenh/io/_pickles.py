"""How the private classes among a picture's metadata are pickled: by name, so that their modules may move."""

import copyreg
import dataclasses
from typing import Any

from ._metadata.ifd import Entry
from ._metadata.items import Content, HeifItem, Item, Property

_CLASSES: dict[str, type] = {cls.__name__: cls for cls in (Content, Entry, HeifItem, Item, Property)}


def _metadata_value(name: str, *fields: Any) -> object:
    """What a pickle calls to make one. Stored pickles name it as `fastenh.io._metadata_value`."""
    return _CLASSES[name](*fields)


_metadata_value.__module__ = "fastenh.io"


def _reduce(value: Any) -> Any:
    if isinstance(value, Content):
        fields = [str(value)]
    elif isinstance(value, HeifItem):
        fields = [getattr(value, field.name) for field in dataclasses.fields(value)]
    else:
        fields = list(value)
    return _metadata_value, (type(value).__name__, *fields)


for _class in _CLASSES.values():
    copyreg.pickle(_class, _reduce)
