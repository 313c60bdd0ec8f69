"""From a run's measured knobs to the changes that would put them right."""

from collections.abc import Iterator
from typing import Literal, NamedTuple

from pytest_qbench.circuits.topology import place_name
from pytest_qbench.devices.iqm import knobs as iqm
from pytest_qbench.diagnosis.drive import FAULTS
from pytest_qbench.errors import InputError
from pytest_qbench.storage.causes import Cause
from pytest_qbench.storage.corrections import Correction, Corrections, Knob, Setting
from pytest_qbench.storage.metrics import MetricRecord
from pytest_qbench.storage.record import RunRecord
from pytest_qbench.storage.sources import by_place


class _Rule(NamedTuple):
    """A `knob`, the kind of `cause` that it is, and the `sign` with which its error is added; 0 if it divides."""

    knob: Knob
    cause: str
    unit: Literal["", "Hz", "rad"]
    sign: int
    convention: str


_OF_Z = "The phase that this qubit's |1⟩ gains in the CZ. Apply it as Rz(a) = exp(−iaZ/2), after any other correction."
# By the quantity that measures each.
KNOBS = {
    "amplitude_error": _Rule("amplitude", "amplitude", "", 0, "A positive error turns too far."),
    "detuning": _Rule("drive_frequency", "detuning", "Hz", 1, "A positive error puts the qubit above its drive."),
    "pulse_phase": _Rule("pulse_phase", "detuning", "rad", -1, "The phase that |1⟩ gains in each pulse."),
    "conditional_phase": _Rule("conditional_phase", "conditional_phase", "rad", -1, "The phase of |11⟩ beyond π."),
    "cz_z_first": _Rule("cz_z", "cz_z", "rad", -1, _OF_Z),
    "cz_z_second": _Rule("cz_z", "cz_z", "rad", -1, _OF_Z),
}
# Below so many standard errors, turning a knob is about as likely to harm as to help on one of a chip's places.
_CLEAR = 3.5
# A place with such a cause has readings that the model would charge to its knobs.
_MISLEADING = (*FAULTS, "unexplained", "dead", "readout_swap")


def corrections_of(record: RunRecord) -> Corrections:
    """Those of every knob that is clearly off. Raises InputError if the run has measured none."""
    measured = [metric for quantity in KNOBS for metric in by_place(record.metrics, quantity).values()]
    if any(metric.unreliable for metric in record.metrics):
        raise InputError(f"a check of run {record.run_id} failed, so its figures cannot be trusted; mend that first")
    if not measured:
        raise InputError(f"run {record.run_id} has measured no knob; make one with --qbench-level=health")
    doubtful = {cause.qubits[:2] for cause in record.diagnosis if cause.kind in _MISLEADING}
    found = []
    for metric in measured:
        is_doubtful = not doubtful.isdisjoint({metric.qubits, *zip(metric.qubits)})
        if not (is_doubtful or place_name(metric.qubits) in record.device.composites) and _is_clear(metric):
            found.append(_correction(metric, record))
    # Beside a trouble that no knob mends, one that seems off may be a side effect.
    otherwise = {
        cause.qubits for cause in record.diagnosis if cause.kind not in {rule.cause for rule in KNOBS.values()}
    }
    found = [one for one in found if one.needed or one.qubits not in otherwise]
    device = record.device
    return Corrections(
        run_id=record.run_id,
        device=device.name,
        emulated=device.emulated,
        calibration_id=device.calibration_id,
        corrections=sorted(found, key=lambda one: not one.needed),
        notes=[*_reversed_signs(record), *_without_a_knob(record.diagnosis, found)],
    )


def _is_clear(metric: MetricRecord) -> bool:
    found = metric.estimate()
    return bool(found and metric.sound and not found.covers(0) and abs(found.value) > _CLEAR * found.stderr)


def _correction(metric: MetricRecord, record: RunRecord) -> Correction:
    rule = KNOBS[metric.quantity]
    found = metric.in_unit(rule.unit).estimate()
    assert found
    change, *ends = (rule.sign * one if rule.sign else 1 / (1 + one) for one in (found.value, found.low, found.high))
    on = metric.qubits[metric.quantity == "cz_z_second"] if rule.knob == "cz_z" else None
    settings = [
        Setting(name=name, value=value, new=None if not has_rule else value + change if rule.sign else value * change)
        for name, value, has_rule in iqm.behind(rule.knob, metric.qubits, on, record.device.calibration_values)
    ]
    return Correction(
        knob=rule.knob,
        qubits=metric.qubits,
        on=on,
        operation="add" if rule.sign else "multiply",
        change=change,
        low=min(ends),
        high=max(ends),
        unit=rule.unit,
        error=found.value,
        convention=rule.convention,
        needed=metric.troubled or any(one.kind == rule.cause and _is_on(one, metric) for one in record.diagnosis),
        settings=settings,
    )


def _is_on(cause: Cause, metric: MetricRecord) -> bool:
    """One fault that many places share is one cause, which lists all their qubits."""
    return set(metric.qubits) <= set(cause.qubits)


def _reversed_signs(record: RunRecord) -> Iterator[str]:
    for knob in dict.fromkeys(KNOBS[quantity].knob for quantity in (record.recheck.doubled if record.recheck else ())):
        yield f"The last change of {knob} doubled its error. On this machine, apply the opposite of the change above."


def _without_a_knob(causes: list[Cause], found: list[Correction]) -> Iterator[str]:
    kinds = {rule.knob: rule.cause for rule in KNOBS.values()}
    for cause in causes:
        if not any(kinds[one.knob] == cause.kind and set(one.qubits) <= set(cause.qubits) for one in found):
            yield f"No correction mends this: {cause}"
