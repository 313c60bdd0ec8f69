"""The unitarity of each native gate in each place, alone and with its neighbours driven.

The paper's Algorithm 2 repeats the bare gate, which is not one exponential unless the noise is isotropic. Here a random
one-qubit Clifford goes between the gates, and a reference without the gate is divided out. PRX is its own twirl.
Low unitarity alone is no sign of crosstalk; a drop when the neighbours are driven is.

The paper, the model B·uᵐ (Eq. 11) and its assumptions are those of `estimators.unitarity`. Dividing out the reference
is exact to first order in the errors.
"""

from collections.abc import Sequence
from typing import Any, Literal, Protocol, Unpack

import numpy as np

from pytest_qbench.circuits.batch import NO_GATE
from pytest_qbench.circuits.cliffords import random_cliffords
from pytest_qbench.circuits.counts import Counts
from pytest_qbench.errors import InputError
from pytest_qbench.protocols.estimators.error_split import (
    SPLIT_METRICS,
    SplitErrorResult,
    gate_bounds,
    split_error,
    split_hint,
)
from pytest_qbench.protocols.estimators.unitarity import compile_wrapped, curves, leakage, wrap_sequences
from pytest_qbench.protocols.interface.benchmark import Analysis, Benchmark, Bound, resamples_of
from pytest_qbench.protocols.interface.budget import Budget, depth_ladder, percent
from pytest_qbench.protocols.interface.case import Case, Context, Lengths, Options, Qubits
from pytest_qbench.protocols.interface.figures import decay_plot
from pytest_qbench.protocols.interface.metric_spec import MetricSpec
from pytest_qbench.protocols.interface.plan import Plan
from pytest_qbench.protocols.interface.result import CommonKeywords, Metric
from pytest_qbench.protocols.interface.scopes import gate_case
from pytest_qbench.stats.decay import first_problem, fit_decay

_WIDTHS = {"prx": 1, "idle": 1, "cz": 2}
_ALONE, _DRIVEN, _REFERENCE = "alone", "neighbours driven", "twirl only"


class NativeUrbResult(SplitErrorResult):
    """What `native_urb` found."""

    unitarity: Metric
    """The share of the purity's signal that one gate keeps, with its neighbours at rest."""
    crosstalk: Metric
    """The unitarity lost when the neighbours are driven. Absent if there are none."""


class NativeUrbKeywords(CommonKeywords, total=False):
    """The options of `native_urb`."""

    depths: Sequence[int] | None
    """Numbers of gates; by default from the budget."""
    gate: Literal["prx", "idle", "cz"] | None
    """By default PRX on a qubit, and CZ on a coupler."""


class NativeUrb(Protocol):
    """The type of the `native_urb` fixture."""

    def __call__(self, target: Qubits, /, **options: Unpack[NativeUrbKeywords]) -> NativeUrbResult:
        """How much coherence does a native gate keep, alone and beside driven neighbours?

        Takes one qubit or a coupler, as in `native_urb("QB1", gate="idle")`.
        """


class NativeOptions(Options):
    """`gate` is "prx" on a qubit and "cz" on a coupler, unless it is given."""

    depths: Lengths | None = None
    gate: Literal["prx", "idle", "cz"] | None = None


def cases(context: Context) -> list[Case]:
    """An idle gate and PRX on every qubit, and CZ on every coupler."""
    singles = [Case.on([qubit], gate) for gate in ("idle", "prx") for qubit in context.topology.qubits]
    return singles + [Case.on(pair, "cz") for pair in context.topology.couplers]


def resolve(target: Any, options: NativeOptions, context: Context) -> Case:
    """The case on one qubit or a coupler. Its `kind` is the gate, which must act on that many qubits."""
    case = gate_case(target, options, context)
    gate = options.gate or case.kind or ("prx" if len(case.qubits) == 1 else "cz")
    if len(case.qubits) != _WIDTHS[gate]:
        raise InputError(f"{gate} acts on {_WIDTHS[gate]} qubit(s), not on {case.name}")
    return Case.on(case.qubits, gate)


def scope(case: Case, context: Context) -> Case:
    """The gate's qubits, then their neighbours, which no other case may use meanwhile."""
    near = {other for qubit in case.qubits for other in context.topology.neighbours[qubit]} - set(case.qubits)
    return Case(case.name, case.qubits + context.topology.ordered(near), case.kind)


