"""Leakage, from the counts of any benchmark that plays random circuits at several depths.

A leaked qubit reads as 1 whatever is played on it. Random circuits give 0 and 1 equally often, so a surplus of ones
that grows with depth is the population of |2⟩. With a leakage L per unit of depth, it is (L/Γ)·(1 − exp(−Γ·depth)).
Γ is 3·L, since |20⟩ also turns back into |11⟩, plus the rate at which |2⟩ decays.

A decay sees a leaked shot as a scrambled pair, which is right by chance one time in 16. So a process fidelity that is
worked out from it is too high by L/16. The average fidelity (d·F + 1 − L)/(d + 1) also lacks its last term: on two
qubits it is too high by L/4.
"""

from dataclasses import dataclass, replace

import numpy as np

from pytest_qbench.circuits.counts import Counts
from pytest_qbench.protocols.interface.budget import polarization_to_average
from pytest_qbench.stats.estimate import Estimate
from pytest_qbench.stats.resample import Resamples, ratio

# The share of |2⟩ that decays during one step with a CZ, and the readout's contrast: the usual ones, which is a step of
# 0.1 µs at a T1 of 33 µs; and those that would hide the most leakage, at a T1 of 10 µs.
_USUAL, _HIDING = (0.006, 0.95), (0.02, 0.88)
_MOST, _CERTAINTY = 0.25, 0.999
# The share by which the correction may be off either way, as it is when leakage is strong or coherent.
_ROUGHNESS = 0.25


@dataclass(frozen=True)
class Leakage:
    """The chance `rate` [resample] per unit of depth that a qubit leaks; zero unless it clearly is more.

    It may be higher by `doubt`, since a short T1 hides some.
    """

    rate: np.ndarray
    doubt: float = 0.0

    def fidelity(self, polarization: np.ndarray, width: int) -> np.ndarray:
        """The average fidelity [resample] of noise on `width` qubits with this leakage and polarization[resample]."""
        return polarization_to_average(polarization, width) - self.rate * _share(width)

    def widened(self, fidelity: Estimate, width: int) -> Estimate:
        """An estimate of that fidelity, with an interval that allows for the doubt."""
        rough = _ROUGHNESS * max(0.0, float(self.rate[0])) * _share(width)
        return replace(fidelity, low=fidelity.low - rough - self.doubt * _share(width), high=fidelity.high + rough)

    @property
    def process_excess(self) -> float:
        """By at most how much it makes a process fidelity near 1 read too high."""
        return max(0.0, float(self.rate[0]) + self.doubt) / 16


def _share(width: int) -> float:
    """By how much an average fidelity on so many qubits reads too high, per unit of leakage."""
    inverse = 2.0**-width
    return (1 / 16 + inverse) / (1 + inverse)


NO_LEAKAGE = Leakage(np.zeros(1))


def leakage_of(
    resamples: Resamples, counts: Counts, ideal: np.ndarray, depth: np.ndarray, depths: np.ndarray, steps: float = 1.0
) -> Leakage:
    """Fit each qubit's leakage, and add them up.

    Args:
        resamples: Of the plan's blocks.
        counts: As they were read, with no bits flipped.
        ideal: Each qubit's noiseless ⟨Z⟩ [circuit, qubit]. It must average to zero over the circuits of a depth.
        depth: Each circuit's index [circuit] into `depths`, or `len(depths)` to leave it out.
        depths: The rising depths [depth].
        steps: How many steps with a CZ one unit of depth lasts.
    """
    readings = 1 - 2 * counts.ones()
    # Taking off what the ideal outcome explains removes the luck of drawing more zeros than ones.
    along, squares = (resamples.sums(values, depth)[0] for values in (readings * ideal, ideal**2.0))
    unexplained = readings - ideal * np.nan_to_num(ratio(along, squares))[depth]
    surplus = -resamples.means(unexplained, depth)[:, : len(depths)].swapaxes(1, 2)  # [resample, qubit, depth]
    usual, hiding = (
        _rates(values / contrast, depths, seepage * steps).sum(axis=1)
        for values, (seepage, contrast) in ((surplus, _USUAL), (surplus[:1], _HIDING))
    )
    # Correcting for a leakage that may not be there would only add noise. The interval still allows for it.
    rate = usual if resamples.estimate(usual).at_confidence(_CERTAINTY).low > 0 else NO_LEAKAGE.rate
    return Leakage(rate, max(0.0, float(hiding[0] - rate[0])))


def _rates(populations: np.ndarray, depths: np.ndarray, seepage: float) -> np.ndarray:
    """Fit L [...] to populations[..., depth] of |2⟩ that are known up to a constant, by Gauss and Newton's method."""
    rate = np.zeros((*populations.shape[:-1], 1))
    for _ in range(12):
        returning = 3 * rate.clip(0)
        loss = returning + seepage
        left = np.exp(-loss * depths)
        built_up = (1 - left) / loss
        slopes = built_up + returning * (depths * left - built_up) / loss
        slopes -= slopes.mean(axis=-1, keepdims=True)
        step = (slopes * (populations - rate * built_up)).sum(axis=-1) / (slopes**2).sum(axis=-1)
        rate = (rate + step[..., None]).clip(-_MOST, _MOST)
    return rate[..., 0]
