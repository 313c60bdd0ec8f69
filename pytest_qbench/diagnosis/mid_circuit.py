"""Causes in measurements, resets and feedback before a circuit's end. Their own metrics measure them."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace

from pytest_qbench.diagnosis.broken import Broken
from pytest_qbench.diagnosis.drive import Fault
from pytest_qbench.diagnosis.sources import READOUT, in_words
from pytest_qbench.diagnosis.symptoms import Symptom
from pytest_qbench.protocols.interface.budget import MID_CIRCUIT_LINES
from pytest_qbench.storage.causes import Cause
from pytest_qbench.storage.metrics import MetricRecord
from pytest_qbench.storage.record import RunRecord
from pytest_qbench.storage.sources import by_place

# By quantity, from what could spoil most to what could spoil least.
MID_FAULTS = {
    "mid_readout_error": Fault(
        "measurement",
        "mid-circuit readout error",
        "fraction",
        "{place} is misread in {size} of its measurements before a circuit's end.",
        "Recalibrate that measurement's pulse, integration weights and threshold: it need not be the final readout's.",
    ),
    "disturbance": Fault(
        "measurement",
        "disturbance by a measurement",
        "fraction",
        "Measuring {place} changes its level {size} of the time.",
        "Lower its readout power, or move its readout or its frequency off a resonance that the photons drive.",
    ),
    "feedback_error": Fault(
        "feedback",
        "feedback error",
        "fraction",
        "{place}'s conditional pulses go wrong {size} of the time.",
        "Look at the feedback's delay against the readout's end, at its routing, and at its threshold's sign.",
    ),
    "reset_error": Fault(
        "reset",
        "reset error",
        "fraction",
        "A reset within a circuit leaves {place} in |1⟩ {size} of the time.",
        "Recalibrate its reset pulse and that pulse's timing, or reset twice.",
    ),
    "spectator_error": Fault(
        "measurement_crosstalk",
        "error of a measurement on a neighbour",
        "fraction",
        "Measuring {place} adds an infidelity of {size} to {bystander}.",
        "Look for readout photons in that neighbour's resonator: their two frequencies, the filter and the power.",
    ),
}
_ALIKE = 0.7
# A fault accounts for another figure's excess of up to so many times its own.
_PASSED_ON = {
    ("mid_readout_error", "reset_error"): 2.0,
    ("disturbance", "mid_readout_error"): 1.5,
    ("disturbance", "feedback_error"): 1.0,
    ("disturbance", "reset_error"): 6.0,  # no reset mends leakage, which therefore adds up
    ("feedback_error", "reset_error"): 2.0,
}


def is_mid_circuit(symptom: Symptom) -> bool:
    """Whether its metric measures one of these faults, which the model cannot forecast."""
    return symptom.metric.quantity in MID_CIRCUIT_LINES


def follows_from(cause: Cause, symptom: Symptom, record: RunRecord) -> bool:
    """Whether a cause that other benchmarks have found accounts for a symptom here."""
    metric = symptom.metric
    if metric.quantity == "spectator_error":  # a bad neighbour leaves little signal to watch it by
        is_near = len(cause.qubits) == 1 and cause.qubits[0] in record.device.topology.neighbours[metric.qubits[0]]
        return is_near and metric.verdict == "inconclusive" and not _is_clear(symptom)
    if cause.qubits != metric.qubits or not is_mid_circuit(symptom):
        return False
    if metric.lost:
        return True
    if cause.kind == "relaxation":
        return _decay(record, metric) > _excess(symptom) / 2
    # What spoils a qubit's preparation or any of its readouts shows in the final one as well.
    final = _final_readout(record, metric) if metric.quantity in ("mid_readout_error", "reset_error") else None
    return bool(final and final.troubled)


def _final_readout(record: RunRecord, metric: MetricRecord) -> MetricRecord | None:
    """That of the metric's qubit, if its error is nearly as large."""
    final = by_place(record.metrics, "readout_error").get(metric.qubits)
    return final if final and (final.value or 0.0) > _ALIKE * (metric.value or 1.0) else None


