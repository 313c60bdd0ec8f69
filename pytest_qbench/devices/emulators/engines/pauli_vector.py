"""Exact outcome probabilities of small registers: many circuits at once, as vectors of Pauli expectations."""

import numpy as np

from pytest_qbench.circuits.paulis import CZ, pauli_index, subsets, transfer_matrix, walsh_hadamard
from pytest_qbench.devices.emulators.engines.register import Register

MAX_WIDTH = 7
_CHUNK_ENTRIES = 2**16  # a chunk of states stays in the processor's cache
_CZ = transfer_matrix(CZ)
# The third axis of `_Kernel.after_czs`: what a qubit meets after a step's pulses.
_NO_CZ_LAYER, _NO_IDLE_GATE, _IDLE_GATE = range(3)
_I_AND_Z = slice(None, None, 3)
# One qubit's circuits go one at a time, with all their steps at once, if the longest has this many steps per circuit.
_FEW_AND_LONG = 4


def probabilities(register: Register) -> np.ndarray:
    """The exact probabilities [circuit, outcome], before readout error."""
    circuits = register.circuits
    kernel = _Kernel(register)
    if register.width == 1 and circuits.steps.max() > max(128, _FEW_AND_LONG * len(circuits)):
        return np.array([kernel.run_alone(rows) for rows in circuits.rows()])
    order = np.argsort(-circuits.steps, kind="stable")
    size = min(1024, max(1, _CHUNK_ENTRIES // 4**register.width))
    result = np.empty((len(circuits), 2**register.width))
    # Bare readouts go apart, so that they do not keep the other circuits from sharing their first steps.
    for alike in np.split(order, [np.count_nonzero(circuits.steps > 1)]):
        for start in range(0, len(alike), size):
            chunk = alike[start : start + size]
            result[chunk] = kernel.run(circuits.offsets[chunk], circuits.steps[chunk])
    return result


def _rotations(angle: np.ndarray, phase: np.ndarray) -> np.ndarray:
    """The transfer matrices [..., 4, 4] of pulses with angle[...] and phase[...] in radians (Rodrigues' formula)."""
    cos, sin, x, y = np.cos(angle), np.sin(angle), np.cos(phase), np.sin(phase)
    matrix = np.zeros((*angle.shape, 4, 4))
    matrix[..., 0, 0], matrix[..., 3, 3] = 1, cos
    matrix[..., 1, 1], matrix[..., 2, 2] = cos + x * x * (1 - cos), cos + y * y * (1 - cos)
    matrix[..., 1, 2] = matrix[..., 2, 1] = x * y * (1 - cos)
    matrix[..., 1, 3], matrix[..., 2, 3] = y * sin, -x * sin
    matrix[..., 3, 1], matrix[..., 3, 2] = -y * sin, x * sin
    return matrix


class _Kernel:
    def __init__(self, register: Register) -> None:
        noise, qubits = register.noise, register.circuits.qubits
        self.register, self.width = register, register.width
        # The first axis of both tables is a layer's time, and these say which one each row has.
        pulse_times, self.pulse_time = np.unique(register.times.pulses, return_inverse=True)
        gate_times, self.gate_time = np.unique(register.times.gates, return_inverse=True)
        self.after_pulses = np.array(
            [
                [[noise.after_pulses(qubit, on, time) for on in (False, True)] for qubit in qubits]
                for time in pulse_times
            ]
        )
        self.after_czs = np.array(
            [
                [[np.eye(4), *(noise.after_czs(qubit, on, time) for on in (False, True))] for qubit in qubits]
                for time in gate_times
            ]
        )
        self.czs = {
            (qubits.index(a), qubits.index(b)): noise.channel("cz", (a, b)) @ _CZ for a, b in register.circuits.couplers
        }
        self.layer_pairs, self.idle_pairs = register.pairs("layer"), register.pairs("idle")
        self.z_strings = pauli_index(3 * subsets(self.width))

    def run(self, firsts: np.ndarray, steps: np.ndarray) -> np.ndarray:
        """The probabilities [circuit, outcome] of the circuits that have steps[circuit] rows from firsts[circuit].

        Circuits must come longest first, so that those still running are always the leading ones.
        """
        register, own = self.register, np.arange(self.width)
        shared = self._shared_steps(firsts, steps[-1] - 1)
        state = np.zeros((1, 4**self.width))
        state[:, self.z_strings] = 1
        # One-qubit noise of a CZ layer waits here, to be multiplied into the next layer for free.
        pending = np.tile(np.eye(4), (1, self.width, 1, 1))
        for step in range(steps[0]):
            if step == shared:
                state, pending = state.repeat(len(steps), axis=0), pending.repeat(len(steps), axis=0)
            rows = (firsts[:1] if step < shared else firsts[steps > step]) + step
            live, angles, idling = len(rows), register.angles[rows], register.circuits.idling(rows)
            turn = _rotations(np.nan_to_num(angles), register.circuits.pulses[rows, :, 1])
            after = self.after_pulses[self.pulse_time[rows, None], own, np.isfinite(angles).astype(int)]
            layer = after @ turn @ pending[:live]
            current = self._each_qubit(state[:live], layer)
            for pair, channel in self.layer_pairs.items():
                current = self._pair(current, pair, channel)
            gated = [(pair, channel, register.circuits.has_cz(*pair, rows)) for pair, channel in self.czs.items()]
            gated += [
                (pair, channel, idling[:, pair[0]] & idling[:, pair[1]]) for pair, channel in self.idle_pairs.items()
            ]
            for pair, channel, chosen in gated:
                if chosen.any():
                    current[chosen] = self._pair(current[chosen], pair, channel)
            state[:live] = current
            in_long_step = np.where(idling, _IDLE_GATE, _NO_IDLE_GATE)
            met = np.where(register.times.gated[rows, None], in_long_step, _NO_CZ_LAYER)
            pending[:live] = self.after_czs[self.gate_time[rows, None], own, met]
        return walsh_hadamard(self._each_qubit(state, pending[:, :, _I_AND_Z])) / 2**self.width

    def run_alone(self, rows: slice) -> np.ndarray:
        """The probabilities [outcome] of one circuit on one qubit. Its steps are multiplied in pairs, over and over."""
        register = self.register
        angles, idle = register.angles[rows, 0], register.circuits.idling(rows)[:, 0]
        met = np.where(register.times.gated[rows], np.where(idle, _IDLE_GATE, _NO_IDLE_GATE), _NO_CZ_LAYER)
        steps = (
            self.after_czs[self.gate_time[rows], 0, met]
            @ self.after_pulses[self.pulse_time[rows], 0, np.isfinite(angles).astype(int)]
            @ _rotations(np.nan_to_num(angles), register.circuits.pulses[rows, 0, 1])
        )
        while len(steps) > 1:
            paired = len(steps) // 2 * 2
            steps = np.concatenate([steps[1:paired:2] @ steps[:paired:2], steps[paired:]])
        z = steps[0, 3, _I_AND_Z].sum()
        return np.array([1 + z, 1 - z]) / 2

    def _shared_steps(self, firsts: np.ndarray, most: int) -> int:
        """How many steps, up to `most`, all circuits that start at the rows firsts[circuit] begin with."""
        register = self.register
        columns = register.angles, register.circuits.pulses, register.circuits.partners, *register.times
        for step in range(most):
            rows = firsts + step
            if not all(np.array_equal(column[rows[1:]], column[rows[:-1]], equal_nan=True) for column in columns):
                return step
        return max(most, 0)

    def _each_qubit(self, state: np.ndarray, matrices: np.ndarray) -> np.ndarray:
        """state[circuit, Pauli] after the one-qubit channels matrices[circuit, qubit, Pauli kept, 4]."""
        # Each product also moves its qubit from the first axis to the last, so no transposes are needed.
        for qubit in range(self.width):
            state = state.reshape(len(state), 4, -1).swapaxes(1, 2) @ matrices[:, qubit].swapaxes(1, 2)
        return state.reshape(len(state), -1)

    def _pair(self, state: np.ndarray, pair: tuple[int, int], channel: np.ndarray) -> np.ndarray:
        """state[circuit, Pauli] after channel[16, 16] on the qubits at the positions `pair`."""
        axes = (pair[0] + 1, pair[1] + 1)
        moved = np.moveaxis(state.reshape(-1, *[4] * self.width), axes, (-2, -1))
        result = (moved.reshape(-1, 16) @ channel.T).reshape(moved.shape)
        return np.moveaxis(result, (-2, -1), axes).reshape(state.shape)
