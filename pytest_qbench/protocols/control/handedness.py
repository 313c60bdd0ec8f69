"""Do all qubits' phases run the same way round? No circuit on one qubit can tell, and none if all are negated.

After a CZ on |++⟩, the product of ⟨XZ⟩, ⟨ZX⟩ and ⟨YY⟩ is 1. No rotation of either qubit takes it below −1/27, but
negated phases on one of them make it −1.
"""

from collections.abc import Iterator

import numpy as np

from pytest_qbench.protocols.control.layout import ChipCircuit, Sites, Tally
from pytest_qbench.protocols.estimators.patch_circuits import HALF_X, HALF_Y, REST, PatchCircuit, Step, opposite

_BASES = ((opposite(HALF_Y), REST), (REST, opposite(HALF_Y)), (HALF_X, HALF_X))
_CLEAR = 0.12
_SIGMAS = 2.5


def handedness_entries(sites: Sites) -> Iterator[ChipCircuit]:
    for turn in np.unique(sites.pair_turns).tolist():
        for index, basis in enumerate(_BASES):
            circuit = PatchCircuit.of([Step((HALF_Y, HALF_Y), gated=True), Step(basis)])
            yield ChipCircuit(sites.played(circuit, sites.pairs[sites.pair_turns == turn]), "handedness", index, turn)


def mirrored_qubits(tally: Tally, readable: np.ndarray) -> np.ndarray:
    """Which [qubit] are in the minority among those that couplers join them to; in a tie, both halves."""
    plan, neighbours = tally.plan, [list[tuple[int, int]]() for _ in readable]
    for (a, b), turn in zip(plan.tables["couplers"].tolist(), plan.tables["coupler_turns"], strict=True):
        own = np.flatnonzero((plan["sort"] == "handedness") & (plan["turn"] == turn))
        counts = tally.counts.take(own)
        shots = np.bincount(plan["number"][own], counts.shots)
        odd = counts.mean(counts.bits[:, a] ^ counts.bits[:, b]) * counts.shots
        parities = 1 - 2 * np.bincount(plan["number"][own], odd) / shots
        if readable[[a, b]].all() and abs(parities.prod()) > _CLEAR and (parities**2 * shots > _SIGMAS**2).all():
            neighbours[a].append((b, int(np.sign(parities.prod()))))
            neighbours[b].append((a, int(np.sign(parities.prod()))))
    hand, mirrored = np.zeros(len(readable), int), np.zeros(len(readable), bool)
    for first in range(len(hand)):
        if hand[first]:
            continue
        hand[first], group = 1, [first]
        for qubit in group:
            for other, sign in neighbours[qubit]:
                if not hand[other]:
                    hand[other] = hand[qubit] * sign
                    group.append(other)
        mirrored[group] = hand[group] * hand[group].sum() <= 0
    return mirrored
