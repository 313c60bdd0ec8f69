"""Causes that probes of their own have measured: in a qubit's drive, in a gate's context, and in the reset.

The error model lacks these, and would charge them to its own knobs. So they are looked at first.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from pytest_qbench.circuits.parts import Place
from pytest_qbench.circuits.topology import place_name
from pytest_qbench.devices.info import DeviceInfo
from pytest_qbench.diagnosis.sources import NONLINEARITY, in_words
from pytest_qbench.diagnosis.symptoms import Symptom, tests_of
from pytest_qbench.model.chip_fit import ChipFit
from pytest_qbench.model.parameters import GIVEN_KINDS, Name
from pytest_qbench.model.qubit_steps import RADIANS_PER_HZ_US
from pytest_qbench.protocols.interface.budget import Budget, percent
from pytest_qbench.protocols.interface.quantities import QUANTITIES
from pytest_qbench.stats.estimate import Estimate
from pytest_qbench.storage.causes import Cause, CauseKind, Unit
from pytest_qbench.storage.metrics import MetricRecord
from pytest_qbench.storage.record import RunRecord


@dataclass(frozen=True)
class Fault:
    """One that a metric of the quantity `kind` measures. The `finding` may use {place}, {bystander} and {size}."""

    kind: CauseKind
    title: str
    unit: Unit
    finding: str
    advice: str
    gate: str = "PRX"


FAULTS: dict[str, Fault] = {
    fault.kind: fault
    for fault in (
        Fault(
            "axis",
            "phase error",
            "rad",
            "{place}'s pulses are off the phase that was asked for by up to {size}.",
            "Look at the phase register's width, its wrap-around and its sign, and at the IQ mixer's skew.",
        ),
        Fault(
            "iq_gain",
            "gain of Y over X",
            "fraction",
            "{place}'s Y pulses turn {size} further than its X pulses.",
            "Recalibrate the gains of its IQ mixer, or of its two DAC channels.",
        ),
        Fault(
            "compression",
            "compression",
            "fraction",
            "{place}'s π/2 pulses turn {size} further than half of its π pulse, so that no amplitude suits both.",
            "Calibrate the two angles apart or predistort the drive; or take longer pulses, at less power.",
        ),
        Fault(NONLINEARITY.kind, NONLINEARITY.title, NONLINEARITY.unit, NONLINEARITY.finding, NONLINEARITY.advice),
        Fault(
            "drag",
            "Z of a π pulse",
            "rad",
            "{place}'s pulses leave a Z that grows faster than their angle: {size} in a π pulse.",
            "Recalibrate the DRAG coefficient, and check that it and the Stark correction scale with the amplitude.",
        ),
        Fault(
            "swap",
            "swap angle",
            "rad",
            "CZ on {place} also swaps the two qubits' states, by an angle of {size}.",
            "Look at the flux pulse's edges, and at how far apart the two qubits are during the gate.",
            "CZ",
        ),
        Fault(
            "cz_memory",
            "memory of earlier CZs",
            "rad",
            "CZ on {place} depends on the CZs before it: its phase moves by {size}.",
            "Look at the flux line's predistortion filter and the padding after the flux pulse.",
            "CZ",
        ),
        Fault(
            "spectator_phase",
            "phase from a neighbour",
            "rad",
            "CZ on {place} gains a phase of {size} while {bystander} is in |1⟩.",
            "Look at where that qubit and its coupler are parked during the gate, and at flux crosstalk.",
            "CZ",
        ),
        Fault(
            "pulse_overlap",
            "angle lost after a CZ",
            "fraction",
            "A pulse right after CZ on {place} loses {size} of its angle.",
            "Look at the skew between the drive and flux channels, and at the buffer after the flux pulse.",
        ),
    )
}
# The quantities that these faults are judged by.
_JUDGED = ("added_prx_infidelity", "added_cz_infidelity", "overlap_infidelity")
_SIGMAS = 4.0
# A fault is worth naming from this share of its gate's line, and beside a worse one from this share of that one's.
_OF_THE_LINE, _OF_THE_WORST = 0.25, 0.4
# It accounts for a miss of up to so many times its own share of the line: a coherent error can add up that fast.
_ADDS_UP = 7.0
_GOOD_FIT, _FAR_AMPLITUDE, _FAR_PHASE = 4.0, 0.22, 0.35


def is_of_a_fault(symptom: Symptom) -> bool:
    """Whether its metric measures one of these faults, which the model cannot forecast."""
    return symptom.metric.quantity in (*_JUDGED, *FAULTS, "reset", "early_infidelity")


def _is_clear(metric: MetricRecord) -> bool:
    estimate = metric.estimate()
    if not (estimate and metric.sound) or estimate.covers(0):
        return False
    return abs(estimate.value) > _SIGMAS * estimate.stderr


def is_far_off(model: ChipFit | None, place: Place) -> bool:
    """Whether a qubit's pulses are so far off, by knobs that suit its data, that these probes cannot be read."""
    for qubit in ((qubit,) for qubit in place):
        if model and (misfit := model.misfit(qubit)) and misfit.ratio < _GOOD_FIT:
            chip = model.parameters
            phase = RADIANS_PER_HZ_US * chip["detuning", qubit] * chip.durations.of_pulse(qubit[0])
            if abs(chip["amplitude", qubit]) > _FAR_AMPLITUDE or abs(chip["pulse_phase", qubit] - phase) > _FAR_PHASE:
                return True
    return False


