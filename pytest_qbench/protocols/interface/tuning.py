"""How long this device's delays and sequences should be, from what is known of it beforehand.

The factors are powers of two, and 1 over a wide range, so that the circuits do not change from day to day.
"""

import math
from dataclasses import dataclass, field

# The lifetimes in µs that the usual delays are made for, and by what factor one may differ before they change.
_USUAL_US = {"t1": 35.0, "t2_echo": 18.0, "t2_star": 9.0}
_WELL_ENOUGH, _SHORTEST, _LONGEST = 2.5, 0.25, 64.0
_DEEPEST = 4
TUNED = (*_USUAL_US, "prx_infidelity", "cz_infidelity")


@dataclass(frozen=True)
class Tuning:
    """`figures` has the chip's median of some of the `TUNED`, and `source` says where they are from."""

    figures: dict[str, float] = field(default_factory=dict, hash=False)
    source: str = ""

    def delays(self, lifetime: str) -> float:
        """The factor on the delays that measure "t1", "t2_echo" or "t2_star"."""
        ratio = self.figures.get(lifetime, _USUAL_US[lifetime]) / _USUAL_US[lifetime]
        if not ratio > 0 or 1 / _WELL_ENOUGH <= ratio <= _WELL_ENOUGH:
            return 1.0
        return float(2 ** round(math.log2(min(max(ratio, _SHORTEST), _LONGEST))))

    def depth(self, infidelity: str, line: float) -> int:
        """The factor on the sequences of a gate that is far better than its `line` of the budget."""
        better = line / max(self.figures.get(infidelity, line), 1e-9)
        return _DEEPEST if better >= 3 * _DEEPEST else 2 if better >= 6 else 1
