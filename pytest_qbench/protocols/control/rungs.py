"""The angle that one gate adds, from a long rung that may have wrapped and a short one that tells how often."""

import math
from dataclasses import dataclass

import numpy as np

from pytest_qbench.stats.estimate import NO_SIGNAL, Estimate

_LEAST_SIGMAS = 2.5
# The χ² by which each further whole turn must suit the short rung better.
_TO_WRAP = 8.0
_FULL_CONTRAST = 0.9


@dataclass(frozen=True)
class Rungs:
    """The long rung's two quadratures, and the short rung's one signal."""

    cos: float
    sin: float
    short: float
    cos_variance: float
    sin_variance: float
    short_variance: float

    @staticmethod
    def of(signal: np.ndarray, shots: np.ndarray) -> "Rungs":
        """From ⟨Z⟩ and the shots of four circuits: the long rung's cosine, its sine and minus that, and the short one.

        The two sines also give the readout's offset, but it is smaller than their noise, and so stays in the cosine.
        """
        variance = np.maximum(1 - signal**2, 0.6) / shots  # a few shots that agree by chance must not look precise
        sin, of_sin = (signal[1] - signal[2]) / 2, (variance[1] + variance[2]) / 4
        return Rungs(signal[0], sin, signal[3], variance[0], of_sin, variance[3])

    def angle(self, gates: int, few: int) -> Estimate:
        """In radians, if the long rung has so many `gates` and the short one `few`. With none, nothing is unwrapped."""
        contrast = math.hypot(self.cos, self.sin)
        if contrast**2 < _LEAST_SIGMAS**2 * min(self.cos_variance, self.sin_variance):
            return Estimate.missing(f"{NO_SIGNAL}: the echo has lost its contrast")
        turns = np.arange(-(gates // 2), gates // 2 + 1) if few else np.zeros(1)
        angles = (math.atan2(self.sin, self.cos) + 2 * np.pi * turns) / gates
        stderr = math.sqrt(self.cos**2 * self.sin_variance + self.sin**2 * self.cos_variance) / contrast**2 / gates
        # The short rung's contrast is only guessed, and its phase rests on the long one's.
        guess = _FULL_CONTRAST * min(contrast / _FULL_CONTRAST, 1) ** (few / gates)
        doubt = self.short_variance + 0.1**2 + (guess * few * stderr) ** 2
        missed = (self.short - guess * np.cos(few * angles)) ** 2 / doubt + _TO_WRAP * np.abs(turns)
        return Estimate.symmetric(float(angles[missed.argmin()]), stderr)
