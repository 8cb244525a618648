"""How many cores this process may use."""

import contextlib
import functools
import math
import os
from collections.abc import Iterator
from pathlib import Path, PurePosixPath


def _quotas(mount: Path, memberships: str) -> Iterator[float]:
    """The cores allowed to each cgroup of the process, in version 2 and in version 1, and to each that they lie in."""
    groups = {("", "/"), ("cpu", "/")}  # in a container, its own group is mounted as the root
    for _, controllers, path in (line.split(":", 2) for line in memberships.splitlines() if line.count(":") > 1):
        if not controllers or "cpu" in controllers.split(","):
            groups.add((controllers, path))
        if "cpu" in controllers.split(","):
            groups.add(("cpu", path))
    for controllers, path in groups:
        names = ["cpu.cfs_quota_us", "cpu.cfs_period_us"] if controllers else ["cpu.max"]
        for group in PurePosixPath(path), *PurePosixPath(path).parents:
            with contextlib.suppress(OSError, ValueError):
                folder = mount / controllers / group.relative_to("/")
                text = " ".join((folder / name).read_text() for name in names)
                quota, period = map(int, text.split())
                if quota > 0:
                    yield quota / period


@functools.cache
def _cgroup_quota() -> float:
    memberships = ""
    with contextlib.suppress(OSError):
        memberships = Path("/proc/self/cgroup").read_text()
    return min(_quotas(Path("/sys/fs/cgroup"), memberships), default=math.inf)


def cpu_count() -> int:
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    return math.ceil(min(cores, _cgroup_quota()))
