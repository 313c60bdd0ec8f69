"""Mirror randomized benchmarking, on the layers of `rm_unitarity` (its paper's appendix F.3), at any width.

A circuit is depth/2 random layers and their inverse, randomly compiled. Its effective polarization decays as
A·f^depth. It shares no estimator with the randomized measurements, so the two check each other.

Assumes Markovian noise. The twirl turns coherent errors into Pauli errors, so the two cannot be told apart here.
"""

from collections.abc import Sequence
from typing import Annotated, Protocol, Unpack

import numpy as np
from pydantic import Field

from pytest_qbench.circuits.batch import CircuitBatch
from pytest_qbench.circuits.cliffords import EULER, inverted
from pytest_qbench.circuits.counts import Counts
from pytest_qbench.circuits.twirl import twirl_cliffords
from pytest_qbench.errors import InputError
from pytest_qbench.inputs.values import Fraction
from pytest_qbench.protocols.estimators.layer_ensemble import LayerEnsemble
from pytest_qbench.protocols.estimators.leakage import NO_LEAKAGE, leakage_of
from pytest_qbench.protocols.estimators.scrambling import memory_bound
from pytest_qbench.protocols.interface.benchmark import Analysis, Benchmark, Bound, resamples_of
from pytest_qbench.protocols.interface.budget import Budget, depth_ladder
from pytest_qbench.protocols.interface.case import Case, Context, Depths, Options, Qubits
from pytest_qbench.protocols.interface.figures import decay_plot
from pytest_qbench.protocols.interface.metric_spec import MetricSpec
from pytest_qbench.protocols.interface.plan import Plan
from pytest_qbench.protocols.interface.result import CommonKeywords, DeclaredResult, Metric
from pytest_qbench.stats.decay import fit_decay


class MirrorRbResult(DeclaredResult):
    """What `mirror_rb` found."""

    layer_fidelity: Metric
    """Average gate fidelity of one random layer; 1 is perfect."""


class MirrorRbKeywords(CommonKeywords, total=False):
    """The options of `mirror_rb`."""

    depths: Sequence[int] | None
    """Even numbers of layers, counting both halves; by default four, from the budget."""
    density: float
    """The share of qubits in a CZ in each layer, where the couplers allow it; 0.5 by default."""


class MirrorRb(Protocol):
    """The type of the `mirror_rb` fixture."""

    def __call__(self, target: Qubits, /, **options: Unpack[MirrorRbKeywords]) -> MirrorRbResult:
        """How good is a random layer, at any width?

        Takes any connected qubits, as in `mirror_rb("QB1-QB2-QB3")`.
        """


class MirrorOptions(Options):
    """A depth counts the layers of both halves."""

    depths: Depths | None = None
    density: Annotated[Fraction, Field(gt=0)] = 0.5


def design(case: Case, options: MirrorOptions, context: Context, rng: np.random.Generator) -> Plan:
    """Twirled mirror circuits at each depth. The column "target" [circuit, qubit] holds their ideal outcomes."""
    ensemble = LayerEnsemble.of(case, context, options.density)
    depths = options.depths or depth_ladder(ensemble.polarization(context.budget), first=0, count=4, step=2)
    if any(depth % 2 for depth in depths):
        raise InputError("depths count both halves of the mirror, so they must be even")
    samples, shots = context.size(options, samples=75, shots=256, area=sum(depths) * ensemble.width)
    strata = []
    for index, depth in enumerate(depths):
        gates, partners = ensemble.sample(rng, samples, depth // 2)
        gates[:, -1] = 0  # at the turning point a layer meets its inverse, and only the twirl's Pauli is left
        back_gates, back_partners = inverted(gates, partners)
        gates = np.concatenate([gates[:, :-1], back_gates], axis=1)
        partners = np.concatenate([partners[:, :-1], back_partners], axis=1)
        gates, targets = twirl_cliffords(rng, gates, partners)
        circuits = CircuitBatch.from_gates(case.qubits, EULER[gates], partners)
        strata.append((circuits, {"depth": index, "target": targets}))
    return Plan.interleaved(strata, samples, shots, {**ensemble.meta(), "depths": depths})


def analyse(plan: Plan, counts: Counts, case: Case) -> Analysis:
    """Fit the decay of the effective polarization, and report its rate as a fidelity per layer."""
    ensemble, depths = LayerEnsemble.from_meta(plan.meta), np.array(plan.meta["depths"])
    resamples = resamples_of(plan, counts, per=depths.mean())
    curve = resamples.means(counts.flipped(plan["target"]).polarizations(), plan["depth"])
    decay = fit_decay(resamples, depths, curve)
    leaks = (
        leakage_of(resamples, counts, 1 - 2.0 * plan["target"], plan["depth"], depths) if ensemble.edges else NO_LEAKAGE
    )
    fidelity = resamples.estimate(leaks.fidelity(decay.rate, ensemble.width), problem=decay.problem)
    fidelity = leaks.widened(fidelity, ensemble.width)
    # A variance of the loss slows the decay. Taken for noise that is spread evenly, as the worst case grows with n².
    fidelity = fidelity.allowing_excess(memory_bound(ensemble, 1 - decay.rate[0]) / ensemble.width)
    return Analysis(
        {"layer_fidelity": fidelity},
        figures=[decay_plot("Decay with depth", "layers", "effective polarization", {"measured": decay})],
        crosschecks={"layer_fidelity": ensemble.quantity},
    )


def limits(plan: Plan, case: Case, budget: Budget) -> dict[str, Bound]:
    """The fidelity of an average layer whose gates are all at the budget's limits."""
    ensemble = LayerEnsemble.from_meta(plan.meta)
    return {"layer_fidelity": ensemble.fidelity_bound(budget, ensemble.waits(simultaneous=plan.simultaneous))}


BENCHMARK = Benchmark(
    name="mirror_rb",
    title="Mirror randomized benchmarking",
    level="full",
    metrics=(MetricSpec("layer_fidelity", "average gate fidelity of a random layer", "higher", loss="complement"),),
    options=MirrorOptions,
    cases=lambda context: [Case.on(qubits) for qubits in context.topology.components()],
    design=design,
    analyse=analyse,
    limits=limits,
    result=MirrorRbResult,
)
