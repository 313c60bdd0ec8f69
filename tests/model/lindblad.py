"""Two qutrits in continuous time, from a master equation: what the model's predictions are held against."""

import numpy as np
from scipy.linalg import expm

ONE, INSIDE = np.diag([0.0, 1, 0]), np.diag([1.0, 1, 0])
LOWER = np.eye(3, k=1) * [[1], [0], [0]]
SEEP = np.eye(3, k=1) * [[0], [1], [0]]
PAULIS = [INSIDE, LOWER + LOWER.T, 1j * (LOWER.T - LOWER), INSIDE - 2 * ONE]
PAIR = ("A", "B")


def on(qubit, operator):
    return np.kron(*[operator, np.eye(3)][:: 1 if qubit == "A" else -1])


def generator(hamiltonian, jumps=()):
    same = np.eye(9)
    total = -1j * (np.kron(hamiltonian, same) - np.kron(same, hamiltonian.T))
    for jump in jumps:
        both = jump.conj().T @ jump
        total = total + np.kron(jump, jump.conj()) - (np.kron(both, same) + np.kron(same, both.T)) / 2
    return total


def chances(chip, batch, rows, shifts=(0.0, 0.0)):
    """Of the four outcomes of one circuit on A and B. `shifts` are further detunings in rad/µs."""
    own = {qubit: (lambda kind, qubit=qubit: chip[kind, (qubit,)]) for qubit in PAIR}
    both = np.kron(ONE, ONE)
    zz = 2e-6 * np.pi * chip["static_zz", PAIR] * both
    free = sum((2e-6 * np.pi * own[q]("detuning") + shift) * on(q, ONE) for q, shift in zip(PAIR, shifts, strict=True))
    jumps = []
    for qubit, value in own.items():
        down, warm = value("relaxation"), value("thermal")
        rates = down * (1 - warm), down * warm, 2 * down, 2 * value("dephasing")
        jumps += [
            np.sqrt(rate) * on(qubit, jump) for rate, jump in zip(rates, (LOWER, LOWER.T, SEEP, ONE), strict=True)
        ]
    state = np.kron(*(np.diag([1 - own[q]("thermal"), own[q]("thermal"), 0]) for q in PAIR)).astype(complex).ravel()
    for pulses, partners, delay in zip(batch.pulses[rows], batch.partners[rows], batch.delays[rows], strict=True):
        played = [(q, *pulse) for q, pulse in zip(PAIR, pulses, strict=True) if np.isfinite(pulse[0])]
        drive = sum(
            (angle * (1 + own[q]("amplitude")) + own[q]("nonlinearity") * np.sin(2 * angle))
            / 2
            * on(q, np.cos(phase) * PAULIS[1] + np.sin(phase) * PAULIS[2])
            for q, angle, phase in played
        )
        state = expm(generator(drive / chip.durations.prx + free + zz, jumps) * chip.durations.prx) @ state
        for qubit, _, _ in played:
            kicks = [np.sqrt(own[qubit]("pulse_noise") / 4) * on(qubit, pauli) for pauli in PAULIS]
            state = expm(generator(-own[qubit]("pulse_phase") * on(qubit, ONE), kicks)) @ state
        state = expm(generator(-chip["pulse_zz", PAIR] * both)) @ state
        if partners[0] == 1:
            state = expm(generator(free, jumps) * chip.durations.cz) @ _cz(chip) @ state
        elif partners.max() >= 0:
            state = expm(generator(free + zz, jumps) * chip.durations.cz) @ state
        if delay:
            state = expm(generator(free + zz, jumps) * delay) @ state
    readout = [
        [[1 - v("readout_0"), v("readout_1"), v("readout_1")], [v("readout_0"), 1 - v("readout_1"), 1 - v("readout_1")]]
        for v in own.values()
    ]
    return np.kron(*map(np.array, readout)) @ state.reshape(9, 9).diagonal().real


def _cz(chip):
    phases = (np.pi + chip["conditional_phase", PAIR]) * np.kron(ONE, ONE)
    phases = phases + chip["cz_z_first", PAIR] * on("A", ONE) + chip["cz_z_second", PAIR] * on("B", ONE)
    kicks = [np.sqrt(chip["cz_noise", PAIR] / 16) * np.kron(a, b) for a in PAULIS for b in PAULIS]
    for which, level in (("first", 6), ("second", 2)):
        jump = np.sqrt(4 * chip[f"leakage_{which}", PAIR]) * np.outer(np.eye(9)[level], np.eye(9)[4])
        kicks += [jump, jump.T]
    # The partner of a leaked qubit gets a random phase.
    lost = [6 * np.kron(*pair) for pair in ((np.eye(3) - INSIDE, ONE), (ONE, np.eye(3) - INSIDE))]
    return expm(generator(-phases, lost)) @ expm(generator(0 * phases, kicks))
