"""Fit the error model to all of a run's suitable counts."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace

import numpy as np

from pytest_qbench.circuits.topology import Pair, Topology
from pytest_qbench.devices.info import DeviceInfo
from pytest_qbench.diagnosis.evidence import Evidence
from pytest_qbench.model.data import Chunk, Dataset
from pytest_qbench.model.fit import Solution, fit, likeliest
from pytest_qbench.model.parameters import COUPLER_KINDS, KINDS, UNTIMED, Name, Parameters

# Without probes, the fit starts with the circuits of at most so many steps, in which no angle has wound up yet.
_STAGES = (4, 12)
# The most steps to fit of one experiment, and of all together. The quick level's Clifford experiments have fewer.
_MOST_STEPS, _MOST_STEPS_IN_ALL = 12_000, 240_000
# Beside probes, other benchmarks' pairs leave their qubits' pulses alone, so that a broken coupler spoils no qubit.
_BESIDE_PROBES = (*(kind.name for kind in COUPLER_KINDS), "readout_0", "readout_1", "thermal", "zero_pulse_noise")
_HARMLESS_SWING = 9.0  # as a χ². No verdict rests on this fit.
_STATIC_ZZ_HZ, _PULSE_ZZ = np.linspace(-3e6, 3e6, 81), np.linspace(-2, 2, 51)


def probed_start(
    evidence: Sequence[Evidence], device: DeviceInfo, bad_jobs: Collection[int]
) -> tuple[Parameters, tuple[str, ...]] | None:
    """The chip that the run's probes show, and the qubits that they cannot read. None if it has no probes."""
    best: dict[Topology, tuple[int, Parameters, tuple[str, ...]]] = {}
    for one in sorted(evidence, key=lambda one: -one.counts.shots[~np.isin(one.job, list(bad_jobs))].sum()):
        (plan, *_), circuits = one.experiment.plans.values(), one.experiment.circuits
        if one.use.probes and not one.jobs <= set(bad_jobs):
            part = Topology.of(circuits.qubits, circuits.couplers)
            if part not in best:
                best[part] = len(circuits), *one.use.probes.start(plan, one.counts, ~np.isin(one.job, list(bad_jobs)))
    starts = sorted(best.values(), key=lambda one: one[0])  # places may have circuits of their own; the most count most
    if len(starts) < 2:
        return starts[0][1:] if starts else None
    values = {name: start[name] for _, start, _ in starts for name in start.layout.names}
    couplers = {pair for part in best for pair in part.couplers}
    chip = Topology.of(device.topology.ordered({qubit for part in best for qubit in part.qubits}), couplers)
    unreadable = tuple(dict.fromkeys(qubit for *_, own in starts for qubit in own))
    return Parameters.typical(chip, device.durations).changed(values), unreadable


