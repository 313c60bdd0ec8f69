"""Whole two-qubit Cliffords: draw them, write them out as steps, and undo a sequence of them with one more."""

from functools import cache
from itertools import product
from typing import NamedTuple

import numpy as np

from pytest_qbench.circuits.batch import NO_GATE
from pytest_qbench.circuits.cliffords import EULER, HADAMARD, IMAGE, INVERSE, PRODUCT, SIGN, propagate, random_cliffords
from pytest_qbench.circuits.samplers import CZ_COUNT_CHANCES

STEPS = 4
_GENERATORS = np.array([[1, 0], [3, 0], [0, 1], [0, 3]], np.int8)


class PairCliffords(NamedTuple):
    """Each is a layer first[..., qubit], czs[...] CZs with Hadamards between them, and a layer last[..., qubit]."""

    first: np.ndarray
    czs: np.ndarray
    last: np.ndarray

    @staticmethod
    def random(rng: np.random.Generator, czs: np.ndarray) -> "PairCliffords":
        """They are uniform over the group if czs[...] come from `random_cz_counts`."""
        return PairCliffords(random_cliffords(rng, *czs.shape, 2), czs, random_cliffords(rng, *czs.shape, 2))

    @staticmethod
    def undoing(gates: np.ndarray, partners: np.ndarray) -> "PairCliffords":
        """The inverse [circuit] of each circuit gates[circuit, step, qubit], with as few CZs as it needs."""
        keys, known = _group()
        at = keys.searchsorted(_keys(*propagate(_GENERATORS, gates, partners)))
        return PairCliffords(INVERSE[known.last[at]], known.czs[at], INVERSE[known.first[at]])

    def then(self, layer: np.ndarray) -> "PairCliffords":
        """With the one-qubit Cliffords layer[..., qubit] merged into their ends."""
        return self._replace(last=PRODUCT[layer, self.last])

    def steps(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Gates and partners [..., STEPS, qubit], and which steps [..., STEPS] are used. The others are identities."""
        step, czs = np.arange(STEPS)[:, None], self.czs[..., None, None]
        gates = np.where(step == 0, self.first[..., None, :], np.where(step < czs, HADAMARD, 0))
        gates = np.where(step == czs, PRODUCT[self.last[..., None, :], gates], gates).astype(np.int8)
        return gates, np.where(step < czs, [1, 0], NO_GATE).astype(np.int16), (step <= czs)[..., 0]


def random_cz_counts(rng: np.random.Generator, *shape: int) -> np.ndarray:
    """How many CZs [*shape] uniform two-qubit Cliffords have."""
    return rng.choice(4, size=shape, p=CZ_COUNT_CHANCES).astype(np.int8)


def angles_of(gates: np.ndarray, pulsed: np.ndarray) -> np.ndarray:
    """Euler angles [..., 3] of the Cliffords gates[...]. Those that are not pulsed[...] are identities left out."""
    angles = EULER[gates]
    angles[..., 0][~np.broadcast_to(pulsed, gates.shape)] = np.nan
    return angles


def _keys(images: np.ndarray, signs: np.ndarray) -> np.ndarray:
    """A number [...] that tells Cliffords apart, from the images[..., 4, qubit] and signs[..., 4] of `_GENERATORS`."""
    return (8 * images[..., 0].astype(np.int64) + 2 * images[..., 1] + (signs < 0)) @ 32 ** np.arange(4)


@cache
def _group() -> tuple[np.ndarray, PairCliffords]:
    """All 11,520, ordered by their keys."""
    firsts = range(0, 24, 4)  # one of each four that differ by a Pauli, which would pass through the CZs
    heads = np.array(list(product(range(4), firsts, firsts)), np.int8)
    lasts = np.array(list(product(range(24), repeat=2)), np.int8)
    unfinished = PairCliffords(heads[:, 1:], heads[:, 0], np.zeros_like(heads[:, 1:]))
    images, signs = propagate(_GENERATORS, *unfinished.steps()[:2])
    at = lasts[:, None], images[:, None]  # [head, last, generator, qubit]
    keys, chosen = np.unique(_keys(IMAGE[at], signs[:, None] * SIGN[at][..., 0] * SIGN[at][..., 1]), return_index=True)
    head, last = np.divmod(chosen, len(lasts))
    return keys, PairCliffords(unfinished.first[head], unfinished.czs[head], lasts[last])
