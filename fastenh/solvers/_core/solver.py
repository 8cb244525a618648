"""What all solvers share: the call, `fit`, `batch`, and the way from a gray method to colour."""

from collections.abc import Sequence, Sized
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING, Any, ClassVar, Protocol, TypeVar, Unpack, overload

import numpy as np
from numpy.typing import NDArray

from ..._image.arrays import is_picture
from ..._image.contract import ArrayOptions, Input, plain_frame, quietly, share_ranges
from ..._image.frame import Frame, PixelSource
from ..._image.output import FrameWriter, Output, write_channels
from ..._image.stack import source_of
from ..._image.volume import InputVolume, Volume
from ..._image.yuv import YUV, as_input
from ..._interface import SolverInterface
from ..._runtime.buffers import Array
from ..._runtime.notices import notify_all_ignored, notify_stopped_short
from ..._runtime.parameters import check_parameters, document_parameters
from ..._runtime.public import Public
from .batch import Transform, run_batch
from .context import IterationLog, SolveContext
from .result import Callback, Result, Sample
from .streams import Stream

Out = TypeVar("Out", bound=Sized)  # an array or a tensor


class _Picture(Protocol):
    def _transformed(self, solver: Any, run: Any, layout: Any) -> Any: ...


AnyPicture = TypeVar("AnyPicture", bound=_Picture)


