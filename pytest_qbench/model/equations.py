"""The fit's equations near given parameters: one row for each outcome of each patch, in units of its noise."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from pytest_qbench.model.data import Chunk

# A family counts for less once its χ² is this many standard deviations above what shot noise gives.
_SIGMAS_OF_SCATTER = 2.0


@dataclass(frozen=True, eq=False)
class Equations:
    """The fit wants `voicesᵀ · residuals` to be zero, but for the pull of the weak priors.

    Parameters are measured in their kind's `scale`, which keeps the matrices well conditioned.

    Attributes:
        slopes: The derivatives [row, parameter] of the predictions.
        voices: The same, but zero where a circuit may not speak for a parameter.
        residuals: The data less the predictions [row].
        patch: Each row's patch [row].
        place: Each patch's position [patch] in the layout's places.
        family: Its family [patch], numbered across all places.
        job: Its job [patch].
        chi_square: Its χ² [patch] against shot noise alone.
        dof: What that would be on average [patch], if the model were exact and known.
        given_family: Its family [patch], as the datasets number it.
        likeliest: The measured share and the predicted chance [patch, 2] of its likeliest outcome.
    """

    slopes: sparse.csc_array
    voices: sparse.csc_array
    residuals: np.ndarray
    patch: np.ndarray
    place: np.ndarray
    family: np.ndarray
    job: np.ndarray
    chi_square: np.ndarray
    dof: np.ndarray
    given_family: np.ndarray
    likeliest: np.ndarray


def shot_noise(chunk: Chunk, values: np.ndarray) -> np.ndarray:
    """The scale [patch, outcome] of each share's noise. Half an event keeps it above zero on a perfect chip."""
    return np.sqrt((chunk.chances(values).clip(0, 1) + 0.5 / chunk.shots) / chunk.shots)


def equations_at(chunks: Sequence[Chunk], values: np.ndarray, scales: np.ndarray) -> Equations:
    """The equations at values[parameter], which are measured in scales[parameter]."""
    noises = [shot_noise(chunk, values) for chunk in chunks]
    misses = [(chunk.shares - chunk.chances(values)) / noise for chunk, noise in zip(chunks, noises, strict=True)]
    place, family, job = (
        np.concatenate([getattr(chunk, name) for chunk in chunks]) for name in ("place", "family", "job")
    )
    outcomes = np.concatenate([np.full(len(miss), miss.shape[1]) for miss in misses])
    chi_square = np.concatenate([(miss**2).sum(axis=1) for miss in misses])
    patch = np.repeat(np.arange(len(place)), outcomes)
    given_family, family = family, np.unique(place * (family.max() + 1) + family, return_inverse=True)[1]
    weights = _excess_scatter(family, chi_square, outcomes - 1)[patch] ** -0.5
    slopes = [chunk.slopes / noise[..., None] for chunk, noise in zip(chunks, noises, strict=True)]
    voices = [slope * chunk.informs[:, None] for chunk, slope in zip(chunks, slopes, strict=True)]
    residuals = weights * np.concatenate([miss.ravel() for miss in misses])
    matrices = (_matrix(chunks, blocks, weights, scales) for blocks in (slopes, voices))
    likeliest = np.concatenate([_likeliest(chunk, values) for chunk in chunks])
    return Equations(
        next(matrices),
        next(matrices),
        residuals,
        patch,
        place,
        family,
        job,
        chi_square,
        outcomes - 1,
        given_family,
        likeliest,
    )


def _likeliest(chunk: Chunk, values: np.ndarray) -> np.ndarray:
    chances = chunk.chances(values)
    at = np.arange(len(chances)), chances.argmax(axis=1)
    return np.c_[chunk.shares[at], chances[at]]


def _excess_scatter(family: np.ndarray, chi_square: np.ndarray, dof: np.ndarray) -> np.ndarray:
    """The factor [patch], at least 1, by which the variance of each patch's family[patch] is clearly too large."""
    expected = np.bincount(family, dof)
    plausible = expected + _SIGMAS_OF_SCATTER * np.sqrt(2 * expected)
    return np.maximum(1, np.bincount(family, chi_square) / plausible)[family]


def _matrix(
    chunks: Sequence[Chunk], blocks: Sequence[np.ndarray], weights: np.ndarray, scales: np.ndarray
) -> sparse.csc_array:
    """One matrix [row, parameter] from each chunk's block[patch, outcome, parameter], with weights[row]."""
    columns = np.concatenate(
        [
            np.broadcast_to(chunk.indices[:, None], block.shape).ravel()
            for chunk, block in zip(chunks, blocks, strict=True)
        ]
    )
    sizes = np.concatenate([np.full(block[..., 0].size, block.shape[-1]) for block in blocks])
    rows = np.repeat(np.arange(len(sizes)), sizes)
    entries = np.concatenate([block.ravel() for block in blocks]) * weights[rows] * scales[columns]
    return sparse.csc_array((entries, (rows, columns)), shape=(len(sizes), len(scales)))
