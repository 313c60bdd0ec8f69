"""The fidelity of the state (|0…0⟩ + |1…1⟩)/√2: half the sum of its populations and its coherence.

The populations are the chance that all bits agree. The coherence is the mean parity of random strings of X and Y, each
turned by i for every Y, so its cost does not grow with the width. A fidelity above ½ proves that all the qubits are
entangled with each other (Sackett et al., "Experimental entanglement of four particles").

The readout correction assumes that qubits are misread independently, and that they start in |0⟩.
"""

import math
from typing import Protocol, Unpack

import numpy as np

from pytest_qbench.circuits.batch import NO_GATE, CircuitBatch
from pytest_qbench.circuits.cliffords import EULER, HADAMARD, INVERSE, PREPARE, PRODUCT
from pytest_qbench.circuits.counts import Counts
from pytest_qbench.circuits.pair_cliffords import angles_of
from pytest_qbench.circuits.topology import Topology
from pytest_qbench.protocols.estimators.best_qubits import (
    Width,
    choice_in_words,
    resolve_width,
    widest,
    width_cases,
    wiring,
)
from pytest_qbench.protocols.interface.benchmark import Analysis, Benchmark, Bound, resamples_of
from pytest_qbench.protocols.interface.budget import ENTANGLED, Budget
from pytest_qbench.protocols.interface.case import Case, Context, Options
from pytest_qbench.protocols.interface.figures import BAR_SIGMAS, Bars
from pytest_qbench.protocols.interface.metric_spec import MetricSpec
from pytest_qbench.protocols.interface.plan import Plan
from pytest_qbench.protocols.interface.result import CommonKeywords, DeclaredResult, Metric
from pytest_qbench.stats.estimate import NO_SIGNAL, Estimate
from pytest_qbench.stats.resample import Resamples

WIDTHS = (*range(2, 9), *range(10, 21, 2), 24, 28, 32, 40, 48, 64)
POPULATIONS, REAL, IMAGINARY, READOUT = range(4)
_PER_BLOCK = 2
_LEAST_CONTRAST = 0.2
# Where the budget allows so much error, no state is expected, and none is asked for.
_LEAST_LIMIT = 0.25


class GhzResult(DeclaredResult):
    """What `ghz` found."""

    fidelity: Metric
    """The state's fidelity with readout error taken out, up to a phase that one Z rotation would remove."""
    raw_fidelity: Metric
    """The same as it was read."""
    populations: Estimate
    """The chance of |0…0⟩ or |1…1⟩, with readout error taken out."""
    coherence: Estimate
    """Twice the size of the density matrix's entry between the two, likewise."""
    phase: float
    """That of |1…1⟩ against |0…0⟩, in radians."""


class Ghz(Protocol):
    """The type of the `ghz` fixture."""

    def __call__(self, target: Width, /, **options: Unpack[CommonKeywords]) -> GhzResult:
        """How well can so many qubits be entangled?

        Takes a width or connected qubits, as in `ghz(4)` or `ghz("QB1-QB2-QB3")`.
        """


def cases(context: Context) -> list[Case]:
    """Every width up to 8, fewer beyond, the whole chip if it is not too wide, and the width that the budget names."""
    further = [min(widest(context), WIDTHS[-1]), context.budget.ghz_qubits or 2]
    return width_cases(context, [*WIDTHS, *(width for width in further if width > 1)])


def spreading(chip: Topology) -> list[list[tuple[str, str]]]:
    """Rounds of CZs (entangled qubit, new qubit) that reach a connected chip's qubits soon."""
    return min((_spreading_from(chip, root) for root in chip.qubits), key=len)