def fit_run(
    evidence: Sequence[Evidence],
    device: DeviceInfo,
    tied: Sequence[Pair],
    bad_jobs: Collection[int],
    mute: Collection[str],
    probed: Parameters | None,
    given: Mapping[Name, float],
) -> Solution | None:
    """The model of the whole chip; None if no circuit suits it.

    Args:
        evidence: The run's experiments.
        device: What they ran on.
        tied: Uncoupled pairs to give a static ZZ of their own.
        bad_jobs: Jobs whose counts are not to be used.
        mute: Qubits that cannot be read.
        probed: The chip that its probes show, if it has any.
        given: The parameters that other probes have measured.
    """
    usable = [one for one in evidence if one.use.fitted and not one.jobs <= set(bad_jobs)]
    if device.resonator:  # a user's circuit may hold any pair there, and the model has only those that are tested
        usable = [one for one in usable if all(device.topology.coupled(*at) for at in one.experiment.circuits.couplers)]
    chip = Topology.of(device.qubits, [*device.couplers, *tied])
    start = Parameters.typical(chip, device.durations)
    without = [place for place in start.layout.places if set(place) & set(mute)]
    steps = min(_MOST_STEPS, _MOST_STEPS_IN_ALL // max(len(usable), 1))
    earlier, kept = list[Chunk](), list[Dataset]()
    if probed and not (bad_jobs or mute) and (found := _fitted_already(usable, start)):
        own, solution = found
        usable, probed = [one for one in usable if one is not own], solution.chip.parameters
        earlier, kept = [chunk.in_jobs(own.job) for chunk in solution.chunks], [_of_probes(own)]
    elif probed and not (bad_jobs or mute):
        probed = _settled(probed, usable)
    datasets = [_dataset(one, device.topology, bool(probed), steps) for one in usable]
    datasets = [dataset.take(~np.isin(np.asarray(dataset.job), list(bad_jobs))) for dataset in datasets]
    held = [] if probed else ["pulse_zz", "pulse_leakage"]  # only delays and long sequences tell these from others
    held += () if device.can_wait or device.can_idle else UNTIMED
    held += ["static_zz"] if device.parallel.shared_bus and not tied else []
    if probed:
        start = probed if earlier else start.changed({name: probed[name] for name in probed.layout.names})
        start = _with_zz(start, [*kept, *datasets], tied)
        # The probes found the amplitude of a π/2 pulse, and the model's is that of a π pulse.
        compressed = {place: size for (kind, place), size in given.items() if kind == "compression"}
        start = start.changed({("amplitude", at): start["amplitude", at] - size for at, size in compressed.items()})
    else:
        for most in _STAGES:
            short = fit([dataset.take(dataset.circuits.steps <= most) for dataset in datasets], start, without, held)
            start = short.chip.parameters if short else start
    return fit(datasets, start, without, held, swing=_HARMLESS_SWING, given=given, earlier=earlier)


def _fitted_already(evidence: Sequence[Evidence], start: Parameters) -> tuple[Evidence, Solution] | None:
    """The run's only probes with their benchmark's own fit, if that is of the same chip as `start`."""
    probes = [(one, one.use.probes) for one in evidence if one.use.probes]
    if len(probes) != 1:
        return None
    ((own, use),), chip = probes, start.layout.topology
    if own.experiment.circuits.qubits != chip.qubits or not (solution := use.solution(own.prepared())):
        return None
    is_same = solution.chip.parameters.layout.topology.couplers == chip.couplers
    return (own, solution) if is_same and len(solution.chip.places) == len(start.layout.places) else None


def _settled(probed: Parameters, evidence: Sequence[Evidence]) -> Parameters:
    """With the values that the probes' own benchmark found. From a cruder start, few shots may lead to other ones."""
    by_shots = sorted((one for one in evidence if one.use.probes), key=lambda one: one.counts.shots.sum())
    for one in {one.experiment.circuits.qubits: one for one in by_shots}.values():
        if one.use.probes and (solution := one.use.probes.solution(one.prepared())):
            found = solution.chip.parameters
            known = set(probed.layout.names).intersection(found.layout.names) - solution.chip.undetermined
            probed = probed.changed({name: found[name] for name in known})
    return probed


def _of_probes(one: Evidence) -> Dataset:
    (plan,), probes = one.experiment.plans.values(), one.use.probes
    assert probes
    return replace(probes.dataset(plan, one.counts), job=one.job)


def _dataset(one: Evidence, chip: Topology, probed: bool, steps: int) -> Dataset:
    """The model leaves out what driven neighbours do. So such circuits are used only for want of better ones."""
    experiment = one.experiment
    if one.use.probes:
        return _of_probes(one)
    names = chip.find(experiment.circuits.qubits)
    circuits, counts = replace(experiment.circuits, qubits=names), replace(one.counts, qubits=names)
    family = np.unique(np.stack([circuits.steps, experiment.delays]), axis=1, return_inverse=True)[1].ravel()
    if not probed or one.use.undisturbed:
        return _thinned(Dataset(circuits, counts, family, job=one.job), steps)
    informs = np.tile([kind.name in _BESIDE_PROBES for kind in KINDS], (len(circuits), 1))
    return _thinned(Dataset(circuits, counts, family, informs, one.job, among_driven=False), steps)


def _thinned(dataset: Dataset, steps: int) -> Dataset:
    """A fixed random choice of circuits with so many steps in all, or fewer if they are no Cliffords and cost more."""
    circuits = dataset.circuits
    clifford = np.abs(np.sin(2 * np.nan_to_num(circuits.pulses[..., 0]))).max() < 1e-6
    order = np.random.default_rng(0).permutation(len(circuits))
    chosen = order[circuits.steps[order].cumsum() <= (steps if clifford else steps // 8)]
    return dataset.take(np.isin(np.arange(len(circuits)), chosen))


def _with_zz(start: Parameters, datasets: Sequence[Dataset], tied: Sequence[Pair]) -> Parameters:
    """Starting values for the ZZ that no probe measures: that of uncoupled pairs, and that which comes with pulses."""
    for pair in start.layout.topology.couplers:
        qubits = [(qubit,) for qubit in pair]
        trials: list[dict[Name, float]]
        if pair in tied:  # it has spoiled both qubits' own probes
            calm: dict[Name, float] = {
                (kind, qubit): 0.0 for kind in ("amplitude", "detuning", "pulse_phase") for qubit in qubits
            }
            trials = [calm | {("static_zz", pair): hertz} for hertz in _STATIC_ZZ_HZ]
            trials += [
                calm | {("pulse_zz", pair): angle} | {("pulse_phase", qubit): -angle / 2 for qubit in qubits}
                for angle in _PULSE_ZZ
            ]
        else:  # beside a resting partner, a ZZ rotation looks like the same phase on both qubits
            first, second = (start["pulse_phase", qubit] for qubit in qubits)
            if first * second < 0.025**2:
                continue
            trials = [{}, {("pulse_zz", pair): -first - second}]
        start = likeliest(start, trials, datasets, pair)
    return start