def _is_clear(symptom: Symptom) -> bool:
    """A wide interval alone names no fault."""
    is_large = symptom.regressed or (symptom.metric.low or 0.0) > symptom.allowed / 2
    return is_large and not (symptom.metric.lost or symptom.close)


def mid_circuit_causes(symptoms: Sequence[Symptom], record: RunRecord) -> Iterator[Broken]:
    """The largest excess first, but a fault before those that it can account for."""
    clear = [one for one in symptoms if is_mid_circuit(one) and _is_clear(one)]
    clear.sort(key=lambda one: -_excess(one) / max(one.allowed, 1e-3))
    for symptom in clear:
        if not any(_accounts_for(other, symptom) for other in clear):
            yield _cause(symptom.metric, record), _explained_by(symptom, clear, record)


def _excess(symptom: Symptom) -> float:
    """Over the level that would pass with room to spare."""
    return symptom.measured - symptom.allowed / 2


def _accounts_for(fault: Symptom, symptom: Symptom) -> bool:
    one, other = fault.metric, symptom.metric
    if one.quantity == "spectator_error":  # flips of a neighbour, while all qubits are measured together
        is_hit = other.qubits == (one.bystander,) and "flips" in (one.hint or "") and other.quantity != one.quantity
        return is_hit and symptom.measured - symptom.allowed < 3 * fault.measured
    factor = _PASSED_ON.get((one.quantity, other.quantity), 0.0)
    return one.qubits == other.qubits and symptom.measured - symptom.allowed < factor * _excess(fault) > 0


def _explained_by(fault: Symptom, clear: Sequence[Symptom], record: RunRecord) -> Callable[[Symptom], bool]:
    followers = [fault]
    for one in followers:
        followers += [other for other in clear if other not in followers and _accounts_for(one, other)]

    def explains(symptom: Symptom) -> bool:
        if not is_mid_circuit(symptom):  # a circuit that is built of these operations
            is_built = bool(symptom.forecast and symptom.forecast.plan.circuits.mid_circuit)
            return is_built and set(fault.metric.qubits) <= set(symptom.metric.qubits)
        watched = record.device.topology.neighbours[symptom.metric.qubits[0]]
        is_near = symptom.metric.quantity == "spectator_error" and fault.metric.qubits[0] in watched
        is_blurred = (is_near or symptom.metric.qubits == fault.metric.qubits) and not _is_clear(symptom)
        return symptom in followers or is_blurred

    return explains


def _decay(record: RunRecord, metric: MetricRecord) -> float:
    """The disturbance that T1 alone gives in a measurement's time."""
    t1 = by_place(record.metrics, "t1").get(metric.qubits)
    return (record.device.mid_circuit.measure_us or 0.0) / (2 * t1.value) if t1 and t1.value else 0.0


def _cause(metric: MetricRecord, record: RunRecord) -> Cause:
    fault, estimate = MID_FAULTS[metric.quantity], metric.estimate()
    assert estimate
    size = in_words(estimate.value, estimate.low, estimate.high, fault.unit, signed=False)
    finding = fault.finding.format(place=metric.qubits[0], bystander=metric.bystander, size=size)
    advice = fault.advice
    if metric.quantity == "disturbance" and (decay := _decay(record, metric)) > estimate.value / 2:
        advice = (
            f"Its T1 alone gives {min(decay, 0.5):.1%} in a measurement's time: shorten the measurement, or mend T1."
        )
    if metric.quantity == "mid_readout_error" and _final_readout(record, metric):
        fault, advice = replace(fault, kind="readout"), f"Its final readout is about as bad. {READOUT.advice}"
    return Cause(
        kind=fault.kind,
        qubits=(*metric.qubits, *filter(None, [metric.bystander])),
        value=estimate.value,
        low=estimate.low,
        high=estimate.high,
        unit=fault.unit,
        target=metric.max,
        finding=f"{finding} {metric.hint or ''}".strip(),
        advice=advice,
        cost=estimate.value,
    )
