"""T1, T2 under an echo, and T2* of every qubit.

Each is the time in which its signal falls to 1/e. The decay of T1 is taken to be exponential. Those of the two T2s may
be anything from exponential to Gaussian.
"""

from pytest_qbench.protocols.coherence.analysis import analyse
from pytest_qbench.protocols.coherence.api import CoherenceResult
from pytest_qbench.protocols.coherence.design import design
from pytest_qbench.protocols.interface.benchmark import Benchmark, Bound
from pytest_qbench.protocols.interface.budget import Budget
from pytest_qbench.protocols.interface.case import Case, Context
from pytest_qbench.protocols.interface.metric_spec import MetricSpec
from pytest_qbench.protocols.interface.model_use import ModelUse
from pytest_qbench.protocols.interface.plan import Plan
from pytest_qbench.protocols.interface.scopes import in_its_turn, one_qubit_case, whole_chip


def cases(context: Context) -> list[Case]:
    """Every qubit, if the device can wait."""
    return [Case.on([qubit]) for qubit in context.topology.qubits] if context.delays else []


def limits(plan: Plan, case: Case, budget: Budget) -> dict[str, Bound]:
    """The floors that the budget has, if any."""
    floors = {"t1_us": ("T1", budget.t1_us), "t2_echo_us": ("T2 echo", budget.t2_echo_us)}
    return {
        name: Bound(f"a {title} of {floor:g} µs", min=floor, exact=True)
        for name, (title, floor) in floors.items()
        if floor
    }


BENCHMARK = Benchmark(
    name="coherence",
    title="Coherence times",
    level="health",
    metrics=tuple(
        MetricSpec(
            f"{quantity}_us",
            meaning,
            "higher",
            (0.0, 1e9),
            claim=f"{quantity}_us",
            shown=True,
            unit="µs",
            quantity=quantity,
        )
        for quantity, meaning in {
            "t1": "lifetime of |1⟩ in µs",
            "t2_echo": "lifetime of a superposition under an echo",
            "t2_star": "the same without an echo",
        }.items()
    ),
    cases=cases,
    resolve=one_qubit_case,
    scope=whole_chip,
    alone=in_its_turn,
    borrows="gate_errors",
    design=design,
    analyse=analyse,
    limits=limits,
    needs="delays",
    budget_by_default=True,
    result=CoherenceResult,
    model_use=ModelUse(undisturbed=True),
)
