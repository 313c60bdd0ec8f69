"""A run that did not pass, brought up to date with what its rechecks have found mended."""

import math
from collections.abc import Sequence
from typing import cast

from pytest_qbench.circuits.parts import Place
from pytest_qbench.circuits.topology import place_name
from pytest_qbench.measuring.usable import Parts
from pytest_qbench.model.infidelity import NOISES, Gate
from pytest_qbench.storage.chip_file import from_brief
from pytest_qbench.storage.metrics import MetricRecord
from pytest_qbench.storage.record import RunRecord
from pytest_qbench.tracking.rows import metric_key

# The model's parameter that each quantity measures, and the unit that it has there.
_PARAMETERS = {
    "amplitude_error": ("amplitude", ""),
    "detuning": ("detuning", "Hz"),
    "static_zz": ("static_zz", "Hz"),
    **{name: (name, "rad") for name in ("pulse_phase", "conditional_phase", "cz_z_first", "cz_z_second")},
    **{f"readout_error_{level}": (f"readout_{level}", "") for level in (0, 1)},
}
_NOISE_OF = {"prx": "pulse_noise", "idle": "idle_noise", "move": "move_noise", "cz": "cz_noise"}
# A recheck has few shots, so its figure replaces the run's only where they clearly differ.
_CLEAR = 2.5


def as_mended(record: RunRecord, later: Sequence[RunRecord]) -> RunRecord:
    """A copy with the figures, the usable parts and the model after those of the `later` runs that recheck it."""
    for recheck in (one for one in later if one.recheck and one.recheck.of == record.run_id):
        record = _after(record, recheck)
    return record


def _after(record: RunRecord, recheck: RunRecord) -> RunRecord:
    assert recheck.recheck
    mended = {metric_key(row) for row in recheck.recheck.rows if row.outcome == "mended"}
    cases = {key[:3] for key in mended}
    new = {metric_key(one): one for one in recheck.metrics if metric_key(one)[:3] in cases and one.sound}
    changed = {
        metric_key(old): now
        for old in record.metrics
        if (now := new.get(metric_key(old)))
        and (metric_key(old) in mended or (not old.troubled and _differs(old, now)))
    }
    metrics = [
        now.model_copy(update={"verdict": "pass" if old.verdict != "unchecked" else old.verdict, **_limit_of(old)})
        if (now := changed.get(metric_key(old))) and not now.troubled
        else old
        for old in record.metrics
    ]
    record = record.model_copy(
        update={"metrics": metrics, "model": {at: dict(own) for at, own in record.model.items()}}
    )
    record.usable = Parts(record).usable()
    for metric in sorted(changed.values(), key=lambda one: (one.quantity.endswith("_infidelity"), len(one.qubits))):
        if place_name(metric.qubits) in record.model:
            _into_model(record, metric)
    return record


def _limit_of(metric: MetricRecord) -> dict[str, object]:
    """A recheck may have judged it by a further one, such as halfway back, which says nothing of a part's use."""
    return {name: getattr(metric, name) for name in ("min", "max", "limit_place", "limit_in_test")}


def _differs(old: MetricRecord, now: MetricRecord) -> bool:
    was, found = old.estimate(), now.estimate()
    return bool(found and (not was or abs(found.value - was.value) > _CLEAR * math.hypot(was.stderr, found.stderr)))


def _into_model(record: RunRecord, metric: MetricRecord) -> None:
    """Knobs come first. What a gate's infidelity then still differs by is taken for its noise."""
    own, gate, place = (
        record.model[place_name(metric.qubits)],
        metric.quantity.removesuffix("_infidelity"),
        metric.qubits,
    )
    if metric.quantity in _PARAMETERS:
        kind, unit = _PARAMETERS[metric.quantity]
        own[kind] = metric.in_unit(unit).value or 0.0, metric.in_unit(unit).stderr or 0.0
        own |= {"thermal": (0.0, 0.0)} if kind == "readout_0" else {}  # the metric holds it
    elif metric.quantity == "t1" and (time := metric.in_unit("µs").value):
        own["relaxation"] = 1 / time, own["relaxation"][1]
    elif gate in _NOISE_OF:
        _with_infidelity(record, cast(Gate, gate), place, metric)


def _with_infidelity(record: RunRecord, gate: Gate, place: Place, metric: MetricRecord) -> None:
    chip, found, kind = from_brief(record), metric.estimate(), _NOISE_OF[gate]
    if (
        chip
        and found
        and abs(excess := found.value - chip.gate_error(gate, place).infidelity.value) > _CLEAR * found.stderr
    ):
        own = record.model[place_name(place)]
        own[kind] = own[kind][0] + excess / NOISES[kind][kind], found.stderr
