"""Unitarity randomized benchmarking on one or two qubits, shared by `urb` and `native_urb`.

Chandrashekar, Das and Paul, "Characterization of Noise using variants of Unitarity Randomized Benchmarking",
Algorithm 1. A sequence's shifted purity (Eq. 11) sums T² over its transfer matrix T, and decays as B·uᵐ.
Each sequence gets one random input Pauli P, made from 2ⁿ product states. It is measured in the basis of P's ideal
image, which also gives the fidelity, and in two other bases, which stand for all the rest.
"""

from typing import Any

import numpy as np

from pytest_qbench.circuits.batch import NO_GATE, CircuitBatch
from pytest_qbench.circuits.cliffords import EULER, INVERSE, PREPARE, PRODUCT, propagate
from pytest_qbench.circuits.counts import Counts
from pytest_qbench.circuits.paulis import subsets
from pytest_qbench.protocols.interface.plan import Plan
from pytest_qbench.stats.resample import Resamples

BASES = 3
# With Z tracked in software, single pulses do not mix the device's X and Y axes evenly. Played halfway
# between them they do, and noise that favours one axis then decays as a single exponential.
_PULSE_OFFSET = np.pi / 4


def wrap_sequences(
    rng: np.random.Generator, gates: np.ndarray, partners: np.ndarray, width: int
) -> tuple[np.ndarray, np.ndarray, dict[str, Any]]:
    """Wrap Clifford sequences, whose first `width` qubits are under test, in their preparations and measurements.

    Returns (gates, partners, columns) of BASES · 2ⁿ circuits per sequence.
    """
    count, states = len(gates), subsets(width)
    partners = np.broadcast_to(partners, gates.shape)
    source = rng.integers(1, 4**width, count)[:, None] // 4 ** np.arange(width)[::-1] % 4
    image, sign = propagate(source[:, None].astype(np.int8), gates[..., :width], partners[..., :width])
    aimed = np.where(image[:, 0] == 0, rng.integers(1, 4, (count, width)), image[:, 0])
    others = 1 + rng.random((count, 3**width - 1)).argsort(axis=1)[:, : BASES - 1]
    shifts = np.pad(others, [(0, 0), (1, 0)])[..., None] // 3 ** np.arange(width) % 3
    bases = 1 + (aimed[:, None] - 1 + shifts) % 3
    # Weights that make the sampled sum unbiased: the image counts once, and every other Pauli once on average.
    is_image = (bases[:, :, None] * states == image[:, None]).all(axis=-1)
    first = (np.arange(BASES) == 0)[:, None]
    chance = np.where(first, 1, (BASES - 1) / (3**width - 1)) * 3.0 ** (width - states.sum(axis=1))
    weight = np.where(is_image, first, states.any(axis=1) / chance)

    wrapped = np.zeros((count, BASES, len(states), gates.shape[1] + 2, gates.shape[2]), np.int8)
    wrapped[..., 0, :width] = PRODUCT[PREPARE[source][:, None, None], states]
    wrapped[..., 1:-1, :] = gates[:, None, None]
    wrapped[..., -1, :width] = INVERSE[PREPARE[bases]][:, :, None]
    columns = {
        "input_sign": np.tile(1 - 2 * ((source != 0) @ states.T.astype(int) % 2), BASES).ravel(),
        "weight": weight.reshape(-1, len(states)).repeat(len(states), axis=0),
        "ideal": (is_image * first * sign[:, None]).reshape(-1, len(states)).repeat(len(states), axis=0),
    }
    links = np.pad(partners, [(0, 0), (1, 1), (0, 0)], constant_values=NO_GATE).repeat(BASES * len(states), axis=0)
    return wrapped.reshape(links.shape), links, columns


def compile_wrapped(
    qubits: tuple[str, ...], gates: np.ndarray, partners: np.ndarray, *, driven: int, keep: np.ndarray | None = None
) -> CircuitBatch:
    """Only the first `driven` qubits get pulses. `keep` is given per sequence, for its own steps."""
    angles = EULER[gates]
    angles[..., driven:, :] = np.nan, 0, 0
    if keep is not None:
        keep = np.pad(keep, [(0, 0), (1, 1)], constant_values=True).repeat(len(gates) // len(keep), axis=0)
    return CircuitBatch.from_gates(qubits, angles, partners, keep=keep, offset=_PULSE_OFFSET)


def curves(plan: Plan, counts: Counts, resamples: Resamples, arms: int) -> tuple[np.ndarray, np.ndarray]:
    """Fidelity and shifted purity, each [arm, resample, depth]. `counts` hold only the qubits under test."""
    size = 2 ** len(counts.qubits)
    parities = counts.parities().reshape(-1, size, size)
    entries = (plan["input_sign"].reshape(-1, size, 1) * parities).mean(axis=1)
    # Take off the shot noise, which a plain square would add.
    noise = ((1 - parities**2) / (counts.shots.reshape(-1, size, 1) - 1)).sum(axis=1) / size**2
    sums = [(plan["ideal"][::size] * entries).sum(axis=1), (plan["weight"][::size] * (entries**2 - noise)).sum(axis=1)]
    depths = len(plan.meta["depths"])
    means = resamples.means(BASES * np.stack(sums, axis=1).repeat(size, axis=0), plan["arm"] * depths + plan["depth"])
    fidelity, purity = means.reshape(-1, arms, depths, 2).transpose(3, 1, 0, 2)
    return fidelity, purity
