"""When a measurement is looked at, and at what confidence.

A fixed run looks once. An adaptive run starts small and doubles its data while a verdict is open.
Each look spends part of the 5% chance of a miss, so all of its intervals hold together at 95%.
"""

from dataclasses import dataclass

from pytest_qbench.stats.estimate import CONFIDENCE

_FIRST_SHARE = 1 / 6
# The early looks get least: with few circuits, coherent errors skew an estimate beyond what Student's t allows for.
_SPENDING = (0.02, 0.06, 0.16, 0.26, 0.26, 0.14, 0.06, 0.04)
# A recheck expects a clear answer from a few places, and should give it soon.
_EAGER_SPENDING = (0.3, 0.25, 0.2, 0.15, 0.1)
# Without a cap on shots, stop at 2⅔ times the fixed size.
_UNCAPPED_LOOKS = 5
# Where there is no signal, more data rarely help, and a broken device should be cheap to reject.
LOOKS_WITHOUT_SIGNAL = 2


@dataclass(frozen=True)
class Look:
    """`share` is the data that this look adds, as a part of a fixed run's."""

    share: float
    confidence: float


def planned_looks(*, adaptive: bool, capped: bool = True, eager: bool = False) -> list[Look]:
    """The looks that a measurement may take. A run that is `capped` in shots may take more. A recheck is `eager`."""
    if not adaptive:
        return [Look(1.0, CONFIDENCE)]
    spending = _EAGER_SPENDING if eager else _SPENDING if capped else _SPENDING[:_UNCAPPED_LOOKS]
    return [
        Look(_FIRST_SHARE * 2 ** max(index - 1, 0), 1 - (1 - CONFIDENCE) * part) for index, part in enumerate(spending)
    ]
