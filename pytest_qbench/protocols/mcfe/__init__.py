"""Mirror circuit fidelity estimation: the process fidelity of one given circuit, at any width.

Proctor, Seritan, Nielsen, Rudinger, Young, Blume-Kohout and Sarovar, "Establishing trust in quantum
computations", Eqs. 8 and 11 to 15. Assumes Markovian noise, and one-qubit errors that hardly depend on the gate.

With γ₁, γ₂ and γ₃ the mean effective polarizations (Eq. 15) of the three mirror ensembles, the circuit's
polarization is γ₁/√(γ₂·γ₃), which Eq. 14 turns into a fidelity.
"""

import numpy as np

from pytest_qbench.protocols.interface.benchmark import Benchmark, Bound
from pytest_qbench.protocols.interface.budget import Budget
from pytest_qbench.protocols.interface.case import Case
from pytest_qbench.protocols.interface.metric_spec import MetricSpec
from pytest_qbench.protocols.interface.model_use import ModelUse
from pytest_qbench.protocols.interface.plan import Plan
from pytest_qbench.protocols.mcfe.analysis import analyse
from pytest_qbench.protocols.mcfe.api import McfeResult
from pytest_qbench.protocols.mcfe.cases import McfeOptions, cases, resolve
from pytest_qbench.protocols.mcfe.mirrors import design


def limits(plan: Plan, case: Case, budget: Budget) -> dict[str, Bound]:
    """The process fidelity of the placed circuit if every gate and every wait is at the budget's limit."""
    gates, czs = plan.meta["layers"] * len(case.qubits), plan.meta["czs"]
    counts = gates, czs, plan.meta.get("idles", 0), _waits(plan)  # a delay counts as idle gates that last as long
    return {"process_fidelity": Bound(budget.describe(*counts), min=budget.process_fidelity(*counts))}


def _waits(plan: Plan) -> int:
    """How often a qubit of the user's circuit waits for others' CZs. A circuit of M₁ holds that circuit twice."""
    mirror = int(np.argmax(plan["ensemble"] == 0))
    busy = plan.circuits.window(mirror, mirror + 1).gated()
    return int((~busy[busy.any(axis=1)]).sum()) // 2


BENCHMARK = Benchmark(
    name="mcfe",
    title="Mirror circuit fidelity",
    metrics=(
        MetricSpec("process_fidelity", "of the circuit as it is given", "higher", loss="complement"),
        MetricSpec("twirled_fidelity", "the same with randomized compiling", "higher", loss="complement"),
    ),
    options=McfeOptions,
    cases=cases,
    resolve=resolve,
    design=design,
    analyse=analyse,
    limits=limits,
    result=McfeResult,
    needs="two coupled qubits, or a circuit of your own",
    open_ended=True,
    workloads=("ghz", "qft", "qaoa"),
    model_use=ModelUse(any_angle=True),
)
