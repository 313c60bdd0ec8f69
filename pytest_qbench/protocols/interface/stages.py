"""A benchmark's shared work, in a part that needs no counts and one that does."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from typing import Any

from pytest_qbench.circuits.counts import Counts
from pytest_qbench.protocols.interface.plan import Plan


@dataclass(frozen=True)
class InTwoStages:
    """A `prepare` that gives `late(plan, counts, early(plan))`."""

    early: Callable[[Plan], Any]
    late: Callable[[Plan, Counts, Any], Any]

    def __call__(self, plan: Plan, counts: Counts) -> Any:
        return self.late(plan, counts, self.early(plan))

    def begun(self, plan: Plan) -> "InTwoStages":
        """The same for this plan alone. Its early stage starts now, in a thread of its own."""
        pool = ThreadPoolExecutor(1)
        future = pool.submit(self.early, plan)
        pool.shutdown(wait=False)
        return InTwoStages(lambda plan: future.result(), self.late)