def is_side_effect(fault: MetricRecord, device: DeviceInfo) -> bool:
    """Where other angles are built from two π/2 pulses, any error of those bends the curve of angles."""
    half, other = (device.durations.of_pulse(fault.qubits[0], angle) for angle in (math.pi / 2, 1.0))
    return fault.quantity == "angle_nonlinearity" and (bool(device.pulses) or other > 1.5 * half)


def given_parameters(record: RunRecord) -> dict[Name, float]:
    """Those of the model that these probes have clearly seen."""
    found = [one.in_unit("") for one in record.metrics if one.quantity in GIVEN_KINDS and _is_clear(one)]
    return {(one.quantity, one.qubits): one.value or 0.0 for one in found}


def clear_faults(record: RunRecord, budget: Budget) -> list[tuple[float, MetricRecord]]:
    """Each with its share of its gate's line, the largest first."""
    lines = {"PRX": budget.one_qubit_infidelity, "CZ": budget.cz_infidelity}
    found = [
        ((metric.cost or 0.0) / lines[FAULTS[metric.quantity].gate], metric)
        for metric in record.metrics
        if metric.quantity in FAULTS and _is_clear(metric)
    ]
    return sorted(found, key=lambda pair: -pair[0])


def fault_causes(faults: Sequence[tuple[float, MetricRecord]], symptoms: Sequence[Symptom]) -> Iterator[Cause]:
    """Those of the `clear_faults` that account for any of the symptoms."""
    worst: dict[Place, float] = {}
    for share, metric in faults:
        here = [symptom for symptom in symptoms if set(metric.qubits) <= set(symptom.metric.qubits)]
        own = [one for one in here if (one.metric.measurement, one.metric.name) == (metric.measurement, metric.name)]
        judged = [one for one in here if one.metric.quantity in _JUDGED and one.metric.qubits == metric.qubits]
        is_worst = share >= _OF_THE_WORST * worst.setdefault(metric.qubits, share)
        if is_worst and (share >= _OF_THE_LINE or any(one.regressed or not one.close for one in judged)):
            own += [symptom for symptom in here if _may_follow(symptom, share)]
        if own:
            yield cause_of_fault(metric, tests_of(own))


def _may_follow(symptom: Symptom, share: float) -> bool:
    quantity = QUANTITIES.get(symptom.metric.quantity)
    if is_of_a_fault(symptom):
        return True
    if symptom.metric.about == "run" or (quantity and quantity.width and not quantity.gate and share < 10):
        return False  # readout and lifetimes take few pulses
    return share >= 1 or not symptom.measured > _ADDS_UP * share * symptom.allowed


def cause_of_fault(metric: MetricRecord, explains: Sequence[str] = ()) -> Cause:
    fault, estimate = FAULTS[metric.quantity], metric.estimate()
    assert estimate
    size = in_words(estimate.value, estimate.low, estimate.high, fault.unit, signed=metric.signed)
    finding = fault.finding.format(place=place_name(metric.qubits), bystander=metric.bystander, size=size)
    gain = percent(float(f"{metric.cost or 0.0:.2g}"))
    return Cause(
        kind=fault.kind,
        qubits=(*metric.qubits, *filter(None, [metric.bystander])),
        value=estimate.value,
        low=estimate.low,
        high=estimate.high,
        unit=fault.unit,
        target=0.0,
        finding=f"{finding} {metric.hint or ''}".strip(),
        advice=fault.advice,
        outlook=f"Fixing it would take {gain} off {fault.gate} in the circuits that suffer most.",
        cost=metric.cost,
        explains=list(explains),
    )


def with_its_rival(cause: Cause, record: RunRecord) -> Cause:
    """A cause that the model has named, or the one behind it that the model cannot tell from it."""
    own = {metric.quantity: metric.in_unit("") for metric in record.metrics if metric.qubits == cause.qubits}
    if cause.kind == "readout" and (reset := own.get("reset")):
        return _as_reset(cause, reset)
    early, whole = (metric and metric.estimate() for metric in map(own.get, ("early_infidelity", "prx_infidelity")))
    if cause.kind in ("pulse_noise", "unexplained") and early and whole:
        return _as_growing(cause, early, whole)
    return cause


def _as_growing(cause: Cause, early: Estimate, whole: Estimate) -> Cause:
    # The error bar of the whole is wide just because it is no single rate, and so counts for less.
    if whole.value - early.value < max(2.5 * early.stderr + whole.stderr / 2, 0.3 * whole.value):
        return cause
    first, later = (percent(float(f"{max(one.value, 0.0):.2g}")) for one in (early, whole))
    finding = (
        f"{place_name(cause.qubits)}'s pulse error grows with a circuit's length: "
        f"it is {first} at first, and {later} on average in long circuits."
    )
    advice = "Look for heating of its drive line or amplifier, and for a droop of the power over long bursts."
    return cause.model_copy(update={"kind": "pulse_noise", "finding": finding, "advice": advice})


def _as_reset(cause: Cause, reset: MetricRecord) -> Cause:
    estimate, excess = reset.estimate(), (cause.value or 0.0) - (cause.target or 0.0)
    if not (estimate and reset.sound) or estimate.value < max(2.5 * estimate.stderr, excess / 2):
        return cause
    size = in_words(estimate.value, estimate.low, estimate.high, "fraction", signed=False)
    changes = {name: getattr(estimate, name) for name in ("value", "low", "high")} | {"target": 0.0}
    return cause.model_copy(
        update=changes
        | {
            "kind": "reset",
            "finding": f"{place_name(cause.qubits)}'s reset is incomplete: in a circuit that ends in |1⟩, "
            f"{size} of the shots start there. That reads as readout error.",
            "advice": "Lengthen the wait between shots, or add cycles of active reset.",
        }
    )