def _spreading_from(chip: Topology, root: str) -> list[list[tuple[str, str]]]:
    order = {qubit: rank for rank, qubit in enumerate(chip.grow(root, len(chip.qubits)))}
    beyond = dict.fromkeys(order, 0)  # how far the chip goes on behind a qubit
    for qubit in reversed(order):
        beyond[qubit] = max(
            (1 + beyond[other] for other in chip.neighbours[qubit] if order[other] > order[qubit]), default=0
        )
    reached, rounds = {root: None}, []
    while len(reached) < len(order):
        czs = []
        for parent in list(reached):
            if free := [qubit for qubit in chip.neighbours[parent] if qubit not in reached]:
                czs.append((parent, max(free, key=beyond.__getitem__)))
                reached[czs[-1][1]] = None
        rounds.append(czs)
    return rounds


def _preparation(chip: Topology) -> tuple[np.ndarray, np.ndarray]:
    """Gates and partners [step, qubit]. A qubit rests in |0⟩ until its turn; the last step has no CZ."""
    rounds, position = spreading(chip), chip.position
    gates = np.zeros((len(rounds) + 1, len(position)), np.int8)
    partners = np.full(gates.shape, NO_GATE, np.int16)
    gates[0, position[rounds[0][0][0]]] = HADAMARD
    for step, czs in enumerate(rounds):
        for parent, child in ((position[a], position[b]) for a, b in czs):
            gates[step : step + 2, child] = HADAMARD
            partners[step, [parent, child]] = child, parent
    return gates, partners


