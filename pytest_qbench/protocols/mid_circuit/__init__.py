"""Measurement, reset and feedback before the end of a circuit.

Each figure is a difference to trials that lack only the operation in question, so that misreading cancels. The errors
are taken to be the same each time, and independent of earlier ones.
"""

from typing import Any

from pytest_qbench.errors import InputError
from pytest_qbench.protocols.interface.benchmark import Benchmark, Bound
from pytest_qbench.protocols.interface.budget import MID_CIRCUIT_LINES, Budget, percent
from pytest_qbench.protocols.interface.case import Case, Context
from pytest_qbench.protocols.interface.metric_spec import MetricSpec
from pytest_qbench.protocols.interface.plan import Plan
from pytest_qbench.protocols.interface.scopes import one_qubit_case, whole_chip
from pytest_qbench.protocols.mid_circuit.analysis import analyse
from pytest_qbench.protocols.mid_circuit.api import MidCircuitResult
from pytest_qbench.protocols.mid_circuit.design import design

# Each metric with its meaning, its quantity, which names its line of the budget, and the vendor's figure for it.
_METRICS = {
    "assignment_error": ("mean misread rate before a circuit's end", "mid_readout_error", "mid_readout_error"),
    "disturbance": ("chance that a measurement changes the level", "disturbance", "qnd_error"),
    "reset_error": ("chance of |1⟩ after a reset", "reset_error", "mid_reset_error"),
    "feedback_error": ("chance that a conditional pulse leaves the wrong level", "feedback_error", ""),
    "spectator_error": ("most infidelity that its measurement adds to a neighbour", "spectator_error", ""),
    "preparation_error": ("chance that a shot starts in |1⟩", "preparation_error", ""),
}


def cases(context: Context) -> list[Case]:
    """Every qubit that can be measured and used again, or that could be if it were calibrated."""
    able = context.mid_circuit.measure
    return [
        Case.on([one]) for one in context.topology.qubits if one in able or (able and (one,) in context.uncalibrated)
    ]


def resolve(target: Any, options: Any, context: Context) -> Case:
    """The case of one such qubit."""
    case = one_qubit_case(target, options, context)
    if case not in cases(context):
        raise InputError(f"this device cannot measure {case.name} before the end of a circuit")
    return case


def limits(plan: Plan, case: Case, budget: Budget) -> dict[str, Bound]:
    """The lines that the budget has, if any."""
    lines = {name: getattr(budget, line) for name, (_, line, _) in _METRICS.items() if line in MID_CIRCUIT_LINES}
    return {
        name: Bound(f"{percent(most)} {_METRICS[name][1]}", max=most, exact=True, fixed=True)
        for name, most in lines.items()
        if most
    }


BENCHMARK = Benchmark(
    name="mid_circuit",
    title="Mid-circuit operations",
    metrics=tuple(
        MetricSpec(name, meaning, "lower", claim=claim, shown=True, quantity=quantity, optional=True)
        for name, (meaning, quantity, claim) in _METRICS.items()
    ),
    cases=cases,
    resolve=resolve,
    scope=whole_chip,
    design=design,
    analyse=analyse,
    limits=limits,
    needs="measurements before the end of a circuit",
    budget_by_default=True,
    in_comparisons=True,
    result=MidCircuitResult,
)
