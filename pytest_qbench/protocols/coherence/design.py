"""Decay, echo and Ramsey sequences on all qubits, over ladders of delays."""

import numpy as np

from pytest_qbench.circuits.turns import turns
from pytest_qbench.protocols.estimators.patch_circuits import PatchCircuit, decay, echo, on_chip, ramsey, reference
from pytest_qbench.protocols.estimators.references import reference_bits
from pytest_qbench.protocols.estimators.waits import stretched
from pytest_qbench.protocols.interface.case import MIN_SAMPLES, Case, Context, Options
from pytest_qbench.protocols.interface.plan import Plan

# In µs. Most lie near the usual lifetimes, where a shot tells most about them.
_DECAY_US = (3.2, 10.0, 16.0, 24.0, 35.0, 51.0, 83.0, 190.0)
_ECHO_US = (2.6, 7.0, 10.2, 13.4, 18.0, 25.0, 42.0, 150.0)
_RAMSEY_US = (1.6, 5.1, 16.0, 64.0)


def design(case: Case, options: Options, context: Context, rng: np.random.Generator) -> Plan:
    """All circuits in random order, with the columns "sort", "delay" in µs, "turn" and "prepared" [circuit, qubit].

    All qubits decay at once. For echo and Ramsey sequences neighbours take the table's "turns" [qubit], since static
    ZZ between them would pass for dephasing. A Ramsey circuit is followed at once by its other quadrature.
    """
    chip = context.topology.restricted(case.qubits)
    turn_of = np.array(turns(chip, [(qubit,) for qubit in chip.qubits], context.parallel))
    every, none = np.arange(len(turn_of))[:, None], np.zeros(len(turn_of), bool)
    samples, shots = context.size(options, samples=MIN_SAMPLES, shots=352, full_samples=32, area=30 * len(turn_of))
    decays, echoes, ramseys = (
        stretched(ladder, context.tuning.delays(lifetime))
        for ladder, lifetime in ((_DECAY_US, "t1"), (_ECHO_US, "t2_echo"), (_RAMSEY_US, "t2_star"))
    )
    groups: list[list[tuple[PatchCircuit, np.ndarray, str, float, int, np.ndarray]]] = []
    groups += [[(reference(bits), every, "reference", 0.0, -1, bits)] for bits in reference_bits(len(turn_of))]
    groups += [[(decay(delay), every, "decay", delay, -1, none)] for delay in decays]
    for turn in np.unique(turn_of).tolist():
        places = every[turn_of == turn]
        groups += [[(echo(delay), places, "echo", delay, turn, none)] for delay in echoes]
        groups += [
            [(ramsey(delay, quarter), places, "ramsey", delay, turn, none) for quarter in (0, 1)] for delay in ramseys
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
