"""The regression rule: which of many changes are real?"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from scipy.special import stdtr

from pytest_qbench.stats.estimate import Estimate, quantile

POWER = 0.95


@dataclass(frozen=True)
class Worsening:
    """How much worse a metric got (negative if better), and how much of that is tolerated."""

    size: float
    stderr: float
    dof: float
    tolerance: float

    @staticmethod
    def between(before: Estimate, after: Estimate, higher_is_better: bool, tolerance: float) -> "Worsening":
        """From two independent estimates. `tolerance` is in their unit."""
        size = (before.value - after.value) * (1 if higher_is_better else -1)
        variance = max(before.stderr**2 + after.stderr**2, 1e-30)
        spread = before.stderr**4 / before.dof + after.stderr**4 / after.dof
        return Worsening(size, math.sqrt(variance), variance**2 / spread if spread else 1e9, tolerance)  # Welch

    def reversed(self) -> "Worsening":
        """The same change in the other direction, to test for an improvement."""
        return Worsening(-self.size, self.stderr, self.dof, self.tolerance)

    @property
    def chance(self) -> float:
        """Of seeing this much or more, if the true change were just tolerable."""
        return float(stdtr(self.dof, (self.tolerance - self.size) / self.stderr))

    def threshold(self, compared: int, false_alarm: float) -> float:
        """The measured worsening beyond which it is significant, among so many that are `compared`."""
        return self.tolerance + quantile(1 - false_alarm / compared, self.dof) * self.stderr

    def detectable(self, compared: int, false_alarm: float) -> float:
        """The smallest true worsening that would be caught with the chance `POWER`."""
        return self.threshold(compared, false_alarm) + quantile(POWER, self.dof) * self.stderr


def significant(changes: Sequence[Worsening], false_alarm: float) -> set[int]:
    """Holm's procedure: the chance of any false alarm is at most `false_alarm`, however the metrics correlate."""
    found: set[int] = set()
    for chance, index in sorted((change.chance, index) for index, change in enumerate(changes)):
        if chance > false_alarm / (len(changes) - len(found)):
            break
        found.add(index)
    return found
