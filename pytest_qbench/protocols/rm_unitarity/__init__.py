"""Layer fidelity and unitarity from randomized measurements.

Protocol 4.1 of Figueroa-Romero, Papič, Auer and de Vega, "Estimating the coherence of noise in
mid-scale quantum systems". Purity decays as A·uᵐ + 1/d (Eq. 13) and fidelity as α·fᵐ + 1/d (Eq. 15),
if noise is Markovian, nearly unital, and scrambled by the layers. Pauli noise keeps u within Ineq. 4.
"""

from pytest_qbench.protocols.estimators.layer_ensemble import LayerEnsemble
from pytest_qbench.protocols.interface.benchmark import Benchmark, Bound
from pytest_qbench.protocols.interface.budget import Budget, percent
from pytest_qbench.protocols.interface.case import Case, Context
from pytest_qbench.protocols.interface.metric_spec import MetricSpec
from pytest_qbench.protocols.interface.plan import Plan
from pytest_qbench.protocols.rm_unitarity.analysis import analyse
from pytest_qbench.protocols.rm_unitarity.api import RmUnitarityResult
from pytest_qbench.protocols.rm_unitarity.design import RmOptions, design

# Shots grow exponentially with the width, so a larger register is measured in patches.
LARGEST_REGISTER, PATCH = 7, 5


def cases(context: Context) -> list[Case]:
    """Every coupler, and patches that cover the chip. The full level adds nested registers around its hub."""
    topology = context.topology
    size = PATCH if len(topology.qubits) > LARGEST_REGISTER else LARGEST_REGISTER
    places = [*topology.couplers, *topology.patches(size)]
    if context.level == "full":
        nested = topology.grow(topology.hub(), size)
        places += [topology.ordered(nested[:width]) for width in range(1, len(nested) + 1)]
    return [Case.on(place) for place in dict.fromkeys(places)]


def limits(plan: Plan, case: Case, budget: Budget) -> dict[str, Bound]:
    """The layer's fidelity at the budget's limits, and the `pauli_excess` that its coherent share allows."""
    ensemble = LayerEnsemble.from_meta(plan.meta)
    waits = ensemble.waits(simultaneous=plan.simultaneous)
    # A coherent infidelity r adds 2·d/(d − 1)·r to u − f², which is twice its loss of polarization.
    allowance = 2 * budget.coherent_share * (1 - ensemble.polarization(budget, waits))
    source = f"{percent(budget.coherent_share)} of the layer's budget may be coherent"
    return {
        "layer_fidelity": ensemble.fidelity_bound(budget, waits),
        "pauli_excess": Bound(source, max=allowance, target=ensemble.target),
    }


BENCHMARK = Benchmark(
    name="rm_unitarity",
    title="Randomized-measurement unitarity",
    metrics=(
        MetricSpec("layer_fidelity", "average gate fidelity of a random layer", "higher", loss="complement"),
        MetricSpec("polarization", "decay rate f of the fidelity", "higher", loss="complement"),
        MetricSpec("unitarity", "decay rate u of the purity", "higher", loss="complement"),
        MetricSpec("pauli_excess", "u above the most that Pauli noise allows", "lower", (-1.0, 1.0)),
        MetricSpec("coherent_share", "part of the layer's error that is coherent", None),
    ),
    options=RmOptions,
    cases=cases,
    design=design,
    analyse=analyse,
    limits=limits,
    result=RmUnitarityResult,
)
