"""Which of the error model's parameters differ between two groups of runs."""

from collections.abc import Callable, Sequence

import numpy as np

from pytest_qbench.acceptance.regression import Worsening, significant
from pytest_qbench.circuits.parts import Place
from pytest_qbench.circuits.topology import place_name
from pytest_qbench.devices.base import DeviceInfo
from pytest_qbench.diagnosis.sources import COUPLER_SOURCES, QUBIT_SOURCES, Source, in_words
from pytest_qbench.model.chip_fit import ChipFit
from pytest_qbench.model.parameters import Parameters
from pytest_qbench.stats.differences import Sample
from pytest_qbench.stats.estimate import Estimate
from pytest_qbench.storage.chip_file import from_brief
from pytest_qbench.storage.comparison import MovedKnob
from pytest_qbench.storage.record import RunRecord


def moved_knobs(
    a: Sequence[RunRecord],
    b: Sequence[RunRecord],
    change: Callable[[Sample, Sample], list[Estimate]],
    false_alarm: float,
) -> list[MovedKnob]:
    """The clearest first. `change` gives B minus A, and `false_alarm` is the chance of naming any that did not move."""
    topology = a[0].device.topology
    knobs: list[tuple[Source, Place]] = [(source, (qubit,)) for source in QUBIT_SOURCES for qubit in topology.qubits]
    knobs += [(source, pair) for source in COUPLER_SOURCES for pair in topology.couplers]
    fits = [list(map(from_brief, runs)) for runs in (a, b)]
    moves = change(_sample(fits[0], knobs), _sample(fits[1], knobs))
    found = [
        (source, place, move)
        for (source, place), move in zip(knobs, moves, strict=True)
        if not move.problem and abs(move.value) >= source.smallest
    ]
    tests = [Worsening(abs(move.value), move.stderr, move.dof, 0.0) for _, _, move in found]
    moved = sorted(significant(tests, false_alarm / 2), key=lambda index: tests[index].chance)
    chips = [_mean_chip(own, a[0].device) for own in fits] if moved else []
    return [
        _in_words(source, place, move, chips).model_copy(update={"entry": _entry(source, place, b[-1])})
        for source, place, move in (found[index] for index in moved)
    ]


def _entry(source: Source, place: Place, run: RunRecord) -> str:
    """For the metric that is named after the knob's parameter or, where it sums several, after its kind."""
    stem = next(iter(source.weights)) if len(source.weights) == 1 else source.kind
    for metric in run.metrics:
        is_free = metric.verdict == "unchecked" and not metric.tolerance_stated
        if is_free and metric.better and set(metric.qubits) == set(place) and f"{metric.name}_".startswith(f"{stem}_"):
            size = f"{metric.tolerance:g}" if metric.tolerance else "SIZE"
            return f'{metric.name} = {{ tolerance = {size} }} under [{metric.benchmark}."{metric.case}"]'
    return ""


def _sample(fits: Sequence[ChipFit | None], knobs: Sequence[tuple[Source, Place]]) -> Sample:
    """The strengths [run, knob]."""

    def strength(chip: ChipFit | None, source: Source, place: Place) -> tuple[float, float]:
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


def _in_words(source: Source, place: Place, move: Estimate, chips: Sequence[Parameters]) -> MovedKnob:
    strengths = [sum(weight * chip[kind, place] for kind, weight in source.weights.items()) for chip in chips]
    sizes = [source.size(strength, chip, place) for strength, chip in zip(strengths, chips, strict=True)]
    doubt = abs(source.size(strengths[1] + 2 * move.stderr, chips[1], place) - sizes[1])
    was, now = (
        in_words(size, size - doubt, size + doubt, source.unit, signed=source.nature == "knob").partition(" [")[0]
        for size in sizes
    )
    message = f"{place_name(place)}: {source.title.format(first=place[0], second=place[-1])} from {was} to {now}"
    return MovedKnob(kind=source.kind, qubits=place, a=sizes[0], b=sizes[1], unit=source.unit, message=message)
