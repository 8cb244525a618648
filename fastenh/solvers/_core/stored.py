"""Mappings as built-in values, for pickles. These keys are the format: the classes may change, and they may not.

A place is stored as a share of the image's height or width, and a level as a share of its range. An array is stored as
its little-endian type, its shape and its bytes.
"""

from typing import Any

import numpy as np

from ..._kernels.auto.tone import Tone
from ..._kernels.contrast.descent import Move, Steps
from ..._kernels.contrast.measure import Gradient
from ..._kernels.mappings.curve import Curve
from ..._kernels.mappings.field import Field
from ..._kernels.mappings.line import Line
from ..._kernels.mappings.mapping import Mapping
from ..._kernels.mappings.table import Table
from ..._kernels.relight.relit import Relit

# For each kind, its keys in the order in which its class takes them.
_KINDS: dict[str, tuple[Any, str]] = {
    "line": (Line, "black white top"),
    "curve": (Curve, "values high warp"),
    "tone": (Tone, "black white gamma"),
    "table": (Table, "nodes down across low high black white warp"),
    "field": (Field, "background down across rule black white"),
    "gradient": (Gradient, "coefficients centre radius"),
    "move": (Move, "keep pull push shift"),
    "relit": (Relit, "table denoise excess against_light spares_clipped"),
    "steps": (Steps, "taken"),
}
_NAMES = {kind: name for name, (kind, _) in _KINDS.items()}


def store(value: Mapping | object) -> Any:
    if type(value) in _NAMES:
        name = _NAMES[type(value)]
        _, keys = _KINDS[name]
        return {"kind": name} | {key: store(getattr(value, key)) for key in keys.split()}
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
        little = np.frombuffer(value["bytes"], value["type"]).reshape(value["shape"])
        return little.astype(little.dtype.newbyteorder("="))
    kind, keys = _KINDS[value["kind"]]
    return kind(*(restore(value[key]) for key in keys.split() if key in value))  # earlier formats lack some last keys
