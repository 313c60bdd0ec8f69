"""A fault that most of the chip has alike is one cause, in what all its qubits share."""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from pytest_qbench.circuits.topology import Topology
from pytest_qbench.storage.causes import Cause

# What electronics and firmware can get wrong for all qubits at once. T1, T2 and static ZZ belong to the chip.
_OWN = (
    "relaxation",
    "dephasing",
    "static_zz",
    "readout_swap",
    "uncalibrated",
    "unexplained",
    "bad_job",
    "spectator_phase",
    "measurement_crosstalk",
)
_FEWEST, _SHARE, _ALIKE_WITHIN = 3, 0.6, 2.0


def merged(causes: Sequence[Cause], chip: Topology) -> list[Cause]:
    """Each shared cause stands where the first of its parts stood. `chip` holds the parts that were measured."""
    groups = defaultdict(list)
    for cause in causes:
        if cause.kind not in _OWN and len(cause.qubits) in (1, 2) and not cause.alternatives:
            groups[cause.kind, len(cause.qubits), cause.unit, cause.advice.partition("--")[0]].append(cause)
    instead: dict[int, Cause | None] = {}
    for (_, width, _, _), group in groups.items():
        middle = float(np.median([cause.value or 0.0 for cause in group]))
        alike = [one for one in group if not middle or 1 / _ALIKE_WITHIN < (one.value or 0.0) / middle < _ALIKE_WITHIN]
        places, total = {cause.qubits for cause in alike}, len(chip.qubits if width == 1 else chip.couplers)
        if len(places) >= max(_FEWEST, _SHARE * total):
            instead |= {id(cause): None for cause in alike} | {id(alike[0]): _as_one(alike, total, chip)}
    return [kept for cause in causes if (kept := instead.get(id(cause), cause))]


def _as_one(causes: Sequence[Cause], total: int, chip: Topology) -> Cause:
    """With the size of the median place, and an interval that holds those of all."""
    typical = sorted(causes, key=lambda cause: cause.value or 0.0)[len(causes) // 2]
    count, parts = len({cause.qubits for cause in causes}), "qubits" if len(typical.qubits) == 1 else "couplers"
    ends = [end for cause in causes for end in (cause.low, cause.high) if end is not None]
    who = f"All {total} {parts}" if count == total else f"{count} of the {total} {parts}"
    first = "the results' order and the cabling" if typical.kind == "dead" else "a common setting, clock or firmware"
    return typical.model_copy(
        update={
            "qubits": chip.ordered({qubit for cause in causes for qubit in cause.qubits}),
            "low": min(ends, default=None),
            "high": max(ends, default=None),
            "finding": f"{who} share one fault. For example: {typical.finding}",
            "advice": f"Look first at what they share: {first}. For each: {typical.advice}",
            "cost": sum(cause.cost or 0.0 for cause in causes),
            "explains": list(dict.fromkeys(test for cause in causes for test in cause.explains)),
        }
    )
