"""What a stored shadow can be asked. Matrices have the case's first qubit as the first Kronecker factor."""

from collections.abc import Callable, Sequence
from typing import Any, Literal

import numpy as np
from scipy.linalg import expm, polar
from scipy.optimize import least_squares

from pytest_qbench.circuits.paulis import basis, is_unitary, matrix_of, transfer_matrix
from pytest_qbench.errors import InputError
from pytest_qbench.protocols.estimators.leakage import Leakage
from pytest_qbench.protocols.estimators.shadow import Channel, Shadow
from pytest_qbench.stats.estimate import NO_SIGNAL, Estimate

# A rotation is named if it is this certain, and no smaller than this in radians.
_CERTAINTY, _SMALLEST = 0.9999, 0.01


class Questions:
    """Queries about the noise Λ that need no further shots. A result has the methods that `PUBLIC` names."""

    PUBLIC = ("relative_fidelity", "overlaps", "learn_rotations", "learn_unitary", "channel", "nearest_unitary")

    def __init__(self, shadow: Shadow, qubits: tuple[str, ...], median_of: int, leakage: Leakage) -> None:
        self._shadow, self._qubits, self._median_of = shadow, qubits, median_of
        self._leakage, self._size = leakage, 2 ** len(qubits)

    def relative_fidelity(self, unitary: Any, *, median_of: int | None = None) -> Estimate:
        """The average fidelity between the noise and a unitary, from the decay of its correlation function.

        Args:
            unitary: A matrix [2ⁿ, 2ⁿ], or a Qiskit gate, operator or circuit.
            median_of: Take the median of this many means; by default as the measurement did.
        """
        median_of = median_of or self._median_of
        decay = self._shadow.decay(self._probe(unitary), median_of)
        leakage, width = self._leakage, len(self._qubits)
        # A median's resamples are not those of the leakage, whose own error is small beside a median's.
        if median_of > 1:
            leakage = Leakage(leakage.rate[:1], leakage.doubt)
        return leakage.widened(
            decay.resamples.estimate(leakage.fidelity(decay.rate, width), problem=decay.problem), width
        )

    def overlaps(self, probes: Any) -> tuple[np.ndarray, np.ndarray]:
        """tr(probeᵀ·Λ)/D [...] and its standard error [...], for probes[..., D, D].

        A probe is a transfer matrix without the identity's row and column, so D is 4ⁿ − 1.
        """
        probes, size = np.asarray(probes, float), len(self._shadow.labels)
        if probes.shape[-2:] != (size, size):
            raise InputError(f"a probe is a {size} x {size} block of a transfer matrix, not {probes.shape}")
        rates = np.tensordot(self._shadow.fitted, probes, axes=([1, 2], [-2, -1])) / size
        return rates[0], self._shadow.resamples.stderr(rates)

    def channel(self, method: Literal["fit", "inversion"] = "fit") -> Channel:
        """The unital part of the noise. "inversion" is the paper's; it needs far more sequences for the same error."""
        if method not in ("fit", "inversion") or (method == "inversion" and list(self._shadow.lengths[:2]) != [1, 2]):
            raise InputError('the method is "fit" or, if the depths include 1 and 2, "inversion"')
        return self._shadow.channel(self._shadow.fitted if method == "fit" else self._shadow.inverted)

    def nearest_unitary(self) -> np.ndarray:
        """The noise's rank-one form: the unitary [2ⁿ, 2ⁿ] closest to its leading Kraus operator."""
        paulis, matrix = basis(len(self._qubits)), np.eye(self._size**2)
        matrix[1:, 1:] = self._shadow.fitted[0]
        if np.isnan(matrix).any():
            raise InputError(NO_SIGNAL)
        choi = np.einsum("ij,iab,jdc->acbd", matrix, paulis, paulis).reshape(self._size**2, -1)
        unitary, _ = polar(np.linalg.eigh(choi)[1][:, -1].reshape(self._size, -1))
        return unitary * np.exp(-1j * np.angle(np.trace(unitary)))

    def learn_unitary(self, model: Callable[[np.ndarray], Any], start: Sequence[float]) -> list[Estimate]:
        """Find the parameters θ that maximize the fidelity between model(θ) and the noise.

        Args:
            model: A function from θ[parameter] to a unitary [2ⁿ, 2ⁿ].
            start: The values [parameter] where the local search begins.

        Returns:
            One estimate per parameter, in the model's own units.
        """
        fitted, resamples = self._shadow.fitted, self._shadow.resamples
        if np.isnan(fitted).any():
            return [Estimate.missing(NO_SIGNAL)] * len(start)
        # All unitaries have the same norm, so the nearest has the highest fidelity. Scaling only speeds this up.
        targets = fitted.reshape(len(fitted), -1) * np.sqrt(fitted.shape[1]) / np.linalg.norm(fitted[0])
        best = least_squares(lambda angles: self._probe(model(angles)).ravel() - targets[0], np.array(start, float))
        angles = best.x + (targets - targets[0]) @ np.linalg.pinv(best.jac).T
        return [resamples.estimate(column) for column in angles.T]

    def learn_rotations(self, generators: Sequence[str] | None = None) -> dict[str, Estimate]:
        """The angles θ in radians of exp(−i Σ θ_P P / 2), over Paulis such as "ZI"; by default over all."""
        known = self._shadow.labels
        chosen = [label.upper() for label in ([generators] if isinstance(generators, str) else generators or known)]
        if not set(chosen) <= set(known):
            raise InputError(f"generators are among {', '.join(known)}")
        paulis = basis(len(self._qubits))[[1 + known.index(label) for label in chosen]]
        angles = self.learn_unitary(lambda theta: expm(-0.5j * np.tensordot(theta, paulis, 1)), [0.0] * len(chosen))
        return dict(zip(chosen, angles, strict=True))

    def rotations(self) -> list[str]:
        """The rotations that are clearly there, largest first, in words."""
        found = []
        for label, angle in sorted(self.learn_rotations().items(), key=lambda item: -abs(item[1].value)):
            if abs(angle.value) >= _SMALLEST and not angle.at_confidence(_CERTAINTY).covers(0):
                where = "-".join(qubit for qubit, letter in zip(self._qubits, label, strict=True) if letter != "I")
                found.append(f"{label.replace('I', '')} rotation of {angle.value:.2f} rad on {where}")
        return found

    def _probe(self, unitary: Any) -> np.ndarray:
        """The transfer matrix [D, D] of a user's unitary, without the identity's row and column."""
        matrix = np.asarray(matrix_of(unitary), complex)
        if matrix.shape != (self._size, self._size) or not is_unitary(matrix):
            raise InputError(f"a probe on {'-'.join(self._qubits)} is a {self._size} x {self._size} unitary")
        return transfer_matrix(matrix)[1:, 1:]
