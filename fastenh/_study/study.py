"""The run of a whole study, here or on a Dask cluster."""

import contextlib
import operator
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

from .._batch.running import connected, on_cluster
from .outputs import Outputs
from .report import Report
from .sources import Case, is_path
from .trial import Plan, Trial


@dataclass(frozen=True)
class Study:
    cases: list[Case]
    plan: Plan
    outputs: Outputs

    def run(self, scheduler: Any, say: Callable[[str], None], advance: Callable[[], None]) -> Report:
        """Run every trial. `say` is told of each failure, and `advance` is called after each image.

        `scheduler` is None, a Dask client, a scheduler's address, or "local".
        """
        connection = connected(scheduler, say) if isinstance(scheduler, str) else contextlib.nullcontext(scheduler)
        trials = {}
        with connection as client:
            finished = self._run_here() if client is None else self._run_on_cluster(client)
            for index, trial in finished:
                trials[index] = trial
                for failure in trial.failures:
                    say(failure)
                advance()
        return Report(self.plan, self.cases, [trials[index] for index in range(len(self.cases))])

    def _run_here(self) -> Iterator[tuple[int, Trial]]:
        """The images take turns, so that each method is timed with all cores to itself."""
        for index, case in enumerate(self.cases):
            yield index, self.plan.run_trial(case)

    def _run_on_cluster(self, client: Any) -> Iterator[tuple[int, Trial]]:
        # Dask leaves a partial closed. Given a bare case, it would look for tasks among its fields.
        calls = [partial(self.plan.run_trial, _with_absolute_paths(case)) for case in self.cases]
        for index, outcome in on_cluster(client, operator.call, calls):
            if isinstance(outcome, Exception):
                case = self.cases[index]
                yield index, Trial.failed(case, outcome, case.label)
            else:
                yield index, outcome


def _with_absolute_paths(case: Case) -> Case:
    """Workers have other working folders."""

    def absolute(source: Any) -> Any:
        return Path(source).absolute() if is_path(source) else source

    return case._replace(image=absolute(case.image), reference=absolute(case.reference))
