"""Assignment error: prepare bit patterns on all qubits at once, and count the misreads.

Patterns are rows of a Hadamard matrix and their complements, so every two qubits see all four
combinations equally often. A qubit read through another's line is then wrong half the time, and
the line it really follows can be named. The error includes preparation and one π pulse.
"""

import math
from typing import Protocol, Unpack

import numpy as np

from pytest_qbench.circuits.batch import CircuitBatch
from pytest_qbench.circuits.cliffords import EULER
from pytest_qbench.circuits.counts import Counts
from pytest_qbench.protocols.interface.benchmark import Analysis, Benchmark, Bound
from pytest_qbench.protocols.interface.budget import Budget, percent
from pytest_qbench.protocols.interface.case import Case, Context, Options, Qubits
from pytest_qbench.protocols.interface.metric_spec import MetricSpec
from pytest_qbench.protocols.interface.model_use import ModelUse
from pytest_qbench.protocols.interface.plan import Plan
from pytest_qbench.protocols.interface.result import CommonKeywords, DeclaredResult, Metric
from pytest_qbench.protocols.interface.scopes import one_qubit_case, whole_chip
from pytest_qbench.stats.estimate import proportion
from pytest_qbench.stats.resample import Resamples

_MOST_PATTERNS = 128


class ReadoutResult(DeclaredResult):
    """What `readout` found."""

    assignment_error: Metric
    """The mean of the two misread rates, as a fraction. It includes preparation and one π pulse."""
    error_0: Metric
    """The chance of reading 1 after preparing 0."""
    error_1: Metric
    """The chance of reading 0 after preparing 1."""


class Readout(Protocol):
    """The type of the `readout` fixture."""

    def __call__(self, target: Qubits, /, **options: Unpack[CommonKeywords]) -> ReadoutResult:
        """Does a qubit read back what was prepared?

        Takes one qubit, as in `readout("QB1")`.
        """


def design(case: Case, options: Options, context: Context, rng: np.random.Generator) -> Plan:
    """Bit patterns on all qubits, each in a block with its complement: the column "prepared" [circuit, qubit]."""
    width = len(case.qubits)
    fewest = 8 if context.level == "health" and not options.samples else 32
    order = min(max(fewest, 1 << width.bit_length()), _MOST_PATTERNS)
    pairs = options.samples or order
    # The matrix has columns for so many qubits. Each further group of them takes its rows in another order.
    group, column = np.divmod(np.arange(width), order - 1)
    rows = np.array([np.resize(rng.permutation(order), pairs) for _ in range(group[-1] + 1)])
    patterns = np.bitwise_count(rows[group].T & (column + 1)) % 2
    strata = [
        (CircuitBatch.from_gates(case.qubits, EULER[bits[:, None]]), {"prepared": bits})
        for bits in (patterns, 1 - patterns)
    ]
    # A smaller share takes fewer shots, not fewer patterns: all are needed to tell the lines apart.
    shots = options.shots or {"health": 4096, "quick": 8192, "full": 16384}[context.level] // order
    return Plan.interleaved(strata, pairs, max(2, math.ceil(shots * context.share)), {})


def analyse(plan: Plan, counts: Counts, case: Case) -> Analysis:
    """One qubit's misread rates, with a hint if its result follows another qubit's preparation."""
    (qubit,) = case.qubits
    column = counts.qubits.index(qubit)
    ones = counts.mean(counts.bits[:, column])
    prepared = plan["prepared"][:, column].astype(int)
    resamples = Resamples(plan["block"])
    shots = resamples.sums(counts.shots, prepared)
    errors = resamples.sums(np.abs(ones - prepared) * counts.shots, prepared) / shots
    rates = {
        "assignment_error": (errors.mean(axis=1), 4 / (1 / shots[0]).sum()),
        "error_0": (errors[:, 0], shots[0, 0]),
        "error_1": (errors[:, 1], shots[0, 1]),
    }
    estimates = {
        name: proportion(float(rate[0]), float(trials), resamples.estimate(rate))
        for name, (rate, trials) in rates.items()
    }
    agreement = 1 - np.abs(ones[:, None] - plan["prepared"]).mean(axis=0)
    hint = _hint(qubit, counts.qubits[agreement.argmax()], agreement.max(), *errors[0])
    return Analysis(estimates, dict.fromkeys(estimates, hint))


def _hint(qubit: str, followed: str, agreement: float, error_0: float, error_1: float) -> str:
    if followed != qubit and agreement > 0.75:
        return f"{qubit}'s result follows what was prepared on {followed}."
    return f"{qubit} misreads {error_0:.1%} of zeros and {error_1:.1%} of ones."


def limits(plan: Plan, case: Case, budget: Budget) -> dict[str, Bound]:
    """The budget's `readout_error` limits the mean of the two misread rates."""
    return {"assignment_error": Bound(f"{percent(budget.readout_error)} readout error", max=budget.readout_error)}


BENCHMARK = Benchmark(
    name="readout",
    title="Readout",
    level="health",
    metrics=tuple(
        MetricSpec(name, meaning, "lower", claim=quantity, quantity=quantity)
        for name, meaning, quantity in (
            ("assignment_error", "mean of the two misread rates", "readout_error"),
            ("error_0", "chance of reading 1 after preparing 0", "readout_error_0"),
            ("error_1", "chance of reading 0 after preparing 1", "readout_error_1"),
        )
    ),
    cases=lambda context: [Case.on([qubit]) for qubit in context.topology.qubits],
    scope=whole_chip,
    resolve=one_qubit_case,
    design=design,
    analyse=analyse,
    limits=limits,
    result=ReadoutResult,
    model_use=ModelUse(undisturbed=True),
)
