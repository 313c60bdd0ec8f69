"""Which of the error model's parameters differ between two groups of runs."""

from collections.abc import Callable, Sequence

import numpy as np

from pytest_qbench.acceptance.regression import Worsening, significant
from pytest_qbench.circuits.parts import Place
from pytest_qbench.circuits.topology import place_name
from pytest_qbench.diagnosis.sources import COUPLER_SOURCES, QUBIT_SOURCES, Source, in_words
from pytest_qbench.model.parameters import Parameters, kinds_of
from pytest_qbench.stats.differences import Sample
from pytest_qbench.stats.estimate import Estimate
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
    moves = change(_sample(a, knobs), _sample(b, knobs))
    found = [
        (source, place, move)
        for (source, place), move in zip(knobs, moves, strict=True)
        if not move.problem and abs(move.value) >= source.smallest
    ]
    tests = [Worsening(abs(move.value), move.stderr, move.dof, 0.0) for _, _, move in found]
    moved = sorted(significant(tests, false_alarm / 2), key=lambda index: tests[index].chance)
    chips = [_mean_chip(runs, a[0]) for runs in (a, b)] if moved else []
    return [_in_words(*found[index], chips) for index in moved]


def _sample(runs: Sequence[RunRecord], knobs: Sequence[tuple[Source, Place]]) -> Sample:
    """The strengths [run, knob]."""

    def strength(run: RunRecord, source: Source, place: Place) -> tuple[float, float]:
        fit = run.model.get("-".join(place), {})
        parts = np.array(
            [np.multiply(weight, fit.get(kind, (np.nan, np.nan))) for kind, weight in source.weights.items()]
        )
        # The parts of a sum can be far more doubtful than the sum is; then the scatter between runs has to tell.
        return parts[:, 0].sum(), parts[:, 1].min()

    found = np.array([[strength(run, *knob) for knob in knobs] for run in runs])
    return Sample(found[..., 0], found[..., 1])


def _mean_chip(runs: Sequence[RunRecord], first: RunRecord) -> Parameters:
    device = first.device
    chip = Parameters.typical(device.topology, device.durations)
    means = {}
    for place in chip.layout.places:
        fits = [fit for run in runs if (fit := run.model.get("-".join(place)))]
        for kind in (kind.name for kind in kinds_of(place)):
            if values := [fit[kind][0] for fit in fits if kind in fit]:
                means[kind, place] = float(np.mean(values))
    return chip.changed(means)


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
