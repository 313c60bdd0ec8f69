"""Rank a chip's chains of qubits by their loss."""

import math
from collections.abc import Iterator
from itertools import islice

import numpy as np

from pytest_qbench.placement.chip_errors import ChipErrors
from pytest_qbench.placement.cost import Losses

_CHAINS_KEPT, _LONG_CHAINS_KEPT = 3000, 300

# Each with its loss, the best first.
_Chains = list[tuple[float, tuple[int, ...]]]


def best_chains(errors: ChipErrors, width: int, count: int) -> list[tuple[tuple[str, ...], float]]:
    """Chains of so many qubits, each with the fidelity of one pulse on every qubit and one CZ on every link."""
    losses, names = Losses(errors), errors.topology.qubits
    chains = next(islice(_growing(losses, losses.pulse, _CHAINS_KEPT), width - 1, None), [])
    best = {frozenset(chain): (loss, min(chain, chain[::-1])) for loss, chain in reversed(chains)}
    return [(tuple(names[qubit] for qubit in chain), math.exp(-loss)) for loss, chain in sorted(best.values())[:count]]


def best_for_rounds(errors: ChipErrors, most: int) -> list[tuple[str, ...]]:
    """For each width from 1 to `most` that is found, the best chain for rounds of CZs and measurements."""
    losses, names = Losses(errors), errors.topology.qubits
    found = islice(_growing(losses, losses.of_a_round, _LONG_CHAINS_KEPT), most)
    return [tuple(names[qubit] for qubit in chains[0][1]) for chains in found]


def best_star(errors: ChipErrors, leaves: int) -> tuple[str, ...]:
    """The same for so many neighbours of one qubit, which comes last. Empty if no qubit has so many."""
    losses, stars = Losses(errors), []
    for hub, own in enumerate(losses.of_a_round):
        arms = sorted((round(float(loss), 9), leaf) for leaf, loss in enumerate(losses.cz[hub] + losses.of_a_round))[
            :leaves
        ]
        stars += [(own + sum(loss for loss, _ in arms), [*sorted(leaf for _, leaf in arms), hub])] * (
            len(arms) == leaves
        )
    loss, star = min(stars, default=(math.inf, []))
    return tuple(errors.topology.qubits[qubit] for qubit in star) if math.isfinite(loss) else ()


def _growing(losses: Losses, on_qubits: np.ndarray, kept: int) -> Iterator[_Chains]:
    """The best so many of each width in turn, for as long as there are any. A qubit adds on_qubits[qubit]."""
    chip = losses.errors.topology
    neighbours = [[chip.position[other] for other in chip.neighbours[qubit]] for qubit in chip.qubits]
    chains: _Chains = sorted((float(loss), (qubit,)) for qubit, loss in enumerate(on_qubits))
    while chains:
        yield chains
        longer = (
            (round(float(loss + losses.cz[chain[-1], qubit] + on_qubits[qubit]), 9), (*chain, qubit))
            for loss, chain in chains
            for qubit in neighbours[chain[-1]]
            if qubit not in chain
        )
        chains = sorted(longer)[:kept]
