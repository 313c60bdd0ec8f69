"""State vectors for wide non-Clifford circuits with Pauli noise: one trajectory per shot, many shots at once."""

from collections.abc import Sequence
from functools import reduce

import numpy as np

from pytest_qbench.circuits.pulses import prx
from pytest_qbench.devices.emulators.channels import pauli_rates
from pytest_qbench.devices.emulators.engines.register import Register

MAX_WIDTH = 22
_BLOCK = 4  # qubits whose pulses are applied as one matrix product
_CHUNK_ENTRIES = 2**17


def sample(register: Register, shots: int, rngs: Sequence[np.random.Generator]) -> np.ndarray:
    """Bits [circuit, shot, qubit], with each channel replaced by its Pauli twirl."""
    width = register.width
    basis = np.arange(2**width)
    cumulative_rates = {key: pauli_rates(channel).cumsum() for key, channel in register.channels.items()}
    size = max(1, _CHUNK_ENTRIES >> width)
    outcomes = []
    for rows, rng in zip(register.circuits.rows(), rngs, strict=True):
        layers = _layers(register, rows, basis)
        xs, zs = _errors(register, rows, cumulative_rates, shots, rng)
        for first in range(0, shots, size):
            state = _evolve(layers, xs[:, first : first + size], zs[:, first : first + size], basis)
            cumulative = (np.abs(state) ** 2).cumsum(axis=1, dtype=float)
            outcomes.append((cumulative < rng.random((len(state), 1)) * cumulative[:, -1:]).sum(axis=1))
    return (np.concatenate(outcomes).reshape(-1, shots, 1) >> np.arange(width)[::-1] & 1).astype(bool)


def _layers(register: Register, rows: slice, basis: np.ndarray) -> list[tuple[list[np.ndarray], np.ndarray]]:
    """For each step, its pulses as matrices on a few qubits each, and its CZs as signs [outcome].

    basis[outcome] counts from 0 to 2ⁿ − 1.
    """
    width = register.width
    pulses = prx(register.angles[rows], register.circuits.pulses[rows, :, 1]).astype(np.complex64)
    layers = []
    steps, *pairs = register.circuits.czs(rows)
    for step, gates in enumerate(pulses):
        blocks = [reduce(_kron, gates[first : first + _BLOCK]).T for first in range(0, width, _BLOCK)]
        parity = np.zeros_like(basis)  # its lowest bit: of the CZs whose qubits are both 1
        for a, b in np.transpose(pairs)[steps == step].tolist():
            parity ^= (basis >> (width - 1 - a)) & (basis >> (width - 1 - b))
        layers.append((blocks, (1 - 2 * (parity & 1)).astype(np.int8)))
    return layers


def _kron(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    """The Kronecker product of a[size, size] and b[2, 2]."""
    return (a[:, None, :, None] * b[:, None]).reshape(2 * len(a), -1)


def _errors(
    register: Register, rows: slice, cumulative_rates: dict, shots: int, rng: np.random.Generator
) -> tuple[np.ndarray, np.ndarray]:
    """Bit masks [layer, shot] of the X and Z parts of the errors after each layer."""
    xs, zs = np.zeros((2, 2 * (rows.stop - rows.start), shots), np.int64)
    layer, places = 0, []
    for name, _, key in register.operations(rows):
        if name == "barrier":
            layer += 1
        elif name == "noise":
            places.append((layer, key))
    draws = rng.random((len(places), shots))
    clean = np.array([cumulative_rates[key][0] for _, key in places]).reshape(-1, 1)
    for place, shot in zip(*np.nonzero(draws >= clean), strict=True):
        layer, key = places[place]
        error = int(cumulative_rates[key][:-1].searchsorted(draws[place, shot], side="right"))
        _, qubits = key
        for qubit in reversed(qubits):
            error, letter = divmod(error, 4)
            bit = 1 << (register.width - 1 - qubit)
            if letter in (1, 2):  # X or Y
                xs[layer, shot] ^= bit
            if letter in (2, 3):  # Y or Z
                zs[layer, shot] ^= bit
    return xs, zs


def _evolve(layers: list, xs: np.ndarray, zs: np.ndarray, basis: np.ndarray) -> np.ndarray:
    """The final states [shot, outcome], from `_layers` and the masks xs and zs [layer, shot] of `_errors`."""
    shots = xs.shape[1]
    state = np.zeros((shots, len(basis)), np.complex64)
    state[:, 0] = 1

    def strike(layer: int) -> None:
        for shot in np.flatnonzero(xs[layer] | zs[layer]):
            signs = 1 - 2 * (np.bitwise_count(basis & zs[layer, shot]) & 1).astype(np.int8)
            state[shot] = state[shot, basis ^ xs[layer, shot]] * signs

    for step, (blocks, signs) in enumerate(layers):
        # Each product moves its qubits from the first axis to the last, and all come round again.
        for block in blocks:
            state = (state.reshape(shots, len(block), -1).swapaxes(1, 2) @ block).reshape(shots, -1)
        strike(2 * step)
        state *= signs
        strike(2 * step + 1)
    return state