def design(case: Case, options: NativeOptions, context: Context, rng: np.random.Generator) -> Plan:
    """The same sequences in up to three arms: the gate alone, with its neighbours driven, and the twirl only."""
    gate, width, total = case.kind, _WIDTHS[case.kind], len(case.qubits)
    rate = context.budget.polarization(width, one_qubit_gates=2, czs=1 if gate == "cz" else 0)
    if width == 1:  # stay short: entanglement with one neighbour saturates, and would hide crosstalk at long lengths
        rate **= 2
    depths = options.depths or depth_ladder(rate, first=1, count=4 if width == 1 else 3)
    samples, shots = context.size(
        options,
        samples=24 if width == 1 else 32,
        shots=96 if width == 1 else 200,
        area=18 * sum(depths) * width * total,
    )
    arms = [_ALONE]
    if total > width:
        arms.append(_DRIVEN)
    if gate != "prx":
        arms.append(_REFERENCE)
    slot = np.full(total, NO_GATE)
    slot[:width] = {"prx": [NO_GATE], "idle": [0], "cz": [1, 0]}[gate]
    strata = []
    for index, depth in enumerate(depths):
        sequences, seed = random_cliffords(rng, samples, depth, total), rng.integers(2**63)
        for number, arm in enumerate(arms):
            # The arms share their sequences and inputs, so that the luck of the draw cancels between them.
            links = np.array(NO_GATE) if arm == _REFERENCE else slot
            gates, partners, columns = wrap_sequences(np.random.default_rng(seed), sequences, links, width)
            circuits = compile_wrapped(case.qubits, gates, partners, driven=total if arm == _DRIVEN else width)
            strata.append((circuits, {"arm": number, "depth": index, **columns}))
    return Plan.interleaved(strata, samples, shots, {"depths": depths, "arms": arms})


def analyse(plan: Plan, counts: Counts, case: Case) -> Analysis:
    """Fit each arm, divide out the twirl's rates, and compare the gate alone with its neighbours driven."""
    depths, arms, width = np.array(plan.meta["depths"]), plan.meta["arms"], len(case.qubits)
    resamples = resamples_of(plan, counts, per=depths.mean())
    fidelity, purity = (
        {arm: fit_decay(resamples, depths, curve) for arm, curve in zip(arms, signal, strict=True)}
        for signal in curves(plan, counts.on(case.qubits), resamples, len(arms))
    )
    undriven = [arm for arm in arms if arm != _DRIVEN]
    twirl_polarization, twirl_unitarity = (
        decays[_REFERENCE].rate if _REFERENCE in arms else 1.0 for decays in (fidelity, purity)
    )
    polarization, unitarity = fidelity[_ALONE].rate / twirl_polarization, purity[_ALONE].rate / twirl_unitarity
    estimates = {"unitarity": resamples.estimate(unitarity, problem=first_problem(*(purity[arm] for arm in undriven)))}
    if _DRIVEN in arms:
        drop = unitarity - purity[_DRIVEN].rate / twirl_unitarity
        estimates["crosstalk"] = resamples.estimate(drop, problem=first_problem(*purity.values()))
    problem = first_problem(*(decays[arm] for decays in (fidelity, purity) for arm in undriven))
    leaks = leakage(plan, counts.on(case.qubits), resamples, steps=1)
    estimates |= split_error(resamples, polarization, unitarity, leaks, width, problem)
    place, neighbours = "-".join(case.qubits), ", ".join(plan.circuits.qubits[width:])
    gate = "idling" if case.kind == "idle" else case.kind.upper()
    hints = dict.fromkeys(estimates, split_hint(f"{gate} on {place}", estimates))
    hints["crosstalk"] = f"{place} loses coherence while {neighbours} are driven."
    return Analysis(estimates, hints, [decay_plot("Decay with length", "gates", "shifted purity", purity)])


def limits(plan: Plan, case: Case, budget: Budget) -> dict[str, Bound]:
    """The limits of one gate, and the loss of unitarity that the budget's `crosstalk_infidelity` causes."""
    width = len(case.qubits)
    allowed = 2 * budget.crosstalk_infidelity / (1 - 2.0**-width)
    crosstalk = Bound(f"{percent(budget.crosstalk_infidelity)} infidelity from driven neighbours", max=allowed)
    pulses, czs, idles = {"prx": (1, 0, 0), "cz": (0, 1, 0), "idle": (0, 0, 1)}[case.kind]
    return gate_bounds(budget, width, pulses, czs, idles) | {"crosstalk": crosstalk}


BENCHMARK = Benchmark(
    name="native_urb",
    title="Native-gate unitarity",
    level="full",
    metrics=(
        MetricSpec("unitarity", "of the gate's noise, with its neighbours at rest", "higher", loss="complement"),
        MetricSpec("crosstalk", "unitarity lost when the neighbours are driven", "lower", (-1.0, 1.0)),
        *SPLIT_METRICS,
    ),
    options=NativeOptions,
    cases=cases,
    resolve=resolve,
    scope=scope,
    design=design,
    analyse=analyse,
    limits=limits,
    result=NativeUrbResult,
)
