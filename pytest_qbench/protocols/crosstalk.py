"""Crosstalk tomography: the local-Clifford protocol of §II F and II I of the gate-set shadows paper.

All qubits run random one-qubit Cliffords at once. Without crosstalk a pair's unital marginal Λ₁₁ equals Λ₁₀ ⊗ Λ₀₁.
`correlation` is the norm of the difference's diagonal. That loses nothing: any correlated error shows there at the
order at which it shows at all, and leaving out the 72 other entries leaves out their noise.

Assumes Markovian noise that is the same after every layer. Λ is fitted as in `estimators.shadow`.
"""

from collections.abc import Callable, Sequence
from itertools import combinations
from typing import Any, Literal, Protocol, Unpack

import numpy as np

from pytest_qbench.circuits.counts import Counts
from pytest_qbench.circuits.topology import Topology
from pytest_qbench.errors import InputError
from pytest_qbench.inputs.values import Fraction
from pytest_qbench.protocols.estimators.sequences import local_plan, local_shadow
from pytest_qbench.protocols.estimators.shadow import Channel
from pytest_qbench.protocols.interface.benchmark import Analysis, Benchmark, Bound
from pytest_qbench.protocols.interface.budget import Budget, percent
from pytest_qbench.protocols.interface.case import WIDE, Case, Context, Lengths, Options, Qubits
from pytest_qbench.protocols.interface.figures import decay_plot, resolved_entries
from pytest_qbench.protocols.interface.metric_spec import MetricSpec
from pytest_qbench.protocols.interface.plan import Plan
from pytest_qbench.protocols.interface.result import CommonKeywords, DeclaredResult, Metric
from pytest_qbench.protocols.interface.scopes import case_on_qubits
from pytest_qbench.stats.estimate import NO_SIGNAL, Estimate, norm


class CrosstalkResult(DeclaredResult):
    """What `crosstalk` found."""

    correlation: Metric
    """The size of the pair's noise per layer that is not a product of each qubit's own; 0 without crosstalk."""
    correlated_error: Metric
    """The chance per layer of an error on both qubits, beyond independence."""
    difference: Channel
    """Λ₁₁ − Λ₁₀ ⊗ Λ₀₁, of 9 x 9 entries."""
    marginal: Callable[[Sequence[str]], Channel]
    """The noise of any one or two qubits that ran, from the same data."""


class CrosstalkKeywords(CommonKeywords, total=False):
    """The options of `crosstalk`."""

    depths: Sequence[int]
    """Sequence lengths in layers; by default 1, 2, 4, 14 and 40."""
    interleave: Literal["none", "idle"]
    """Whether an idle gate follows each layer; none by default."""
    aimed: float
    """The share of sequences that end in the measured basis; 2/3 by default, and 0 in the paper."""


class Crosstalk(Protocol):
    """The type of the `crosstalk` fixture."""

    def __call__(self, target: Qubits, /, **options: Unpack[CrosstalkKeywords]) -> CrosstalkResult:
        """Do two qubits err together while all are driven?

        Takes any two qubits, as in `crosstalk(["QB1", "QB2"])`.
        """


class CrosstalkOptions(Options):
    """`aimed=0` gives the paper's uniform sequences, which see the diagonal less well and the rest better."""

    depths: Lengths = (1, 2, 4, 14, 40)
    interleave: Literal["none", "idle"] = "none"
    aimed: Fraction = 2 / 3


def cases(context: Context) -> list[Case]:
    """All pairs; on a wide device, those at most two couplers apart. Any other pair can be asked of the same data."""
    topology = context.topology
    near = topology.neighbours
    return [
        Case.on((a, b))
        for a, b in combinations(topology.qubits, 2)
        if len(topology.qubits) <= WIDE or not {a, *near[a]}.isdisjoint(near[b])
    ]


def resolve(target: Any, options: Options, context: Context) -> Case:
    """The case on exactly two qubits, which need not be coupled."""
    case = case_on_qubits(target, options, context)
    if len(case.qubits) != 2:
        raise InputError(f"takes two qubits, not {case.name}; all pairs share one data set")
    return case


