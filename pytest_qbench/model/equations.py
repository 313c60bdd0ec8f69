"""The fit's equations near given parameters: one row for each outcome of each patch, in units of its noise."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from scipy import sparse

from pytest_qbench.circuits.batch import offsets_of
from pytest_qbench.model.data import Chunk

# A family counts for less once its χ² is this many standard deviations above what shot noise gives.
_SIGMAS_OF_SCATTER = 2.0


@dataclass(frozen=True, eq=False)
class Equations:
    """The fit wants `pull` to be zero, but for that of the weak priors.

    Parameters are measured in their kind's `scale`, which keeps the matrices well conditioned.

    Attributes:
        normal: trustedᵀ · slopes [parameter, parameter], where the slopes [row, parameter] are the derivatives of the
            predictions. The trusted ones are zero where a circuit is not trusted for a parameter.
        pull: trustedᵀ · residuals [parameter].
        weights: By what factor each patch [patch] counts, which is less than 1 if its family scatters.
        residuals: The data less the predictions [row].
        patch: Each row's patch [row].
        place: Each patch's position [patch] in the layout's places.
        family: Its family [patch], numbered across all places.
        job: Its job [patch].
        chi_square: Its χ² [patch] against shot noise alone.
        dof: What that would be on average [patch], if the model were exact and known.
        shots: Its shots [patch].
        given_family: Its family [patch], as the datasets number it.
        likeliest: The measured share and the predicted chance [patch, 2] of its likeliest outcome.
    """

    normal: sparse.csc_array
    pull: np.ndarray
    weights: np.ndarray
    residuals: np.ndarray
    patch: np.ndarray
    place: np.ndarray
    family: np.ndarray
    job: np.ndarray
    chi_square: np.ndarray
    dof: np.ndarray
    shots: np.ndarray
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
    weights = _excess_scatter(family, chi_square, outcomes - 1) ** -0.5
    return Equations(
        *_normal_equations(chunks, misses, _scaled_slopes(chunks, noises, weights, scales), weights, len(scales)),
        weights=weights,
        residuals=weights[patch] * np.concatenate([miss.ravel() for miss in misses]),
        patch=patch,
        place=place,
        family=family,
        job=job,
        chi_square=chi_square,
        dof=outcomes - 1,
        shots=np.concatenate([chunk.shots[:, 0] for chunk in chunks]),
        given_family=given_family,
        likeliest=np.concatenate([_likeliest(chunk, values) for chunk in chunks]),
    )


def trusted_slopes_at(
    chunks: Sequence[Chunk], values: np.ndarray, scales: np.ndarray, weights: np.ndarray
) -> sparse.csc_array:
    """The trusted slopes [row, parameter] of the equations that have these weights[patch]."""
    pieces, noises = [], [shot_noise(chunk, values) for chunk in chunks]
    for chunk, slopes in zip(chunks, _scaled_slopes(chunks, noises, weights, scales), strict=True):
        heard = np.broadcast_to(chunk.informs[:, None], slopes.shape) & (slopes != 0)
        columns = np.broadcast_to(chunk.indices[:, None], slopes.shape)[heard]
        starts = offsets_of(heard.sum(axis=2).ravel()).astype(np.int32)
        pieces.append(
            sparse.csr_array((slopes[heard].astype(np.float32), columns, starts), (len(starts) - 1, len(scales)))
        )
    return sparse.vstack(pieces, format="csr").tocsc()


def _likeliest(chunk: Chunk, values: np.ndarray) -> np.ndarray:
    chances = chunk.chances(values)
    at = np.arange(len(chances)), chances.argmax(axis=1)
    return np.c_[chunk.shares[at], chances[at]]


def _excess_scatter(family: np.ndarray, chi_square: np.ndarray, dof: np.ndarray) -> np.ndarray:
    """The factor [patch], at least 1, by which the variance of each patch's family[patch] is clearly too large."""
    expected = np.bincount(family, dof)
    plausible = expected + _SIGMAS_OF_SCATTER * np.sqrt(2 * expected)
    return np.maximum(1, np.bincount(family, chi_square) / plausible)[family]


def _of_each(chunks: Sequence[Chunk], values: np.ndarray) -> list[np.ndarray]:
    """values[patch], cut into those of each chunk."""
    return np.split(values, np.cumsum([len(chunk.place) for chunk in chunks])[:-1])


def _scaled_slopes(
    chunks: Sequence[Chunk], noises: Sequence[np.ndarray], weights: np.ndarray, scales: np.ndarray
) -> Iterator[np.ndarray]:
    """The slopes [patch, outcome, parameter] of one chunk after another: all at once would fill the memory."""
    for chunk, noise, own in zip(chunks, noises, _of_each(chunks, weights), strict=True):
        yield chunk.slopes * (own[:, None] / noise)[..., None] * scales[chunk.indices][:, None]


def _normal_equations(
    chunks: Sequence[Chunk], misses: Sequence[np.ndarray], slopes: Iterator[np.ndarray], weights: np.ndarray, size: int
) -> tuple[sparse.csc_array, np.ndarray]:
    """`normal` and `pull`. A place's patches share their parameters, so each place adds one small dense block."""
    blocks: dict[int, np.ndarray] = {}
    indices: dict[int, np.ndarray] = {}
    pull = np.zeros(size)
    for chunk, miss, block, own in zip(chunks, misses, slopes, _of_each(chunks, weights), strict=True):
        trusted, residuals = block * chunk.informs[:, None], miss * own[:, None]
        starts = np.flatnonzero(np.diff(chunk.place, prepend=-1, append=-1)).tolist()
        for start, stop in pairwise(starts):
            place, rows = int(chunk.place[start]), slice(start, stop)
            heard, columns = (
                trusted[rows].reshape(-1, block.shape[-1]).T,
                indices.setdefault(place, chunk.indices[start]),
            )
            blocks[place] = blocks.get(place, 0) + heard @ block[rows].reshape(-1, len(columns))
            pull[columns] += heard @ residuals[rows].ravel()
    pairs = np.concatenate([[own.repeat(len(own)), np.tile(own, len(own))] for own in indices.values()], axis=1)
    entries = np.concatenate([block.ravel() for block in blocks.values()])
    return sparse.csc_array((entries, pairs), shape=(size, size)), pull