def design(case: Case, options: Options, context: Context, rng: np.random.Generator) -> Plan:
    """The state in each "setting", and bare readout. Random "flips" [circuit, qubit] make misreads symmetric."""
    width = len(case.qubits)
    prepare, partners = _preparation(wiring(case, context))
    samples, shots = context.size(options, samples=24, shots=128, area=3 * _PER_BLOCK * prepare.size)
    count, strata = samples * _PER_BLOCK, []
    pulsed = prepare > 0
    pulsed[-1] = True
    for setting in (POPULATIONS, REAL, IMAGINARY, READOUT):
        flips, is_y = rng.integers(2, size=(2, count, width), dtype=np.uint8)
        is_y[:, 0] = (is_y[:, 1:].sum(axis=1) + (setting == IMAGINARY)) % 2
        if setting == READOUT:
            circuits = CircuitBatch.from_gates(case.qubits, EULER[flips[:, None]])
        else:
            gates = np.tile(prepare, (count, 1, 1))
            basis = INVERSE[PREPARE[3 if setting == POPULATIONS else 1 + is_y]]
            gates[:, -1] = PRODUCT[flips, PRODUCT[basis, gates[:, -1]]]
            circuits = CircuitBatch.from_gates(case.qubits, angles_of(gates, pulsed), partners)
        sign = 1 - 2 * (is_y.sum(axis=1, dtype=np.int64) // 2 % 2)
        strata.append((circuits, {"setting": setting, "flips": flips, "sign": sign}))
    # A qubit can err from its first pulse on. The last layer's error is taken out with the readout's.
    begun = pulsed[:-1].cumsum(axis=0) > 0
    operations = [begun.sum(), width - 1, 0, (begun & (partners[:-1] == NO_GATE)).sum()]
    tables = {"operations": np.array(operations), "choice": np.array([choice_in_words(case, context)])}
    return Plan.interleaved(strata, samples, shots, {"width": width}, tables)


def analyse(plan: Plan, counts: Counts, case: Case) -> Analysis:
    """Both fidelities. The corrected one is missing if a qubit's readout has hardly any contrast."""
    resamples, counts = resamples_of(plan, counts), counts.flipped(plan["flips"])
    readings = 1 - 2 * counts.ones()
    contrast = resamples.means(readings, plan["setting"])[:, READOUT]  # [resample, qubit]
    readable = contrast.min(axis=0) > _LEAST_CONTRAST
    raw, _, _, _ = _fidelity(plan, counts, resamples, np.ones_like(contrast))
    fidelity, populations, coherence, phase = _fidelity(plan, counts, resamples, np.where(readable, contrast, np.nan))
    if not readable.all():
        fidelity = Estimate.missing(f"{NO_SIGNAL} after readout alone, on {counts.qubits[readable.argmin()]}")
    shown = {"populations": populations, "coherence": coherence, "fidelity": fidelity, "as read": raw}
    bars = Bars(
        title="GHZ state",
        y_label="1 if perfect",
        labels=list(shown),
        values=[one.value for one in shown.values()],
        errors=[BAR_SIGMAS * one.stderr for one in shown.values()],
    )
    entangled = "yes" if raw.low > ENTANGLED else "with readout correction" if fidelity.low > ENTANGLED else "no"
    return Analysis(
        {"fidelity": fidelity, "raw_fidelity": raw},
        {"fidelity": f"Its populations are {populations}, and its coherence {coherence}."} if readable.all() else {},
        [bars],
        {"qubits": str(plan.tables["choice"][0]), "entanglement certified": entangled},
        {"populations": populations, "coherence": coherence, "phase": phase},
    )


def _fidelity(
    plan: Plan, counts: Counts, resamples: Resamples, contrast: np.ndarray
) -> tuple[Estimate, Estimate, Estimate, float]:
    """Fidelity, populations, coherence and phase, for a readout that shrinks ⟨Z⟩ by contrast[resample, qubit]."""
    chosen = np.flatnonzero(plan["setting"] == POPULATIONS)
    own = counts.take(chosen)
    zeros, ones = np.ones((2, len(contrast), len(own.bits)))
    for bits, shrink in zip(own.bits.T, contrast.T, strict=True):
        was_one = (1 - (1 - 2.0 * bits) / shrink[:, None]) / 2
        zeros, ones = zeros * (1 - was_one), ones * was_one
    agreeing = np.zeros((len(counts), len(contrast)))
    agreeing[chosen] = np.stack([own.mean(row) for row in zeros + ones], axis=1)
    populations = resamples.means(agreeing, plan["setting"])[:, POPULATIONS].diagonal()
    parities = plan["sign"] * counts.mean(1 - 2.0 * (counts.bits.sum(axis=1) % 2))
    means = resamples.means(parities, plan["setting"]) / contrast.prod(axis=1, keepdims=True)
    phase = math.atan2(means[0, IMAGINARY], means[0, REAL])
    turned = (means[:, REAL] + 1j * means[:, IMAGINARY]) * np.exp(-1j * phase)
    # Noise across the measured direction lengthens a phasor, most of all where there is none.
    noise = float(resamples.stderr(turned.imag))
    excess = min(noise, 2 * noise**2 / max(turned.real[0], 1e-12))
    fidelity = resamples.estimate((populations + turned.real) / 2).allowing_excess(excess / 2)
    return fidelity, resamples.estimate(populations), resamples.estimate(turned.real).allowing_excess(excess), phase


def limits(plan: Plan, case: Case, budget: Budget) -> dict[str, Bound]:
    """The fidelity if every gate and wait is at the budget's limit; at least ½ at the width that the budget names."""
    operations = plan.tables["operations"].tolist()
    least = budget.process_fidelity(*operations)
    if len(case.qubits) == budget.ghz_qubits and least < ENTANGLED:
        return {"fidelity": Bound(f"{budget.ghz_qubits} entangled qubits", min=ENTANGLED, fixed=True)}
    return {"fidelity": Bound(budget.describe(*operations), min=least)} if least >= _LEAST_LIMIT else {}


BENCHMARK = Benchmark(
    name="ghz",
    title="GHZ states",
    level="full",
    metrics=(
        MetricSpec(
            "fidelity",
            "of the state, with readout error taken out",
            "higher",
            tolerance=0.02,
            shown=True,
            quantity="ghz_fidelity",
        ),
        MetricSpec("raw_fidelity", "the same as it was read", "higher", tolerance=0.02, quantity="raw_ghz_fidelity"),
    ),
    cases=cases,
    resolve=resolve_width,
    design=design,
    analyse=analyse,
    limits=limits,
    needs="two coupled qubits",
    budget_by_default=True,
    chooses_qubits=True,
    result=GhzResult,
)
