"""Unitarity randomized benchmarking on one or two qubits, shared by `urb` and `native_urb`.

Chandrashekar, Das and Paul, "Characterization of Noise using variants of Unitarity Randomized Benchmarking",
Algorithm 1. A sequence's shifted purity (Eq. 11) sums T² over its transfer matrix T, and decays as B·uᵐ.
Each sequence gets one random input Pauli P, made from 2ⁿ product states. It is measured in the basis of P's ideal
image, which also gives the fidelity, and in two other bases, which stand for all the rest.

The decay is one exponential if the noise is Markovian and hardly depends on the Clifford.
"""

from typing import Any

import numpy as np

from pytest_qbench.circuits.batch import NO_GATE, CircuitBatch
from pytest_qbench.circuits.cliffords import EULER, INVERSE, PREPARE, PRODUCT, propagate
from pytest_qbench.circuits.counts import Counts
from pytest_qbench.circuits.paulis import subsets
from pytest_qbench.protocols.estimators.leakage import NO_LEAKAGE, Leakage, leakage_of
from pytest_qbench.protocols.interface.plan import Plan
from pytest_qbench.stats.resample import Resamples

BASES = 3
# With Z tracked in software, single pulses do not mix the device's X and Y axes evenly. Played halfway
# between them they do, and noise that favours one axis then decays as a single exponential.
_PULSE_OFFSET = np.pi / 4


def wrap_sequences(
    rng: np.random.Generator, gates: np.ndarray, partners: np.ndarray, width: int
) -> tuple[np.ndarray, np.ndarray, dict[str, Any]]:
    """Wrap Clifford sequences in their preparations and measurements.

    Each sequence becomes BASES · 2ⁿ consecutive circuits: for each basis, one per input state.

    Args:
        rng: The random stream.
        gates: Clifford indices [sequence, step, qubit].
        partners: The CZs and idle gates, broadcast to [sequence, step, qubit].
        width: The number n of qubits under test. They come first on the qubit axis.

    Returns:
        The gates and the partners, both [circuit, step + 2, qubit], and the plan's columns:

        - "input_sign" [circuit]: the input state's eigenvalue of the input Pauli.
        - "weight" [circuit, subset]: what each parity's square counts in the purity.
        - "ideal" [circuit, subset]: the sign of the input's ideal image, at the parity that measures it; else 0.
    """
    sequences, states = len(gates), 2**width
    partners = np.broadcast_to(partners, gates.shape)
    inputs = _random_inputs(rng, sequences, width)
    images, signs = propagate(inputs[:, None].astype(np.int8), gates[..., :width], partners[..., :width])
    images, signs = images[:, 0], signs[:, 0]  # each sequence carries one string
    bases = _random_bases(rng, images)
    weight, ideal = _parity_weights(bases, images, signs)
    columns = {
        "input_sign": np.tile(_eigenvalues(inputs), BASES).ravel(),
        "weight": weight.reshape(sequences * BASES, -1).repeat(states, axis=0),
        "ideal": ideal.reshape(sequences * BASES, -1).repeat(states, axis=0),
    }
    padded = np.pad(partners, [(0, 0), (1, 1), (0, 0)], constant_values=NO_GATE)
    return _wrapped_gates(gates, inputs, bases), padded.repeat(BASES * states, axis=0), columns


def _random_inputs(rng: np.random.Generator, sequences: int, width: int) -> np.ndarray:
    """Uniform Pauli strings [sequence, qubit] other than the identity."""
    indices = rng.integers(1, 4**width, sequences)
    place_values = 4 ** np.arange(width)[::-1]
    return indices[:, None] // place_values % 4


def _random_bases(rng: np.random.Generator, images: np.ndarray) -> np.ndarray:
    """X, Y or Z [sequence, basis, qubit]. Basis 0 measures images[sequence, qubit]; the others are random."""
    sequences, width = images.shape
    # Where the image is the identity, any axis measures it.
    aimed = np.where(images == 0, rng.integers(1, 4, (sequences, width)), images)
    # A number below 3ⁿ names a basis: its digits say how far each qubit's axis is moved along X → Y → Z → X.
    others = 1 + rng.random((sequences, 3**width - 1)).argsort(axis=1)[:, : BASES - 1]
    numbers = np.pad(others, [(0, 0), (1, 0)])  # [sequence, basis], with 0 for the aimed basis
    shifts = numbers[..., None] // 3 ** np.arange(width) % 3  # [sequence, basis, qubit]
    return 1 + (aimed[:, None] - 1 + shifts) % 3


