"""Mappings as built-in values, for pickles. These keys are the format: the classes may change, and they may not.

Places are shares of an image's sides, and levels shares of its range. An array is its little-endian type, its shape
and its bytes.
"""

from typing import Any

import numpy as np

from .apply import Mapping
from .contrast import Gradient
from .curve import Curve
from .descent import Move, Steps
from .field import Field
from .linear import Line
from .relit import Relit
from .table import Table
from .tone import Tone

# For each kind, its keys in the order in which its class takes them.
_KINDS: dict[str, tuple[Any, str]] = {
    "line": (Line, "black white top"),
    "curve": (Curve, "values high"),
    "tone": (Tone, "black white gamma"),
    "table": (Table, "nodes down across low high black white"),
    "field": (Field, "background down across rule black white"),
    "gradient": (Gradient, "coefficients centre radius"),
    "move": (Move, "keep pull push shift"),
    "relit": (Relit, "table denoise"),
    "steps": (Steps, "taken"),
}
_NAMES = {kind: name for name, (kind, _) in _KINDS.items()}


def store(value: Mapping | object) -> Any:
    if (name := _NAMES.get(type(value))) is not None:
        return {"kind": name} | {key: store(getattr(value, key)) for key in _KINDS[name][1].split()}
    if isinstance(value, np.ndarray):
        little = value.astype(value.dtype.newbyteorder("<"), copy=False)
        return {"kind": "array", "type": little.dtype.str, "shape": little.shape, "bytes": little.tobytes()}
    if isinstance(value, tuple):
        return tuple(map(store, value))
    return value.item() if isinstance(value, np.generic) else value


def restore(value: Any) -> Any:
    if isinstance(value, tuple):
        return tuple(map(restore, value))
    if not isinstance(value, dict):
        return value
    if value["kind"] == "array":
        return np.frombuffer(value["bytes"], value["type"]).reshape(value["shape"]).astype(value["type"][1:])
    kind, keys = _KINDS[value["kind"]]
    return kind(*(restore(value[key]) for key in keys.split()))
