"""From counts to the fidelity and purity at each depth, in O(n·2ⁿ) per circuit.

With z_S the measured and w_S ∈ {0, ±1} the noiseless parity of a subset S, Eqs. 11 and 12 are sums
of 3^|S| z_S² / d and 3^|S| z_S w_S / d. Most of their scatter is the luck of which stabilizers a
basis hits. That luck is Σ 3^|S| w_S² / d, known exactly, so dividing by it is a control variate.
"""

from collections.abc import Iterator

import numpy as np

from pytest_qbench.circuits.cliffords import noiseless_parities
from pytest_qbench.circuits.counts import Counts
from pytest_qbench.circuits.paulis import has_x, subsets
from pytest_qbench.protocols.estimators.leakage import NO_LEAKAGE, Leakage, leakage_of
from pytest_qbench.protocols.interface.plan import Plan
from pytest_qbench.stats.resample import Resamples, median, ratio

_CHUNK_ENTRIES = 2**21


def circuit_sums(plan: Plan, counts: Counts, leaks: bool) -> np.ndarray:
    """[circuit, 4]: luck, overlap with the ideal state, purity on its stabilizers, purity off them.

    `leaks` says whether leakage clearly shows in the counts.
    """
    width, twirls = len(counts.qubits), plan.meta["twirls"]
    weight = 3.0 ** subsets(width).sum(axis=1) / 2**width
    weight[0] = 0
    counts = counts.flipped(plan["flips"])
    chunk = twirls * max(1, _CHUNK_ENTRIES // (twirls << width))
    sums = np.empty((len(counts), 4))
    for rows, offsets in _chunks(plan, counts, chunk, leaks):
        measured, squares = counts.take(rows).centred_parities(offsets)
        squares = squares if twirls == 1 else _cross_products(measured, twirls)
        ideal = noiseless_parities(plan["paulis"][rows], plan["signs"][rows])
        hit = ideal**2
        sums[rows] = np.stack(
            [term @ weight for term in (hit, measured * ideal, squares * hit, squares * (1 - hit))], 1
        )
    return sums


def _chunks(plan: Plan, counts: Counts, size: int, leaks: bool) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """Up to `size` circuits [chosen] at a time, with the offset [qubit] of their readings of ±1.

    Asymmetric readout shifts them, and `leaks` do so more at every depth. The shift's square would pass for purity.
    It is a qubit's mean over the circuits in which it should be unbiased. Twirls flip it away by themselves.
    """
    unbiased = has_x(plan["paulis"]).any(axis=-1) & (plan.meta["twirls"] == 1)
    means = 1 - 2 * counts.ones()
    groups = plan["depth"] * leaks
    for group in np.unique(groups):
        rows = np.flatnonzero(groups == group)
        offsets = (means * unbiased)[rows].sum(axis=0) / np.maximum(unbiased[rows].sum(axis=0), 1)
        yield from ((rows[start : start + size], offsets) for start in range(0, len(rows), size))


def leakage(plan: Plan, counts: Counts, resamples: Resamples) -> Leakage:
    """The leakage per layer. Without a coupler there is no CZ to leak in."""
    if not plan.meta["edges"]:
        return NO_LEAKAGE
    ideal = ~has_x(plan["paulis"]).any(axis=-1) * plan["signs"] * (1 - 2.0 * plan["flips"])
    return leakage_of(resamples, counts, ideal, plan["depth"], np.array(plan.meta["depths"]))


def _cross_products(parities: np.ndarray, twirls: int) -> np.ndarray:
    """Each of parities[circuit, subset] times the mean of its circuit's other compilations.

    `twirls` consecutive rows compile one circuit. A row's own square would see the coherent error untwirled.
    """
    grouped = parities.reshape(-1, twirls, parities.shape[-1])
    others = (grouped.sum(axis=1, keepdims=True) - grouped) / (twirls - 1)
    return (grouped * others).reshape(parities.shape)


def curves(
    plan: Plan, counts: Counts, resamples: Resamples, estimator: str, median_of: int, leaks: bool = False
) -> np.ndarray:
    """Fidelity and purity [2, resample, depth], both scaled so that a pure state is 1 and a mixed one 0.

    Args:
        plan: As `design` made it.
        counts: The plan's counts.
        resamples: Of the plan's blocks; a bootstrap if `median_of` is above 1.
        estimator: "control_variate" divides by each sample's luck, and "paper" by its expected value.
        median_of: Each point is the median of this many means.
        leaks: Whether leakage clearly shows in the counts.
    """
    depths = len(plan.meta["depths"])
    stratum = plan["block"] % median_of * depths + plan["depth"]
    means = resamples.means(circuit_sums(plan, counts, leaks), stratum, median_of * depths)
    luck, overlap, purity_on, purity_off = np.moveaxis(means.reshape(-1, median_of, depths, 4), -1, 0)
    expected_luck = 1 - 2.0 ** -len(counts.qubits)
    if estimator == "paper":
        luck = np.full_like(luck, expected_luck)
    groups = np.stack([ratio(overlap, luck), ratio(purity_on, luck) + purity_off / expected_luck])
    return median(groups, axis=2)
