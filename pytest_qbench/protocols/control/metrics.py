"""What the benchmark reports, and its limits."""

import math
from typing import Any

from pytest_qbench.protocols.control.results import LONGEST, MOST_CIRCUITS, MOST_SHOTS, RESULTS
from pytest_qbench.protocols.control.timing import TIME, WRITTEN
from pytest_qbench.protocols.interface.benchmark import Bound
from pytest_qbench.protocols.interface.budget import Budget, percent
from pytest_qbench.protocols.interface.case import Case
from pytest_qbench.protocols.interface.metric_spec import MetricSpec
from pytest_qbench.protocols.interface.plan import Plan
from pytest_qbench.stats.estimate import Estimate

CAPACITY = (MOST_CIRCUITS, MOST_SHOTS, LONGEST)
CHECKS = (RESULTS, TIME, WRITTEN, *CAPACITY)
_RADIANS: dict[str, Any] = {"bounds": (0.0, 3.2), "unit": "rad"}


def _knob(name: str, meaning: str, gate: str, tolerance: float, quantity: str = "", **more: Any) -> MetricSpec:
    return MetricSpec(name, meaning, "lower", kinds=(gate,), tolerance=tolerance, quantity=quantity or name, **more)


def _check(name: str, meaning: str, kinds: tuple[str, ...], quantity: str, most: float = 1.0) -> MetricSpec:
    """It passes or fails, and no value inside its limit is better than another."""
    return MetricSpec(name, meaning, None, (-most, most), kinds, quantity=quantity)


METRICS = (
    MetricSpec(
        "added_infidelity",
        "what faults of the control add to the gate's infidelity",
        "lower",
        kinds=("prx", "cz"),
        quantity="added_{kind}_infidelity",
    ),
    _knob("axis_error", "largest error of a pulse's phase", "prx", 0.03, "axis", **_RADIANS),
    _knob("iq_gain", "share by which Y pulses turn further than X pulses", "prx", 0.015, signed=True),
    _knob("compression", "share by which π/2 turns further than half of π", "prx", 0.015, signed=True),
    _knob(
        "nonlinearity", "error of a π/4 pulse beyond that", "prx", 0.05, "angle_nonlinearity", signed=True, **_RADIANS
    ),
    _knob("drag", "Z of a π pulse that grows as the angle squared", "prx", 0.07, signed=True, **_RADIANS),
    MetricSpec("pulse_leakage", "chance per pulse of going to |2⟩", "lower", kinds=("prx",), tolerance=0.001),
    _knob("early_infidelity", "infidelity of a circuit's first pulses", "prx", 0.001),
    _knob("reset_error", "share of shots that start in |1⟩, where each ends there", "prx", 0.02, "reset"),
    _knob("cz_memory", "largest phase that a CZ gains from earlier CZs", "cz", 0.1, **_RADIANS),
    _knob("spectator_phase", "largest phase that it gains from an excited neighbour", "cz", 0.1, **_RADIANS),
    _knob("overlap_infidelity", "what a CZ adds to the infidelity of the pulse after it", "cz", 0.0),
    _knob("pulse_overlap", "share of its angle that this pulse loses", "cz", 0.015, signed=True),
    _check(
        "misplaced",
        "circuits that returned other counts than their own",
        (RESULTS, MOST_CIRCUITS),
        "results_order",
        1e6,
    ),
    _check("repeats", "further copies of each shot", (RESULTS,), "repeated_shots", 1e6),
    _check("cut_short", "long circuits whose end was not played", (RESULTS, LONGEST), "truncated", 1e6),
    _check("spoilt_shots", "shots that are wrong on all qubits at once", (MOST_SHOTS,), "spoilt_shots"),
    _check("delay_mismatch", "difference in |1⟩ after two ways to wait equally long", (TIME,), "delays"),
    _check("error_growth", "share of the signal that a long circuit loses", (WRITTEN,), "recompiled"),
)
_RULES = {
    "misplaced": Bound("no circuit may return another's counts", max=0.5, exact=True, fixed=True),
    "repeats": Bound("shots are independent", min=-0.5, max=0.5, exact=True, fixed=True),
    "cut_short": Bound("every circuit is played to its end", max=0.5, exact=True, fixed=True),
    "spoilt_shots": Bound("every shot is measured", max=0.03, exact=True, fixed=True),
    "delay_mismatch": Bound("delays last as long as they should", min=-0.12, max=0.12, exact=True, fixed=True),
    "error_growth": Bound("errors grow with depth", min=0.04, exact=True, fixed=True),
}


def is_suspect(name: str, estimate: Estimate) -> bool:
    """Whether a check's hint, which says what is wrong, is borne out: it is clearly off, and does not pass."""
    rule = _RULES[name]
    low, high = -math.inf if rule.min is None else rule.min, math.inf if rule.max is None else rule.max
    is_off = not low < estimate.value < high or (rule.max is not None and abs(estimate.value) > 4 * estimate.stderr)
    return is_off and not (low <= estimate.low and estimate.high <= high)


def limits(plan: Plan, case: Case, budget: Budget) -> dict[str, Bound]:
    """A fault may not by itself fill the line of the gate that it spoils. The checks have rules of their own."""
    if case.kind in CHECKS:
        return {spec.name: _RULES[spec.name] for spec in METRICS if spec.belongs_to(case)}
    pulse, cz = (
        Bound(f"{percent(most)} {line} infidelity", max=most, exact=True, fixed=True)
        for most, line in ((budget.one_qubit_infidelity, "one-qubit"), (budget.cz_infidelity, "CZ"))
    )
    return {"added_infidelity": pulse} if case.kind == "prx" else {"added_infidelity": cz, "overlap_infidelity": pulse}
