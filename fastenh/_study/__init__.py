"""Comparison studies."""

import os
from collections.abc import Iterable
from pathlib import Path
from typing import Any, Unpack

from .._runtime.contract import Layout, check_layout
from ..io._formats import MAX_PIXELS
from .entrants import gather_measures, gather_methods
from .sheets import SUFFIXES
from .sources import gather_cases, is_path
from .study import Study
from .trial import Plan

Location = str | os.PathLike[str]


def prepare(
    images: Any, methods: Any, layout: Layout, *, recursive: bool = False, max_pixels: int = MAX_PIXELS, **options: Any
) -> Study:
    """`options` are the keywords of `compare`."""
    check_layout(layout)
    if layout.get("bands"):
        raise ValueError("the measures are for gray and colour images, not bands")
    outputs = list(map(Path, [options["output"]] if is_path(options["output"]) else options["output"]))
    save, convergence, record = (options[key] and Path(options[key]) for key in ("save", "convergence", "record"))
    methods, measures = gather_methods(methods), gather_measures(options["measures"], options["references"] is not None)
    draws = any(path.suffix.lower() in SUFFIXES for path in outputs)
    plan = Plan(methods, measures, dict(layout), max_pixels, draws, save and save.absolute())
    cases = gather_cases(images, options["references"], recursive, has_planes=layout.get("channel_axis") == 0)
    return Study(cases, plan, outputs, convergence, record)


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
    **layout: Unpack[Layout],
) -> list[dict[str, Any]]:
    """Run several methods on the same images, and measure them. Returns a row for each image and method.

    What fails for one image or method is named in its row's "error", and the rest goes on.

    Args:
        images: Arrays, files or folders: one, a list, or a dict by name.
        methods: A list, or a dict by label, of names such as "ace:slope=2|4", solvers, functions of an image, or
            folders of finished results. All of ours by default.
        references: The good images: a list in the same order, a dict by the same names, or a folder.
        measures: More columns: names such as "ssim", or functions of (result) or of (reference, result). Without
            references, the input stands in.
        output: Tables of all rows (.csv, .json), tables of means (.md, .tex), and sheets (.png, .jpg, .pdf).
        save: A folder for the results at full size, with a folder for each method.
        convergence: A picture of the histories of the methods that iterate.
        record: A .json file for the versions, the parameters, and each solve's iterations and convergence.
        scheduler: A Dask client, a scheduler's address, or "local".
    """
    files: dict[str, Any] = {"output": output, "save": save, "convergence": convergence, "record": record}
    study = prepare(images, methods, layout, references=references, measures=measures, **files)
    study.run(scheduler, say=lambda _: None, advance=lambda: None)
    study.write()
    return study.rows
