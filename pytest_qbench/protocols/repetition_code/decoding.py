"""Decode with PyMatching, by weights that the detection events themselves give."""

from itertools import combinations
from typing import Any, NamedTuple

import numpy as np
import pymatching
import stim
from scipy import sparse
from scipy.sparse.linalg import spsolve

# The pull towards the usual chances, which decides only what the data leave open.
_RIDGE = 1e-3
_LEAST_CHANCE, _MOST_CHANCE = 2e-4, 0.45


class ErrorModel(NamedTuple):
    """Independent errors. Each sets off its `detectors`, and is written for Stim as its `targets`.

    Its loss [error] is −ln(1 − 2p), so that the losses of errors which look alike add up.
    """

    detectors: list[frozenset[int]]
    targets: list[str]
    losses: np.ndarray


def error_model(noisy: Any) -> ErrorModel:
    """A noisy Stim circuit's. An error that sets off more than two detectors is cut into parts that do not.

    Stim would also cut some that set off two, and matching would then take them for two errors.
    """
    found: dict[frozenset[int], tuple[str, float]] = {}
    for error in noisy.detector_error_model(decompose_errors=True, approximate_disjoint_errors=True).flattened():
        targets, odd = [str(target) for target in error.targets_copy()], set[str]()
        for target in filter("^".__ne__, targets):
            odd ^= {target}
        detectors = frozenset(int(target[1:]) for target in odd if target.startswith("D"))
        if error.type == "error" and detectors:
            text, loss = found.get(detectors, (" ".join(targets if len(detectors) > 2 else sorted(odd)), 0.0))
            found[detectors] = text, loss - np.log1p(-2 * min(error.args_copy()[0], _MOST_CHANCE))
    return ErrorModel(list(found), [text for text, _ in found.values()], np.array([loss for _, loss in found.values()]))


def failures(model: ErrorModel, events: np.ndarray, flips: np.ndarray) -> np.ndarray:
    """Whether matching events[shot, detector] under an error model misses the observable's flips[shot]."""
    if not model.detectors:
        return flips
    chances = (-np.expm1(-model.losses) / 2).clip(_LEAST_CHANCE, _MOST_CHANCE)
    lines = [f"error({chance:.3g}) {text}" for chance, text in zip(chances, model.targets, strict=True)]
    written = stim.DetectorErrorModel("\n".join([*lines, f"detector D{events.shape[1] - 1}", "logical_observable L0"]))
    return pymatching.Matching.from_detector_error_model(written).decode_batch(events)[:, 0] != flips


def reweighted(usual: ErrorModel, events: np.ndarray, weights: np.ndarray) -> ErrorModel:
    """The same errors with the chances that best explain events[row, detector], each seen weights[row] times.

    The mean parity of some detectors is the product of 1 − 2p over the errors that set off an odd number of them. So
    its logarithm is linear in their losses. The logical outcomes play no part, and cannot be overfitted.
    """
    if not usual.detectors:
        return usual
    subsets = sorted(
        {one for own in usual.detectors for size in (1, 2, len(own)) for one in combinations(sorted(own), size)}
    )
    in_subset, in_error = (_membership(sets, events.shape[1]) for sets in (subsets, usual.detectors))
    odd = (in_subset @ in_error.T).tocsr()
    odd.data %= 2
    by_detector, shares = np.ascontiguousarray(events.T), weights / weights.sum()
    parities = np.array([1 - 2 * shares[np.logical_xor.reduce(by_detector[list(one)])].sum() for one in subsets])
    normal = (odd.T @ odd + _RIDGE * sparse.eye_array(len(usual.losses))).tocsc()
    return usual._replace(losses=spsolve(normal, odd.T @ -np.log(parities.clip(0.01)) + _RIDGE * usual.losses))


def _membership(sets: list[Any], size: int) -> Any:
    """A sparse table [set, member]."""
    rows, members = np.array([(row, member) for row, own in enumerate(sets) for member in own]).T
    return sparse.csr_array((np.ones(len(rows)), (rows, members)), shape=(len(sets), size))
