"""The methods by name."""

import dataclasses
from collections.abc import Mapping
from typing import Any, overload

from numpy.typing import NDArray

from ._image.contract import ArrayOptions
from ._runtime.buffers import Array
from .solvers import METHODS
from .solvers._core.result import Sample
from .solvers._core.solver import AnyPicture, Out, Solver


def make_solver(method: str, parameters: Mapping[str, Any]) -> Solver:
    if not isinstance(method, str) or method not in METHODS:
        raise ValueError(f"unknown method {method!r}; the methods are {', '.join(METHODS)}")
    known = [field.name for field in dataclasses.fields(METHODS[method])]
    if unknown := [name for name in parameters if name not in known]:
        raise TypeError(f"{method} has no parameter {unknown[0]!r}; it has {', '.join(known)}")
    return METHODS[method](**parameters)


def _take_layout(options: dict[str, Any]) -> Any:
    """Remove the keywords for an image from those of a method, and return them. An `alpha` that is a number stays."""
    names = [name for name in options if name in ArrayOptions.__annotations__]
    return {name: options.pop(name) for name in names if name != "alpha" or isinstance(options[name], str)}


@overload
def enhance(image: Any, method: str = "auto", *, out: Out, **options: Any) -> Out: ...
@overload
def enhance(image: NDArray[Sample], method: str = "auto", *, out: None = None, **options: Any) -> NDArray[Sample]: ...
@overload
def enhance(image: AnyPicture, method: str = "auto", *, out: None = None, **options: Any) -> AnyPicture: ...
@overload
def enhance(image: object, method: str = "auto", *, out: None = None, **options: Any) -> Array: ...
def enhance(image: Any, method: str = "auto", *, out: Any = None, **options: Any) -> Any:
    """Enhance an image with a method that you name.

    Parameters
    ----------
    image : array or Picture
        A gray or colour image, of shape (H, W) or (H, W, C).
    method : str, default "auto"
        A key of `fastenh.METHODS`, such as "relight" or "clahe".
    out : array, optional
        Where to write the result. It has the input's shape and type, and may be the input.
    **options
        The method's parameters, and the keywords of `Solver.solve`.

    Returns
    -------
    ndarray or Picture
        The enhanced image, with the input's shape and type.

    Examples
    --------
    >>> import fastenh
    >>> from skimage import data
    >>> result = fastenh.enhance(data.coffee(), "ace", slope=4)
    >>> result.shape, result.dtype
    ((400, 600, 3), dtype('uint8'))
    """
    callback = options.pop("callback", None)
    layout = _take_layout(options)
    return make_solver(method, options).solve(image, out=out, callback=callback, **layout).image
