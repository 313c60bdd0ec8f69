"""Work out what a run would cost."""

import threading
from collections.abc import Sequence

from pytest_qbench.circuits.counts import Counts
from pytest_qbench.devices.profile import JobLimits, Timing
from pytest_qbench.execution.executor import DryRunStop
from pytest_qbench.execution.packing import cost_of, jobs_for, packs_of
from pytest_qbench.storage.cost import Cost
from pytest_qbench.storage.experiment import Experiment
from pytest_qbench.storage.job_entry import JobEntry


class DryRun:
    """Stands in for the dispatcher: packs the same jobs, and submits none."""

    def __init__(self, limits: JobLimits, timing: Timing) -> None:
        self._limits, self._timing = limits, timing
        self._jobs: list[JobEntry] = []
        self._packed: dict[str, str] = {}  # each experiment's benchmark
        self._lock = threading.Lock()  # each xdist worker asks from a thread of its own
        self.experiments: dict[str, str] = {}

    def anew(self) -> "DryRun":
        """One for the same device that has packed nothing yet."""
        return DryRun(self._limits, self._timing)

    def run(self, wanted: Experiment, also: Sequence[Experiment], test: str) -> Counts:
        """Pack the jobs that these experiments would need, note that `test` wants one, and raise DryRunStop."""
        with self._lock:
            for pack in packs_of(wanted, also):
                self._pack([experiment for experiment in pack if experiment.key not in self._packed])
        self.experiments[test] = wanted.key
        raise DryRunStop("dry run")

    def _pack(self, experiments: list[Experiment]) -> None:
        self._packed |= {experiment.key: experiment.benchmark for experiment in experiments}
        self._jobs += jobs_for(experiments, self._limits)
        for experiment in experiments:
            experiment.shrink()

    def costs(self) -> dict[str, Cost]:
        """By benchmark. No job holds circuits of two."""
        return {
            name: cost_of([job for job in self._jobs if self._packed[job.slices[0].experiment] == name], self._timing)
            for name in dict.fromkeys(self._packed.values())
        }

    def cost(self, key: str | None = None) -> Cost:
        """Of one experiment, counting each job that it has a part in; or of everything."""
        jobs = [
            job.model_copy(update={"slices": [part for part in job.slices if key in (None, part.experiment)]})
            for job in self._jobs
        ]
        return cost_of([job for job in jobs if job.slices], self._timing)
