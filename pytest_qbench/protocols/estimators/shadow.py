"""Gate-set shadows: random Clifford sequences with their outcomes, questioned afterwards.

Helsen, Ioannou, Kitzinger, Onorati, Werner, Eisert and Roth, "Shadow estimation of gate-set properties
from random sequences", §II. Everything here lives in one irreducible representation, where a Clifford is a
signed permutation of D Paulis. Noise is one channel Λ between the gates, the same for all of them (Eq. 3).
"""

from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from pytest_qbench.stats.decay import Decay, fit_decay
from pytest_qbench.stats.estimate import is_silent
from pytest_qbench.stats.resample import Resamples, median, ratio

_MAX_ITERATIONS = 30
# Holds entries that the data hardly see at the identity's. One sequence weighs a hundred times more.
_PRIOR = 1.0


@dataclass(frozen=True)
class Sequences:
    """The sequences of one length, and their outcomes.

    Attributes:
        rows: Their circuits' indices [sequence] in the plan.
        images: [sequence, gate, D], the Pauli that each gate takes each Pauli to.
        signs: [sequence, gate, D], the sign of ±1 that it picks up.
        parities: [sequence, K], the measured value of each of the K strings of I and Z.
    """

    rows: np.ndarray
    images: np.ndarray
    signs: np.ndarray
    parities: np.ndarray

    @property
    def length(self) -> int:
        """The number of gates in each sequence."""
        return self.images.shape[1]

    @cached_property
    def _inverse(self) -> tuple[np.ndarray, np.ndarray]:
        """The Pauli [sequence, gate, D] that each gate takes to each Pauli, and its sign."""
        sources = self.images.argsort(axis=-1).astype(np.int8)
        return sources, np.take_along_axis(self.signs, sources, -1)

    def forward(self, start: np.ndarray, probe: np.ndarray) -> Iterator[np.ndarray]:
        """Yield the vectors [sequence, D] after each gate, from start[D], with probe[D, D] between the gates."""
        sources, signs = self._inverse
        count, _, size = sources.shape
        vectors, base = np.tile(start, (count, 1)), size * np.arange(count)[:, None]
        for gate in range(self.length):
            if gate > 0:
                vectors = vectors @ probe.T
            vectors = vectors.ravel()[base + sources[:, gate]] * signs[:, gate]
            yield vectors

    def final(self, start: np.ndarray, probe: np.ndarray) -> np.ndarray:
        """The last vectors [sequence, D] of `forward`, without keeping the earlier ones in memory."""
        return deque(self.forward(start, probe), maxlen=1).pop()

    def backward(self, end: np.ndarray, probe: np.ndarray) -> Iterator[np.ndarray]:
        """Yield the covectors [sequence, K, D] just before each gate but the first, last gate first.

        They start from end[K, D], with probe[D, D] between the gates.
        """
        vectors = np.tile(end, (len(self.rows), 1, 1))
        for gate in range(self.length - 1, 0, -1):
            vectors = np.take_along_axis(vectors, self.images[:, gate, None], -1) * self.signs[:, gate, None]
            yield vectors
            vectors = (vectors.reshape(-1, len(probe)) @ probe).reshape(vectors.shape)


@dataclass(frozen=True)
class Channel:
    """A block of a Pauli transfer matrix.

    Attributes:
        labels: The Pauli strings of its rows and of its columns.
        value: The entries [output, input].
        stderr: Their standard errors [output, input].
    """

    labels: tuple[str, ...]
    value: np.ndarray
    stderr: np.ndarray


