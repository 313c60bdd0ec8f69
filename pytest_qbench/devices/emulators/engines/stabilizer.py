"""Stim: Clifford circuits of any width, with each channel replaced by its Pauli twirl."""

from collections.abc import Sequence
from functools import cache, lru_cache
from typing import Any

import numpy as np
import stim

from pytest_qbench.circuits.cliffords import UNITARIES, identify
from pytest_qbench.circuits.paulis import dagger, transfer_matrix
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


@lru_cache(maxsize=4096)
def _nearest(angle: float, phase: float) -> tuple[int, np.ndarray]:
    """The Clifford that is nearest to a pulse, and the channel [4, 4] by which the pulse differs from it."""
    unitary = prx(np.array(angle), np.array(phase))
    clifford = int(np.abs(np.einsum("kab,ab->k", UNITARIES.conj(), unitary)).round(9).argmax())
    return clifford, transfer_matrix(unitary @ dagger(UNITARIES[clifford]))


def sample_mid_circuit(register: Register, shots: int, seeds: Sequence[int]) -> np.ndarray:
    """Bits [circuit, shot, measurement], of which the final ones are before readout error.

    A pulse is the nearest Clifford and the twirl of the rest. One that depends on a measurement must be near a Pauli.
    """
    columns = {name: column for column, name in enumerate(register.circuits.measurements)}
    noise = {key: _noise_line(channel, key[1]) for key, channel in register.channels.items()}
    bits = np.zeros((len(register.circuits), shots, len(columns)), bool)
    for into, rows, seed in zip(bits, register.circuits.rows(), seeds, strict=True):
        lines, names = _mid_circuit_lines(register, rows, noise)
        lines.append("M " + " ".join(map(str, range(register.width))))
        read = stim.Circuit("\n".join(lines)).compile_sampler(seed=seed).sample(shots)
        reported = {at: columns[name] for at, name in enumerate([*names, *register.circuits.qubits]) if name}
        into[:, list(reported.values())] = read[:, list(reported)]
    return bits


def _mid_circuit_lines(register: Register, rows: slice, noise: dict[Any, str]) -> tuple[list[str], list[str | None]]:
    """Stim's instructions, and the name of each measurement in them."""
    lines: list[str] = []
    names: list[str | None] = []
    latest: dict[int | None, int] = {}  # each qubit's measurement among the names
    for name, qubits, data in register.operations(rows):
        targets = " ".join(map(str, qubits))
        if name == "noise":
            lines.append(noise[data])
        elif name == "cz":
            lines.append(f"CZ {targets}")
        elif name == "prx":
            lines.append(_pulse_lines(*data[1:], qubits))
        elif name == "correlated" and qubits:
            lines.append(f"E({data}) " + " ".join(f"Y{qubit}" for qubit in qubits))
        elif name == "measure":
            own = register.circuits.qubits[qubits[0]]
            misread, leakage = sum(register.noise.misread_midway(own)) / 2, register.noise.mid.leakage.get(own, 0.0)
            lines.append(f"M({misread}) {targets}\nX_ERROR({leakage / 2}) {targets}")
            latest[qubits[0]] = len(names)
            names.append(data)
        elif name == "feedback" and (pauli := _gate_names()[_nearest(data.angle, data.phase)[0]]) in ("X", "Y", "Z"):
            if data.source in latest:
                lines.append(f"C{pauli} rec[{latest[data.source] - len(names)}] {targets}")
            lines += [f"{pauli} {targets}"] if data.inverted else []
            lines += [f"{pauli}_ERROR({chance / 2}) {targets}" for chance in (data.late, data.skipped)]
    return lines, names


@lru_cache(maxsize=4096)
def _pulse_lines(angle: float, phase: float, qubits: tuple[int, ...]) -> str:
    clifford, rest = _nearest(angle, phase)
    line = f"{_gate_names()[clifford]} {qubits[0]}"
    return line if np.trace(rest) > 4 - 1e-9 else f"{line}\n{_noise_line(rest, qubits)}"
