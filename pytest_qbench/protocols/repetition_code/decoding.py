"""Decode with PyMatching, by weights that the detection events themselves give."""

from itertools import combinations
from typing import Any

import numpy as np
import pymatching
import stim
from scipy import sparse
from scipy.sparse.linalg import spsolve

# The pull towards the usual chances, which decides only what the data leave open.
_RIDGE = 1e-3
_LEAST_CHANCE, _MOST_CHANCE = 2e-4, 0.45


def error_model(noisy: Any) -> Any:
    """A noisy Stim circuit's errors, each cut into parts that set off at most two detectors."""
    return noisy.detector_error_model(decompose_errors=True, approximate_disjoint_errors=True)


def failures(model: Any, events: np.ndarray, flips: np.ndarray) -> np.ndarray:
    """Whether matching events[shot, detector] under an error model misses the observable's flips[shot]."""
    if not (model.num_detectors and model.num_errors):
        return flips
    return pymatching.Matching.from_detector_error_model(model).decode_batch(events)[:, 0] != flips


def reweighted(usual: Any, events: np.ndarray, weights: np.ndarray) -> Any:
    """The error model `usual` with the chances that best explain events[row, detector], each seen weights[row] times.

    The mean parity of some detectors is the product of 1 − 2p over the errors that set off an odd number of them. So
    the logarithms are linear in each other. The logical outcomes play no part, and cannot be overfitted.
    """
    errors: dict[frozenset[int], tuple[str, float]] = {}
    for error in (one for one in usual.flattened() if one.type == "error"):
        detectors: frozenset[int] = frozenset()
        for target in filter(stim.DemTarget.is_relative_detector_id, error.targets_copy()):
            detectors ^= {target.val}
        if detectors:
            text, loss = errors.get(detectors, (" ".join(map(str, error.targets_copy())), 0.0))
            errors[detectors] = text, loss - np.log1p(-2 * error.args_copy()[0])
    if not errors:
        return usual
    subsets = sorted({one for own in errors for size in (1, 2, len(own)) for one in combinations(sorted(own), size)})
    in_subset, in_error = (_membership(sets, events.shape[1]) for sets in (subsets, list(errors)))
    odd = (in_subset @ in_error.T).tocsr()
    odd.data %= 2
    by_detector, shares = np.ascontiguousarray(events.T), weights / weights.sum()
    parities = np.array([1 - 2 * shares[np.logical_xor.reduce(by_detector[list(one)])].sum() for one in subsets])
    prior = np.array([loss for _, loss in errors.values()])
    normal = (odd.T @ odd + _RIDGE * sparse.eye_array(len(errors))).tocsc()
    losses = spsolve(normal, odd.T @ -np.log(parities.clip(0.01)) + _RIDGE * prior)
    chances = (-np.expm1(-losses) / 2).clip(_LEAST_CHANCE, _MOST_CHANCE)
    lines = [f"error({chance:.3g}) {text}" for chance, (text, _) in zip(chances, errors.values(), strict=True)]
    return stim.DetectorErrorModel("\n".join([*lines, f"detector D{events.shape[1] - 1}", "logical_observable L0"]))


def _membership(sets: list[Any], size: int) -> Any:
    """A sparse table [set, member]."""
    rows, members = np.array([(row, member) for row, own in enumerate(sets) for member in own]).T
    return sparse.csr_array((np.ones(len(rows)), (rows, members)), shape=(len(sets), size))
