"""Each standard error of `health` beside its Cramér–Rao bound, for its circuits and for the best mix of more."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import product

import numpy as np
from scipy.optimize import approx_fprime

from benchmarks.common import in_parallel, table
from benchmarks.health import FIGURES, STANDING, figure_of
from pytest_qbench.circuits.batch import CircuitBatch
from pytest_qbench.circuits.counts import Counts
from pytest_qbench.diagnosis.figures import ramsey_rate
from pytest_qbench.model.chip_fit import LIFETIMES
from pytest_qbench.model.data import Dataset, chunks_of
from pytest_qbench.model.infidelity import infidelity
from pytest_qbench.model.parameters import Parameters
from pytest_qbench.protocols.estimators.patch_circuits import PatchCircuit, decay, echo, on_chip
from pytest_qbench.protocols.estimators.random_sequences import random_halves, random_sequences
from pytest_qbench.protocols.gate_errors.fitting import fit_plan
from pytest_qbench.protocols.gate_errors.probes import COUPLER_PROBES, ECHOED, QUBIT_PROBES
from pytest_qbench.protocols.interface.plan import Plan
from pytest_qbench.storage.experiment import Experiment
from pytest_qbench.storage.metrics import MetricRecord
from tests.support.lab import Lab
from tests.support.transmons import Chip

CHIPS, ROUNDS = 8, 400
DELAYS_US = np.geomspace(0.5, 190, 16).round(2)
# What the fit of `health` holds at zero.
HELD = ("pulse_zz", "compression")
PARAMETERS = {
    "amplitude_error": ("amplitude",),
    "detuning_hz": ("detuning",),
    "static_zz_hz": ("static_zz",),
    "leakage": ("leakage_first", "leakage_second"),
}


class Recording(Lab):
    """Keeps each benchmark's plan and counts."""

    def __init__(self, profile: str, seed: int) -> None:
        super().__init__(profile, seed=seed, level="health")
        self.data: dict[str, tuple[Plan, Counts]] = {}

    def run(self, wanted: Experiment, also: object, test: str) -> Counts:
        (plan,), counts = wanted.plans.values(), super().run(wanted, also, test)
        self.data[wanted.benchmark] = plan, counts
        return counts