@dataclass(frozen=True)
class Solver(SolverInterface, Public):
    """The base of all methods. A solver is a method with its parameters.

    Call it on an image to get the enhanced image. It is frozen and picklable, and threads may share it. A bad parameter
    raises `ValueError` when the solver is made.

    Examples
    --------
    >>> import fastenh
    >>> from skimage import data
    >>> solver = fastenh.METHODS["clahe"](clip=3)
    >>> isinstance(solver, fastenh.Solver)
    True
    >>> solver(data.camera()).shape
    (512, 512)
    """

    _changes_constant_images: ClassVar[bool] = False

    def __init_subclass__(cls, **options: Any) -> None:
        super().__init_subclass__(**options)
        document_parameters(cls)

    def __post_init__(self) -> None:
        check_parameters(self)

    if TYPE_CHECKING:  # for a class from METHODS, whose parameters a type checker cannot know

        def __init__(self, *parameters: Any, **named: Any) -> None: ...

    @overload
    def __call__(self, image: YUV, *, out: YUV | None = None, **layout: Unpack[ArrayOptions]) -> YUV: ...  # type: ignore[overload-overlap]
    @overload
    def __call__(self, image: Any, *, out: Out, **layout: Unpack[ArrayOptions]) -> Out: ...
    @overload
    def __call__(
        self, image: NDArray[Sample], *, out: None = None, **layout: Unpack[ArrayOptions]
    ) -> NDArray[Sample]: ...
    @overload
    def __call__(self, image: AnyPicture, *, out: None = None, **layout: Unpack[ArrayOptions]) -> AnyPicture: ...  # type: ignore[overload-overlap]
    @overload
    def __call__(self, image: object, *, out: None = None, **layout: Unpack[ArrayOptions]) -> Array: ...
    def __call__(self, image: Any, *, out: Any = None, **layout: Unpack[ArrayOptions]) -> Any:
        """Enhance an image.

        Parameters
        ----------
        image : array, YUV or Picture
            A gray or colour image, of shape (H, W) or (H, W, C).
        out : array, optional
            Where to write the result. It has the input's shape and type, and may be the input.
        **layout
            How to read the array: `mask`, `value_range` and the other keywords of `Solver.solve`.

        Returns
        -------
        ndarray or Picture
            The enhanced image, with the input's shape and type.

        Examples
        --------
        >>> import numpy as np
        >>> import fastenh
        >>> from skimage import data
        >>> scan = data.camera().astype(np.uint16) * 16
        >>> result = fastenh.CLAHE()(scan, value_range=(0, 4095))
        >>> result.dtype, bool(result.max() <= 4095)
        (dtype('uint16'), True)
        """
        return self._run(image, out, layout, SolveContext())

    @overload
    def solve(
        self,
        image: NDArray[Sample],
        *,
        callback: Callback | None = None,
        out: Any = None,
        **layout: Unpack[ArrayOptions],
    ) -> Result[Sample]: ...
    @overload
    def solve(
        self, image: object, *, callback: Callback | None = None, out: Any = None, **layout: Unpack[ArrayOptions]
    ) -> Result[Any]: ...
    def solve(
        self,
        image: Any,
        *,
        callback: Callback | None = None,
        out: Any = None,
        **layout: Unpack[ArrayOptions],
    ) -> Result[Any]:
        """Enhance an image, and report on the iterations.

        Parameters
        ----------
        image : array, YUV or Picture
            A gray or colour image, of shape (H, W) or (H, W, C).
        callback : callable, optional
            It is called with a `Step` after each iteration. An exception from it stops the solve.
        out : array, optional
            Where to write the result. It has the input's shape and type, and may be the input.
        mask : array of bool, optional
            Of shape (H, W). Pixels that are False come back as they were, and affect no others.
        value_range : (float, float) or "image", optional
            The values of black and white, where they are not the type's own (0 and 1 for floats). "image" is the range
            that is in use, without lone hot or dead pixels, which are clipped.
        dtype : dtype, optional
            The type of the result, over whose whole range it is written.
        alpha : {"hide", "ignore"}, default "hide"
            Whether pixels with an alpha of 0 are left alone, or the last of 2 or 4 channels is only copied, as in BGRX.
        outside : {"raise", "clip"}, default "raise"
            Whether values beyond the range are refused, or taken as its ends.
        channel_axis : int, default -1
            Where the channels are: 0 for (C, H, W).
        bands : bool, default False
            Treat each channel as a gray image of its own, and none as alpha.

        Returns
        -------
        Result
            The enhanced image, and how it was reached.

        Examples
        --------
        >>> import fastenh
        >>> from skimage import data
        >>> result = fastenh.LocalContrast(contrast=1.5).solve(data.camera())
        >>> result.converged, round(result.history[-1], 1)
        (True, 1.5)
        """
        if callback is not None and not callable(callback):
            raise TypeError(f"callback must be a function of one Step, not {callback!r}")
        context = SolveContext(IterationLog(callback, shows_iterates=callback is not None))
        return context.log.result(self._run(image, out, layout, context))

    def _run(self, image: Any, out: Any, layout: ArrayOptions, context: SolveContext) -> Any:
        frame = plain_frame(image) if out is None and not layout else None
        if frame is not None:
            return self._transform_plain(image, frame, context)
        if is_picture(image):
            if out is not None:
                raise TypeError("out is for arrays; a Picture comes back as a new Picture")
            return image._transformed(self, lambda solver, page, **own: solver._run(page, None, own, context), layout)
        given = as_input(image, **layout)
        enhanced = self._transform(given, out, context)
        if not given.has_shown_pixels:
            notify_all_ignored()
        return enhanced

    @quietly
    def _transform_plain(self, image: Array, frame: Frame, context: SolveContext) -> Array:
        result = np.empty(image.shape, image.dtype)
        out = Output.of(result if result.ndim == 3 else result[..., None])
        self._apply(frame, out, context)
        return image.copy() if out.is_kept else result

    @quietly
    def fit(self, image: Any, **layout: Unpack[ArrayOptions]) -> "Solver":
        """Find the mapping that this solver would apply to an image, to apply it to others.

        Parameters
        ----------
        image : array, YUV or Picture
            The image to fit on.
        **layout
            How to read the array: `mask`, `value_range` and the other keywords of `Solver.solve`.

        Returns
        -------
        Solver
            A `Fitted`, or from `Auto` a `ToneCurve`. It takes images of any size and depth.

        Raises
        ------
        TypeError
            If the method needs the whole image. The message names those that can fit.

        Examples
        --------
        >>> import fastenh
        >>> from skimage import data
        >>> photo = data.coffee()
        >>> fitted = fastenh.ACE().fit(photo[::4, ::4])
        >>> fitted(photo).shape
        (400, 600, 3)
        """
        self._check_can_fit("fit")
        if is_picture(image):
            images, layout = image._solver_arguments(layout)
            return self._fit_images([as_input(page, **layout) for page in images])
        given = as_input(image, **layout)
        if len(given.groups) == 1:
            return self._fit_and_report([given.whole_frame()])
        fitted = self._fit_images([given])
        if not given.has_shown_pixels:
            notify_all_ignored()
        return fitted

    @overload
    def batch(
        self, images: NDArray[Sample], out: None = None, shared: bool = False, **layout: Unpack[ArrayOptions]
    ) -> NDArray[Sample]: ...
    @overload
    def batch(
        self, images: Sequence[NDArray[Sample]], out: None = None, shared: bool = False, **layout: Unpack[ArrayOptions]
    ) -> list[NDArray[Sample]]: ...
    @overload
    def batch(self, images: object, out: Any = None, shared: bool = False, **layout: Unpack[ArrayOptions]) -> Any: ...
    def batch(self, images: Any, out: Any = None, shared: bool = False, **layout: Unpack[ArrayOptions]) -> Any:
        """Enhance many images, on all cores.

        Parameters
        ----------
        images : array or sequence of arrays
            An array whose first axis counts the images, or a list of images of any sizes.
        out : array or list of arrays, optional
            Where to write the results. It may be `images`.
        shared : bool, default False
            Fit one mapping to all the images, so that they stay comparable.
        **layout
            The keywords of `solve`. They speak of one image, but `mask` may also hold one for each.

        Returns
        -------
        ndarray or list
            The enhanced images, in the form in which they came.

        Examples
        --------
        >>> import numpy as np
        >>> import fastenh
        >>> images = np.zeros((16, 3, 224, 224), np.float32)
        >>> fastenh.CLAHE().batch(images, channel_axis=0).shape
        (16, 3, 224, 224)
        """
        if shared:
            self._check_can_fit("share a mapping")

        def prepare(inputs: list[Input]) -> Transform:
            solver = self._fit_images(inputs) if shared else self
            return solver._transform

        return run_batch(prepare, images, out, layout)

    def stream(self, lag: float = 12) -> Stream:
        """Enhance the frames of a video without flicker. Call what this returns on each frame in turn.

        The mapping stays while the scene does, follows a change, and starts anew at a cut or after `reset()`. A stream
        takes the keywords of a call, and can be pickled. It holds state, so use one for each sequence.

        Parameters
        ----------
        lag : float, default 12
            About how many frames the mapping takes to follow a change.

        Returns
        -------
        callable
            The stream.

        Raises
        ------
        TypeError
            If the method needs the whole image. The message names those that can fit.

        Examples
        --------
        >>> import fastenh
        >>> from skimage import data
        >>> stream = fastenh.CLAHE().stream(lag=6)
        >>> [stream(frame).shape for frame in (data.camera(), data.camera() // 2)]
        [(512, 512), (512, 512)]
        """
        self._check_can_fit("be smoothed over time")
        return Stream(self, lag)

    def volume(self, volume: Any, spacing: Any = None, *, out: Any = None, **layout: Unpack[ArrayOptions]) -> Any:
        """Enhance a gray volume in all three dimensions.

        Parameters
        ----------
        volume : array
            Of shape (D, H, W).
        spacing : (float, float, float), optional
            The size of a voxel along each axis, in any one unit. By default voxels are cubes.
        out : array, optional
            Where to write the result. It has the input's shape and type, and may be the input.
        **layout
            `mask`, of the volume's shape, `value_range` and `outside`, as in `solve`.

        Returns
        -------
        ndarray
            The enhanced volume, with the input's shape and type.

        Raises
        ------
        TypeError
            If the method cannot enhance a volume. The message names those that can.

        Examples
        --------
        >>> import numpy as np
        >>> import fastenh
        >>> scan = np.random.default_rng(0).integers(900, 1200, (20, 64, 64), np.uint16)
        >>> fastenh.ACE().volume(scan, spacing=(2.5, 0.7, 0.7), value_range=(0, 4095)).shape
        (20, 64, 64)
        """
        self._check_takes_volumes("batch takes its slices one by one")
        given = InputVolume(volume, spacing, layout)
        context = SolveContext()
        enhanced = given.transform(partial(self._apply_to_volume, context=context), out)
        if not given.image.has_shown_pixels:
            notify_all_ignored()
        if not context.log.converged:
            notify_stopped_short()
        return enhanced

    @property
    def _takes_volumes(self) -> bool:
        return type(self)._enhance_volume is not Solver._enhance_volume

    def _apply_to_volume(self, volume: Any, out: Output, context: SolveContext) -> None:
        if self._leaves_alone(volume):
            out.keep()
        else:
            context.log.begin()
            self._enhance_volume(volume, out, context)

    def _enhance_volume(self, volume: Volume, out: Output, context: SolveContext) -> None:
        """The method in three dimensions."""
        raise NotImplementedError

    def _transform(self, given: Input, out: Any, context: SolveContext) -> Any:
        return given.transform(self._writers(len(given.groups), context), out)

    def _writers(self, count: int, context: SolveContext) -> list[FrameWriter]:
        return [partial(solver._apply, context=context) for solver in self._for_bands(count)]

    @quietly
    def _fit_images(self, images: Sequence[Input]) -> "Solver":
        counts = {len(image.groups) for image in images}
        if len(counts) > 1:
            raise ValueError(f"images that share a mapping must have as many bands, not {sorted(counts)}")
        share_ranges(images)
        bands = range(counts.pop())
        sources = [source_of([image.frame(image.groups[band]) for image in images]) for band in bands]
        return self._fit_and_report(sources)

    def _fit_and_report(self, sources: Sequence[PixelSource | None]) -> "Solver":
        context = SolveContext()
        fitted = self._fit(sources, context)
        if not context.log.converged:
            notify_stopped_short()
        return fitted

    def _fit(self, sources: Sequence[PixelSource | None], context: SolveContext) -> "Solver":
        """The frozen solver for a source, or for one of each band. None stands for one with no valid pixel."""
        raise NotImplementedError

    def _toward(self, goal: "Solver", share: float) -> "Solver | None":
        """Of two fits of one method: one that lies a share of the way to the goal, if they are alike enough."""
        return None

    def _for_tiles(self, source: PixelSource) -> tuple[FrameWriter, int]:
        return self._fit_and_report([source])._for_tiles(source)

    def _is_channelwise(self, source: PixelSource) -> bool:
        return getattr(self, "color", None) == "channelwise"

    def _leaves_alone(self, frame: Frame) -> bool:
        return self._is_identity or (not self._changes_constant_images and frame.is_constant())

    def _apply(self, frame: Frame, out: Output, context: SolveContext) -> None:
        """Write the enhanced frame."""
        if self._leaves_alone(frame):
            out.keep()
        elif frame.channels > 1 and self._is_channelwise(frame):
            write_channels(frame, self._writers(frame.channels, context), out)
        else:
            context.log.begin()
            self._enhance(frame, out, context)

    def _enhance(self, frame: Frame, out: Output, context: SolveContext) -> None:
        """The method itself."""
        raise NotImplementedError
