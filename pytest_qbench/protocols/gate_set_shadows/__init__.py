"""The multi-qubit Clifford protocol of the gate-set shadows paper (§II E, H and J), on one or two qubits.

Each element is a uniform Clifford followed by the gate under study. The Clifford's own errors are scrambled
into depolarizing noise, so what is learned beyond that belongs to the interleaved gate.

Assumes one Markovian channel Λ between all gates (Eq. 3). A probe's correlation function (Eq. 2) then decays at the
rate tr(probeᵀ·Λ)/D (Eq. 8), on the D = 4ⁿ − 1 Paulis other than the identity.
"""

from typing import ClassVar

import numpy as np

from pytest_qbench.circuits.counts import Counts
from pytest_qbench.circuits.samplers import MEAN_CZS, MEAN_STEPS
from pytest_qbench.errors import InputError
from pytest_qbench.inputs.values import Count
from pytest_qbench.protocols.estimators.leakage import NO_LEAKAGE, leakage_of
from pytest_qbench.protocols.estimators.sequences import (
    Interleave,
    local_plan,
    local_shadow,
    two_qubit_plan,
    two_qubit_shadow,
)
from pytest_qbench.protocols.gate_set_shadows.api import GateSetShadowsResult
from pytest_qbench.protocols.gate_set_shadows.questions import Questions
from pytest_qbench.protocols.interface.benchmark import Analysis, Benchmark, Bound
from pytest_qbench.protocols.interface.budget import Budget, depth_ladder, polarization_to_average
from pytest_qbench.protocols.interface.case import Case, Context, Lengths, Options
from pytest_qbench.protocols.interface.figures import Figure, decay_plot, resolved_entries
from pytest_qbench.protocols.interface.metric_spec import MetricSpec
from pytest_qbench.protocols.interface.plan import Plan
from pytest_qbench.protocols.interface.scopes import gate_case


class ShadowOptions(Options):
    """`interleave` is "cz" on a coupler and "idle" on a qubit, unless it is given."""

    depths: Lengths | None = None
    interleave: Interleave | None = None
    median_of: Count = 1

    analysis_only: ClassVar[tuple[str, ...]] = ("median_of",)


def _gate_counts(width: int, interleave: str) -> tuple[float, float, float]:
    """One-qubit gates, CZs and idle gates in an average element."""
    idles = width if interleave == "idle" else 0
    if width == 1:
        return 1 if interleave == "none" else 2, 0, idles
    czs = MEAN_CZS + 1 if interleave == "cz" else MEAN_CZS
    return round(2 * (MEAN_STEPS + 3), 2), round(czs, 2), idles


def design(case: Case, options: ShadowOptions, context: Context, rng: np.random.Generator) -> Plan:
    """Random Clifford sequences with the interleaved gate. By default they include the lengths 1 and 2."""
    width = len(case.qubits)
    interleave = options.interleave or ("cz" if width == 2 else "idle")
    if width == 1 and interleave == "cz":
        raise InputError("a CZ cannot be interleaved on one qubit")
    pulses, czs, idles = _gate_counts(width, interleave)
    rate = context.budget.polarization(width, pulses + idles, czs)
    lengths = options.depths or (1, *depth_ladder(rate, first=2, count=3))
    samples, shots = context.size(options, samples=300, shots=128, area=6 * sum(lengths) * width)
    if options.median_of > min(samples, 100) // 2:
        raise InputError(f"median_of={options.median_of} is more than the limit of 50, or than half the samples")
    make_plan = two_qubit_plan if width == 2 else local_plan
    return make_plan(case.qubits, lengths, interleave, (samples, shots), rng)


def analyse(plan: Plan, counts: Counts, case: Case, median_of: int = 1) -> Analysis:
    """The fidelity with the identity, the fitted channel and its rotations. `Questions` serves later queries."""
    width = len(case.qubits)
    shadow = two_qubit_shadow(plan, counts) if width == 2 else local_shadow(plan, counts, case.qubits)
    leakage = NO_LEAKAGE
    if width == 2:
        length = np.searchsorted(shadow.lengths, plan["length"])
        pulses, czs, _ = _gate_counts(width, plan.meta["interleave"])
        steps = (pulses / 2 + czs) / 2  # pulses take about half of a step's time
        leakage = leakage_of(shadow.resamples, counts, shadow.ideal(["ZI", "IZ"]), length, shadow.lengths, steps)
    questions = Questions(shadow, case.qubits, median_of, leakage)
    identity = np.eye(len(shadow.labels))
    fidelity = questions.relative_fidelity(np.eye(2**width))
    channel = questions.channel()
    figures: list[Figure] = [
        decay_plot("Correlation with the identity", "gates − 1", "k", {"measured": shadow.decay(identity, median_of)}),
        resolved_entries("Transfer matrix − identity", channel.labels, channel.value - identity, channel.stderr),
    ]
    rotations = questions.rotations()
    gate = f"{plan.meta['interleave'].replace('none', 'gates').replace('cz', 'CZ')} on {case.name}"
    hint = f"No single rotation explains the error of the {gate}."
    if rotations:
        hint = f"{rotations[0]}, after the {gate}."
    return Analysis(
        {"average_fidelity": fidelity},
        {"average_fidelity": hint},
        figures,
        {"coherent errors": "; ".join(rotations) or "none that the data resolve"},
        {name: getattr(questions, name) for name in Questions.PUBLIC},
    )


def limits(plan: Plan, case: Case, budget: Budget) -> dict[str, Bound]:
    """The fidelity of an average Clifford and the interleaved gate, with all gates at the budget's limits."""
    width, interleave = len(case.qubits), plan.meta["interleave"]
    pulses, czs, idles = _gate_counts(width, interleave)
    # Beside other pairs, a step without a CZ waits for theirs.
    waits = round(pulses - 2 * czs - idles, 2) if plan.simultaneous and width == 2 else 0.0
    gates = pulses, czs, idles, waits
    fidelity = float(polarization_to_average(budget.polarization(width, *gates), width))
    return {"average_fidelity": Bound(budget.describe(*gates), min=fidelity, target=f"interleaved {interleave}")}


BENCHMARK = Benchmark(
    name="gate_set_shadows",
    title="Gate-set shadows",
    level="full",
    metrics=(
        MetricSpec(
            "average_fidelity", "of a random Clifford together with the interleaved gate", "higher", loss="complement"
        ),
    ),
    options=ShadowOptions,
    cases=lambda context: [Case.on(pair) for pair in context.topology.couplers],
    resolve=gate_case,
    design=design,
    analyse=analyse,
    limits=limits,
    result=GateSetShadowsResult,
    needs="a coupler",
)
