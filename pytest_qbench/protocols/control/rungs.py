"""The angle that one gate adds, from a long rung that may have wrapped and a short one that tells how often."""

import math
from dataclasses import dataclass, replace

import numpy as np

from pytest_qbench.stats.estimate import Estimate

_LEAST_SIGMAS = 2.5
# The χ² by which each further whole turn must suit the short rung better. In a tie, the negative angle is taken.
_TO_WRAP, _TO_BE_POSITIVE = 10.0, 4.0
_FULL_CONTRAST = 0.9


@dataclass(frozen=True)
class Rungs:
    """The long rung's two quadratures, and the short rung's cosine."""

    cos: float
    sin: float
    short: float
    cos_variance: float
    sin_variance: float
    short_variance: float

    @staticmethod
    def of(signal: np.ndarray, shots: np.ndarray) -> "Rungs":
        """From ⟨Z⟩ and the shots of four circuits: the long rung's cosine, sine and minus sine, and the short rung."""
        variance = np.maximum(1 - signal**2, 0.6) / shots  # a few shots that agree by chance must not look precise
        sin, of_sin = (signal[1] - signal[2]) / 2, (variance[1] + variance[2]) / 4
        return Rungs(signal[0], sin, signal[3], variance[0], of_sin, variance[3])

    @property
    def sigmas(self) -> float:
        """How far the long rung is from having no contrast."""
        return math.sqrt(self.cos**2 / self.cos_variance + self.sin**2 / self.sin_variance)

    def helped_by(self, whole: "Rungs") -> "Rungs":
        """These are of a part of the shots. Unless they clearly differ, the cosines of all shots are the surer."""
        if whole.cos <= 0 or (self.cos - whole.cos) ** 2 > _LEAST_SIGMAS**2 * abs(
            self.cos_variance - whole.cos_variance
        ):
            return self
        return replace(self, cos=whole.cos, cos_variance=whole.cos_variance)

    def angle(self, gates: int, few: int, near: float = 0.0) -> Estimate:
        """In radians, if the long rung has so many `gates` and the short one `few`. With none, nothing is unwrapped.

        Of angles that suit both, it is the one `near` this. Without contrast the interval holds every angle.
        """
        turns = np.arange(-(gates // 2), gates // 2 + 1) if few else np.zeros(1)
        angles, contrast = (math.atan2(self.sin, self.cos) + 2 * np.pi * turns) / gates, math.hypot(self.cos, self.sin)
        if self.sigmas < _LEAST_SIGMAS:
            return Estimate(float(angles[len(angles) // 2]), 1 / gates, -np.pi, np.pi)
        stderr = math.sqrt(self.cos**2 * self.sin_variance + self.sin**2 * self.cos_variance) / contrast**2 / gates
        # The short rung's contrast is only guessed, and its phase rests on the long one's.
        guess = _FULL_CONTRAST * min(contrast / _FULL_CONTRAST, 1) ** (few / gates)
        doubt = self.short_variance + 0.1**2 + (guess * few * stderr) ** 2
        missed = (self.short - guess * np.cos(few * angles)) ** 2 / doubt
        missed += _TO_WRAP * np.abs(angles - near) * gates / (2 * np.pi) + _TO_BE_POSITIVE * (angles * gates > 1) * (
            not near
        )
        return Estimate.symmetric(float(angles[missed.argmin()]), stderr)


def is_blurred(angle: Estimate) -> bool:
    """Whether its echo had no contrast."""
    return angle.high - angle.low >= 2 * np.pi
