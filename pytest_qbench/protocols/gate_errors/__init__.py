"""Each PRX, idle and CZ by itself: its infidelity against its own line of the budget, and the values of its knobs.

Amplified probes and random sequences on the whole chip are fitted by one error model. The probes give the angles.
The random sequences give each gate's whole error, also where the model has no name for it.
"""

from dataclasses import replace
from typing import Any

from pytest_qbench.errors import InputError
from pytest_qbench.inputs.names import split_place
from pytest_qbench.protocols.gate_errors.analysis import analyse
from pytest_qbench.protocols.gate_errors.api import GateErrorsResult
from pytest_qbench.protocols.gate_errors.dataset import dataset_of, laid_out
from pytest_qbench.protocols.gate_errors.design import NO_PAIR, ONE_PAIR, PAIRS, PLAIN_PAIR, design, untested_pairs
from pytest_qbench.protocols.gate_errors.fitting import fit_plan
from pytest_qbench.protocols.gate_errors.start import starting_point
from pytest_qbench.protocols.interface.benchmark import Benchmark, Bound
from pytest_qbench.protocols.interface.budget import Budget, percent
from pytest_qbench.protocols.interface.case import Case, Context, Options
from pytest_qbench.protocols.interface.metric_spec import MetricSpec
from pytest_qbench.protocols.interface.model_use import ModelUse, Probes
from pytest_qbench.protocols.interface.plan import Plan
from pytest_qbench.protocols.interface.scopes import gate_case, in_its_turn, whole_chip
from pytest_qbench.protocols.interface.stages import InTwoStages


def cases(context: Context) -> list[Case]:
    """PRX and an idle gate on every qubit, and CZ on every coupler.

    With a resonator also each qubit's MOVE, and the worst of the pairs that are not measured.
    """
    gates = ("prx", "idle") if context.idles else ("prx",)
    singles = [Case.on([qubit], gate) for gate in gates for qubit in context.topology.qubits]
    return singles + [Case.on(pair, "cz") for pair in context.topology.couplers] + _on_a_resonator(context)


def _on_a_resonator(context: Context) -> list[Case]:
    if not (resonator := context.resonator):
        return []
    moves = [Case.on([qubit], "move") for qubit in context.topology.qubits if qubit in resonator.movers]
    qubits = context.topology.ordered(qubit for pair in untested_pairs(context.topology, context) for qubit in pair)
    return [*moves, Case(PAIRS, qubits, PAIRS)] if qubits else moves


def resolve(target: Any, options: Options, context: Context) -> Case:
    """The case on one qubit or a coupler. Its `kind` is the gate: by default PRX on a qubit, and CZ on a coupler."""
    name = str(target).strip().lower()
    if own := next((case for case in _on_a_resonator(context) if case.name.lower() == name), None):
        return own
    if isinstance(target, str) and (parts := split_place(target.lower()))[0] in ("prx", "idle", "cz") and parts[1:]:
        target = Case.on(context.topology.find(parts[1:]), parts[0])
    case = gate_case(target, options, context)
    gate = case.kind or ("prx" if len(case.qubits) == 1 else "cz")
    if gate not in (("prx", "idle") if len(case.qubits) == 1 else ("cz",)):
        raise InputError(f"takes PRX or idle on a qubit, or CZ on a coupler, not {case.name}")
    if gate == "idle" and not context.idles:
        raise InputError("the device has no idle gate")
    return Case.on(context.topology.ordered(case.qubits), gate)


def alone(case: Case, context: Context) -> Case:
    """A qubit's gates share their circuits. A pair has its own, and of its qubits' only those that it needs."""
    if case.kind == PAIRS:
        return whole_chip(case, context)
    if context.resonator and case.kind in ("move", "cz"):  # it takes one qubit at a time
        return Case(f"{case.name} alone", case.qubits, ONE_PAIR if case.kind == "cz" else "")
    is_plain = context.mended is not None and case.qubits not in context.mended
    kind = NO_PAIR if len(case.qubits) == 1 else PLAIN_PAIR if is_plain else ONE_PAIR
    turn = in_its_turn(case, context)
    return replace(turn, name=f"{turn.name} without probes" if kind == PLAIN_PAIR else turn.name, kind=kind)


