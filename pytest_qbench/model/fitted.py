"""A fit's answers: any quantity with its interval, and how well the model suits each place and job."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy import sparse

from pytest_qbench.circuits.parts import Place
from pytest_qbench.model.equations import Equations
from pytest_qbench.model.infidelity import SOURCES, Gate, infidelity, only
from pytest_qbench.model.parameters import Parameters, kinds_of
from pytest_qbench.stats.estimate import Estimate

UNSETTLED = "the error model's fit did not settle"
NO_DATA = "no circuit measured it"
# Shot noise is known, so an error bar from few circuits is not as doubtful as their number alone would make it.
_FEWEST_DOF = 10.0
_FEWEST_TO_COMPARE = 40


@dataclass(frozen=True)
class Misfit:
    """How far data are from the model.

    Attributes:
        ratio: χ² per degree of freedom: about 1 if shot noise is all that is left. Healthy real chips have more.
        dof: The degrees of freedom.
    """

    ratio: float
    dof: float

    @property
    def sigmas(self) -> float:
        """By how many standard deviations `ratio` is above 1, after Wilson and Hilferty."""
        variance = 2 / (9 * self.dof)
        return (self.ratio ** (1 / 3) - 1 + variance) / math.sqrt(variance)


@dataclass(frozen=True)
class GateError:
    """A gate's average `infidelity`, and what each of its `sources` would give alone, about the same in all."""

    infidelity: Estimate
    sources: dict[str, Estimate]


@dataclass(frozen=True, eq=False)
class _Neighbourhood:
    """The equations for the parameters indices[parameter] near one place, with only the rows that hold any of them."""

    indices: np.ndarray
    inverse: np.ndarray
    voices: sparse.csc_array
    residuals: np.ndarray
    patch: np.ndarray


