"""Small circuits that measure, reset and branch midway."""

import numpy as np

from pytest_qbench import kit


def steered(qubits=("A", "B"), source=0):
    """A is excited and measured, which flips B. B is then measured and A is reset and measured again."""
    gates = np.tile([np.nan, 0.0, 0.0], (1, 3, 2, 1))
    gates[0, 0, 0, 0] = gates[0, 1, 1, 0] = np.pi
    none = kit.NO_GATE
    return kit.CircuitBatch.from_gates(
        qubits,
        gates,
        np.array([[1, 0], [none, none], [none, none]]),
        delays=np.array([0.5, 0, 0]),
        actions=np.array([[kit.MEASURE, 0], [kit.RESET, kit.MEASURE], [kit.MEASURE, 0]]),
        conditions=np.array([[none, none], [none, source], [none, none]]),
    )


def random_circuit(rng, qubits, steps=6, *, clifford=False):
    """On a line. Each step has pulses and a CZ, and then measures or resets one qubit. Some pulses are conditional."""
    width = len(qubits)
    gates = (
        rng.integers(1, 3, (1, steps, width, 3)) * np.pi / 2 if clifford else rng.uniform(0.3, 3, (1, steps, width, 3))
    )
    partners, conditions, actions = np.full((3, steps, width), kit.NO_GATE)
    actions[:] = 0
    for step in range(steps):
        at = step % (width - 1)
        partners[step, [at, at + 1]] = at + 1, at
        actions[step, (2 * step) % width] = kit.RESET if step == 2 else kit.MEASURE
        if step % 2:
            target, source = (2 * step + 1) % width, 0 if step == 3 else (2 * step - 2) % width
            conditions[step, target], gates[0, step, target, 2] = source, 0.0
            gates[0, step, target, 0] = np.pi if clifford else gates[0, step, target, 0]
    gates[0, 0, :, 2] = 0
    batch = kit.CircuitBatch.from_gates(qubits, gates, partners, actions=actions, conditions=conditions)
    return batch, _exact(gates[0], partners, actions, conditions)


def _exact(gates, partners, actions, conditions):
    """The chances of a 1 in each of the batch's measurements and in each two of them, by following every branch."""
    width = gates.shape[1]
    bits = np.arange(2**width)[:, None] >> np.arange(width)[::-1] & 1
    branches = [(np.eye(2**width, 1, dtype=complex)[:, 0], [[] for _ in range(width)])]

    def on(qubit, matrix, state):
        return np.einsum("ab,xby->xay", matrix, state.reshape(2**qubit, 2, -1)).ravel()

    for step, layer in enumerate(gates):
        grown = []
        for state, read in branches:
            for qubit, (angle, phase, z) in enumerate(layer):
                if (source := conditions[step, qubit]) < 0 or read[source][-1]:
                    cos, sin = np.cos(angle / 2), -1j * np.sin(angle / 2)
                    pulse = np.array([[cos, sin * np.exp(-1j * phase)], [sin * np.exp(1j * phase), cos]])
                    state = on(qubit, np.diag([1, np.exp(1j * z)]) @ pulse, state)
            a, b = np.flatnonzero(partners[step] >= 0)
            state, (qubit,) = state * (1 - 2 * bits[:, a] * bits[:, b]), np.flatnonzero(actions[step])
            for bit in (0, 1):
                is_reset = actions[step, qubit] == kit.RESET
                matrix = np.outer(np.eye(2)[0 if is_reset else bit], np.eye(2)[bit])
                more = [[*own, bit] if at == qubit and not is_reset else own for at, own in enumerate(read)]
                grown.append((on(qubit, matrix, state), more))
        branches = grown
    rows = np.concatenate(
        [np.c_[bits, np.tile([bit for own in read for bit in own], (len(bits), 1))] for _, read in branches]
    )
    return (rows.T * np.concatenate([np.abs(state) ** 2 for state, _ in branches])) @ rows


def moments(counts):
    """The same, as they were measured."""
    return (counts.bits.T * counts.weights) @ counts.bits.astype(float) / counts.weights.sum()
