"""Which of the error model's parameters differ between two groups of runs."""

from collections.abc import Callable, Sequence

import numpy as np

from pytest_qbench.acceptance.regression import Worsening, significant
from pytest_qbench.circuits.parts import Place
from pytest_qbench.circuits.topology import place_name
from pytest_qbench.devices.info import DeviceInfo
from pytest_qbench.diagnosis.drive import FAULTS
from pytest_qbench.diagnosis.mid_circuit import MID_FAULTS
from pytest_qbench.diagnosis.sources import COUPLER_SOURCES, QUBIT_SOURCES, ErrorSource, in_words
from pytest_qbench.model.chip_fit import ChipFit
from pytest_qbench.model.parameters import Parameters
from pytest_qbench.stats.differences import Sample
from pytest_qbench.stats.estimate import Estimate
from pytest_qbench.storage.causes import Unit
from pytest_qbench.storage.chip_file import from_brief
from pytest_qbench.storage.comparison import MovedKnob
from pytest_qbench.storage.metrics import MetricRecord
from pytest_qbench.storage.record import RunRecord

# No metric holds a ZZ that comes with the pulses, so it could be given no tolerance. It counts in the CZ's infidelity.
COUPLER_KNOBS = [source for source in COUPLER_SOURCES if "pulse_zz" not in source.weights]
_PROBED = FAULTS | MID_FAULTS


def moved_knobs(
    a: Sequence[RunRecord],
    b: Sequence[RunRecord],
    change: Callable[[Sample, Sample], list[Estimate]],
    false_alarm: float,
) -> list[MovedKnob]:
    """The clearest first. `change` gives B minus A, and `false_alarm` is the chance of naming any that did not move."""
    topology = a[0].device.topology
    knobs: list[tuple[ErrorSource, Place]] = [
        (source, (qubit,)) for source in _of_qubits(b[0].device) for qubit in topology.qubits
    ]
    knobs += [(source, pair) for source in COUPLER_KNOBS for pair in topology.couplers]
    fits = [list(map(from_brief, runs)) for runs in (a, b)]
    moves = change(_sample(fits[0], knobs), _sample(fits[1], knobs))
    found = [
        (source, place, move)
        for (source, place), move in zip(knobs, moves, strict=True)
        if not move.problem and abs(move.value) >= source.smallest
    ]
    tests = [Worsening(abs(move.value), move.stderr, move.dof, 0.0) for _, _, move in found]
    moved = sorted(significant(tests, false_alarm / 4), key=lambda index: tests[index].chance)
    chips = [_mean_chip(own, a[0].device) for own in fits] if moved else []
    probed = _probed_knobs(a, b, change, false_alarm / 2)
    # The model lacks those faults, and charges them to its own knobs on the same place.
    of_gates = [one for one in probed if one.kind in FAULTS]
    moved = [index for index in moved if not any(set(one.qubits) <= set(found[index][1]) for one in of_gates)]
    fitted = [
        _in_words(source, place, move, chips).model_copy(update={"entry": _entry(source, place, b[-1])})
        for source, place, move in (found[index] for index in moved)
    ]
    return [*of_gates, *fitted, *(one for one in probed if one not in of_gates)]


def _of_qubits(device: DeviceInfo) -> list[ErrorSource]:
    return [source for source in QUBIT_SOURCES if source.kind != "move" or device.resonator]


