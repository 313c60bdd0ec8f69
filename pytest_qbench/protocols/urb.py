"""m-URB: the unitarity of the noise per one- or two-qubit Clifford. See `estimators.unitarity` for the protocol.

A one-qubit Clifford is one PRX. A two-qubit Clifford has 1.5 CZs on average, and its figure is the mean over the group.
"""

from collections.abc import Sequence
from typing import Protocol, Unpack

import numpy as np

from pytest_qbench.circuits.batch import NO_GATE
from pytest_qbench.circuits.cliffords import random_cliffords
from pytest_qbench.circuits.counts import Counts
from pytest_qbench.circuits.samplers import MEAN_CZS, MEAN_STEPS, random_two_qubit_cliffords, two_qubit_steps
from pytest_qbench.protocols.estimators.error_split import (
    SPLIT_METRICS,
    SplitErrorResult,
    gate_bounds,
    split_error,
    split_hint,
)
from pytest_qbench.protocols.estimators.unitarity import compile_wrapped, curves, leakage, wrap_sequences
from pytest_qbench.protocols.interface.benchmark import Analysis, Benchmark, Bound, resamples_of
from pytest_qbench.protocols.interface.budget import Budget, depth_ladder
from pytest_qbench.protocols.interface.case import Case, Context, Lengths, Options, Qubits
from pytest_qbench.protocols.interface.figures import decay_plot
from pytest_qbench.protocols.interface.metric_spec import MetricSpec
from pytest_qbench.protocols.interface.plan import Plan
from pytest_qbench.protocols.interface.result import CommonKeywords, Metric
from pytest_qbench.protocols.interface.scopes import gate_case
from pytest_qbench.stats.decay import first_problem, fit_decay

_GATE_COUNTS = {1: (1.0, 0.0), 2: (round(2 * MEAN_STEPS, 2), round(MEAN_CZS, 2))}


class UrbResult(SplitErrorResult):
    """What `urb` found."""

    unitarity: Metric
    """The share of the purity's signal that one Clifford keeps; 1 if all error is coherent."""


class UrbKeywords(CommonKeywords, total=False):
    """The options of `urb`."""

    depths: Sequence[int] | None
    """Sequence lengths in Cliffords; by default from the budget."""


class Urb(Protocol):
    """The type of the `urb` fixture."""

    def __call__(self, target: Qubits, /, **options: Unpack[UrbKeywords]) -> UrbResult:
        """How much coherence does a random Clifford keep?

        Takes one qubit or a coupler, as in `urb("QB1")`.
        """


class UrbOptions(Options):
    """`depths` are sequence lengths in Cliffords."""

    depths: Lengths | None = None


def design(case: Case, options: UrbOptions, context: Context, rng: np.random.Generator) -> Plan:
    """Random Clifford sequences at each length, wrapped in their preparations and measurements."""
    width = len(case.qubits)
    rate = context.budget.polarization(width, *_GATE_COUNTS[width])
    depths = options.depths or (1, 2, *depth_ladder(rate, first=5, count=3 if width == 1 else 2))
    samples, shots = context.size(options, samples=24, shots=128 if width == 1 else 96, area=6 * sum(depths) * width**3)
    strata = []
    for index, depth in enumerate(depths):
        if width == 1:
            gates, partners, keep = random_cliffords(rng, samples, depth, 1), np.array(NO_GATE), None
        else:
            steps = two_qubit_steps(*random_two_qubit_cliffords(rng, samples, depth))
            gates, partners, keep = (part.reshape(samples, -1, *part.shape[3:]) for part in steps)
        gates, partners, columns = wrap_sequences(rng, gates, partners, width)
        circuits = compile_wrapped(case.qubits, gates, partners, driven=width, keep=keep)
        strata.append((circuits, {"arm": 0, "depth": index, **columns}))
    return Plan.interleaved(strata, samples, shots, {"depths": depths})


def analyse(plan: Plan, counts: Counts, case: Case) -> Analysis:
    """Fit the decays of fidelity and purity, and split the error into its coherent and incoherent parts."""
    depths, width = np.array(plan.meta["depths"]), len(case.qubits)
    resamples = resamples_of(plan, counts, per=depths.mean())
    fidelity, purity = (fit_decay(resamples, depths, curve[0]) for curve in curves(plan, counts, resamples, 1))
    leaks = leakage(plan, counts, resamples, steps=(MEAN_STEPS + MEAN_CZS) / 2)
    split = split_error(resamples, fidelity.rate, purity.rate, leaks, width, first_problem(fidelity, purity))
    estimates = {"unitarity": purity.estimate(), **split}
    return Analysis(
        estimates,
        dict.fromkeys(estimates, split_hint(f"{'PRX' if width == 1 else 'CZ'} on {case.name}", split)),
        [decay_plot("Decay with length", "Cliffords", "signal", {"fidelity": fidelity, "shifted purity": purity})],
    )


def limits(plan: Plan, case: Case, budget: Budget) -> dict[str, Bound]:
    """The unitarity and fidelity of an average Clifford whose gates are all at the budget's limits."""
    width = len(case.qubits)
    # Beside other pairs, a step without a CZ waits for theirs.
    waits = round(2 * (MEAN_STEPS - MEAN_CZS), 2) if plan.simultaneous and width == 2 else 0.0
    return gate_bounds(budget, width, *_GATE_COUNTS[width], waits=waits)


BENCHMARK = Benchmark(
    name="urb",
    title="Unitarity randomized benchmarking",
    level="full",
    metrics=(MetricSpec("unitarity", "of the noise per Clifford", "higher", loss="complement"), *SPLIT_METRICS),
    options=UrbOptions,
    cases=lambda context: [
        *(Case.on([qubit]) for qubit in context.topology.qubits),
        *map(Case.on, context.topology.couplers),
    ],
    resolve=gate_case,
    design=design,
    analyse=analyse,
    limits=limits,
    result=UrbResult,
)
