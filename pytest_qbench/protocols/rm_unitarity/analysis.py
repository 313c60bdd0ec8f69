"""Fit the two decays, and hold the unitarity against the Pauli bound."""

import numpy as np

from pytest_qbench.circuits.counts import Counts
from pytest_qbench.protocols.estimators.error_split import coherent_share
from pytest_qbench.protocols.estimators.layer_ensemble import LayerEnsemble
from pytest_qbench.protocols.estimators.scrambling import bias_bound, memory_bound
from pytest_qbench.protocols.interface.benchmark import Analysis, resamples_of
from pytest_qbench.protocols.interface.budget import polarization_to_average
from pytest_qbench.protocols.interface.case import Case
from pytest_qbench.protocols.interface.figures import Band, Curve, Plot, decay_plot
from pytest_qbench.protocols.interface.plan import Plan
from pytest_qbench.protocols.rm_unitarity.signals import curves, leakage
from pytest_qbench.stats.decay import first_problem, fit_decay
from pytest_qbench.stats.estimate import Estimate


def pauli_ceiling(polarization: np.ndarray, width: int) -> np.ndarray:
    """The highest unitarity [...] that Pauli noise with polarization[...] on `width` qubits can have (Ineq. 4)."""
    return polarization**2 + (1 - 2 * 4.0**-width) * (1 - polarization) ** 2


def analyse(plan: Plan, counts: Counts, case: Case, estimator: str = "control_variate", median_of: int = 1) -> Analysis:
    """Fit f and u, and widen their intervals for slow scrambling. See `signals.curves` for the keywords."""
    ensemble, depths = LayerEnsemble.from_meta(plan.meta), np.array(plan.meta["depths"])
    width = ensemble.width
    resamples = resamples_of(plan, counts, per=depths.mean(), bootstrap=median_of > 1)
    leaks = leakage(plan, counts, resamples)
    signals = curves(plan, counts, resamples, estimator, median_of, leaks=bool(leaks.rate[0]))
    fidelity, purity = (fit_decay(resamples, depths, curve) for curve in signals)
    f, u = fidelity.rate, purity.rate
    f_bias = bias_bound(ensemble, fidelity)
    problem = first_problem(fidelity, purity)
    gap = resamples.estimate(u - f**2)
    if problem is None and gap.at_confidence(0.9999).high < -0.1 * (1 - f[0]):
        problem = "the unitarity is below f², which no Markovian noise allows"
    above = u - pauli_ceiling(f, width)
    excess = resamples.allowing_skew(resamples.estimate(above, problem=problem), above)
    layer = resamples.estimate(
        leaks.fidelity(f, width), systematic=f_bias * (1 - 2.0**-width), problem=fidelity.problem
    )
    estimates = {
        "layer_fidelity": leaks.widened(layer, width),
        "polarization": fidelity.estimate(f_bias),
        "unitarity": purity.estimate(bias_bound(ensemble, purity)),
        # That bias shifts u and f² alike, and cancels here. A variance of the loss raises u alone.
        "pauli_excess": excess.allowing_excess(memory_bound(ensemble, 1 - np.sqrt(u[0]))),
        "coherent_share": coherent_share(resamples, f, u, problem),
    }
    decays = decay_plot("Decay with depth", "layers", "signal", {"fidelity": fidelity, "purity": purity})
    planes = [] if np.isnan(gap.value) else [_plane(estimates, width)]
    return Analysis(
        estimates,
        dict.fromkeys(estimates, _hint(estimates["coherent_share"])),
        [decays, *planes],
        crosschecks={"layer_fidelity": ensemble.quantity},
    )


def _hint(share: Estimate) -> str:
    if share.low > 0:
        return f"About {share.value:.0%} of this layer's error is coherent."
    return "No coherent error shows." if np.isfinite(share.value) else ""


def _plane(estimates: dict[str, Estimate], width: int) -> Plot:
    fidelity, unitarity = estimates["layer_fidelity"], estimates["unitarity"]
    polarization = estimates["polarization"]
    reach = max(4 * (polarization.high - polarization.low), 1.5 * abs(estimates["pauli_excess"].value), 1e-4)
    f = np.linspace(polarization.value - reach, max(min(1.0, polarization.value + reach), polarization.high), 12)
    x = polarization_to_average(f, width)
    point = Curve(
        label="measured",
        x=fidelity.value,
        y=unitarity.value,
        x_error=fidelity.high - fidelity.value,
        y_error=unitarity.high - unitarity.value,
    )
    band = Band(label="Pauli noise", x=x, low=f**2, high=pauli_ceiling(f, width))
    title = "Fidelity–unitarity plane"
    return Plot(title=title, x_label="layer fidelity", y_label="unitarity", series=[point], bands=[band])
