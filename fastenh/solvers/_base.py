"""What all solvers share: the call, `fit`, `batch`, and the way from a gray method to colour."""

from collections.abc import Sequence, Sized
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING, Any, ClassVar, TypeVar, Unpack, overload

import numpy as np
from numpy.typing import NDArray

from .._runtime.contract import Layout, Method, Source, quietly
from .._runtime.frame import Frame, Scene, copy_channel
from .._runtime.jit import Array
from .._runtime.parameters import check_parameters
from .._runtime.stack import scene_of
from ._log import Callback, Log, Result, Sample, Step
from ._many import Transform, run_batch

Out = TypeVar("Out", bound=Sized)  # an array or a tensor


def map_channels(method: Method, frame: Frame, out: Array) -> None:
    """Write each channel of the frame after a gray method, which returns False to leave one as it is."""
    plane = np.empty((*frame.shape, 1), out.dtype)
    for index in range(frame.channels):
        channel = frame.channel(index)
        copy_channel(plane if method(channel, plane) else channel.pixels, 0, out, index)


@dataclass(frozen=True)
class Solver:
    """A method with its parameters: frozen, checked, picklable, and safe to share among threads."""

    _changes_constant_images: ClassVar[bool] = False
    _can_fit: ClassVar[bool] = False

    def __init_subclass__(cls) -> None:
        # Stored pickles name the public path, so the private modules may move.
        if cls.__module__.startswith("fastenh.solvers."):
            cls.__module__ = "fastenh"

    def __post_init__(self) -> None:
        check_parameters(self)

    if TYPE_CHECKING:  # for a class from METHODS, whose parameters a type checker cannot know

        def __init__(self, *parameters: Any, **named: Any) -> None: ...

    @overload
    def __call__(self, image: Any, *, out: Out, **layout: Unpack[Layout]) -> Out: ...
    @overload
    def __call__(self, image: NDArray[Sample], *, out: None = None, **layout: Unpack[Layout]) -> NDArray[Sample]: ...
    @overload
    def __call__(self, image: object, *, out: None = None, **layout: Unpack[Layout]) -> Array: ...
    def __call__(self, image: Any, *, out: Any = None, **layout: Unpack[Layout]) -> Any:
        """The enhanced image, with the input's shape and type. The keywords are those of `solve`."""
        return self.solve(image, out=out, **layout).image

    @overload
    def solve(
        self, image: NDArray[Sample], *, callback: Callback | None = None, out: Any = None, **layout: Unpack[Layout]
    ) -> Result[Sample]: ...
    @overload
    def solve(
        self, image: object, *, callback: Callback | None = None, out: Any = None, **layout: Unpack[Layout]
    ) -> Result[Any]: ...
    def solve(
        self,
        image: Any,
        *,
        callback: Callback | None = None,
        out: Any = None,
        **layout: Unpack[Layout],
    ) -> Result[Any]:
        """Enhance an image of shape (H, W) or (H, W, C), and report on the iterations.

        Args:
            callback: Called with a `Step` after each iteration. An exception from it stops the solve.
            out: An array to write to, of the image's shape and type. It may be the image.
            mask: Booleans of shape (H, W). Pixels that are False come back as they were and affect no others.
            value_range: Black and white, where they are not the type's own (0 and 1 for floats).
            channel_axis: Where the channels are; 0 for planes.
            bands: Treat each channel as a gray image of its own, and none as alpha.
            outside: "clip" takes values beyond the range as its ends; "raise", the default, refuses them.
        """
        if callback is not None and not callable(callback):
            raise TypeError(f"callback must be a function of one Step, not {callback!r}")
        log = Log(callback)
        return log.result(self._transform(Source(image, **layout), out, log))

    @quietly
    def fit(self, image: Any, **layout: Unpack[Layout]) -> "Solver":
        """The mapping that this solver would apply to `image`, as a solver for other images of any size.

        Only the methods that are a map of place and level have one. The keywords are those of `solve`.
        """
        self._check_can_fit("fit")
        source = Source(image, **layout)
        if len(source.groups) == 1:
            return self._fit([source.whole_frame()], Log())
        return self._fit_sources([source], Log())

    @overload
    def batch(
        self, images: NDArray[Sample], out: None = None, shared: bool = False, **layout: Unpack[Layout]
    ) -> NDArray[Sample]: ...
    @overload
    def batch(
        self, images: Sequence[NDArray[Sample]], out: None = None, shared: bool = False, **layout: Unpack[Layout]
    ) -> list[NDArray[Sample]]: ...
    @overload
    def batch(self, images: object, out: Any = None, shared: bool = False, **layout: Unpack[Layout]) -> Any: ...
    def batch(self, images: Any, out: Any = None, shared: bool = False, **layout: Unpack[Layout]) -> Any:
        """Enhance many images: an array with a leading axis gives an array, and a list a list.

        With `shared`, one mapping is fitted to them all. The keywords are those of `solve`, and speak of one image.
        """
        if shared:
            self._check_can_fit("share a mapping")

        def prepare(sources: list[Source]) -> Transform:
            return (self._fit_sources(sources, Log()) if shared else self)._transform

        return run_batch(prepare, images, out, layout)

    def _transform(self, source: Source, out: Any, log: Log | None = None) -> Any:
        solvers = self._for_bands(len(source.groups))
        return source.transform([partial(solver._apply, log=log or Log()) for solver in solvers], out)

    def _for_bands(self, count: int) -> list["Solver"]:
        return [self] * count

    def _can_share(self, shape: tuple[int, int]) -> bool:
        """Whether images of this shape can share a mapping."""
        return self._can_fit

    def _check_can_fit(self, purpose: str) -> None:
        if not self._can_fit:
            from . import METHODS

            able = ", ".join(name for name, method in METHODS.items() if method._can_fit)
            raise TypeError(f"{type(self).__name__} needs the whole image and cannot {purpose}; these can: {able}")

    @quietly
    def _fit_sources(self, sources: Sequence[Source], log: Log) -> "Solver":
        counts = {len(source.groups) for source in sources}
        if len(counts) > 1:
            raise ValueError(f"images that share a mapping must have as many bands, not {sorted(counts)}")
        frames = ([source.frame(source.groups[band]) for source in sources] for band in range(counts.pop()))
        return self._fit([scene_of(band) for band in frames], log)

    def _fit(self, scenes: Sequence[Scene | None], log: Log) -> "Solver":
        """The frozen solver for a scene, or for one of each band. None stands for one with no valid pixel."""
        raise NotImplementedError

    def _for_tiles(self, scene: Scene) -> tuple[Method, int]:
        """What to do to each of the scene's tiles, and how many pixels of its neighbours that needs."""
        return self._fit([scene], Log())._for_tiles(scene)

    @property
    def _is_identity(self) -> bool:
        return False

    def _is_channelwise(self, scene: Scene) -> bool:
        return getattr(self, "color", None) == "channelwise"

    def _apply(self, frame: Frame, out: Array, log: Log) -> bool:
        """Write the enhanced frame to `out`, or return False if it stays as it is."""
        if self._is_identity or (not self._changes_constant_images and frame.is_constant()):
            return False
        if frame.channels > 1 and self._is_channelwise(frame):
            map_channels(lambda channel, result: self._apply(channel, result, log), frame, out)
        else:
            self._enhance(frame, out, log.begin())
        return True

    def _enhance(self, frame: Frame, out: Array, log: Log) -> None:
        """The method itself. `out` is like `frame.pixels`, and shares no memory with it."""
        raise NotImplementedError


for _public in Result, Step, Solver:
    _public.__module__ = "fastenh"
