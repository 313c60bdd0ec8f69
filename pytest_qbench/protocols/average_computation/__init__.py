"""Correlators of non-Clifford brickwork circuits, checked against averages that can be solved exactly.

After Baccari, Kos and Styliaris, arXiv:2507.18708. Each circuit replaces every gate of the target by a
random member of a small ensemble. One such circuit is as hard to simulate as the target; their average is not.

The ensemble's average must be unital in space: neither output of a gate depends on the input on its own side.
Correlators then travel along light rays, as products of 3 × 3 matrices. Noise that only damps them lowers
`signal_ratio`; noise that turns them raises `residual`.
"""

import math
from itertools import pairwise
from typing import Any

import numpy as np

from pytest_qbench.errors import InputError
from pytest_qbench.protocols.average_computation.analysis import analyse, slope_and_rest
from pytest_qbench.protocols.average_computation.api import AverageComputationResult
from pytest_qbench.protocols.average_computation.brickwork import Brickwork
from pytest_qbench.protocols.average_computation.design import AverageOptions, design, ensembles_of
from pytest_qbench.protocols.average_computation.solver import correlators
from pytest_qbench.protocols.interface.benchmark import Benchmark, Bound
from pytest_qbench.protocols.interface.budget import Budget, percent
from pytest_qbench.protocols.interface.case import Case, Context
from pytest_qbench.protocols.interface.metric_spec import MetricSpec
from pytest_qbench.protocols.interface.model_use import ModelUse
from pytest_qbench.protocols.interface.plan import Plan, fingerprint


def cases(context: Context) -> list[Case]:
    """Three-qubit chains that cover the couplers, with the Heisenberg target. The full level adds the random one."""
    kinds = ["", "random"] if context.level == "full" else [""]
    return [Case.on(chain, kind) for kind in kinds for chain in context.topology.chains()]


def resolve(target: Any, options: AverageOptions, context: Context) -> Case:
    """A chain keeps the order it is given in: the signal travels from its first qubit."""
    chain = target.qubits if isinstance(target, Case) else context.topology.find(target)
    if len(chain) < 2:
        raise InputError("a chain needs at least two qubits")
    for pair in pairwise(chain):
        if not context.topology.coupled(*pair):
            raise InputError(f"{'-'.join(chain)} is not a chain: {' and '.join(pair)} are not coupled")
    case = Case.on(chain, target.kind if isinstance(target, Case) else "")
    if isinstance(options.ensemble, str):
        return case
    # A function has no identity but what it returns.
    return Case(case.name, case.qubits, case.kind, fingerprint(ensembles_of(case, options)[1].tables()))


def limits(plan: Plan, case: Case, budget: Budget) -> dict[str, Bound]:
    """The slope and residual of the averages when they are solved with the budget's depolarizing noise."""
    brickwork, exact = Brickwork(**plan.meta["brickwork"]), np.array(plan.meta["exact"])
    slope, rest = slope_and_rest(correlators(brickwork, plan.tables, budget), exact)
    # If a share s of the loss 1 − slope were one rotation instead, it would leave this much unexplained.
    coherent = float(slope) * math.sqrt(2 * budget.coherent_share * max(0.0, 1 - float(slope)))
    target = plan.meta["target"]
    idle = f", {percent(budget.idle_infidelity)} idle" if budget.idle_infidelity else ""
    noise = f"{percent(budget.cz_infidelity)} CZ{idle} and {percent(budget.one_qubit_infidelity)} one-qubit"
    return {
        "signal_ratio": Bound(f"the averages with {noise} noise", min=float(slope), target=target, ideal=tuple(exact)),
        "residual": Bound(
            f"the same, and {percent(budget.coherent_share)} of the loss as a rotation",
            max=float(np.linalg.norm(rest)) + coherent,
            target=target,
        ),
    }


BENCHMARK = Benchmark(
    name="average_computation",
    title="Average-computation correlators",
    metrics=(
        MetricSpec(
            "signal_ratio", "slope of measured against exact correlators", "higher", (0.0, 1.5), loss="complement"
        ),
        MetricSpec("residual", "what the slope leaves unexplained, relative to the exact signal", "lower", (0.0, 2.0)),
    ),
    options=AverageOptions,
    cases=cases,
    resolve=resolve,
    design=design,
    analyse=analyse,
    limits=limits,
    result=AverageComputationResult,
    model_use=ModelUse(any_angle=True, measures_angles=True),
    needs="a chain of three coupled qubits",
)