class Shadow:
    """Random sequences with their outcomes, from which the noise Λ between the gates is estimated.

    Args:
        labels: The D Pauli strings of the representation. The K strings of I and Z are prepared and measured.
        sequences: The sequences of each length, shortest first.
        block: Each circuit's block [circuit], for resampling.
        shots: The total over all circuits, which sets the finest error bar.
    """

    def __init__(self, labels: list[str], sequences: list[Sequences], block: np.ndarray, shots: float) -> None:
        self.labels, self._sequences, self._block = tuple(labels), sequences, block
        self.lengths = np.array([group.length for group in sequences])
        self._resolution = 1 / (shots * self.lengths.mean())
        self.resamples = Resamples(block, resolution=self._resolution)
        self._z_strings = [index for index, label in enumerate(labels) if set(label) <= set("IZ")]
        self._ends = np.eye(len(labels))[self._z_strings]

    def ideal(self, paulis: list[str]) -> np.ndarray:
        """The noiseless expectation [circuit, Pauli] of these Paulis at the end of each sequence."""
        values, size = np.zeros((len(self._block), len(paulis))), len(self.labels)
        for group in self._sequences:
            final = group.final(self._ends.sum(axis=0), np.eye(size))
            values[group.rows] = final[:, [self.labels.index(pauli) for pauli in paulis]]
        return values

    def decay(self, probe: np.ndarray, median_of: int = 1) -> Decay:
        """The correlation function of Eq. 2 and its fit. The rate is tr(probeᵀ·Λ)/D (Eq. 8), and may be negative.

        `probe` [D, D] is a block of a transfer matrix. Each point is the median of `median_of` means.
        """
        size, strings = len(self.labels), len(self._z_strings)
        values = np.zeros((len(self._block), 2))
        stratum = self._block % median_of * len(self.lengths)
        for index, group in enumerate(self._sequences):
            values[group.rows] = self._correlations(group, probe)
            stratum[group.rows] += index
        # For a unitary probe the second column has a known mean, and dividing by it removes the luck of the draw.
        if not np.allclose(probe @ probe.T, np.eye(size), atol=1e-9):
            values[:, 1] = strings**2 / size
        resamples = Resamples(self._block, resolution=self._resolution, bootstrap=median_of > 1)
        sums = resamples.sums(values, stratum, median_of * len(self.lengths))
        curves = ratio(sums[..., 0], sums[..., 1]).reshape(-1, median_of, len(self.lengths))
        # The rate acts between gates: once less than there are gates.
        return fit_decay(resamples, self.lengths - 1, median(curves, axis=1), signed=True)

    @cached_property
    def inverted(self) -> np.ndarray:
        """Λ [resample, D, D] by linear inversion (Eq. 20), from sequences of one and two gates alone.

        At two gates every correlation function is linear in its probe, so this holds all probes' rates at once.
        """
        if list(self.lengths[:2]) != [1, 2]:
            raise ValueError("linear inversion needs the lengths 1 and 2")
        size, (one_gate, two_gates), resamples = len(self.labels), self._sequences[:2], self.resamples
        spam = np.zeros((len(self._block), 2))
        spam[one_gate.rows] = self._correlations(one_gate, np.eye(size))
        amplitude = ratio(*resamples.sums(spam).T)
        slopes = np.einsum("nk,nkp->np", two_gates.parities, self._jacobian(two_gates, np.eye(size)))
        table = np.zeros((resamples.groups, size * size + 1))
        np.add.at(table, resamples.group[two_gates.rows], np.column_stack([slopes, np.ones(len(slopes))]))
        sums = resamples.combine(table)
        scale = (size / len(self._z_strings)) ** 2 / (sums[:, -1] * amplitude)
        return (sums[:, :-1] * scale[:, None]).reshape(-1, size, size)

    @cached_property
    def fitted(self) -> np.ndarray:
        """Λ [resample, D, D] as the probe whose correlation functions predict the outcomes best. NaN without signal.

        The least-squares equations are correlation functions too, so SPAM error does not enter. Unlike the
        inversion they use every length, and long sequences amplify small errors.
        """
        size, strings = len(self.labels), len(self._z_strings)
        if is_silent(self.decay(np.eye(size)).problem) or not self.resamples.dof:
            return np.full((self.resamples.groups + 1, size, size), np.nan)
        prior = np.concatenate([np.eye(size).ravel(), np.ones(strings)])
        fit = prior.copy()
        # Short sequences first: long ones have false minima until the fit is close.
        for count in range(2, len(self._sequences) + 1):
            fit = self._refine(fit, prior, self._sequences[:count], 1e-6 if count == len(self._sequences) else 1e-2)
        hessians, scores = self._normal_equations(fit, self._sequences, self.resamples.group, self.resamples.groups)
        # One Newton step from the full fit stands in for each resample's own fit.
        hessians = hessians.sum(axis=0) + _PRIOR * np.eye(len(fit)) - hessians
        steps = np.linalg.solve(hessians, -(scores - scores.mean(axis=0))[..., None])[..., 0]
        return np.vstack([fit, fit + steps])[:, : size * size].reshape(-1, size, size)

    def channel(self, matrices: np.ndarray) -> Channel:
        """The value and standard errors of matrices[resample, D, D], such as `fitted`."""
        return Channel(self.labels, matrices[0], self.resamples.stderr(matrices))

    def _predict(self, group: Sequences, probe: np.ndarray) -> np.ndarray:
        """The parities [sequence, K] that noise equal to probe[D, D] would give, without SPAM error."""
        return group.final(self._ends.sum(axis=0), probe)[:, self._z_strings]

    def _correlations(self, group: Sequences, probe: np.ndarray) -> np.ndarray:
        """[sequence, 2]: the prediction's overlap with the data, and with itself."""
        ideal = self._predict(group, probe)
        return np.stack([(ideal * group.parities).sum(1), (ideal**2).sum(1)], axis=1)

    def _jacobian(self, group: Sequences, probe: np.ndarray) -> np.ndarray:
        """d prediction [sequence, K] / d probe [D · D]."""
        shape = len(group.rows), len(self._z_strings), probe.size
        if group.length == 1:
            return np.zeros(shape)
        before = np.stack(list(group.forward(self._ends.sum(axis=0), probe))[:-1], axis=1)
        after = np.stack(list(group.backward(self._ends, probe))[::-1], axis=1)
        return (after.reshape(*before.shape[:2], -1).swapaxes(1, 2) @ before).reshape(shape)

    def _split(self, fit: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The probe [D, D] and the SPAM amplitudes [K] in the parameters fit[D · D + K]."""
        size = len(self.labels)
        return fit[: size * size].reshape(size, size), fit[size * size :]

    def _residuals(self, fit: np.ndarray, group: Sequences) -> np.ndarray:
        """Measured minus predicted parities [sequence, K], at fit[parameter]."""
        probe, amplitudes = self._split(fit)
        return group.parities - amplitudes * self._predict(group, probe)

    def _normal_equations(
        self, fit: np.ndarray, sequences: list[Sequences], group_of: np.ndarray, groups: int
    ) -> tuple[np.ndarray, np.ndarray]:
        """Hessians [group, parameter, parameter] and scores [group, parameter] at fit[parameter].

        group_of[circuit] must not fall from one circuit to the next. Each length weighs as the inverse of its scatter.
        """
        probe, amplitudes = self._split(fit)
        hessians, scores = np.zeros((groups, len(fit), len(fit))), np.zeros((groups, len(fit)))
        for part in sequences:
            ideal = self._predict(part, probe)
            residuals = part.parities - amplitudes * ideal
            by_amplitude = ideal[..., None] * np.eye(len(amplitudes))
            jacobian = np.concatenate([amplitudes[:, None] * self._jacobian(part, probe), by_amplitude], axis=-1)
            weight, bounds = 1 / _scatter(residuals), np.searchsorted(group_of[part.rows], np.arange(groups + 1))
            for group in range(groups):
                own = slice(bounds[group], bounds[group + 1])
                rows = jacobian[own].reshape(-1, len(fit))
                hessians[group] += weight * (rows.T @ rows)
                scores[group] += weight * (residuals[own].ravel() @ rows)
        return hessians, scores

    def _refine(self, fit: np.ndarray, prior: np.ndarray, sequences: list[Sequences], tolerance: float) -> np.ndarray:
        """Improve fit[parameter] by Gauss–Newton, held to prior[parameter]. A step that does harm is halved."""

        def misfit(candidate: np.ndarray) -> float:
            scatter = sum(part.parities.size * np.log(_scatter(self._residuals(candidate, part))) for part in sequences)
            return float(scatter + _PRIOR * np.sum((candidate - prior) ** 2))

        together, current = np.zeros(len(self._block), int), misfit(fit)
        for _ in range(_MAX_ITERATIONS):
            (hessian,), (score,) = self._normal_equations(fit, sequences, together, 1)
            step = np.linalg.solve(hessian + _PRIOR * np.eye(len(fit)), score - _PRIOR * (fit - prior))
            while np.abs(step).max() > tolerance and not (trial := misfit(fit + step)) < current:
                step /= 2
            if np.abs(step).max() <= tolerance:
                break
            fit, current = fit + step, trial
        return fit


def _scatter(residuals: np.ndarray) -> float:
    """The mean square of residuals[sequence, K], kept above zero."""
    return float(np.mean(residuals**2)) + 1e-6
