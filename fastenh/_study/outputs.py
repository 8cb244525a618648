"""The files that a study is to write. They are checked before any work is done."""

from collections import Counter
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from .._batch.jobs import find, identity
from ..io._codecs import FORMATS
from .plots import sweeps_in
from .sources import Case, is_path
from .trial import Plan

TABLE_SUFFIXES = ".csv", ".json", ".md", ".tex"
_PICTURE_SUFFIXES = ".png", ".jpg", ".pdf"


@dataclass(frozen=True)
class Outputs:
    tables_and_sheets: list[Path]
    convergence: Path | None
    record: Path | None
    plot: Path | None = None
    by_image: bool = False

    @property
    def has_sheet(self) -> bool:
        return any(path.suffix.lower() in _PICTURE_SUFFIXES for path in self.tables_and_sheets)

    def check(self, plan: Plan, cases: list[Case]) -> None:
        """Each output must be of a known kind, be none of the inputs, and have a name of its own."""
        for path in self.tables_and_sheets:
            _check_suffix(path, TABLE_SUFFIXES + _PICTURE_SUFFIXES)
        if self.convergence is not None:
            _check_suffix(self.convergence, _PICTURE_SUFFIXES)
        if self.plot is not None:
            _check_suffix(self.plot, _PICTURE_SUFFIXES)
            if not sweeps_in(list(plan.methods)):
                raise ValueError("a plot needs a method that sweeps a number, such as ace:slope=2|4|8")
        if plan.zoom is not None and not self.has_sheet:
            raise ValueError(f"a zoom needs a sheet: name an output that ends in one of {' '.join(_PICTURE_SUFFIXES)}")
        if self.record is not None:
            _check_suffix(self.record, (".json",))

        paths = self._paths() + _saved_paths(plan, cases)
        inputs = _input_identities(plan, cases)
        for path in paths:
            if identity(path) in inputs:
                raise ValueError(f"{path} is one of the inputs; choose another name")
        names = Counter(str(path.absolute()).casefold() for path in paths)
        for name, count in names.most_common():
            if count > 1:
                raise ValueError(f"two outputs would both be written to {name}; give them other names")

    def make_folders(self) -> None:
        for path in self._paths():
            path.parent.mkdir(parents=True, exist_ok=True)

    def _paths(self) -> list[Path]:
        paths = list(dict.fromkeys(self.tables_and_sheets))  # it does no harm to ask for one twice
        return paths + [path for path in (self.convergence, self.record, self.plot) if path is not None]


def _check_suffix(path: Path, suffixes: tuple[str, ...]) -> None:
    if path.suffix.lower() not in suffixes:
        raise ValueError(f"cannot write {path}: the name must end in one of {' '.join(suffixes)}")


def _saved_paths(plan: Plan, cases: list[Case]) -> list[Path]:
    if plan.save_folder is None:
        return []
    return [path for label in plan.methods for case in cases for path in plan.saved_paths(label, case)]


def _input_identities(plan: Plan, cases: list[Case]) -> set[Any]:
    """The identity of every file that the study may read: images, references and finished results."""
    sources: list[Any] = list(plan.methods.values())
    for case in cases:
        sources += [case.image, case.reference]
    roots = {Path(source) for source in sources if is_path(source)}
    return {identity(path) for path, _ in find(list(roots), True, FORMATS)}