def _probed_knobs(
    a: Sequence[RunRecord],
    b: Sequence[RunRecord],
    change: Callable[[Sample, Sample], list[Estimate]],
    false_alarm: float,
) -> list[MovedKnob]:
    """The same for the faults that probes of their own measure, the costliest first."""
    runs = [
        {(one.quantity, one.qubits): one for one in run.metrics if one.quantity in _PROBED and one.sound}
        for run in (*a, *b)
    ]
    keys = [key for key in runs[-1] if all(key in run for run in runs)]
    if not keys:
        return []
    numbers = np.array([[(run[key].value, run[key].stderr) for key in keys] for run in runs])
    sides = [Sample(side[..., 0], side[..., 1]) for side in (numbers[: len(a)], numbers[len(a) :])]
    moves = [(at, move) for at, move in enumerate(change(*sides)) if not move.problem]
    tests = [Worsening(abs(move.value), move.stderr, move.dof, 0.0) for _, move in moves]
    found = []
    for at, move in sorted(
        (moves[index] for index in significant(tests, false_alarm / 2)),
        key=lambda one: -(runs[-1][keys[one[0]]].cost or 0.0),
    ):
        metric, sizes = runs[-1][keys[at]], [float(side.values[:, at].mean()) for side in sides]
        fault = _PROBED[metric.quantity]
        message = _moved(metric.qubits, fault.title, sizes, 2 * move.stderr, fault.unit, signed=metric.signed)
        knob = MovedKnob(
            kind=fault.kind, qubits=metric.qubits, a=sizes[0], b=sizes[1], unit=fault.unit, message=message
        )
        found.append(knob.model_copy(update={"entry": _entry_of(metric)}))
    return found


def _entry(source: ErrorSource, place: Place, run: RunRecord) -> str:
    """For the metric that measures the knob: the first of its place that has the knob's quantity."""
    own = (one for one in run.metrics if one.quantity == source.quantity and set(one.qubits) == set(place))
    return next(map(_entry_of, own), "")


def _entry_of(metric: MetricRecord) -> str:
    """How to give it a tolerance, unless it is compared already."""
    if metric.verdict != "unchecked" or metric.tolerance_stated:
        return ""
    size = f"{metric.tolerance:g}" if metric.tolerance else "SIZE"
    return f'{metric.name} = {{ tolerance = {size} }} under [{metric.benchmark}."{metric.case}"]'


def _sample(fits: Sequence[ChipFit | None], knobs: Sequence[tuple[ErrorSource, Place]]) -> Sample:
    """The strengths [run, knob]."""

    def strength(chip: ChipFit | None, source: ErrorSource, place: Place) -> tuple[float, float]:
        if not (chip and chip.has_data(place)):
            return np.nan, np.nan
        parts = [(weight, chip.estimate(kind, place)) for kind, weight in source.weights.items()]
        # The parts of a sum can be far more doubtful than the sum is; then the scatter between runs has to tell.
        return sum(weight * one.value for weight, one in parts), min(weight * one.stderr for weight, one in parts)

    found = np.array([[strength(chip, *knob) for knob in knobs] for chip in fits])
    return Sample(found[..., 0], found[..., 1])


def _mean_chip(fits: Sequence[ChipFit | None], device: DeviceInfo) -> Parameters:
    typical = Parameters.typical(device.topology, device.durations)
    values = {
        name: [chip.parameters[name] for chip in fits if chip and chip.has_data(name[1])]
        for name in typical.layout.names
    }
    return typical.changed({name: float(np.mean(own)) for name, own in values.items() if own})


def _in_words(source: ErrorSource, place: Place, move: Estimate, chips: Sequence[Parameters]) -> MovedKnob:
    strengths = [sum(weight * chip[kind, place] for kind, weight in source.weights.items()) for chip in chips]
    sizes = [source.size(strength, chip, place) for strength, chip in zip(strengths, chips, strict=True)]
    doubt = abs(source.size(strengths[1] + 2 * move.stderr, chips[1], place) - sizes[1])
    title = source.title.format(first=place[0], second=place[-1])
    message = _moved(place, title, sizes, doubt, source.unit, signed=source.nature == "knob")
    return MovedKnob(kind=source.kind, qubits=place, a=sizes[0], b=sizes[1], unit=source.unit, message=message)


def _moved(place: Place, title: str, sizes: Sequence[float], doubt: float, unit: Unit, *, signed: bool) -> str:
    was, now = (in_words(size, size - doubt, size + doubt, unit, signed=signed).partition(" [")[0] for size in sizes)
    return f"{place_name(place)}: {title} from {was} to {now}"
