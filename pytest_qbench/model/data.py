"""What a fit is given, and the same data as the model's predictions see them."""

import copy
from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace

import numpy as np

from pytest_qbench.circuits.batch import CircuitBatch
from pytest_qbench.circuits.counts import Counts
from pytest_qbench.circuits.parts import Place
from pytest_qbench.model.cores import each
from pytest_qbench.model.parameters import Parameters
from pytest_qbench.model.patches import outcome_counts
from pytest_qbench.model.pieces import Piece, pieces_of
from pytest_qbench.model.predict import chances_of, predict

# Slopes serve until a place's chances have moved by so much, as a root mean square.
_SLOPES_SERVE = 0.015


@dataclass(frozen=True, eq=False)
class Dataset:
    """Circuits and their counts. The model uses each qubit or coupled pair that no CZ joins to others.

    Attributes:
        circuits: Any circuits.
        counts: Theirs.
        family: A number [circuit] that is the same for circuits of one sort and depth. Where a place's circuits of
            one family scatter about the model by more than shot noise, they count for less.
        informs: Which kinds of parameter [circuit, kind] each circuit may speak for; by default all. Every parameter
            still enters its prediction.
        job: The job [circuit] that each circuit ran in, if that is known.
        among_driven: Whether to use qubits and pairs whose neighbours get pulses at the same time.
        of_one_place: Whether the circuits' qubits are one place, for which each counts whatever gates it has.
        used: Which circuits [circuit] are fitted; by default all.
        pieces: The `pieces_of` these circuits on the chip that is to be fitted, if they are at hand.
    """

    circuits: CircuitBatch
    counts: Counts
    family: np.ndarray
    informs: np.ndarray | None = None
    job: np.ndarray | None = None
    among_driven: bool = True
    of_one_place: bool = False
    used: np.ndarray | None = None
    pieces: Sequence[Piece] | None = None

    def take(self, chosen: np.ndarray) -> "Dataset":
        """Only the circuits that the mask chosen[circuit] marks."""
        if chosen.all():
            return self
        kept = np.flatnonzero(chosen)
        informs, job, used = (None if one is None else one[kept] for one in (self.informs, self.job, self.used))
        circuits, counts = self.circuits.take(kept), self.counts.take(kept)
        return replace(
            self,
            circuits=circuits,
            counts=counts,
            family=self.family[kept],
            informs=informs,
            job=job,
            used=used,
            pieces=None,
        )


class Chunk:
    """Some patches of one dataset, with the model's last prediction for them.

    Attributes:
        place: Each patch's position [patch] in the layout's places.
        family: Its family [patch], numbered across all datasets.
        job: Its job [patch].
        shots: Its shots [patch, 1].
        shares: The share [patch, outcome] of those that gave each outcome.
        indices: The parameters [patch, parameter] that act on it.
        informs: Whether it may speak for each of them [patch, parameter].
        slopes: The derivatives [patch, outcome, parameter] of its chances, where they were last predicted.
        was_fitted: Whether it comes from an earlier fit.
    """

    slopes: np.ndarray
    was_fitted = False

    def __init__(self, dataset: Dataset, piece: Piece, first_family: int, parameters: Parameters) -> None:
        patches, self._schedule = piece
        layout, circuit = parameters.layout, patches.circuit
        counted = outcome_counts(patches, dataset.counts.on(dataset.circuits.qubits))
        self.place, self.family = patches.place, first_family + dataset.family[circuit]
        self._circuit = circuit
        self.job = np.zeros_like(circuit) if dataset.job is None else dataset.job[circuit]
        self.shots = counted.sum(axis=1, keepdims=True)
        self.shares = counted / self.shots
        places, which = np.unique(patches.place, return_inverse=True)
        self.indices = np.array([layout.acting_on(layout.places[place]) for place in places], np.int32)[which]
        self.informs = np.ones(self.indices.shape, bool)
        if dataset.informs is not None:
            self.informs = dataset.informs[circuit[:, None], layout.kind_of[self.indices]]
        self.predict(parameters)

    def predict(self, parameters: Parameters) -> None:
        """Predict the chances and their slopes afresh."""
        self._chances, self.slopes = predict(self._schedule, parameters)
        self._sloped_at = parameters.values
        self._start_from(parameters.values)

    def refresh(self, parameters: Parameters) -> None:
        """Predict the chances afresh, and the slopes too if they have changed much. Those cost five times as much."""
        squares = (self.shift(parameters.values - self._sloped_at) ** 2).mean(axis=1)
        if (np.bincount(self.place, squares) > _SLOPES_SERVE**2 * np.bincount(self.place)).any():
            self.predict(parameters)
        else:
            self._chances = chances_of(self._schedule, parameters)
            self._start_from(parameters.values)

    def _start_from(self, values: np.ndarray) -> None:
        self._predicted_at = values
        self._latest = values, np.zeros_like(self._chances)  # a round of the fit asks many times

    def in_jobs(self, job: np.ndarray) -> "Chunk":
        """A copy for another fit, which knows the job[circuit] that each of its dataset's circuits ran in."""
        other = copy.copy(self)
        other.job, other.was_fitted = job[self._circuit], True
        return other

    def shift(self, step: np.ndarray) -> np.ndarray:
        """By how much a step[parameter] in all of the chip's parameters moves the chances [patch, outcome]."""
        return (self.slopes @ step.astype(np.float32)[self.indices][..., None])[..., 0].astype(float)

    def extrapolated(self, values: np.ndarray) -> np.ndarray:
        """How far the chances [patch, outcome] at values[parameter] are from the last prediction, along its slopes."""
        if values is not self._latest[0]:
            self._latest = values, self.shift(values - self._predicted_at)
        return self._latest[1]

    def chances(self, values: np.ndarray) -> np.ndarray:
        """The chances [patch, outcome] at values[parameter], which must be near those of the last prediction."""
        return self._chances + self.extrapolated(values)


def chunks_of(
    datasets: Sequence[Dataset], parameters: Parameters, without: Collection[Place], first_family: int = 0
) -> list[Chunk]:
    """All patches of the datasets but those on the places `without`, predicted at `parameters`."""
    parts: list[tuple[Dataset, Piece, int]] = []
    for dataset in (dataset for dataset in datasets if len(dataset.circuits)):
        pieces = dataset.pieces
        if pieces is None or without:
            sort = {"among_driven": dataset.among_driven, "of_one_place": dataset.of_one_place}
            pieces = pieces_of(dataset.circuits, parameters, dataset.used, without, **sort)
        parts += [(dataset, piece, first_family) for piece in pieces]
        first_family += int(dataset.family.max()) + 1
    return each(lambda part: Chunk(part[0], part[1], part[2], parameters), parts)