def candidates(rng: np.random.Generator, places: int, width: int) -> Iterator[PatchCircuit]:
    """Every sort of circuit that we have for one turn, at lengths from far shorter to far longer than ours."""
    for sort, probe in (QUBIT_PROBES if width == 1 else COUPLER_PROBES).items():
        gates = (16, 32, 48, 64, 96, 128, 192) if sort == ECHOED else (1, 4, 8, 12, 20, 32, 48, 80, 128, 200, 320)
        lengths = DELAYS_US[:12] if probe.waits else gates
        yield from (probe.circuit(length, quarter) for length, quarter in product(lengths, range(4)))
    if width == 2:
        for depth in (2, 6, 12, 20, 35, 60, 105, 200):
            yield from random_sequences(rng, 8, places, 2, depth, gated=True)
        return
    yield from (circuit(delay) for circuit, delay in product((decay, echo), DELAYS_US))
    for depth in (10, 25, 50, 100, 200, 400, 800):
        yield from random_halves(rng, 4, places, depth)
        yield from random_sequences(rng, 4, places, 1, depth, gated=False)
        for idles in (1, 4, 16):
            gated = random_sequences(rng, 2, places, 1, max(depth // 2 // idles, 2), gated=True)
            yield from (one.with_each_gate(idles) for one in gated)


def further_circuits(rng: np.random.Generator, plan: Plan) -> CircuitBatch:
    """The candidates, in the turns of a plan of `gate_errors`, and decays on all qubits at once."""
    qubits, turns = plan.circuits.qubits, plan.tables["turns"]
    singles = np.arange(len(qubits))[:, None]
    entries = [(decay(delay), singles) for delay in DELAYS_US]
    for places, own in ((singles, turns[: len(qubits)]), (plan.tables["couplers"], turns[len(qubits) :])):
        for chosen in (places[own == turn] for turn in np.unique(own)):
            entries += [(circuit, chosen) for circuit in candidates(rng, *chosen.shape)]
    return on_chip(qubits, entries)


def information(circuits: CircuitBatch, chip: Parameters) -> np.ndarray:
    """The Fisher information [circuit, parameter, parameter] of one shot, with each parameter in units of its scale."""
    blank = Counts.from_strings(circuits.qubits, [{"0" * len(circuits.qubits): 1}] * len(circuits))
    scale, total = chip.layout.each("scale"), np.zeros((len(circuits), len(chip.values), len(chip.values)))
    for chunk in chunks_of([Dataset(circuits, blank, np.arange(len(circuits)))], chip, ()):
        slopes = (
            chunk.slopes * scale[chunk.indices][:, None] / np.sqrt(chunk.chances(chip.values).clip(1e-4))[..., None]
        )
        for circuit, indices, own in zip(chunk.family, chunk.indices, slopes, strict=True):
            total[circuit][np.ix_(indices, indices)] += own.T @ own
    return total


def t2_star(rates: np.ndarray) -> float:
    relaxation, dephasing, slow = rates
    return 1 / ramsey_rate(dephasing + relaxation / 2, slow)


def gradient(metric: MetricRecord, chip: Parameters) -> np.ndarray:
    """The figure's derivatives [parameter]; a lifetime's are those of its logarithm."""
    layout, place, found = chip.layout, metric.qubits, np.zeros(len(chip.values))
    if metric.name == "infidelity":
        found[layout.acting_on(place)] = infidelity(figure_of(metric)[0], place, chip)[1]
    elif metric.name == "t2_star_us":
        at = [layout.index(kind, place) for kind in ("relaxation", "dephasing", "slow_dephasing")]
        found[at] = approx_fprime(chip.values[at], t2_star) / t2_star(chip.values[at])
    elif metric.benchmark == "coherence":
        weights = LIFETIMES[metric.name[:2]][1]
        found[[layout.index(kind, place) for kind in weights]] = list(weights.values())
        found /= found @ chip.values
    else:
        found[[layout.index(kind, place) for kind in PARAMETERS.get(metric.name, (metric.name,))]] = 1
    return found * layout.each("scale")


def best_shots(fisher: np.ndarray, prior: np.ndarray, wanted: np.ndarray, total: float) -> tuple[np.ndarray, float]:
    """The shots [circuit] with the least sum of the variances of wanted[figure, parameter], by multiplicative updates.

    Also the share by which any other mix could lower that sum at most, which follows from its convexity.
    """
    flat, shots = fisher.reshape(len(fisher), -1), np.full(len(fisher), total / len(fisher))
    for _ in range(ROUNDS):
        pulled = np.linalg.solve(prior + (shots @ flat).reshape(prior.shape), wanted.T)
        gains = flat @ (pulled @ pulled.T).ravel()
        gap = (total * gains.max() - shots @ gains) / np.trace(wanted @ pulled)
        shots *= gains**0.8
        shots *= total / shots.sum()
    return shots, float(gap)


def trial(seed: int) -> tuple[list[tuple[tuple[str, str], float, float, float]], float, int, int]:
    """For each figure: its standard error, and the bounds of our design and the best. Then the gap and the sizes."""
    rng = np.random.default_rng([32, seed])
    lab = Recording(replace(Chip.random(rng), faults=STANDING).profile(), seed)
    metrics = [one for one in lab.suite("coherence", "gate_errors").metrics if figure_of(one) in FIGURES]
    plans, chip = [plan for plan, _ in lab.data.values()], fit_plan(*lab.data["gate_errors"]).solution.chip.parameters
    batches = [*(plan.circuits for plan in plans), further_circuits(rng, lab.data["gate_errors"][0])]
    fisher = np.concatenate([information(batch, chip) for batch in batches])
    prior = np.diag([1e12 if kind in HELD else 1.0 for kind, _ in chip.layout.names])
    wanted = np.array([gradient(metric, chip) for metric in metrics])

    def bounds(shots: np.ndarray) -> np.ndarray:
        inverse = np.linalg.inv(prior + np.tensordot(shots, fisher[: len(shots)], 1))
        return np.sqrt(np.einsum("fp,pq,fq->f", wanted, inverse, wanted))

    ours = bounds(np.concatenate([np.full(len(plan.circuits), plan.shots) for plan in plans]))
    shots, gap = best_shots(fisher, prior, wanted / ours[:, None], lab.shots)
    stated = [one.stderr / (one.value if one.benchmark == "coherence" else 1) for one in metrics]
    return list(zip(map(figure_of, metrics), stated, ours, bounds(shots), strict=True)), gap, lab.shots, len(fisher)


def run(chips: int = CHIPS) -> str:
    found, gaps, shots, pools = zip(*in_parallel(trial, range(chips)), strict=True)
    rows = []
    for figure, (unit, factor, _) in FIGURES.items():
        if own := [numbers for one in found for name, *numbers in one if name == figure]:
            stated, ours, best = factor * np.mean(own, axis=0)
            name = f"{figure[0]} `{figure[1]}`".strip()
            rows.append((name, unit, *(f"{one:.2g}" for one in (stated, ours, best)), f"{stated / best:.1f}"))
    header = "Figure", "Unit", "Standard error", "Bound, our circuits", "Bound, best mix", "Standard error over that"
    return table(header, rows) + (
        f"\n\nBoth designs have {shots[0]:,} shots. The best mix is chosen among {pools[0]:,} circuits, and no other "
        f"mix of them has a mean variance more than {max(gaps):.1%} lower."
    )
