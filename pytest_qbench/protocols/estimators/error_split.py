"""What a polarization f and a unitarity u say together. Both hold one entry per resample."""

import math
from dataclasses import replace

import numpy as np

from pytest_qbench.protocols.estimators.leakage import Leakage
from pytest_qbench.protocols.interface.benchmark import Bound
from pytest_qbench.protocols.interface.budget import Budget, polarization_to_average
from pytest_qbench.protocols.interface.metric_spec import MetricSpec
from pytest_qbench.protocols.interface.result import DeclaredResult, Metric
from pytest_qbench.stats.decay import SIGNAL_SIGMAS
from pytest_qbench.stats.estimate import Estimate, root_of
from pytest_qbench.stats.resample import Resamples, ratio


def coherent_share(resamples: Resamples, f: np.ndarray, u: np.ndarray, problem: str | None) -> Estimate:
    """The coherent part (√u − f)/(1 − f) of the error, from f[resample] and u[resample].

    It is missing unless f is clearly below 1. `problem` is that of the fits, and is passed on.
    """
    if not 1 - f[0] > SIGNAL_SIGMAS * resamples.stderr(f):
        return Estimate.missing(problem or "no error to split")
    return resamples.estimate(ratio(np.sqrt(np.abs(u)) - f, 1 - f), problem=problem)


SPLIT_METRICS = (
    MetricSpec("average_fidelity", "from the same data", "higher", loss="complement"),
    MetricSpec("incoherent_infidelity", "what no recalibration removes", None),
    MetricSpec("coherent_infidelity", "what recalibration could remove", None),
    MetricSpec("best_fidelity", "the most that recalibration could reach", None),
    MetricSpec("diamond_lower", "the diamond distance (half the norm) is at least this", None),
    MetricSpec("diamond_upper", "and at most this", None),
)


class SplitErrorResult(DeclaredResult):
    """A result with `SPLIT_METRICS`."""

    average_fidelity: Metric
    """Average gate fidelity, from the same data; 1 is perfect."""
    incoherent_infidelity: Metric
    """The part of the average infidelity that no recalibration removes."""
    coherent_infidelity: Metric
    """The part of the average infidelity that recalibration could remove."""
    best_fidelity: Metric
    """The average fidelity that recalibration could reach at most."""
    diamond_lower: Metric
    """The diamond distance (half the norm) from the ideal gate is at least this."""
    diamond_upper: Metric
    """The diamond distance is at most this, for unital noise."""


def diamond_factors(width: int) -> tuple[float, float]:
    """Times √(1 − 2f + u), these bound half the diamond norm of Λ − 1 for unital noise (the URB paper's Eq. B4)."""
    size = 2**width
    lower = math.sqrt(size**2 - 1) / (2 * size)
    return lower, size**2 * lower


def split_error(
    resamples: Resamples, f: np.ndarray, u: np.ndarray, leakage: Leakage, width: int, problem: str | None
) -> dict[str, Estimate]:
    """Split a gate's error into what recalibration could remove and what it could not.

    Noise of unitarity u can have at most the polarization √u.

    Args:
        resamples: The resamples behind `f` and `u`.
        f: The polarization [resample] per gate.
        u: The unitarity [resample] per gate.
        leakage: The leakage per gate, which counts as incoherent.
        width: The number of qubits that the gate acts on.
        problem: That of the fits, which every estimate inherits.

    Returns:
        An estimate for each of `SPLIT_METRICS`, by name.
    """
    fidelity, best = leakage.fidelity(f, width), leakage.fidelity(np.sqrt(np.abs(u)), width)
    average, most = (leakage.widened(resamples.estimate(value, problem=problem), width) for value in (fidelity, best))
    distance = resamples.estimate(1 - 2 * f + u, problem=problem)
    lower, upper = (root_of(distance, factor) for factor in diamond_factors(width))
    return {
        "average_fidelity": average,
        "incoherent_infidelity": replace(most, value=1 - most.value, low=1 - most.high, high=1 - most.low),
        "coherent_infidelity": resamples.estimate(best - fidelity, problem=problem),
        "best_fidelity": most,
        "diamond_lower": lower,
        "diamond_upper": upper,
    }


def split_hint(gate: str, estimates: dict[str, Estimate]) -> str:
    """What the estimates of `split_error` show. `gate` names the gate, as in "CZ on QB1-QB3"."""
    coherent, best = estimates["coherent_infidelity"], estimates["best_fidelity"]
    if coherent.low > 0.25 * estimates["incoherent_infidelity"].value:
        return f"Without its coherent error, {gate} would have a fidelity of {best.value:.4f}."
    return f"The error of {gate} is incoherent." if math.isfinite(best.value) else ""


def gate_bounds(
    budget: Budget, width: int, one_qubit_gates: float, czs: float, idles: float = 0.0, waits: float = 0.0
) -> dict[str, Bound]:
    """Limits for a gate on `width` qubits that consists of these operations; see `Budget.process_fidelity`.

    Unitarity is blind to coherent error, so the average fidelity is limited too.
    """
    counts = one_qubit_gates, czs, idles, waits
    f, source = budget.polarization(width, *counts), budget.describe(*counts)
    return {
        "unitarity": Bound(f"{source}, all of it incoherent", min=f**2),
        "average_fidelity": Bound(source, min=float(polarization_to_average(f, width))),
    }
