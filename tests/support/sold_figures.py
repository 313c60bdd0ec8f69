"""Exact values of the figures that a machine is sold by, from Qiskit's channels alone."""

import numpy as np
from qiskit.circuit.library import CZGate
from qiskit.quantum_info import PTM, DensityMatrix, Operator, Statevector, process_fidelity

from tests.support import exact


def interleaved(chip, pair):
    """A Clifford is a one-qubit layer, and 0 to 3 times a CZ and a further layer."""
    layer, error = exact.side_by_side(chip.prx_noise(qubit) for qubit in pair), chip.cz_noise(pair)
    rate = np.dot([1, 9, 9, 1], (exact.polarization(layer) * exact.polarization(error)) ** np.arange(4)) / 20
    return {
        "infidelity": 1 - exact.fidelity(error),
        "clifford_infidelity": 0.75 * (1 - rate * exact.polarization(layer)),
    }


def steps_of(plan, circuit):
    rows = slice(*plan.circuits.offsets[circuit : circuit + 2])
    return plan.circuits.pulses[rows], plan.circuits.partners[rows]


def ghz(chip, plan):
    """Of the state that the first circuit reads in Z, with a perfect last layer."""
    qubits, (pulses, partners) = plan.circuits.qubits, steps_of(plan, 0)
    assert plan["setting"][0] == 0
    state = DensityMatrix.from_label("0" * len(qubits)).evolve(chip.channel_of(qubits, pulses[:-1], partners[:-1]))
    state = state.evolve(chip.channel_of(qubits, pulses[-1:], partners[-1:], noisy=False))
    matrix, zeros = state.data, int(plan["flips"][0] @ 2 ** np.arange(len(qubits)))
    ones = len(matrix) - 1 - zeros
    kept = [(1 - sum(chip.readout_error(one))) * PTM(chip.prx_noise(one)).data[3, 3].real for one in qubits]
    read = np.ones((1, 1))
    for contrast in kept:
        read = np.kron([[1 + contrast, 1 - contrast], [1 - contrast, 1 + contrast]], read) / 2
    chances = matrix.diagonal().real
    return {
        "fidelity": chances[[zeros, ones]].mean() + abs(matrix[zeros, ones]),
        "raw_fidelity": (read @ chances)[[zeros, ones]].mean() + abs(matrix[zeros, ones]) * np.prod(kept),
    }


def ideal_chances(plan, circuit):
    qubits = plan.circuits.qubits
    unitary = exact.Chip("ideal-sim").channel_of(qubits, *steps_of(plan, circuit), noisy=False)
    return Statevector.from_label("0" * len(qubits)).evolve(unitary).probabilities()


def heavy_output(chip, plan):
    """The mean over the plan's circuits."""
    qubits, read, shares = plan.circuits.qubits, np.ones((1, 1)), []
    for zero, one in map(chip.readout_error, qubits):
        read = np.kron([[1 - zero, one], [zero, 1 - one]], read)
    for circuit in range(len(plan.circuits)):
        state = DensityMatrix.from_label("0" * len(qubits)).evolve(chip.channel_of(qubits, *steps_of(plan, circuit)))
        ideal = ideal_chances(plan, circuit)
        shares.append((read @ state.probabilities())[ideal > np.median(ideal)].sum())
    return {"heavy_output": np.mean(shares)}


def chip_layer(chip, qubits, steps, between=None):
    """For `steps` of pairs of positions. `between` maps pairs of qubits to a channel that follows every pulse layer."""
    between, size = between or {}, 4.0 ** len(qubits)
    fidelity = purity = room = 1.0
    for step in steps:
        pairs = [(qubits[a], qubits[b]) for a, b in step]
        groups = [{qubit} for qubit in qubits]
        for pair in (*pairs, *between):
            groups = [one for one in groups if one.isdisjoint(pair)] + [
                set().union(*(one for one in groups if one & set(pair)))
            ]
        errors = [_step_error(chip, sorted(group), pairs, between) for group in groups]
        fidelity *= np.prod([process_fidelity(error, require_cp=False, require_tp=False) for error in errors])
        for group, error in zip(groups, errors, strict=True):
            patches = [pair for pair in pairs if set(pair) <= group] + [[one] for one in group.difference(*pairs)]
            # Pauli noise keeps the most purity, F² + (1 − F)², if a patch has only one kind of error.
            room *= np.prod([1 + (1 / _part_fidelity(error, sorted(group), patch) - 1) ** 2 for patch in patches])
        squares = [PTM(error).data.real ** 2 for error in errors]
        # The unitarity leaves out what becomes of the identity.
        purity *= (1 + np.prod([one.sum() for one in squares]) - np.prod([one[:, 0].sum() for one in squares])) / size
    gates = sum(map(len, steps))
    return {
        "layer_fidelity": fidelity,
        "error_per_layered_gate": 1 - fidelity ** (1 / gates),
        "unitarity": (size * purity - 1) / (size - 1),
        "pauli_excess": np.log(purity / (fidelity**2 * room)) / gates,
    }


def _part_fidelity(error, qubits, part):
    kept = np.diag(PTM(error).data.real).reshape([4] * len(qubits))
    return kept[tuple(slice(None) if qubit in part else 0 for qubit in qubits[::-1])].mean()


def _step_error(chip, qubits, pairs, between):
    def among(places):
        return [(place, [qubits.index(qubit) for qubit in place]) for place in places if set(place) <= set(qubits)]

    error = exact.side_by_side(chip.prx_noise(qubit) for qubit in qubits)
    for pair, at in among(between):
        error = error.compose(between[pair], at)
    for pair, at in among(pairs):
        error = error.compose(Operator(CZGate()), at, front=True).compose(CZGate(), at)
        error = error.compose(chip.cz_noise(pair, relaxed=False), at)
    for at, qubit in enumerate(qubits):
        error = error.compose(chip.relaxation(qubit, "cz"), [at])
    return error


def grid(rows, columns):
    """The profile of a healthy grid."""
    return (exact.PROFILES / "grid-54-sim.toml").read_text("utf-8").replace("[6, 9]", str([rows, columns]))
