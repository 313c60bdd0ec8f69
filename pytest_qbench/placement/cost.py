"""What it costs to run on a chip's parts.

The cost is a *loss*: −ln of the product of the process fidelities of all pulses, CZs and rests, so that losses add up.
Qubits are numbered as in the table of errors.
"""

import numpy as np

from pytest_qbench.circuits.batch import NO_GATE
from pytest_qbench.placement.chip_errors import ChipErrors
from pytest_qbench.placement.scheduling import Layers

_LEAST_FIDELITY = 1e-9
_SHORTEST_IDLE_US = 1e-3


class Losses:
    """The loss of each operation on a chip.

    Attributes:
        errors: The table that they come from.
        pulse: That of one pulse [qubit].
        rest: That of each µs of rest [qubit].
        cz: That of one CZ [qubit, qubit]; infinite without a coupler.
        mid: That of a mid-circuit measurement, a reset and a conditional pulse [operation, qubit].
        long_rest: That of resting through one of those [operation, qubit], which T1 and T2 decide.
    """

    def __init__(self, errors: ChipErrors) -> None:
        self.errors, position = errors, errors.topology.position
        self.pulse = _loss([qubit.prx for qubit in errors.qubits], 1)
        self.rest = _loss([qubit.idle for qubit in errors.qubits], 1) / max(errors.cz_us, _SHORTEST_IDLE_US)
        self.cz = np.full((len(position), len(position)), np.inf)
        for first, second, error in errors.couplers:
            self.cz[position[first], position[second]] = self.cz[position[second], position[first]] = _loss(error, 2)
        able, mids = errors.mid_circuit, [errors.mid_errors(qubit) for qubit in errors.qubits]
        # A measurement's crosstalk is charged to the measured qubit, whether or not that neighbour is in use.
        chances = [
            (one.readout - one.preparation + one.disturbance + 1.5 * (one.spectator or 0), one.reset, one.feedback)
            for one in mids
        ]
        self.mid = -np.log(np.clip(1 - np.array(chances, float).reshape(-1, 3).T, _LEAST_FIDELITY, 1))
        times = np.array([[time or 0.0] for time in (able.measure_us, able.reset_us, able.feedback_us)])
        t1, t2, spread = np.array([(one.t1_us, one.t2_us, one.spread) for one in errors.qubits]).reshape(-1, 3).T
        self.long_rest = times * (1 / t1 + 2 / t2) / 4 + (spread * times) ** 2 / 4

    @property
    def of_a_round(self) -> np.ndarray:
        """That of a qubit [qubit] in one round of a code, where it may be measured or rest."""
        return 2 * self.pulse + (self.mid[0] + self.long_rest[0]) / 2


class CircuitLoss:
    """The loss of a routed circuit, wherever on the chip its own qubits are put.

    Attributes:
        on_qubits: That of each own qubit's own operations and rests [own qubit, chip's qubit].
        pairs: The own qubits [pair, 2] that get a CZ.
    """

    def __init__(self, layers: Layers, losses: Losses) -> None:
        pulsed, in_cz = np.isfinite(layers.gates()[..., 0]), layers.partners != NO_GATE
        errors = losses.errors
        for_czs = (
            errors.turn_us * (layers.cz_count - in_cz.sum(axis=0)) if errors.turn_us else errors.cz_us * _waits(in_cz)
        )
        rests_us = errors.prx_us * _waits(pulsed) + for_czs + layers.delays.sum()
        self.on_qubits = np.c_[pulsed.sum(axis=0), rests_us] @ np.c_[losses.pulse, losses.rest].T
        self._links, self._hears = np.zeros((0, 2), int), np.zeros((0, 0), bool)
        if midway := layers.midway:
            waits = (midway.in_a_row[:, None] - midway.counts).clip(0)
            self.on_qubits += midway.counts.T @ losses.mid + waits.T @ losses.long_rest
            able, names = losses.errors.mid_circuit, losses.errors.topology.qubits
            for counts, qubits in zip(midway.counts, (able.measure, able.reset), strict=False):
                self.on_qubits[np.ix_(counts > 0, ~np.isin(names, qubits))] = np.inf
            self._links = midway.links
            self._hears = np.array([[able.hears(target, source) for target in names] for source in names])
        czs = np.argwhere(layers.partners > np.arange(len(layers.qubits)))
        self.pairs, self._repeats = np.unique(np.c_[czs[:, 1], layers.partners[*czs.T]], axis=0, return_counts=True)
        self._cz = losses.cz

    def at(self, choices: np.ndarray) -> np.ndarray:
        """The whole loss [choice] on the chip's qubits choices[choice, own qubit]; infinite if it cannot run there."""
        on_qubits = self.on_qubits[np.arange(len(self.on_qubits)), choices].sum(axis=1)
        for source, target in self._links:
            on_qubits[~self._hears[choices[:, source], choices[:, target]]] = np.inf
        return on_qubits + self._cz[choices[:, self.pairs[:, 0]], choices[:, self.pairs[:, 1]]] @ self._repeats


def rough_costs(errors: ChipErrors) -> dict[frozenset[str], float]:
    """What each qubit and coupler adds to a circuit that is not designed yet, and whose readout counts.

    These are plain infidelities. Losses would order some parts otherwise, and move released benchmarks to other qubits.
    """
    qubits = {frozenset([qubit.name]): qubit.readout / 2 + 2 * qubit.prx + qubit.idle for qubit in errors.qubits}
    return qubits | {frozenset(coupler[:2]): coupler[2] for coupler in errors.couplers}


def _waits(busy: np.ndarray) -> np.ndarray:
    """In how many layers each qubit waits for others [qubit], given busy[layer, qubit]."""
    return (~busy[busy.any(axis=1)]).sum(axis=0)


def _loss(infidelity: float | list[float], width: int) -> np.ndarray:
    return -np.log(np.clip(1 - np.array(infidelity) * (1 + 2.0**-width), _LEAST_FIDELITY, 1))
