"""What metrics say only together: figures that rest on broken jobs, and faults that add to a gate's own error."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence

from pytest_qbench.protocols.interface.budget import percent
from pytest_qbench.protocols.interface.quantities import QUANTITIES
from pytest_qbench.storage.metrics import MeasurementRecord, MetricRecord

# A circuit of so few steps has nothing that could be cut off or merged.
_SHORT = 3
# By the quantity of a check of the run: the measurements that its failure spoils. An earlier one can cause the later.
_SPOILS: dict[str, Callable[[MeasurementRecord], bool]] = {
    "results_order": lambda measured: True,
    "spoilt_shots": lambda measured: True,
    "repeated_shots": lambda measured: True,
    "truncated": lambda measured: measured.steps > _SHORT,
    "recompiled": lambda measured: measured.steps > _SHORT,
    "delays": lambda measured: measured.waits,
}
# A fault adds to a gate only where it is this many standard errors above zero.
_CLEAR = 2.0
# In a random sequence, a CZ comes with pulses that are worth this many times one pulse's infidelity.
_OF_A_CYCLE, _PULSES_A_CZ = ("cz_infidelity", "prx_infidelity"), 4.8
_FAR_MORE = 3.0


def checks_of_the_run(metrics: Iterable[MetricRecord]) -> list[MetricRecord]:
    """Those that did not pass: failures first, and among those the one that the others may follow from."""
    found = [one for one in metrics if one.about == "run" and one.quantity in _SPOILS and one.troubled]
    return sorted(found, key=lambda one: (one.verdict != "fail", list(_SPOILS).index(one.quantity)))


def judged_together(metrics: Sequence[MetricRecord], measurements: Iterable[MeasurementRecord]) -> list[MetricRecord]:
    """The metrics, with a changed copy of each whose verdict depends on others."""
    metrics = [_against_gates(metric, metrics) if metric.quantity == "recompiled" else metric for metric in metrics]
    failed = [check for check in checks_of_the_run(metrics) if check.verdict == "fail" and not check.limit_in_test]
    spoilt = {
        measured.key: check for measured in measurements for check in failed[::-1] if _SPOILS[check.quantity](measured)
    }
    metrics = [
        _unreliable(metric, spoilt[metric.measurement]) if metric.measurement in spoilt else metric
        for metric in metrics
    ]
    gates = defaultdict(list)
    for metric in filter(lambda one: one.sound, metrics):
        gates[metric.quantity, metric.qubits].append(metric)
    return [_on_top(metric, gates) for metric in metrics]


def _against_gates(growth: MetricRecord, metrics: Sequence[MetricRecord]) -> MetricRecord:
    """A provider may optimise only circuits up to some size. The longest then err far more than their gates allow."""
    czs, pulses = ([one.in_unit("") for one in metrics if one.quantity == name] for name in _OF_A_CYCLE)
    is_whole = {qubit for one in czs for qubit in one.qubits} >= set(growth.qubits)
    if growth.verdict != "pass" or not (growth.cost and pulses and is_whole) or any(one.lost for one in czs + pulses):
        return growth
    cz, pulse = (max(0.0, *(one.high or 0.0 for one in own)) for own in (czs, pulses))
    if growth.cost < _FAR_MORE * (cz + _PULSES_A_CZ * pulse):
        return growth
    least, most = (percent(float(f"{size:.2g}")) for size in (growth.cost, cz + _PULSES_A_CZ * pulse))
    hint = (
        f"In the longest circuits each CZ with its pulses errs by at least {least}, "
        f"and in shorter ones by at most {most}, as if only those were optimised."
    )
    message = f"{growth.name} {growth.interval} is far more than the gates' own errors allow"
    return growth.model_copy(update={"verdict": "fail", "message": message, "hint": hint})


def _unreliable(metric: MetricRecord, check: MetricRecord) -> MetricRecord:
    if metric.about == "run" or metric.verdict == "error":
        return metric
    problem = f"unreliable, since {check.benchmark} {check.case} failed"
    changes: dict[str, object] = {"unreliable": True, "problem": problem, "hint": None}
    if metric.verdict != "unchecked":
        changes |= {"verdict": "inconclusive", "message": f"{metric.name} {metric.interval} is {problem}"}
    return metric.model_copy(update=changes)


def _on_top(metric: MetricRecord, gates: dict[tuple[str, tuple[str, ...]], list[MetricRecord]]) -> MetricRecord:
    """A fault that fits into its line alone still fails, if the gate's own error clearly leaves no room for it."""
    quantity, added = QUANTITIES.get(metric.quantity), metric.estimate()
    if not (quantity and quantity.on_top_of and added and metric.max) or metric.limit_in_test or metric.problem:
        return metric
    places = [metric.qubits, *((qubit,) for qubit in metric.qubits)]
    own = [gate.in_unit("") for place in places for gate in gates.get((quantity.on_top_of, place), [])]
    gate = min(own, key=lambda one: one.low or 0.0, default=None)
    if metric.verdict == "fail" or not (gate and gate.max and gate.value) or added.value < _CLEAR * added.stderr:
        return metric
    # A limit that the user has widened for the fault is meant to allow it.
    if (gate.low or 0.0) + added.low <= gate.max or metric.max > gate.max:
        return metric
    total = percent(float(f"{gate.value + added.value:.2g}"))
    message = f"{metric.name} {added} brings {gate.case} to {total}, above its limit {gate.max:g} ({gate.limit_place})"
    return metric.model_copy(update={"verdict": "fail", "message": message})
