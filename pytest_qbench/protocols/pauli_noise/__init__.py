"""Pauli eigenvalues and error rates of a cycle: a random Pauli layer, then a CZ or an idle gate.

§II G of the gate-set shadows paper: sequences c⁻¹·p_m···p_1·c, whose correlation functions decay as the
eigenvalues (Eq. 18). SPAM error only scales them. A CZ exchanges Paulis in pairs, and at even lengths only the
product of a pair's eigenvalues shows. Each member gets the geometric mean; error rates are given per pair.

Assumes Markovian noise that does not depend on which Paulis are played.
"""

from pytest_qbench.protocols.interface.benchmark import Benchmark, Bound
from pytest_qbench.protocols.interface.budget import Budget
from pytest_qbench.protocols.interface.case import Case, Context
from pytest_qbench.protocols.interface.metric_spec import MetricSpec
from pytest_qbench.protocols.interface.plan import Plan
from pytest_qbench.protocols.pauli_noise.analysis import analyse
from pytest_qbench.protocols.pauli_noise.api import PauliNoiseResult
from pytest_qbench.protocols.pauli_noise.design import PauliOptions, design, gate_counts, resolve, scope


def cases(context: Context) -> list[Case]:
    """A CZ on every coupler, and idling on every qubit. The full level adds idling on every coupler."""
    topology = context.topology
    idle = [*((qubit,) for qubit in topology.qubits), *(topology.couplers if context.level == "full" else ())]
    return [*map(Case.on, topology.couplers), *(Case.on(qubits, "idle") for qubits in idle)]


def limits(plan: Plan, case: Case, budget: Budget) -> dict[str, Bound]:
    """The error of one cycle at the budget's limits, and the part of it that any single error may take."""
    gates = gate_counts(len(case.qubits), plan.meta["gate"])
    infidelity = 1 - budget.process_fidelity(*gates)
    # Spread evenly, an error takes a third of one qubit's budget, and a pair of errors a seventh of a CZ's.
    share, words = (2 / 3, "two thirds") if len(case.qubits) == 1 else (1 / 3, "a third")
    return {
        "process_infidelity": Bound(f"a cycle of {budget.describe(*gates)}", max=infidelity),
        "largest_error_rate": Bound(f"one error may take {words} of the cycle's budget", max=share * infidelity),
    }


BENCHMARK = Benchmark(
    name="pauli_noise",
    title="Pauli noise",
    metrics=(
        MetricSpec(
            "process_infidelity",
            "chance of any error in a cycle of a Pauli layer and the gate",
            "lower",
            kinds=("", "idle"),
            quantity="{kind}_cycle_error",
        ),
        MetricSpec("largest_error_rate", "chance of the likeliest error, or pair of errors", "lower"),
    ),
    options=PauliOptions,
    cases=cases,
    resolve=resolve,
    scope=scope,
    design=design,
    analyse=analyse,
    limits=limits,
    result=PauliNoiseResult,
)
