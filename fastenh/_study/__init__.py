"""Comparison studies: several methods run on the same images, and are measured.

A case is one image with its reference. A trial runs every method on one case. A study runs the trials of all its
cases, and its report holds what they found.
"""

import os
from collections.abc import Iterable
from pathlib import Path
from typing import Any, Unpack

from .._image.contract import ArrayOptions, check_options
from .._runtime.parameters import integer, several
from ..io._codecs.errors import MAX_PIXELS
from .measures import gather_measures
from .methods import gather_methods
from .outputs import Outputs
from .sources import gather_cases, is_path
from .study import Study
from .trial import Plan

Location = str | os.PathLike[str]
ZOOM = several(4, integer(0)).where(lambda box: min(box[2:]) > 0, "four whole numbers: left, top, width and height")


def prepare(
    images: Any,
    methods: Any,
    references: Any,
    options: ArrayOptions,
    *,
    measures: Any,
    output: Any,
    save: Location | None,
    convergence: Location | None,
    record: Location | None,
    columns: Any = None,
    by_image: bool = False,
    plot: Location | None = None,
    zoom: Any = None,
    recursive: bool = False,
    max_pixels: int = MAX_PIXELS,
) -> Study:
    """A study that is checked and ready to run. The arguments are those of `compare`, and two of the command's."""
    check_options(options)
    if options.get("bands"):
        raise ValueError("the measures are for gray and colour images, not bands")
    output_names = [output] if is_path(output) else output
    outputs = Outputs(
        [Path(name) for name in output_names],
        _optional_path(convergence),
        _optional_path(record),
        _optional_path(plot),
        by_image,
    )
    plan = Plan(
        methods=gather_methods(methods),
        measures=gather_measures(measures, has_references=references is not None, columns=columns),
        options=dict(options),
        max_pixels=max_pixels,
        draws_panels=outputs.has_sheet,
        save_folder=None if save is None else Path(save).absolute(),
        zoom=None if zoom is None else ZOOM.check("zoom", zoom),
    )
    cases = gather_cases(images, references, recursive, has_planes=options.get("channel_axis") == 0)
    outputs.check(plan, cases)
    outputs.make_folders()
    return Study(cases, plan, outputs)


def _optional_path(location: Location | None) -> Path | None:
    return Path(location) if location else None


def compare(
    images: Any,
    methods: Any = None,
    references: Any = None,
    *,
    measures: Any = (),
    output: Location | Iterable[Location] = (),
    save: Location | None = None,
    convergence: Location | None = None,
    record: Location | None = None,
    scheduler: Any = None,
    columns: str | Iterable[str] | None = None,
    by_image: bool = False,
    plot: Location | None = None,
    zoom: tuple[int, int, int, int] | None = None,
    **layout: Unpack[ArrayOptions],
) -> list[dict[str, Any]]:
    """Run several methods on the same images, and measure them.

    What fails for one image or method is named in an extra key of its row, "error", and the rest goes on.

    Parameters
    ----------
    images : array, path, list or dict
        Arrays, files or folders: one, a list, or a dict by name.
    methods : list or dict, optional
        Names such as "ace:slope=2|4" or "MODULE:NAME:power=2|4", solvers, functions of an image, or folders of finished
        results. A dict gives them labels. The default is all of ours.
    references : list, dict or path, optional
        The good images: a list in the same order, a dict by the same names, or a folder.
    measures : list or dict, optional
        More columns: names such as "ssim", or functions of (result) or of (reference, result). Without references, the
        input stands in.
    output : path or list of paths, optional
        Tables of all rows (.csv, .json), tables of means (.md, .tex), and sheets (.png, .jpg, .pdf).
    save : path, optional
        A folder for the results at full size, with a folder for each method.
    convergence : path, optional
        A picture of the histories of the methods that iterate.
    record : path, optional
        A .json file for the versions, the parameters, and each solve's iterations and convergence.
    scheduler : distributed.Client or str, optional
        A Dask client, a scheduler's address, or "local".
    columns : list of str, optional
        Exactly these measures, in this order: any of ours, or the labels of `measures`.
    by_image : bool, default False
        Lay out .md and .tex tables with a line for each measure and image, and a column for each method.
    plot : path, optional
        A picture of each measure's mean against each parameter that a method sweeps.
    zoom : (int, int, int, int), optional
        The left, top, width and height of a detail, in pixels, which sheets show under each panel.
    **layout
        How to read the array: `mask`, `value_range` and the other keywords of `Solver.solve`.

    Returns
    -------
    list of dict
        A row for each image and method.

    Examples
    --------
    >>> import fastenh
    >>> from skimage import data
    >>> good = data.camera()
    >>> rows = fastenh.compare([good // 4], ["auto", "clahe"], references=[good])
    >>> max(rows, key=lambda row: row["psnr"])["method"]
    'auto'
    """
    study = prepare(
        images,
        methods,
        references,
        layout,
        measures=measures,
        output=output,
        save=save,
        convergence=convergence,
        record=record,
        columns=columns,
        by_image=by_image,
        plot=plot,
        zoom=zoom,
    )
    report = study.run(scheduler, say=lambda _: None, advance=lambda: None)
    report.write(study.outputs)
    return report.rows
