"""What a polarization f and a unitarity u say together. Both hold one entry per resample."""

import numpy as np

from pytest_qbench.stats.decay import SIGNAL_SIGMAS
from pytest_qbench.stats.estimate import Estimate
from pytest_qbench.stats.resample import Resamples, ratio


def coherent_share(resamples: Resamples, f: np.ndarray, u: np.ndarray, problem: str | None) -> Estimate:
    """(√u − f)/(1 − f), which is defined only where there clearly is an error."""
    if not 1 - f[0] > SIGNAL_SIGMAS * resamples.stderr(f):
        return Estimate.missing(problem or "no error to split")
    return resamples.estimate(ratio(np.sqrt(np.abs(u)) - f, 1 - f), problem=problem)