class FittedModel:
    """The best `parameters` for some data, and what can be said of them.

    A standard error is the larger of two: what shot noise gives, with families that scatter more counted for less; and
    the scatter of the circuits about the model (the sandwich estimator), which holds whatever the model lacks.
    """

    def __init__(
        self,
        parameters: Parameters,
        equations: Equations,
        voices: sparse.csc_array,
        scales: np.ndarray,
        unsettled: set[Place],
    ) -> None:
        self.parameters, self._equations, self._unsettled = parameters, equations, unsettled
        self._layout = parameters.layout
        self._voices, self._scales = voices, scales
        measured = [self._layout.places[number] for number in np.unique(equations.place)]
        self._measured = {*measured, *((qubit,) for place in measured for qubit in place)}
        self._by_place = np.argsort(equations.place, kind="stable")
        self._first_of_place = np.searchsorted(equations.place[self._by_place], np.arange(len(self._layout.places) + 1))
        self._near = lru_cache(maxsize=4)(self._neighbourhood)

    def has_data(self, place: Place) -> bool:
        """Whether any circuit that was fitted ran on this qubit, or on this pair as a pair."""
        return place in self._measured

    def estimate(self, kind: str, place: Place) -> Estimate:
        """One parameter, in its kind's unit."""
        return self.combined({kind: 1.0}, place)

    def combined(self, weights: Mapping[str, float], place: Place) -> Estimate:
        """A weighted sum of some of one place's parameters."""
        indices = np.array([self._layout.index(kind, place) for kind in weights])
        gradient = np.array(list(weights.values()))
        return self.derived(float(gradient @ self.parameters.values[indices]), indices, gradient, place)

    def gate_error(self, gate: Gate, place: Place) -> GateError:
        """The error of "prx" or "idle" on a qubit, or of "cz" on a coupler."""
        indices = self._layout.acting_on(place)
        value, gradient = infidelity(gate, place, self.parameters)
        sources = {}
        for source, kinds in SOURCES[gate].items():
            kept, alone = only(kinds, place, self.parameters)
            part, slopes = infidelity(gate, place, alone)
            sources[source] = self.derived(part, indices, slopes * kept, place)
        return GateError(self.derived(value, indices, gradient, place), sources)

    def derived(self, value: float, indices: np.ndarray, gradient: np.ndarray, place: Place) -> Estimate:
        """A place's `value`, which has the slopes gradient[parameter] along the parameters indices[parameter]."""
        if not self.has_data(place):
            return Estimate.missing(NO_DATA)
        near = self._near(place)
        direction = (gradient * self._scales[indices]) @ near.inverse[np.searchsorted(near.indices, indices)]
        influence = near.voices @ direction
        expected = np.bincount(near.patch, influence**2)  # each patch's part of the variance
        variance = expected.sum() + direction @ direction
        # A fit follows the patches that it rests on, which makes their residuals too small.
        seen = np.bincount(near.patch, influence * near.residuals) ** 2 / (1 - expected / variance).clip(0.05)
        dof = max(_FEWEST_DOF, expected.sum() ** 2 / max((expected**2).sum(), 1e-300))
        stderr = math.sqrt(max(variance, seen.sum() + direction @ direction))
        return Estimate.symmetric(value, stderr, dof, problem=UNSETTLED if place in self._unsettled else None)

    def misfit(self, place: Place) -> Misfit | None:
        """Of the circuits in which this qubit or pair ran by itself; None if there were none."""
        own = self._patches_of(place)
        return self._misfit(own, fitted=len(kinds_of(place))) if own.size else None

    def survival(self, place: Place, family: int) -> np.ndarray:
        """The measured share and the predicted chance [circuit, 2] of the likeliest outcome, in one family."""
        own = self._patches_of(place)
        return self._equations.likeliest[own[self._equations.given_family[own] == family]]

    def _patches_of(self, place: Place) -> np.ndarray:
        number = self._layout.number[place]
        return self._by_place[self._first_of_place[number] : self._first_of_place[number + 1]]

    def job_misfits(self) -> dict[int, Misfit]:
        """Of each job's circuits."""
        jobs = self._equations.job
        return {int(job): self._misfit(jobs == job, fitted=0) for job in np.unique(jobs)}

    def job_excesses(self) -> dict[int, float]:
        """By what factor each job's circuits miss the model more than those of their families do in the other jobs.

        A fault that the model lacks shows in every job that meets it, and so gives about 1. Jobs that share too few
        families with others are left out.
        """
        equations, found = self._equations, {}
        all_chi_square, all_dof = (
            np.bincount(equations.family, column) for column in (equations.chi_square, equations.dof)
        )
        for job in np.unique(equations.job).tolist():
            own = equations.job == job
            chi_square, dof = (
                np.bincount(equations.family, own * column) for column in (equations.chi_square, equations.dof)
            )
            shared = (dof > 0) & (all_dof > dof)
            if dof[shared].sum() >= _FEWEST_TO_COMPARE:
                elsewhere = np.maximum(1, (all_chi_square - chi_square)[shared] / (all_dof - dof)[shared])
                found[job] = float(chi_square[shared].sum() / (elsewhere @ dof[shared]))
        return found

    def _misfit(self, chosen: np.ndarray, fitted: int) -> Misfit:
        """Of the patches that a mask or indices have `chosen`, on which so many parameters were `fitted`."""
        all_dof = float(self._equations.dof[chosen].sum())
        dof = max(all_dof - fitted, all_dof / 2)
        return Misfit(float(self._equations.chi_square[chosen].sum()) / dof, dof)

    def _neighbourhood(self, place: Place) -> _Neighbourhood:
        """Parameters beyond the next qubits are taken as known. They reach this place only through two other fits."""
        topology, equations = self._layout.topology, self._equations
        pairs = [(qubit, other) for qubit in place for other in topology.neighbours[qubit]]
        places = [place, *(pair if pair in self._layout.number else pair[::-1] for pair in pairs)]
        indices = np.unique(np.concatenate([self._layout.acting_on(near) for near in places]))
        inverse = np.linalg.inv(equations.normal[:, indices][indices].toarray() + np.eye(len(indices)))
        voices = self._voices[:, indices]
        # Each column's rows are in order already, which a stable sort makes use of.
        order = np.argsort(voices.indices, kind="stable")
        rows, renumbered = _distinct(voices.indices[order])
        voices.indices[order] = renumbered
        own = sparse.csc_array(
            (voices.data.astype(float), voices.indices, voices.indptr), shape=(len(rows), len(indices))
        )
        return _Neighbourhood(indices, inverse, own, equations.residuals[rows], _distinct(equations.patch[rows])[1])


def _distinct(rising: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The different ones among rising[entry], and which of them [entry] each is."""
    is_new = np.diff(rising, prepend=-1) > 0
    return rising[is_new], is_new.cumsum() - 1
