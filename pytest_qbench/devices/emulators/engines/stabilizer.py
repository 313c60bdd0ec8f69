"""Stim: Clifford circuits of any width, with each channel replaced by its Pauli twirl."""

from collections.abc import Sequence
from functools import cache

import numpy as np
import stim

from pytest_qbench.circuits.cliffords import UNITARIES, identify
from pytest_qbench.circuits.pulses import prx
from pytest_qbench.devices.emulators.channels import pauli_rates
from pytest_qbench.devices.emulators.engines.register import Register

_EIGHTH = np.pi / 4
_GRID = identify(prx(*np.meshgrid(np.arange(8) * _EIGHTH, np.arange(8) * _EIGHTH, indexing="ij")))


def clifford_indices(angles: np.ndarray, phases: np.ndarray) -> np.ndarray:
    """The Clifford [...] that each pulse with angles[...] and phases[...] in radians is, or −1 if it is none."""
    angles = np.nan_to_num(angles)
    angle, phase = np.round(angles / _EIGHTH), np.round(phases / _EIGHTH)
    exact = (np.abs(angles - angle * _EIGHTH) < 1e-7) & ((np.abs(phases - phase * _EIGHTH) < 1e-7) | (angle == 0))
    return np.where(exact, _GRID[angle.astype(int) % 8, phase.astype(int) % 8], -1).astype(np.int8)


@cache
def _gate_names() -> list[str]:
    gates = {}
    for name, gate in stim.gate_data().items():
        if gate.is_unitary and gate.is_single_qubit_gate:
            overlaps = np.abs(np.einsum("kab,ab->k", UNITARIES.conj(), gate.unitary_matrix))
            gates[int(overlaps.argmax())] = name
    return [gates[index] for index in range(len(UNITARIES))]


def _noise_line(channel: np.ndarray, qubits: tuple[int, ...]) -> str:
    """Stim's instruction for the Pauli twirl of channel[4ⁿ, 4ⁿ]."""
    rates = pauli_rates(channel)[1:] * (1 - 1e-9)  # rounding must not push their sum above one
    return f"PAULI_CHANNEL_{len(qubits)}({','.join(f'{rate:.12g}' for rate in rates)}) {' '.join(map(str, qubits))}"


def sample(register: Register, shots: int, seeds: Sequence[int]) -> np.ndarray:
    """Bits [circuit, shot, qubit] before readout error, with one seed per circuit. All pulses must be Cliffords."""
    cliffords = clifford_indices(register.angles, register.circuits.pulses[..., 1])
    pulses = [[f"{name} {qubit}" for name in _gate_names()] for qubit in range(register.width)]
    noise = {key: _noise_line(channel, key[1]) for key, channel in register.channels.items()}
    measure = "M " + " ".join(map(str, range(register.width)))
    bits = []
    for rows, seed in zip(register.circuits.rows(), seeds, strict=True):
        gates = cliffords[rows].tolist()
        lines = []
        for name, qubits, data in register.operations(rows):
            if name == "noise":
                lines.append(noise[data])
            elif name == "prx":
                (qubit,), (row, _, _) = qubits, data
                lines.append(pulses[qubit][gates[row - rows.start][qubit]])
            elif name == "cz":
                lines.append(f"CZ {qubits[0]} {qubits[1]}")
        bits.append(stim.Circuit("\n".join([*lines, measure])).compile_sampler(seed=seed).sample(shots))
    return np.array(bits)