def design(case: Case, options: CrosstalkOptions, context: Context, rng: np.random.Generator) -> Plan:
    """Random one-qubit Clifford sequences on all qubits at once. Every pair is analysed from them."""
    size = context.size(options, samples=800, shots=128, area=sum(options.depths) * len(case.qubits))
    return local_plan(case.qubits, options.depths, options.interleave, size, rng, options.aimed)


def analyse(plan: Plan, counts: Counts, case: Case) -> Analysis:
    """Fit the noise of the pair and of each of its qubits, and measure how far it is from a product."""
    first, second, both = (
        local_shadow(plan, counts, qubits) for qubits in (case.qubits[:1], case.qubits[1:], case.qubits)
    )
    independent = np.einsum("rac,rbd->rabcd", first.fitted, second.fitted).reshape(-1, 9, 9)  # Λ₁₀ ⊗ Λ₀₁
    difference = both.fitted - independent  # [resample, output, input]
    diagonal = np.einsum("rii->ri", difference)  # [resample, label]
    resamples = both.resamples
    estimates = {
        "correlation": norm(diagonal[0], resamples.covariance(diagonal), resamples.dof),
        # The trace of the difference is 16 times the chance of an error on both qubits, beyond independence.
        "correlated_error": resamples.estimate(diagonal.sum(axis=1) / 16),
    }
    hint = _hint(case, diagonal[0], both.labels)
    if np.isnan(difference).any():
        estimates, hint = dict.fromkeys(estimates, Estimate.missing(NO_SIGNAL)), ""

    def marginal(qubits: Sequence[str]) -> Channel:
        """The unital marginal of any one or two qubits that ran."""
        found = Topology(plan.circuits.qubits, (), plan.aliases).find(qubits)
        if len(found) > 2:
            raise InputError("a marginal is of one or two qubits")
        shadow = local_shadow(plan, counts, found)
        return shadow.channel(shadow.fitted)

    whole = both.channel(difference)
    figure = resolved_entries("Λ₁₁ − Λ₁₀ ⊗ Λ₀₁", whole.labels, whole.value, whole.stderr)
    curve = decay_plot("Correlation with the identity", "layers − 1", "k", {"measured": both.decay(np.eye(9))})
    details = {"marginal": marginal, "difference": whole}
    return Analysis(estimates, dict.fromkeys(estimates, hint), [figure, curve], details=details)


def _hint(case: Case, diagonal: np.ndarray, labels: Sequence[str]) -> str:
    """Name the correlated error that best explains the difference's diagonal[label]."""

    # An error PQ raises the four entries that differ from it on both qubits.
    def evidence(error: str) -> float:
        entries = zip(diagonal, labels, strict=True)
        return sum(entry for entry, label in entries if label[0] != error[0] and label[1] != error[1])

    likely = max(labels, key=evidence)
    return f"Errors on {' and '.join(case.qubits)} are correlated, most like {likely}."


def limits(plan: Plan, case: Case, budget: Budget) -> dict[str, Bound]:
    """The most `correlation` that one correlated error at the budget's `crosstalk_infidelity` causes."""
    # One correlated error of chance p puts 4p on four entries.
    largest = 8 * 1.25 * budget.crosstalk_infidelity
    return {
        "correlation": Bound(f"{percent(budget.crosstalk_infidelity)} correlated infidelity per layer", max=largest)
    }


BENCHMARK = Benchmark(
    name="crosstalk",
    title="Crosstalk tomography",
    level="full",
    metrics=(
        MetricSpec("correlation", "size of the pair's noise that is not a product, less its noise bias", "lower"),
        MetricSpec("correlated_error", "chance per layer of an error on both qubits, beyond independence", "lower"),
    ),
    options=CrosstalkOptions,
    cases=cases,
    resolve=resolve,
    scope=lambda case, context: Case.on(context.topology.qubits),
    design=design,
    analyse=analyse,
    limits=limits,
    result=CrosstalkResult,
    needs="two qubits",
)