def _parity_weights(bases: np.ndarray, images: np.ndarray, signs: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """What each parity [sequence, basis, subset] counts in the purity, and in the fidelity.

    The weights make the sampled purity unbiased: the image counts once, and every other Pauli once on average.

    Args:
        bases: The measured axes [sequence, basis, qubit].
        images: Each input Pauli's ideal image [sequence, qubit].
        signs: That image's sign [sequence].
    """
    width = images.shape[1]
    members = subsets(width)  # [subset, qubit]
    measured = bases[:, :, None] * members  # [sequence, basis, subset, qubit], the Pauli that each parity reads
    is_image = (measured == images[:, None, None]).all(axis=-1)  # [sequence, basis, subset]
    is_aimed = (np.arange(BASES) == 0)[:, None]  # [basis, 1]
    chance_of_basis = np.where(is_aimed, 1, (BASES - 1) / (3**width - 1))  # [basis, 1]
    bases_per_pauli = 3.0 ** (width - members.sum(axis=1))  # [subset]
    other_weight = np.where(members.any(axis=1), 1 / (chance_of_basis * bases_per_pauli), 0.0)  # [basis, subset]
    # Another basis may read the image too, but only the aimed one counts it.
    image_weight = np.where(is_aimed, 1.0, 0.0)
    return np.where(is_image, image_weight, other_weight), np.where(is_image & is_aimed, signs[:, None, None], 0)


def _eigenvalues(inputs: np.ndarray) -> np.ndarray:
    """The eigenvalue ±1 [sequence, state] of inputs[sequence, qubit] in each product state that is prepared."""
    flipped = subsets(inputs.shape[1]).astype(int)  # [state, qubit]
    flips_in_support = (inputs != 0) @ flipped.T
    return 1 - 2 * (flips_in_support % 2)


def _wrapped_gates(gates: np.ndarray, inputs: np.ndarray, bases: np.ndarray) -> np.ndarray:
    """Cliffords [circuit, step + 2, qubit] that prepare, play gates[sequence, step, qubit], and turn for readout.

    They prepare each eigenstate of inputs[sequence, qubit], for each of bases[sequence, basis, qubit].
    """
    sequences, steps, qubits = gates.shape
    width = inputs.shape[1]
    flips = subsets(width)  # [state, qubit]; as Cliffords, 0 is the identity and 1 is X
    wrapped = np.zeros((sequences, BASES, len(flips), steps + 2, qubits), np.int8)
    wrapped[..., 0, :width] = PRODUCT[PREPARE[inputs][:, None, None], flips]
    wrapped[..., 1:-1, :] = gates[:, None, None]
    wrapped[..., -1, :width] = INVERSE[PREPARE[bases]][:, :, None]
    return wrapped.reshape(-1, steps + 2, qubits)


def compile_wrapped(
    qubits: tuple[str, ...], gates: np.ndarray, partners: np.ndarray, *, driven: int, keep: np.ndarray | None = None
) -> CircuitBatch:
    """Compile the circuits that `wrap_sequences` returns.

    Args:
        qubits: The qubits' names.
        gates: Clifford indices [circuit, step, qubit].
        partners: The CZs and idle gates [circuit, step, qubit].
        driven: Only so many qubits, from the first, get pulses.
        keep: Which steps [sequence, step] of the bare sequences to play; by default all.
    """
    angles = EULER[gates]
    angles[..., driven:, :] = np.nan, 0, 0
    if keep is not None:
        keep = np.pad(keep, [(0, 0), (1, 1)], constant_values=True).repeat(len(gates) // len(keep), axis=0)
    return CircuitBatch.from_gates(qubits, angles, partners, keep=keep, offset=_PULSE_OFFSET)


def curves(plan: Plan, counts: Counts, resamples: Resamples, arms: int) -> tuple[np.ndarray, np.ndarray]:
    """The two signals that decay with depth.

    Args:
        plan: With the columns of `wrap_sequences`, and the indices "arm" and "depth".
        counts: Of the qubits under test only.
        resamples: Of the plan's blocks.
        arms: The number of variants that the plan runs each depth in.

    Returns:
        The fidelity's signal and the shifted purity, each [arm, resample, depth] and 1 without noise.
    """
    size = 2 ** len(counts.qubits)
    # A setting is one sequence in one basis. Its circuits differ only in the input state.
    parities = counts.parities().reshape(-1, size, size)  # [setting, state, subset]
    entries = (plan["input_sign"].reshape(-1, size, 1) * parities).mean(axis=1)  # of T, [setting, subset]
    # Take off the shot noise, which a plain square would add.
    noise = ((1 - parities**2) / (counts.shots.reshape(-1, size, 1) - 1)).sum(axis=1) / size**2
    overlap = (plan["ideal"][::size] * entries).sum(axis=1)  # [setting]
    squares = (plan["weight"][::size] * (entries**2 - noise)).sum(axis=1)  # [setting]
    # A sequence's signal is the sum over its bases, which is BASES times the mean over its circuits.
    per_circuit = BASES * np.stack([overlap, squares], axis=1).repeat(size, axis=0)  # [circuit, 2]
    depths = len(plan.meta["depths"])
    means = resamples.means(per_circuit, plan["arm"] * depths + plan["depth"])  # [resample, arm · depth, 2]
    fidelity, purity = means.reshape(-1, arms, depths, 2).transpose(3, 1, 0, 2)
    return fidelity, purity


def leakage(plan: Plan, counts: Counts, resamples: Resamples, steps: float) -> Leakage:
    """The leakage per element of a pair's sequences in arm 0, where an element lasts so many `steps` with a CZ.

    The arguments are those of `curves`. Single qubits have no CZ to leak in.
    """
    if len(counts.qubits) == 1:
        return NO_LEAKAGE
    depths = np.array(plan.meta["depths"])
    # A sequence's input states add up to the mixed state, so its ideal outcomes cancel exactly.
    ideal = np.zeros((len(counts), 2))
    return leakage_of(resamples, counts, ideal, np.where(plan["arm"] == 0, plan["depth"], len(depths)), depths, steps)
