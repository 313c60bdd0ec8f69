"""The covariances of a fit's parameters, place by place."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from scipy import sparse

from pytest_qbench.circuits.parts import Place
from pytest_qbench.model.chip_fit import PlaceFit
from pytest_qbench.model.equations import Equations
from pytest_qbench.model.misfit import Misfit
from pytest_qbench.model.parameters import ParameterLayout

# Shot noise is known, so an error bar from few circuits is not as doubtful as their number alone would make it.
_FEWEST_DOF = 10.0
_MOST_LEVERAGE = 0.95
# How many circuits of one sort and depth an experiment usually has.
_ALIKE = 8


def place_fits(
    layout: ParameterLayout, equations: Equations, trusted: sparse.csc_array, scales: np.ndarray, held: np.ndarray
) -> Iterator[tuple[Place, PlaceFit]]:
    """Of each place that has data.

    Args:
        layout: The chip's.
        equations: At the best values.
        trusted: Their trusted slopes [row, parameter].
        scales: What each parameter [parameter] is measured in.
        held: Which [parameter] were not fitted.
    """
    numbers = set(equations.place.tolist())
    measured = {part for number in numbers for part in _with_qubits(layout.places[number])}
    for number, place in enumerate(layout.places):
        if place in measured:
            fitted = int((~held[layout.own(place)]).sum())
            misfit = Misfit.of(equations, equations.place == number, fitted) if number in numbers else None
            yield place, PlaceFit(*_covariances(place, layout, equations, trusted, scales), misfit)


def widened(places: dict[Place, PlaceFit], layout: ParameterLayout, biased: np.ndarray) -> dict[Place, PlaceFit]:
    """The same fits, with wider error bars on the parameters biased[parameter] where the model clearly misfits.

    The scatter takes each circuit's miss as independent. But what the model lacks pushes like circuits the same way,
    and does not average out. So the part of the misfit that shot noise cannot explain counts `_ALIKE` times.
    """
    found = {}
    for place, known in places.items():
        pairs = layout.pairs_of(place)
        misfits = [known.misfit] if known.misfit else [places[pair].misfit for pair in pairs if pair in places]
        excess = max((misfit.excess for misfit in misfits if misfit), default=1.0)
        factors = np.where(biased[layout.acting_on(place)], np.sqrt(1 + (_ALIKE - 1) * (1 - 1 / excess)), 1.0)
        units = np.outer(factors, factors)
        found[place] = replace(known, noise=known.noise * units, scatter=known.scatter * units)
    return found


def _with_qubits(place: Place) -> list[Place]:
    return [place, *((qubit,) for qubit in place)]


def _covariances(
    place: Place, layout: ParameterLayout, equations: Equations, trusted: sparse.csc_array, scales: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """A `PlaceFit`'s first three fields.

    Parameters beyond the next qubits are taken as known. They reach this place only through two other fits.
    """
    near, own = layout.near(place), layout.acting_on(place)
    unit, columns = np.eye(len(near)), trusted[:, near]
    # Its rows for the place's own parameters, as columns.
    inverse = np.linalg.solve(equations.normal[:, near][near].toarray().T + unit, unit[:, np.searchsorted(near, own)])
    is_heard, number = np.zeros(trusted.shape[0], bool), np.empty(trusted.shape[0], np.int32)
    is_heard[columns.indices] = True
    rows = np.flatnonzero(is_heard)
    number[rows] = np.arange(len(rows))
    heard = sparse.csc_array((columns.data, number.take(columns.indices), columns.indptr), shape=(len(rows), len(near)))
    influence = heard @ inverse  # [row, parameter]: what each row's residual moves each by
    ends = np.append(np.flatnonzero(np.diff(equations.patch[rows], prepend=-1)), len(rows))
    summing = sparse.csr_array((np.ones(len(rows)), np.arange(len(rows)), ends), shape=(len(ends) - 1, len(rows)))
    prior = inverse.T @ inverse
    noise = influence.T @ influence + prior
    expected = summing @ influence**2  # each patch's part of each variance
    # A fit follows the patches that it rests on, which makes their residuals too small.
    leverage = (expected / noise.diagonal()).max(axis=1, initial=0.0).clip(0, _MOST_LEVERAGE)
    seen = summing @ (influence * equations.residuals[rows, None]) / np.sqrt(1 - leverage)[:, None]
    scatter = seen.T @ seen + prior
    dof = np.maximum(_FEWEST_DOF, expected.sum(axis=0) ** 2 / np.maximum((expected**2).sum(axis=0), 1e-300))
    units = np.outer(scales[own], scales[own])
    return noise * units, scatter * units, dof
