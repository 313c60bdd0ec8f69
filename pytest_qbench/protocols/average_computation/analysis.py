"""Measured against exact correlators, with readout error divided out."""

import numpy as np

from pytest_qbench.circuits.counts import Counts
from pytest_qbench.protocols.average_computation.brickwork import Brickwork
from pytest_qbench.protocols.average_computation.design import CALIBRATION
from pytest_qbench.protocols.interface.benchmark import Analysis, resamples_of
from pytest_qbench.protocols.interface.case import Case
from pytest_qbench.protocols.interface.figures import BAR_SIGMAS, Curve, Plot
from pytest_qbench.protocols.interface.plan import Plan
from pytest_qbench.stats.decay import DENOMINATOR_SIGMAS
from pytest_qbench.stats.estimate import NO_SIGNAL, Estimate, norm
from pytest_qbench.stats.resample import ratio


def slope_and_rest(measured: np.ndarray, exact: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Fit measured[..., correlator] against exact[correlator] by a line through zero.

    Returns:
        The least-squares slope [...], and the residuals [..., correlator] divided by the norm of `exact`.
    """
    slope = measured @ exact / (exact @ exact)
    return slope, (measured - slope[..., None] * exact) / np.linalg.norm(exact)


def analyse(plan: Plan, counts: Counts, case: Case) -> Analysis:
    """Divide the nine correlators by the readout's contrast, and fit them against the exact ones."""
    brickwork, exact = Brickwork(**plan.meta["brickwork"]), np.array(plan.meta["exact"])
    read = [case.qubits[position] for position in brickwork.measured]
    resamples = resamples_of(plan, counts)
    means = resamples.means(counts.on(read).parities()[:, -1] * plan["sign"], plan["correlator"])
    contrast = means[:, CALIBRATION]
    facts = {"target": plan.meta["target"], "read on": " and ".join(read)}
    if not contrast[0] > DENOMINATOR_SIGMAS * resamples.stderr(contrast):
        missing = Estimate.missing(f"{NO_SIGNAL} after readout alone")
        estimates = {"signal_ratio": missing, "residual": missing}
        return Analysis(estimates, facts=facts)
    measured = ratio(means[:, :CALIBRATION], contrast[:, None])
    slope, rest = slope_and_rest(measured, exact)
    estimates = {
        "signal_ratio": resamples.estimate(slope),
        "residual": norm(rest[0], resamples.covariance(rest), resamples.dof),
    }
    turned = estimates["residual"].low > 0.1
    hint = "The correlators are turned, not just damped." if turned else ""
    ends = np.array([min(exact.min(), 0), max(exact.max(), 0)])
    error = BAR_SIGMAS * resamples.stderr(measured)
    series = [
        Curve(label="measured", x=exact, y=measured[0], y_error=error, line_x=ends, line_y=slope[0] * ends),
        Curve(label="noiseless", line_x=ends, line_y=ends),
    ]
    return Analysis(
        estimates,
        dict.fromkeys(estimates, hint),
        [Plot(title="Correlators", x_label="exact", y_label="measured", series=series)],
        facts,
        {"exact": exact.reshape(3, 3), "measured": measured[0].reshape(3, 3)},
    )
