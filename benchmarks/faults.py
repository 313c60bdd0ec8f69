"""The weakest fault of each kind that the quick level catches."""

from collections import Counter
from dataclasses import dataclass
from itertools import repeat

from benchmarks.common import in_parallel, table
from pytest_qbench.report.overview import problems
from tests.support.lab import Lab

SEEDS, NEEDED = 20, 19


@dataclass(frozen=True)
class Fault:
    name: str
    kind: str
    place: str
    unit: str
    strengths: tuple[float, ...]

    def spec(self, strength: float) -> str:
        return f"{self.kind}:{self.place}:{strength}" if self.unit else f"{self.kind}:{self.place}"


FAULTS = [
    Fault("CZ phase error", "cz-phase", "QB1-QB3", "rad", (0.1, 0.15, 0.2, 0.25, 0.3)),
    Fault("CZ ZZ rotation", "cz-zz", "QB1-QB3", "rad", (0.1, 0.13, 0.16, 0.2, 0.25)),
    Fault("CZ depolarizing", "cz-depolarizing", "QB1-QB3", "added", (0.015, 0.02, 0.025, 0.03, 0.04)),
    Fault("Over-rotation", "overrotation", "QB1", "of the angle", (0.03, 0.045, 0.06, 0.08, 0.1)),
    Fault("Detuning", "detuning", "QB1", "rad per layer", (0.06, 0.09, 0.12, 0.15, 0.2)),
    Fault("T1 drop from 46 µs", "t1", "QB1", "µs", (10, 7, 5, 4, 3)),
    Fault("Readout drift", "readout-drift", "QB1", "added by the end", (0.03, 0.045, 0.06, 0.08, 0.1)),
    Fault("Swapped readout lines", "readout-swap", "QB1-QB2", "", (1,)),
    Fault("ZZ crosstalk, coupled pair", "zz", "QB1-QB3", "rad per layer", (0.06, 0.09, 0.12, 0.15, 0.2)),
    Fault("ZZ crosstalk, uncoupled pair", "zz", "QB1-QB2", "rad per layer", (0.06, 0.09, 0.12, 0.15, 0.2)),
    Fault("Non-Clifford angle error", "non-clifford", "QB3", "rad", (0.15, 0.2, 0.25, 0.3, 0.4, 0.5)),
    Fault("CZ drift during the run", "cz-drift", "QB1-QB3", "added by the end", (0.02, 0.03, 0.045, 0.06, 0.09)),
    Fault("Dead coupler", "cz-dead", "QB1-QB3", "", (1,)),
]


def trial(fault: Fault, strength: float, seed: int) -> tuple[str, str, bool]:
    """The verdict, the benchmark of the first problem shown, and whether its case holds a faulty qubit."""
    record = Lab(faults=[fault.spec(strength)], seed=seed).suite()
    if record.accepted:
        return "pass", "", False
    first = problems(record)[0]
    (qubits,) = {metric.qubits for metric in record.metrics if metric.measurement == first.anchor}
    faulty = set(fault.place.split("-"))
    right = (faulty <= set(qubits) or set(qubits) <= faulty) and len(qubits) <= 3
    return record.verdict, first.where.split()[0], right


def weakest(fault: Fault) -> tuple[str, ...]:
    for strength in fault.strengths:
        # A few seeds rule out a strength that is clearly too weak.
        outcomes = in_parallel(trial, repeat(fault), repeat(strength), range(4))
        if sum(verdict == "pass" for verdict, _, _ in outcomes) > SEEDS - NEEDED:
            continue
        outcomes += in_parallel(trial, repeat(fault), repeat(strength), range(4, SEEDS))
        caught = [(verdict, name, right) for verdict, name, right in outcomes if verdict != "pass"]
        if len(caught) >= NEEDED:
            return (
                f"{strength:g} {fault.unit}" if fault.unit else "always",
                f"{len(caught)}, {sum(verdict == 'fail' for verdict, _, _ in caught)}",
                ", ".join(f"`{name}`" for name, _ in Counter(name for _, name, _ in caught).most_common(2)),
                f"{sum(right for _, _, right in caught)} of {len(caught)}",
            )
    return f"not caught up to {fault.strengths[-1]:g} {fault.unit}", "", "", ""


def run() -> str:
    header = "Fault", "Spec", "Weakest caught", f"Of {SEEDS}: not accepted, failed", "First shown by", "Right place"
    return table(header, [(fault.name, f"`{fault.kind}:{fault.place}`", *weakest(fault)) for fault in FAULTS])
