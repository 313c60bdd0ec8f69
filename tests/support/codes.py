"""Repetition codes under plain Pauli noise: as an emulator's profile, and written out for Stim and PyMatching alone."""

from itertools import pairwise

import numpy as np
import pymatching
import stim

ROUNDS = (2, 4, 8, 12)


def profile(width, cz, misread, flip):
    """A line without decay. `cz` depolarizes, and each layer of measurements gives every qubit X and Z errors."""
    qubits = [f"QB{n}" for n in range(1, width + 1)]
    couplers = [f"{a}-{b}" for a, b in pairwise(qubits)]
    errors = [
        f"cz-depolarizing:*:{cz}",
        f"readout:*:{misread}",
        f"measure-flip:*:{flip}",
        f"measure-dephasing:*:{flip}",
    ]
    return f"format = 1\nqubits = {qubits}\ncouplers = {couplers}\nerrors = {errors}\n"


def circuit(distance, rounds, cz, misread, flip, of_phases):
    """The textbook circuit without resets, on the same noise."""
    data, ancillas = list(range(0, 2 * distance, 2)), list(range(1, 2 * distance - 1, 2))
    built, count = stim.Circuit(), len(ancillas)
    turned = data if of_phases else []
    built.append("H", turned)
    for number in range(rounds):
        built.append("H", ancillas + turned)
        for side in (-1, 1):
            pairs = [qubit for ancilla in ancillas for qubit in (ancilla, ancilla + side)]
            built.append("CZ", pairs)
            built.append("DEPOLARIZE2", pairs, cz * 15 / 16)
        built.append("H", ancillas + turned)
        built.append("M", ancillas, misread)
        built.append("X_ERROR", ancillas, flip)
        built.append("Z_ERROR", [ancilla + side for ancilla in ancillas for side in (-1, 1)], flip)
        for at in range(-count, 0):
            built.append("DETECTOR", [stim.target_rec(at - back * count) for back in (0, 2) if back <= number])
    built.append("H", turned)
    built.append("M", data, misread)
    for check in range(count):
        earlier = [check - distance - back * count for back in (1, 2)]
        built.append("DETECTOR", [stim.target_rec(at) for at in (check - distance, check + 1 - distance, *earlier)])
    built.append("OBSERVABLE_INCLUDE", [stim.target_rec(-1)], 0)
    return built


def error_per_round(distance, *noise, of_phases, shots=200_000):
    """With the true weights, from a straight line through the logarithms."""
    kept = []
    for rounds in ROUNDS:
        built = circuit(distance, rounds, *noise, of_phases)
        events, flips = built.compile_detector_sampler(seed=rounds).sample(shots, separate_observables=True)
        matching = pymatching.Matching.from_detector_error_model(built.detector_error_model())
        kept.append(1 - 2 * np.mean(matching.decode_batch(events) != flips))
    return (1 - np.exp(np.polyfit(ROUNDS, np.log(kept), 1)[0])) / 2
