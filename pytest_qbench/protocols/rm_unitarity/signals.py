"""From counts to the fidelity and purity at each depth, in O(n·2ⁿ) per circuit.

With z_S the measured and w_S ∈ {0, ±1} the noiseless parity of a subset S, Eqs. 11 and 12 are sums
of 3^|S| z_S² / d and 3^|S| z_S w_S / d. Most of their scatter is the luck of which stabilizers a
basis hits. That luck is Σ 3^|S| w_S² / d, known exactly, so dividing by it is a control variate.
"""

import numpy as np

from pytest_qbench.circuits.cliffords import noiseless_parities
from pytest_qbench.circuits.counts import Counts
from pytest_qbench.circuits.paulis import has_x, subsets
from pytest_qbench.protocols.interface.plan import Plan
from pytest_qbench.stats.resample import Resamples, median, ratio

_CHUNK_ENTRIES = 2**21


def circuit_sums(plan: Plan, counts: Counts) -> np.ndarray:
    """[circuit, 4]: luck, overlap with the ideal state, purity on its stabilizers, purity off them."""
    width, twirls = len(counts.qubits), plan.meta["twirls"]
    weight = 3.0 ** subsets(width).sum(axis=1) / 2**width
    weight[0] = 0
    counts = counts.flipped(plan["flips"])
    offsets = _readout_offsets(plan, counts) if twirls == 1 else np.zeros(width)  # twirls flip the offsets away
    chunk = twirls * max(1, _CHUNK_ENTRIES // (twirls << width))
    sums = []
    for start in range(0, len(counts), chunk):
        rows = np.arange(start, min(start + chunk, len(counts)))
        measured, squares = counts.take(rows).centred_parities(offsets)
        squares = squares if twirls == 1 else _cross_products(measured, twirls)
        ideal = noiseless_parities(plan["paulis"][rows], plan["signs"][rows])
        hit = ideal**2
        sums.append(
            np.stack([term @ weight for term in (hit, measured * ideal, squares * hit, squares * (1 - hit))], 1)
        )
    return np.concatenate(sums)


def _readout_offsets(plan: Plan, counts: Counts) -> np.ndarray:
    """The shift [qubit] that asymmetric readout gives each ±1. Its square would pass for undecaying purity.

    It is the qubit's mean over the circuits in which it should be unbiased.
    """
    unbiased = has_x(plan["paulis"]).any(axis=-1)
    means = np.stack([1 - 2 * counts.mean(bits) for bits in counts.bits.T], axis=1)
    return (means * unbiased).sum(axis=0) / np.maximum(unbiased.sum(axis=0), 1)


def _cross_products(parities: np.ndarray, twirls: int) -> np.ndarray:
    """Each of parities[circuit, subset] times the mean of its circuit's other compilations.

    `twirls` consecutive rows compile one circuit. A row's own square would see the coherent error untwirled.
    """
    grouped = parities.reshape(-1, twirls, parities.shape[-1])
    others = (grouped.sum(axis=1, keepdims=True) - grouped) / (twirls - 1)
    return (grouped * others).reshape(parities.shape)


def curves(plan: Plan, counts: Counts, resamples: Resamples, estimator: str, median_of: int) -> np.ndarray:
    """Fidelity and purity [2, resample, depth], both scaled so that a pure state is 1 and a mixed one 0.

    Args:
        plan: As `design` made it.
        counts: The plan's counts.
        resamples: Of the plan's blocks; a bootstrap if `median_of` is above 1.
        estimator: "control_variate" divides by each sample's luck, and "paper" by its expected value.
        median_of: Each point is the median of this many means.
    """
    depths = len(plan.meta["depths"])
    stratum = plan["block"] % median_of * depths + plan["depth"]
    means = resamples.means(circuit_sums(plan, counts), stratum, median_of * depths)
    luck, overlap, purity_on, purity_off = np.moveaxis(means.reshape(-1, median_of, depths, 4), -1, 0)
    expected_luck = 1 - 2.0 ** -len(counts.qubits)
    if estimator == "paper":
        luck = np.full_like(luck, expected_luck)
    groups = np.stack([ratio(overlap, luck), ratio(purity_on, luck) + purity_off / expected_luck])
    return median(groups, axis=2)
