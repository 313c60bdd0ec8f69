"""Measure by how much each qubit's pulses miss between π/2 and π, from circuits with other angles.

Those are too wide for the error model. Their state vectors are cheap, though, and noise mostly shrinks each parity.
So a pulse of θ is taken to turn by θ + ε·sin 2θ, beside the model's other coherent errors, and ε is fitted.
"""

from collections import defaultdict
from collections.abc import Collection, Iterable

import numpy as np
from scipy.optimize import least_squares

from pytest_qbench.circuits.batch import CircuitBatch
from pytest_qbench.circuits.paulis import subsets, walsh_hadamard
from pytest_qbench.circuits.pulses import prx
from pytest_qbench.diagnosis.evidence import Evidence
from pytest_qbench.model.parameters import Parameters
from pytest_qbench.model.qubit_steps import RADIANS_PER_HZ_US
from pytest_qbench.stats.estimate import Estimate

_WIDEST = 6
_STARTS = (-1.0, -0.7, -0.35, 0.35, 0.7, 1.0)
# Noise does not shrink all circuits' parities quite alike. In radians, and as a share of ε.
_BIAS, _RELATIVE_BIAS = 0.01, 0.04


def nonlinearities(
    evidence: Iterable[Evidence], chip: Parameters, qubits: Collection[str], bad_jobs: Collection[int]
) -> dict[str, Estimate]:
    """ε in radians, for each qubit of the chains that hold any of `qubits`."""
    found = defaultdict(list)
    for one in evidence:
        if not one.use.measures_angles or one.jobs & set(bad_jobs):
            continue
        for member, plan in one.experiment.plans.items():
            chain = plan.circuits.qubits
            if len(chain) <= _WIDEST and set(chain) & set(qubits):
                parities = one.experiment.counts_of(member, one.counts).parities()[:, 1:]
                for qubit, *numbers in zip(chain, *_fit_chain(plan.circuits, parities, chip), strict=True):
                    found[qubit].append(numbers)
    estimates = {}
    for qubit, numbers in found.items():
        values, variances = np.transpose(numbers)
        value = float(np.average(values, weights=1 / variances))
        estimates[qubit] = Estimate.symmetric(
            value, (1 / variances).sum() ** -0.5, systematic=_BIAS + _RELATIVE_BIAS * abs(value)
        )
    return estimates


def _fit_chain(circuits: CircuitBatch, parities: np.ndarray, chip: Parameters) -> tuple[np.ndarray, np.ndarray]:
    """Each qubit's ε [qubit] and its variance [qubit], from the measured parities[circuit, subset]."""
    longest = np.flatnonzero(circuits.steps == circuits.steps.max())
    circuits, measured = circuits.take(longest), parities[longest] - parities[longest].mean(axis=0)
    width = len(circuits.qubits)

    def residuals(bends: np.ndarray) -> np.ndarray:
        ideal = _parities(circuits, chip, bends)
        ideal -= ideal.mean(axis=0)
        shrunk = ((ideal * measured).sum(axis=0) / ((ideal**2).sum(axis=0) + 1e-9)).clip(0, 1)
        return (measured - shrunk * ideal).ravel()

    starts = [np.zeros(width), *(size * unit for unit in np.eye(width) for size in _STARTS)]
    best = least_squares(residuals, min(starts, key=lambda start: float(np.sum(residuals(start) ** 2))), xtol=1e-4)
    inverse = np.linalg.inv(best.jac.T @ best.jac + 1e-6 * np.eye(width))
    pulls = (best.jac * best.fun[:, None]).reshape(len(circuits), -1, width).sum(axis=1) @ inverse
    return best.x, np.maximum((pulls**2).sum(axis=0), inverse.diagonal() * np.mean(best.fun**2)) + 1e-12


def _parities(circuits: CircuitBatch, chip: Parameters, bends: np.ndarray) -> np.ndarray:
    """The parities [circuit, subset] of equally long circuits, under the chip's angles and ε = bends[qubit]."""
    qubits, durations, count = circuits.qubits, chip.durations, len(circuits)
    amplitude, detuning, pulse_phase = (
        np.array([chip[kind, (qubit,)] for qubit in qubits]) for kind in ("amplitude", "detuning", "pulse_phase")
    )
    bits = subsets(len(qubits)).astype(float)  # [outcome, qubit]
    angles, phases = np.moveaxis(circuits.pulses, -1, 0)
    unitaries = prx(angles * (1 + amplitude) + bends * np.sin(2 * angles), phases)
    time = np.add(*durations.of_steps(circuits))[:, None]
    gained = (np.isfinite(angles) * pulse_phase - RADIANS_PER_HZ_US * detuning * time) @ bits.T  # [row, outcome]
    for pair in (pair for pair in chip.layout.topology.couplers if set(pair) <= set(qubits)):
        a, b = map(qubits.index, pair)
        cz, both = circuits.has_cz(a, b)[:, None], bits[:, a] * bits[:, b]
        in_cz = (np.pi + chip["conditional_phase", pair]) * both + bits[:, [a, b]] @ [
            chip[f"cz_z_{which}", pair] for which in ("first", "second")
        ]
        outside = chip["pulse_zz", pair] - RADIANS_PER_HZ_US * chip["static_zz", pair] * (
            time - cz * durations.of_gate(pair)
        )
        gained += cz * in_cz + outside * both
    state = np.tile(np.eye(1, len(bits), dtype=complex), (count, 1))
    for step in range(circuits.steps[0]):
        rows = circuits.offsets[:-1] + step
        for gates in unitaries[rows].swapaxes(0, 1):  # each product moves its qubit from the first axis to the last
            state = (gates @ state.reshape(count, 2, -1)).swapaxes(1, 2).reshape(count, -1)
        state = state * np.exp(1j * gained[rows])
    return walsh_hadamard(np.abs(state) ** 2)[:, 1:]