def limits(plan: Plan, case: Case, budget: Budget) -> dict[str, Bound]:
    """The gate's own line of the budget. Without a line for idling, an idle counts as a one-qubit gate."""
    most, line = {
        "prx": (budget.one_qubit_infidelity, "one-qubit"),
        "idle": (budget.idle_infidelity, "idle")
        if budget.idle_infidelity
        else (budget.one_qubit_infidelity, "one-qubit"),
        **dict.fromkeys(("cz", "move", PAIRS), (budget.cz_infidelity, "CZ")),
    }[case.kind]
    return {"infidelity": Bound(f"{percent(most)} {line} infidelity", max=most, exact=True)}


def _knob(name: str, meaning: str, gate: str, tolerance: float, **more: Any) -> MetricSpec:
    return MetricSpec(name, meaning, "lower", kinds=(gate,), tolerance=tolerance, quantity=name, **more)


_RADIANS: dict[str, Any] = {"bounds": (0.0, 3.2), "unit": "rad"}
BENCHMARK = Benchmark(
    name="gate_errors",
    title="Gate errors",
    level="health",
    metrics=(
        MetricSpec(
            "infidelity",
            "average gate infidelity, leakage included",
            "lower",
            kinds=("prx", "idle", "cz", "move", PAIRS),
            claim="{kind}_infidelity",
            quantity="{kind}_infidelity",
        ),
        MetricSpec(
            "amplitude_error",
            "share by which pulses turn too far",
            "lower",
            kinds=("prx",),
            signed=True,
            tolerance=0.005,
            quantity="amplitude_error",
        ),
        _knob("pulse_phase", "extra phase of |1⟩ in each pulse", "prx", 0.03, signed=True, **_RADIANS),
        _knob("pulse_noise", "infidelity of a pulse beyond T1, T2 and its angles", "prx", 0.001),
        _knob("pulse_leakage", "chance per pulse of going to |2⟩", "prx", 0.0005),
        _knob("move_noise", "infidelity of a MOVE there and back beyond T1 and T2", "move", 0.004),
        _knob("idle_noise", "infidelity of an idle gate beyond T1, T2 and detuning", "idle", 0.003),
        MetricSpec(
            "detuning_hz",
            "qubit's frequency above its drive",
            "lower",
            (0.0, 1e9),
            kinds=("idle",),
            signed=True,
            tolerance=50e3,
            unit="Hz",
            quantity="detuning",
        ),
        MetricSpec(
            "conditional_phase",
            "extra phase of |11⟩ in radians",
            "lower",
            (0.0, 3.2),
            kinds=("cz",),
            signed=True,
            tolerance=0.03,
            unit="rad",
            quantity="conditional_phase",
        ),
        _knob("cz_z", "the larger of the two Z rotations that the CZ leaves", "cz", 0.05, **_RADIANS),
        _knob("cz_z_first", "extra phase of the first qubit's |1⟩", "cz", 0.05, signed=True, **_RADIANS),
        _knob("cz_z_second", "extra phase of the second qubit's |1⟩", "cz", 0.05, signed=True, **_RADIANS),
        _knob("cz_noise", "infidelity of the CZ beyond T1, T2 and its phases", "cz", 0.006),
        MetricSpec(
            "swap_angle",
            "angle by which the CZ swaps the qubits' states",
            "lower",
            kinds=("cz",),
            tolerance=0.03,
            quantity="swap",
            optional=True,
            **_RADIANS,
        ),
        MetricSpec(
            "leakage",
            "chance per CZ of leaving the qubits' two levels",
            "lower",
            kinds=("cz",),
            tolerance=0.001,
            quantity="cz_leakage",
        ),
        MetricSpec(
            "static_zz_hz",
            "shift of one qubit while the other is in |1⟩",
            "lower",
            (0.0, 1e9),
            kinds=("cz",),
            signed=True,
            tolerance=30e3,
            unit="Hz",
            quantity="static_zz",
        ),
    ),
    cases=cases,
    resolve=resolve,
    scope=whole_chip,
    alone=alone,
    design=design,
    prepare=InTwoStages(laid_out, fit_plan),
    analyse=analyse,
    limits=limits,
    budget_by_default=True,
    result=GateErrorsResult,
    model_use=ModelUse(Probes(dataset_of, starting_point, lambda fitted: fitted.solution)),
)
