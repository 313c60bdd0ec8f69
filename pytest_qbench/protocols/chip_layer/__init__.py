"""The fidelity and the unitarity of a layer with a CZ on every coupler, from patches that are measured at once.

The fidelity follows McKay et al., "Benchmarking quantum processor performance at scale". The unitarity is stitched
together as the last section of Figueroa-Romero, Papič, Auer and de Vega, "Estimating the coherence of noise in
mid-scale quantum systems", proposes.

Assumes Markovian noise, and that an error touches one patch, or two that are neighbours.
"""

from pytest_qbench.circuits.parts import without
from pytest_qbench.protocols.chip_layer.analysis import analyse, unitarity_of
from pytest_qbench.protocols.chip_layer.api import ChipLayerResult
from pytest_qbench.protocols.chip_layer.design import ChipLayerOptions, design
from pytest_qbench.protocols.interface.benchmark import Benchmark, Bound
from pytest_qbench.protocols.interface.budget import Budget, percent
from pytest_qbench.protocols.interface.case import Case, Context
from pytest_qbench.protocols.interface.metric_spec import MetricSpec
from pytest_qbench.protocols.interface.plan import Plan
from pytest_qbench.protocols.interface.scopes import case_on_qubits


def cases(context: Context) -> list[Case]:
    """All that is calibrated, if that holds a coupler."""
    chip = without(context.topology, context.uncalibrated)
    return [Case("chip", chip.qubits)] if chip.couplers else []


def limits(plan: Plan, case: Case, budget: Budget) -> dict[str, Bound]:
    """The layer with every gate and wait at the budget's limit, unless that names an error per layered gate."""
    width, czs = len(case.qubits), sum(map(len, plan.meta["steps"]))
    slots = width * len(plan.meta["steps"])
    operations = slots, czs, 0, slots - 2 * czs
    error, source = 1 - budget.process_fidelity(*(count / czs for count in operations)), budget.describe(*operations)
    if budget.error_per_layered_gate:
        error, source = budget.error_per_layered_gate, f"{percent(budget.error_per_layered_gate)} per layered gate"
    fidelity = (1 - error) ** czs
    coherent = f"{percent(budget.coherent_share)} of the layer's budget may be coherent"
    return {
        # On a wide chip these two are tiny, and only their leading digits may be kept.
        "layer_fidelity": Bound(source, min=float(f"{fidelity:.3g}"), exact=True),
        "unitarity": Bound(source, min=float(f"{max(unitarity_of(fidelity**2, width), 0):.3g}"), exact=True),
        "error_per_layered_gate": Bound(source, max=error, exact=bool(budget.error_per_layered_gate)),
        "pauli_excess": Bound(coherent, max=2 * budget.coherent_share * error),
    }


BENCHMARK = Benchmark(
    name="chip_layer",
    title="The whole chip's layer",
    level="full",
    metrics=(
        MetricSpec("layer_fidelity", "process fidelity of a CZ on every coupler", "higher", loss="complement"),
        MetricSpec(
            "error_per_layered_gate", "that layer's process error per CZ", "lower", quantity="error_per_layered_gate"
        ),
        MetricSpec("unitarity", "of that layer's noise", "higher", loss="complement"),
        MetricSpec("pauli_excess", "its logarithm above what Pauli noise allows, per CZ", "lower", (-1.0, 1.0)),
        MetricSpec("border_error", "chance per CZ of an error on two patches at once", "lower", tolerance=0.001),
    ),
    options=ChipLayerOptions,
    cases=cases,
    resolve=case_on_qubits,
    design=design,
    analyse=analyse,
    limits=limits,
    needs="a coupler",
    budget_by_default=True,
    chooses_qubits=True,
    result=ChipLayerResult,
)
