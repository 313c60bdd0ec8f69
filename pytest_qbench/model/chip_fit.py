"""A chip as its data show it: any quantity with its interval, how well the model suits, and what is left open."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from pytest_qbench.circuits.parts import Place
from pytest_qbench.model.infidelity import SOURCES, Gate, infidelities, infidelity
from pytest_qbench.model.misfit import Misfit
from pytest_qbench.model.parameters import Name, Parameters
from pytest_qbench.stats.estimate import Estimate, is_silent

UNSETTLED = "the error model's fit did not settle"
NO_DATA = "no circuit measured it"
UNDETERMINED = "these data do not determine it"
# The parameter that each needs, and its rate as a sum of parameters.
LIFETIMES = {"t1": ("relaxation", {"relaxation": 1.0}), "t2": ("dephasing", {"dephasing": 1.0, "relaxation": 0.5})}
_NOISE_OF: dict[Gate, str] = {"prx": "pulse_noise", "idle": "idle_noise", "cz": "cz_noise", "move": "move_noise"}


@dataclass(frozen=True, eq=False)
class PlaceFit:
    """What is known of the parameters that act on one place, in the order of `ParameterLayout.acting_on`.

    A standard error is the larger of the two that the covariances give.

    Attributes:
        noise: The covariance [parameter, parameter] from shot noise, with families that scatter counted for less.
        scatter: That from how far the circuits are from the model, which holds whatever the model lacks.
        dof: The degrees of freedom [parameter] of each one's standard error.
        misfit: Of the circuits in which this qubit or pair ran by itself; None if there were none.
        problem: Why none of its figures can be trusted, if so.
    """

    noise: np.ndarray
    scatter: np.ndarray
    dof: np.ndarray
    misfit: Misfit | None = None
    problem: str | None = None


@dataclass(frozen=True)
class GateError:
    """A gate's average `infidelity`, and what each of its `sources` would give alone, about the same in all."""

    infidelity: Estimate
    sources: dict[str, Estimate]


@dataclass(frozen=True, eq=False)
class ChipFit:
    """The one owner of a chip's fitted errors. Everything else only reads it.

    Attributes:
        parameters: The best values, with the durations that they go with.
        places: The qubits and couplers that have data.
        undetermined: The parameters that the data leave open. Those that were held stand at zero, and whatever they
            cause is counted under others.
        bad_jobs: The jobs whose counts were left out.
        halves_only: The qubits that got no π pulse, so that their PRX is the π/2 pulse alone.
    """

    parameters: Parameters
    places: dict[Place, PlaceFit]
    undetermined: frozenset[Name] = frozenset()
    bad_jobs: tuple[int, ...] = ()
    halves_only: frozenset[str] = frozenset()

    def has_data(self, place: Place) -> bool:
        """Whether any circuit that was fitted ran on this qubit, or on this pair as a pair."""
        return place in self.places

    def determines(self, kind: str, place: Place) -> bool:
        """Whether the data say what one parameter is. Without a signal they say nothing."""
        if place not in self.places or is_silent(self.places[place].problem) or (kind, place) in self.undetermined:
            return False
        return any(kind == known.name for known in self.parameters.layout.kinds_of(place))

    def misfit(self, place: Place) -> Misfit | None:
        return self.places[place].misfit if place in self.places else None

    def estimate(self, kind: str, place: Place) -> Estimate:
        """One parameter, in its kind's unit."""
        return self.combined({kind: 1.0}, place)

    def combined(self, weights: Mapping[str, float], place: Place) -> Estimate:
        """A weighted sum of some of one place's parameters."""
        layout = self.parameters.layout
        indices = layout.acting_on(place)
        gradient = np.zeros(len(indices))
        for kind, weight in weights.items():
            gradient[indices == layout.index(kind, place)] = weight
        return self._derived(float(gradient @ self.parameters.values[indices]), gradient, place)

    def lifetime(self, name: str, place: Place) -> Estimate | None:
        """A qubit's "t1" or "t2" in µs; None unless the data show that decay."""
        needed, weights = LIFETIMES[name]
        if not self.determines(needed, place) or (rate := self.combined(weights, place)).low <= 0:
            return None
        return Estimate(
            1 / rate.value, rate.stderr / rate.value**2, 1 / rate.high, 1 / rate.low, rate.dof, rate.problem
        )

    def infidelity(self, gate: Gate, place: Place) -> Estimate:
        """The average one of "prx", "idle" or "move" on a qubit, or of "cz" on a coupler."""
        if self.has_data(place) and not self.determines(_NOISE_OF[gate], place):
            return Estimate.missing(self.places[place].problem or UNDETERMINED)
        value, slopes = infidelity(gate, place, self.parameters, halves_only=place[0] in self.halves_only)
        return self._derived(value, slopes, place)

    def gate_error(self, gate: Gate, place: Place) -> GateError:
        """The same with its split by source; also where it rests on the priors, and so has a wide interval."""
        layout = self.parameters.layout
        known = {kind.name for part in (place, place[:1]) for kind in layout.kinds_of(part)}
        sources = {source: kinds for source, kinds in SOURCES[gate].items() if known.intersection(kinds)}
        values, slopes = infidelities(
            gate, place, self.parameters, [None, *sources.values()], halves_only=place[0] in self.halves_only
        )
        whole, *parts = (self._derived(value, own, place) for value, own in zip(values.tolist(), slopes, strict=True))
        return GateError(whole, dict(zip(sources, parts, strict=True)))

    def _derived(self, value: float, gradient: np.ndarray, place: Place) -> Estimate:
        """A place's `value`, which has the slopes gradient[parameter] along the parameters that act on it."""
        if (known := self.places.get(place)) is None:
            return Estimate.missing(NO_DATA)
        variance = max(gradient @ known.noise @ gradient, gradient @ known.scatter @ gradient, 0.0)
        shares = gradient**2 * known.noise.diagonal() + 1e-300
        return Estimate.symmetric(
            value, math.sqrt(variance), shares.sum() / (shares / known.dof).sum(), problem=known.problem
        )
