"""Two-qubit Clifford randomized benchmarking, alone and with a CZ after every Clifford.

Magesan et al., "Efficient measurement of quantum gate error by interleaved randomized benchmarking". The two survival
chances decay as pᵐ and p_CZᵐ, and the CZ's infidelity is ¾·(1 − p_CZ/p).

Assumes Markovian noise. The ratio is exact if the Cliffords' noise is depolarizing.
"""

import math
from collections.abc import Sequence
from typing import Protocol, Unpack

import numpy as np

from pytest_qbench.circuits.batch import CircuitBatch
from pytest_qbench.circuits.counts import Counts
from pytest_qbench.circuits.pair_cliffords import STEPS, PairCliffords, angles_of, random_cz_counts
from pytest_qbench.circuits.paulis import has_x
from pytest_qbench.circuits.samplers import MEAN_CZS
from pytest_qbench.errors import InputError
from pytest_qbench.protocols.estimators.leakage import Leakage, leakage_of
from pytest_qbench.protocols.interface.benchmark import Analysis, Benchmark, Bound, resamples_of
from pytest_qbench.protocols.interface.budget import Budget, depth_ladder, percent, polarization_to_average
from pytest_qbench.protocols.interface.case import Case, Context, Lengths, Options, Qubits
from pytest_qbench.protocols.interface.figures import decay_plot
from pytest_qbench.protocols.interface.metric_spec import MetricSpec
from pytest_qbench.protocols.interface.plan import Plan
from pytest_qbench.protocols.interface.result import CommonKeywords, DeclaredResult, Metric
from pytest_qbench.protocols.interface.scopes import gate_case
from pytest_qbench.stats.decay import Decay, first_problem, fit_decay
from pytest_qbench.stats.estimate import Estimate
from pytest_qbench.stats.resample import Resamples

# One-qubit gates and CZs in an average Clifford.
_GATE_COUNTS = round(2 * (MEAN_CZS + 1), 2), round(MEAN_CZS, 2)


class InterleavedRbResult(DeclaredResult):
    """What `interleaved_rb` found."""

    infidelity: Metric
    """The CZ's average gate infidelity, leakage included."""
    clifford_infidelity: Metric
    """That of a two-qubit Clifford, which has 1.5 CZs on average."""
    systematic_bound: float
    """By at most how much `infidelity` is off if the errors conspire. Its interval does not hold this."""


class InterleavedRbKeywords(CommonKeywords, total=False):
    """The options of `interleaved_rb`."""

    depths: Sequence[int] | None
    """Sequence lengths in Cliffords; by default four, from the budget."""


class InterleavedRb(Protocol):
    """The type of the `interleaved_rb` fixture."""

    def __call__(self, target: Qubits, /, **options: Unpack[InterleavedRbKeywords]) -> InterleavedRbResult:
        """How good is a CZ, by the method that vendors quote?

        Takes a coupler, as in `interleaved_rb("QB1-QB3")`.
        """


class InterleavedOptions(Options):
    """`depths` are sequence lengths in Cliffords."""

    depths: Lengths | None = None


def resolve(target: Qubits, options: Options, context: Context) -> Case:
    """The case on a coupler."""
    case = gate_case(target, options, context)
    if len(case.qubits) != 2:
        raise InputError(f"takes a coupler, not {case.name}")
    return case


def design(case: Case, options: InterleavedOptions, context: Context, rng: np.random.Generator) -> Plan:
    """Sequences without a further CZ ("arm" 0) and with it. The column "target" [circuit, qubit] is their outcome."""
    depths = options.depths or depth_ladder(context.budget.polarization(2, *_GATE_COUNTS), first=1, count=4)
    samples, shots = context.size(options, samples=36, shots=192, area=4 * STEPS * (sum(depths) + len(depths)))
    # Pairs that run side by side get their CZs in the same steps. A pair that waited for others' would do so less
    # often in the interleaved sequences, and its CZ would read too good.
    common = np.random.default_rng(context.common_seed)
    strata = []
    for index, depth in enumerate(depths):
        czs = random_cz_counts(common, samples, depth)
        for arm in (0, 1):
            circuits, targets = _sequences(case.qubits, PairCliffords.random(rng, czs), bool(arm), rng)
            strata.append((circuits, {"arm": arm, "depth": index, "target": targets}))
    return Plan.interleaved(strata, samples, shots, {"depths": depths})


