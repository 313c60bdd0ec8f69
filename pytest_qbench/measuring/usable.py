"""Which qubits and couplers passed their own checks."""

from collections import defaultdict
from collections.abc import Callable, Iterable

from pytest_qbench.circuits.parts import Place
from pytest_qbench.circuits.topology import Topology
from pytest_qbench.storage.known import KnownIssue
from pytest_qbench.storage.metrics import MetricRecord
from pytest_qbench.storage.record import RunRecord
from pytest_qbench.storage.usable import PartOut, Usable

# How many of a cause's qubits are at fault, where the last one only suffers from it or sets it off.
_AT_FAULT = {"spectator_phase": 2, "measurement_crosstalk": 1}


def is_about_parts(metric: MetricRecord) -> bool:
    """Whether a miss says that parts are bad. A limit in a test, or on a user's circuit, asks for more than that."""
    return not metric.limit_in_test and metric.about not in ("own circuit", "run")


def known_reason(issue: KnownIssue) -> str:
    """Why its part is out."""
    return f"known issue: {issue.reason}"


class Parts:
    """A run's checks, sorted by whether they are one part's `own` or `wider`."""

    def __init__(self, record: RunRecord) -> None:
        self._record, self.chip = record, record.device.topology
        self.own: dict[Place, list[MetricRecord]] = defaultdict(list)
        self.wider: list[MetricRecord] = []
        known = {frozenset(place): place for place in places_of(self.chip)}
        for metric in record.metrics:
            if metric.verdict != "unchecked" and is_about_parts(metric):
                place = known.get(frozenset(metric.qubits)) if metric.about == "parts" else None
                (self.own[place] if place else self.wider).append(metric)
        self._barred = dict.fromkeys(record.device.uncalibrated, "not calibrated")
        self._barred |= {issue.qubits: known_reason(issue) for issue in record.known if not issue.ended}
        self._barred |= dict.fromkeys(record.excluded, "excluded")

    def passing(self, passes: Callable[[MetricRecord], bool], *, unchecked: bool = False) -> Topology:
        """The parts whose own checks all pass in this sense. Parts without any count only if `unchecked` says so."""
        good = {
            place
            for place in places_of(self.chip)
            if place not in self._barred and (all(map(passes, self.own[place])) if self.own.get(place) else unchecked)
        }
        qubits = tuple(qubit for qubit in self.chip.qubits if (qubit,) in good)
        return Topology(qubits, tuple(pair for pair in self.chip.couplers if {pair, pair[:1], pair[1:]} <= good))

    def out(self) -> dict[Place, str]:
        """Each part that is barred or has missed a limit of its own, with the reason."""
        missed = {place: [metric for metric in own if _stands(metric)] for place, own in self.own.items()}
        return {place: _reason(metrics) for place, metrics in missed.items() if metrics} | self._barred

    def unexcused(self) -> list[MetricRecord]:
        """The wider checks that did not pass, although none of their parts is out."""
        out: dict[str, list[Place]] = defaultdict(list)
        for place in self.out():
            out[place[0]].append(place)
        return [
            metric
            for metric in filter(_stands, self.wider)
            if not any(set(place) <= set(metric.qubits) for qubit in metric.qubits for place in out[qubit])
        ]

    def usable(self) -> Usable:
        """A wider check counts against its qubits, unless a part of it is out, or the diagnosis knows its cause."""
        out = self.out()
        causes = {
            test: cause for cause in self._record.diagnosis if cause.kind != "unexplained" for test in cause.explains
        }
        for metric in self.unexcused():
            cause = causes.get(metric.test_id)
            blamed = cause.qubits[: _AT_FAULT.get(cause.kind)] if cause else _suspected(metric)
            places = [blamed] if cause and blamed in self.chip.couplers else [(qubit,) for qubit in blamed]
            out = dict.fromkeys(places, cause.finding if cause else _reason([metric])) | out
        good = self.passing(lambda metric: not (_stands(metric) or metric.unreliable))
        alone = [
            place for place in places_of(self.chip) if len(place) == 1 or not (place[:1] in out or place[1:] in out)
        ]
        kept = set(alone) - set(out)
        return Usable(
            qubits=[qubit for qubit in good.qubits if (qubit,) in kept],
            couplers=[pair for pair in good.couplers if pair in kept],
            out=[PartOut(qubits=place, reason=out[place]) for place in alone if place in out],
        )


def places_of(chip: Topology) -> list[Place]:
    """Its qubits, and then its couplers."""
    return [*((qubit,) for qubit in chip.qubits), *chip.couplers]


def _suspected(metric: MetricRecord) -> Place:
    """A wider check may know which of its qubits is the worst."""
    return (metric.bystander,) if metric.bystander else metric.qubits


def _stands(metric: MetricRecord) -> bool:
    return metric.troubled and not (metric.waived or metric.unreliable)


def _reason(metrics: Iterable[MetricRecord]) -> str:
    gravest = max(metrics, key=lambda metric: (metric.verdict == "fail", metric.physical))
    message = (gravest.message or gravest.verdict).removesuffix(f" ({gravest.limit_place})")
    return f"{gravest.benchmark} {gravest.case}: {message}"
