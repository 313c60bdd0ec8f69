"""Rank a chip's chains of qubits by their loss."""

import math

from pytest_qbench.placement.chip_errors import ChipErrors
from pytest_qbench.placement.cost import Losses

_CHAINS_KEPT = 3000


def best_chains(errors: ChipErrors, width: int, count: int) -> list[tuple[tuple[str, ...], float]]:
    """Chains of so many qubits, each with the fidelity of one pulse on every qubit and one CZ on every link."""
    chip, losses = errors.topology, Losses(errors)
    neighbours = [[chip.position[other] for other in chip.neighbours[qubit]] for qubit in chip.qubits]
    chains: list[tuple[float, tuple[int, ...]]]
    chains = sorted((float(loss), (qubit,)) for qubit, loss in enumerate(losses.pulse))
    for _ in range(width - 1):
        longer = (
            (round(float(loss + losses.cz[chain[-1], qubit] + losses.pulse[qubit]), 9), (*chain, qubit))
            for loss, chain in chains
            for qubit in neighbours[chain[-1]]
            if qubit not in chain
        )
        chains = sorted(longer)[:_CHAINS_KEPT]
    best = {frozenset(chain): (loss, min(chain, chain[::-1])) for loss, chain in reversed(chains)}
    return [
        (tuple(chip.qubits[qubit] for qubit in chain), math.exp(-loss)) for loss, chain in sorted(best.values())[:count]
    ]
