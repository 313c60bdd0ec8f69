"""Quantum volume: how often square random circuits give one of their likelier outcomes.

Cross, Bishop, Sheldon, Nation and Gambetta, "Validating quantum computers using randomized model circuits". A width n
is achieved if, over at least 100 circuits, the share h of heavy outputs less 2·√(h·(1 − h)/circuits) is above 2/3.
The quantum volume is 2ⁿ for the widest that is.
"""

import math
from typing import Protocol, Unpack

import numpy as np

from pytest_qbench.circuits.counts import Counts
from pytest_qbench.protocols.estimators.best_qubits import Width, resolve_width, width_cases
from pytest_qbench.protocols.interface.benchmark import Analysis, Benchmark, Bound
from pytest_qbench.protocols.interface.budget import HEAVY_ENOUGH, Budget
from pytest_qbench.protocols.interface.case import Case, Context
from pytest_qbench.protocols.interface.figures import Band, Curve, Plot
from pytest_qbench.protocols.interface.metric_spec import MetricSpec
from pytest_qbench.protocols.interface.plan import Plan
from pytest_qbench.protocols.interface.result import CommonKeywords, DeclaredResult, Metric
from pytest_qbench.protocols.quantum_volume.design import FEWEST_CIRCUITS, design
from pytest_qbench.stats.estimate import Estimate

WIDTHS = range(2, 7)
# A little under the noiseless mean at any width, so that a forecast errs on the low side.
_IDEAL = 0.79


class QuantumVolumeResult(DeclaredResult):
    """What `quantum_volume` found."""

    heavy_output: Metric
    """The share of shots with a heavy outcome: ½ for pure noise. Its interval is that of the published rule."""
    ideal_heavy_output: float
    """What these circuits would give without noise."""
    achieved: bool
    """Whether the published rule grants a quantum volume of 2 to the power of this width."""


class QuantumVolume(Protocol):
    """The type of the `quantum_volume` fixture."""

    def __call__(self, target: Width, /, **options: Unpack[CommonKeywords]) -> QuantumVolumeResult:
        """Do square random circuits of this width give their likelier outcomes?

        Takes a width or connected qubits, as in `quantum_volume(3)` or `quantum_volume("QB1-QB2-QB3")`.
        """


def cases(context: Context) -> list[Case]:
    """Widths from 2 to 6, and on up to the one that the budget names."""
    return width_cases(context, [*WIDTHS, *range(2, context.budget.volume_qubits + 1)])


def analyse(plan: Plan, counts: Counts, case: Case) -> Analysis:
    """The mean share of heavy outputs. The rule's interval takes each circuit for a single trial, and so is wide."""
    shares = (counts.probabilities() * plan["heavy"]).sum(axis=1)
    value, ideal = float(shares.mean()), float(plan["ideal"].mean())
    stderr = math.sqrt(max(value * (1 - value), 1 / len(shares)) / len(shares))
    few = f"the rule needs at least {FEWEST_CIRCUITS} circuits" if len(shares) < FEWEST_CIRCUITS else None
    heavy = Estimate(value, stderr, value - 2 * stderr, value + 2 * stderr, problem=few)
    achieved = heavy.low > HEAVY_ENOUGH and not few
    czs = plan.tables["operations"][1]
    facts = {
        "qubits": str(plan.tables["choice"][0]),
        f"quantum volume {2 ** len(case.qubits)}": "achieved" if achieved else "not achieved",
        "circuits": f"{len(shares)}, with about {czs:.0f} CZs each; without noise they give {ideal:.3f}",
    }
    details = {"ideal_heavy_output": ideal, "achieved": achieved}
    return Analysis({"heavy_output": heavy}, figures=[_running_mean(shares)], facts=facts, details=details)


def _running_mean(shares: np.ndarray) -> Plot:
    circuits = np.unique(np.linspace(min(10, len(shares)), len(shares), 24).astype(int))
    mean = shares.cumsum()[circuits - 1] / circuits
    half = 2 * np.sqrt((mean * (1 - mean)).clip(0) / circuits)
    series = [
        Curve(label="mean so far", line_x=circuits, line_y=mean),
        Curve(label="2/3", line_x=circuits[[0, -1]], line_y=[HEAVY_ENOUGH] * 2),
    ]
    band = Band(label="± 2σ", x=circuits, low=mean - half, high=mean + half)
    return Plot(title="Heavy outputs", x_label="circuits", y_label="share of shots", series=series, bands=[band])


def limits(plan: Plan, case: Case, budget: Budget) -> dict[str, Bound]:
    """2/3, at the widths that a chip at the budget's limits would reach, and up to the volume that the budget names."""
    width = len(case.qubits)
    kept = budget.process_fidelity(*plan.tables["operations"].tolist()) * (1 - budget.readout_error) ** width
    if width <= budget.volume_qubits or 0.5 + (_IDEAL - 0.5) * kept >= HEAVY_ENOUGH:
        return {"heavy_output": Bound(f"quantum volume {2**width}", min=HEAVY_ENOUGH, exact=True, fixed=True)}
    return {}


BENCHMARK = Benchmark(
    name="quantum_volume",
    title="Quantum volume",
    level="full",
    metrics=(
        MetricSpec(
            "heavy_output",
            "share of shots with a heavy outcome",
            "higher",
            tolerance=0.01,
            shown=True,
            quantity="heavy_output",
        ),
    ),
    cases=cases,
    resolve=resolve_width,
    design=design,
    analyse=analyse,
    limits=limits,
    needs="two coupled qubits",
    budget_by_default=True,
    chooses_qubits=True,
    result=QuantumVolumeResult,
)
