"""Decay, echo and Ramsey sequences on all qubits, over ladders of delays."""

import numpy as np

from pytest_qbench.circuits.turns import turns
from pytest_qbench.protocols.estimators.patch_circuits import PatchCircuit, decay, echo, on_chip, ramsey, reference
from pytest_qbench.protocols.estimators.references import reference_bits
from pytest_qbench.protocols.interface.benchmark import MIN_SAMPLES, Case, Context, Options
from pytest_qbench.protocols.interface.plan import Plan

# Delays are whole multiples of this many µs, as are their halves, on the time grids that devices have.
_GRID_US = 0.32


def _ladder(shortest: float, longest: float, rungs: int) -> list[float]:
    return [round(round(delay / _GRID_US) * _GRID_US, 2) for delay in np.geomspace(shortest, longest, rungs)]


DECAY_US, ECHO_US, RAMSEY_US = _ladder(3, 190, 14), _ladder(2, 150, 7), _ladder(1, 100, 7)


def design(case: Case, options: Options, context: Context, rng: np.random.Generator) -> Plan:
    """All circuits in random order, with the columns "sort", "delay" in µs, "turn" and "prepared" [circuit, qubit].

    All qubits decay at once. For echo and Ramsey sequences neighbours take the table's "turns" [qubit], since static
    ZZ between them would pass for dephasing. A Ramsey circuit is followed at once by its other quadrature.
    """
    chip = context.topology.restricted(case.qubits)
    turn_of = np.array(turns(chip, [(qubit,) for qubit in chip.qubits], context.parallel))
    every, none = np.arange(len(turn_of))[:, None], np.zeros(len(turn_of), bool)
    samples, shots = context.size(options, samples=MIN_SAMPLES, shots=256, full_samples=32, area=30 * len(turn_of))
    groups: list[list[tuple[PatchCircuit, np.ndarray, str, float, int, np.ndarray]]] = []
    groups += [[(reference(bits), every, "reference", 0.0, -1, bits)] for bits in reference_bits(len(turn_of))]
    groups += [[(decay(delay), every, "decay", delay, -1, none)] for delay in DECAY_US]
    for turn in np.unique(turn_of).tolist():
        places = every[turn_of == turn]
        groups += [[(echo(delay), places, "echo", delay, turn, none)] for delay in ECHO_US]
        groups += [
            [(ramsey(delay, quarter), places, "ramsey", delay, turn, none) for quarter in (0, 1)] for delay in RAMSEY_US
        ]
    rounds = [rng.permutation(len(groups)) for _ in range(max(1, round(samples / MIN_SAMPLES)))]
    entries = [entry for index in np.concatenate(rounds) for entry in groups[index]]
    circuits, places_of, *described = zip(*entries, strict=True)
    columns = {
        name: np.array(values) for name, values in zip(("sort", "delay", "turn", "prepared"), described, strict=True)
    }
    columns["block"] = np.arange(len(entries)) * len(rounds) // len(entries)
    batch = on_chip(chip.qubits, list(zip(circuits, places_of, strict=True)))
    return Plan(batch, shots, columns, {}, {"turns": turn_of})