def _sequences(
    qubits: tuple[str, ...], cliffords: PairCliffords, interleaved: bool, rng: np.random.Generator
) -> tuple[CircuitBatch, np.ndarray]:
    """The circuits of cliffords[circuit, position], undone up to a Pauli; and their outcomes [circuit, qubit]."""
    gates, partners, used = cliffords.steps()
    if interleaved:
        partners[used] = 1, 0  # only a Clifford's last step had no CZ
    gates, partners, used = (part.reshape(len(part), -1, *part.shape[3:]) for part in (gates, partners, used))
    paulis = rng.integers(4, size=(len(gates), 2))
    end = PairCliffords.undoing(gates, partners).then(paulis).steps()
    keep = np.pad(used, [(0, 0), (0, STEPS)], constant_values=True)  # all ends are equally long, to stay in step
    gates, partners, used = (np.concatenate(parts, axis=1) for parts in zip((gates, partners, used), end, strict=True))
    circuits = CircuitBatch.from_gates(qubits, angles_of(gates, used[..., None]), partners, keep=keep)
    return circuits, has_x(paulis).astype(np.uint8)


def survival_decay(
    resamples: Resamples, survival: np.ndarray, depth: np.ndarray, depths: np.ndarray, width: int
) -> Decay:
    """Fit the decay of Clifford sequences on `width` qubits whose ideal outcomes are random.

    Args:
        resamples: Of the circuits' blocks.
        survival: The share [circuit] of the shots that gave the ideal outcome.
        depth: Each circuit's index [circuit] into `depths`, or `len(depths)` to leave it out.
        depths: The rising lengths [depth].
        width: The number of qubits.
    """
    floor = 2.0**-width
    curves = resamples.means((survival - floor) / (1 - floor), depth, len(depths) + 1)
    return fit_decay(resamples, depths, curves[:, :-1])


def systematic_bound(reference: float, interleaved: float) -> float:
    """The paper's E for two qubits, from the two decay rates."""
    loss = max(1 - reference, 0.0)
    direct = 0.75 * (abs(reference - interleaved / reference) + loss)
    return min(direct, (15 / 8 * loss + 4 * math.sqrt(15 * loss)) / reference)


def analyse(plan: Plan, counts: Counts, case: Case) -> Analysis:
    """Fit both decays, and take their ratio."""
    depths = np.array(plan.meta["depths"])
    resamples = resamples_of(plan, counts, per=depths.mean())
    survival = counts.flipped(plan["target"]).probabilities()[:, 0]
    own = [np.where(plan["arm"] == arm, plan["depth"], len(depths)) for arm in (0, 1)]
    reference, interleaved = (survival_decay(resamples, survival, depth, depths, 2) for depth in own)
    leaks = leakage_of(resamples, counts, 1 - 2.0 * plan["target"], own[1], depths, steps=MEAN_CZS + 1)

    def infidelity(rate: np.ndarray, czs: float, problem: str | None) -> Estimate:
        share = czs / (MEAN_CZS + 1)
        part = Leakage(leaks.rate * share, leaks.doubt * share)
        return part.widened(resamples.estimate(part.fidelity(rate, 2), problem=problem), 2).complement()

    estimates = {
        "infidelity": infidelity(interleaved.rate / reference.rate, 1, first_problem(reference, interleaved)),
        "clifford_infidelity": infidelity(reference.rate, MEAN_CZS, reference.problem),
    }
    known = np.isfinite(estimates["infidelity"].value)
    bound = systematic_bound(reference.rate[0], interleaved.rate[0]) if known else math.nan
    decays = {"Cliffords": reference, "with CZ": interleaved}
    return Analysis(
        estimates,
        figures=[decay_plot("Decay with length", "Cliffords", "polarization", decays)],
        facts={"systematic bound": f"± {bound:.2%} if errors conspire; the interval does not hold it"} if known else {},
        details={"systematic_bound": bound},
        crosschecks={"infidelity": "CZ infidelity"},
    )


def limits(plan: Plan, case: Case, budget: Budget) -> dict[str, Bound]:
    """The CZ's own line of the budget, and an average Clifford whose gates are all at theirs."""
    clifford = 1 - float(polarization_to_average(budget.polarization(2, *_GATE_COUNTS), 2))
    return {
        "infidelity": Bound(f"{percent(budget.cz_infidelity)} CZ infidelity", max=budget.cz_infidelity, exact=True),
        "clifford_infidelity": Bound(budget.describe(*_GATE_COUNTS), max=clifford),
    }


BENCHMARK = Benchmark(
    name="interleaved_rb",
    title="Interleaved randomized benchmarking",
    level="full",
    metrics=(
        MetricSpec(
            "infidelity",
            "average gate infidelity of the CZ",
            "lower",
            claim="cz_infidelity",
            quantity="cz_infidelity",
            quoted=True,
        ),
        MetricSpec("clifford_infidelity", "the same of a two-qubit Clifford", "lower"),
    ),
    options=InterleavedOptions,
    cases=lambda context: [Case.on(pair) for pair in context.topology.couplers],
    resolve=resolve,
    design=design,
    analyse=analyse,
    limits=limits,
    needs="a coupler",
    budget_by_default=True,
    result=InterleavedRbResult,
)
