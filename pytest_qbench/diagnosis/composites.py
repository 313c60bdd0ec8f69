"""Causes on a pair whose CZ is not one gate of the device, so that the usual knobs do not exist."""

from collections.abc import Iterable, Sequence

from pytest_qbench.circuits.topology import place_name
from pytest_qbench.devices.info import DeviceInfo
from pytest_qbench.diagnosis.sources import in_words
from pytest_qbench.diagnosis.symptoms import Symptom, tests_of
from pytest_qbench.storage.causes import Cause

_OF_THE_GATE = ("conditional_phase", "cz_z", "cz_noise", "leakage", "swap", "cz_memory", "dead")


def on_this_device(causes: Iterable[Cause], device: DeviceInfo) -> list[Cause]:
    """The causes, with places and advice that a lab with this device can follow. One MOVE is one cause."""
    found: dict[object, Cause] = {}
    for cause in (_translated(cause, device) for cause in causes):
        first = found.setdefault(cause.qubits if cause.kind == "move" else id(cause), cause)
        first.explains = list(dict.fromkeys([*first.explains, *cause.explains]))
    return list(found.values())


def _translated(cause: Cause, device: DeviceInfo) -> Cause:
    if cause.kind not in _OF_THE_GATE or len(cause.qubits) != 2:
        return cause
    if built := device.composites.get(place_name(cause.qubits)):
        advice = f"This CZ is built from {built}, so that figure is no knob of yours: recalibrate the gate itself."
        return cause.model_copy(update={"advice": advice})
    if not (device.resonator and (roles := device.resonator.roles(*cause.qubits))):
        return cause
    (mover, target), resonator = roles, device.resonator.name
    if cause.kind == "cz_z" and cause.rotated == mover:
        size = in_words(cause.value or 0.0, cause.low or 0.0, cause.high or 0.0, "rad", signed=True)
        finding = f"{mover}'s state gains a phase of {size} while it is in {resonator} for a CZ."
        advice = "Recalibrate the detuning of its MOVE. Every CZ in which this qubit moves has this error."
        return cause.model_copy(update={"kind": "move", "qubits": (mover,), "finding": finding, "advice": advice})
    advice = f"The gate to look at is the CZ of {target} with {resonator}, which holds {mover}'s state. {cause.advice}"
    return cause.model_copy(update={"advice": advice})


def with_pairs_it_blurs(cause: Cause, symptoms: Sequence[Symptom], device: DeviceInfo) -> Cause:
    """A CZ's own noise is what its pair has beyond the MOVE's, so a bad MOVE leaves it too vague to pass or blame."""
    if cause.kind != "move" or not (resonator := device.resonator):
        return cause
    czs = [one for one in symptoms if one.metric.quantity == "cz_infidelity"]
    own = [one for one in czs if (resonator.roles(*one.metric.qubits) or ())[:1] == cause.qubits]
    return cause.model_copy(update={"explains": list(dict.fromkeys([*cause.explains, *tests_of(own)]))})


def is_of_untested_pairs(symptom: Symptom) -> bool:
    """Whether it is the figure that stands for all pairs on a resonator that were not measured."""
    return symptom.metric.quantity == "pairs_infidelity"


def cause_of_untested_pairs(symptom: Symptom, causes: Sequence[Cause], symptoms: Sequence[Symptom]) -> Cause | None:
    """One of the `causes` that explains a MOVE's or a CZ's symptom, or else the pair's own. None for a close call."""
    of_gates = {one.metric.test_id for one in symptoms if one.metric.quantity in ("cz_infidelity", "move_infidelity")}
    known = next((cause for cause in causes if not of_gates.isdisjoint(cause.explains)), None)
    if known or symptom.close or not (metric := symptom.metric).bystander:
        return known
    return Cause(
        kind="move",
        qubits=(metric.bystander,),
        finding=f"A pair that was not measured would have an infidelity of {metric.interval}. {metric.hint}",
        advice="Each of the two passes by itself. Recalibrate either.",
    )
