"""A line of JSON for each input of a run, from which a later run can go on."""

import contextlib
import json
import os
import threading
import zlib
from pathlib import Path
from typing import Any

from .jobs import Job, identity
from .worker import Outcome

_BLOCK = 1 << 20  # bytes

Record = dict[str, Any]


def _checksum(path: Path) -> int | None:
    """Of a file, or of all the parts of a Zarr array."""
    checksum = 0
    with contextlib.suppress(OSError):
        for part in sorted(filter(Path.is_file, path.rglob("*"))) if path.is_dir() else [path]:
            with part.open("rb") as file:
                while block := file.read(_BLOCK):
                    checksum = zlib.crc32(block, checksum)
        return checksum
    return None


def _whole_lines(path: Path) -> list[Record]:
    """The records of a file. Half a line, as a killed run leaves it, is cut off."""
    if not path.exists():
        return []
    content = path.read_bytes()
    *lines, rest = content.split(b"\n")
    try:
        records = [json.loads(line) for line in lines]
        is_ours = all("input" in record and "status" in record for record in records) and rest[:1] in (b"", b"{")
    except (ValueError, TypeError):
        is_ours = False
    if not is_ours:
        raise ValueError(f"cannot resume from {path}: it is not a report")
    os.truncate(path, len(content) - len(rest))
    return records


def _append(path: Path, record: Record) -> None:
    try:
        with path.open("a", encoding="ascii") as file:
            file.write(json.dumps(record) + "\n")
    except OSError as error:
        raise OSError(f"cannot write {path}: {error.strerror}") from None


class Report:
    """`recipe` has the run's `method`, its `parameters`, and the other `options` that shape a result.

    A run can be killed between replacing a file and writing its line. So before a file is replaced, its checksum
    goes to a hidden journal, which tells the next run whether it was.
    """

    def __init__(self, path: Path, recipe: Record, resumes: bool) -> None:
        self._path = path
        self._journal = path.with_name(f".{path.name}.begun")
        self._recipe = json.loads(json.dumps(recipe, default=str))
        self._lock = threading.Lock()
        self._earlier = _whole_lines(path) if resumes else []
        self._lines = len(self._earlier)
        if resumes:
            self._add_what_was_replaced()
        try:
            path.parent.mkdir(parents=True, exist_ok=True)
            path.open("a" if resumes else "w").close()
        except OSError as error:
            raise OSError(f"cannot write {path}: {error.strerror}") from None
        self.close()

    def _add_what_was_replaced(self) -> None:
        last_lines = {record["input"]: number for number, record in enumerate(self._earlier)}
        for record in _whole_lines(self._journal):
            has_line = last_lines.get(record["input"], -1) >= record.pop("lines")
            if not has_line and _checksum(Path(record["input"])) not in (record.pop("checksum"), None):
                self._earlier.append(record)
                self._write(record)

    def undone(self, jobs: list[Job]) -> list[Job]:
        """Those that no earlier line has as done in the same way."""
        done = [record for record in self._earlier if record["status"] == "done"]
        by_output: dict[str, list[Record]] = {}
        for record in done:
            by_output.setdefault(os.path.realpath(record["output"]), []).append(record)
        return [job for job in jobs if not self._is_done(job, by_output.get(os.path.realpath(job.target), []))]

    def _is_done(self, job: Job, records: list[Record]) -> bool:
        if identity(job.source) == identity(job.target):  # another quality is no reason to enhance it twice
            keys = ["method", "parameters"]
        else:  # an output holds what was written last
            keys, records = list(self._recipe), records[-1:]
        own = (record for record in records if identity(Path(record["input"])) == identity(job.source))
        return job.target.exists() and any(all(record.get(key) == self._recipe[key] for key in keys) for record in own)

    def _record(self, job: Job, status: str, error: str | None = None, warnings: tuple[str, ...] = ()) -> Record:
        paths = {"input": str(job.source.absolute()), "output": str(job.target.absolute())}
        return {**paths, "status": status, "error": error, "warnings": warnings, **self._recipe}

    def _write(self, record: Record) -> None:
        with self._lock:
            _append(self._path, record)
            self._lines += 1

    def begin(self, job: Job) -> None:
        if identity(job.source) == identity(job.target):
            record = self._record(job, "done") | {"checksum": _checksum(job.source)}
            with self._lock:
                _append(self._journal, record | {"lines": self._lines})

    def skip(self, job: Job) -> None:
        self._write(self._record(job, "skipped"))

    def end(self, job: Job, outcome: Outcome) -> None:
        if outcome.failed:
            self._write(self._record(job, "failed", error=outcome.message))
        else:
            self._write(self._record(job, "done", warnings=outcome.warnings))

    def close(self) -> None:
        """For when every file that was begun has its line."""
        self._journal.unlink(missing_ok=True)
