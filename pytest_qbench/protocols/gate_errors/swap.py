"""The angle θ of the swap exp(−iθ(XX + YY)/2) that comes with each CZ, as in MEADD (arXiv:2404.12550).

Both qubits are flipped between the CZs. That undoes their Z rotations, which would otherwise stall the swap, and keeps
its part about one axis. N CZs then move an excitation from one qubit to the other by the angle 2Nθ.
"""

import cmath
import math
from collections.abc import Iterator
from itertools import product

import numpy as np

from pytest_qbench.circuits.counts import Counts
from pytest_qbench.circuits.parts import Place
from pytest_qbench.model.parameters import Parameters
from pytest_qbench.protocols.estimators.patch_circuits import FLIP_X, REST, PatchCircuit, Pulse, Step, wrapped
from pytest_qbench.protocols.interface.plan import Plan
from pytest_qbench.stats.estimate import NO_SIGNAL, Estimate

SORT = "swap"
_RUNGS = (4, 16, 48)
# Each start with its sign: two for the cosine, and for the sine four in which the qubits' own errors cancel.
_EQUATOR = [((np.pi / 2, a * np.pi), (np.pi / 2, (b + 0.5) * np.pi), (-1) ** (a + b)) for a in (0, 1) for b in (0, 1)]
_STARTS: list[tuple[Pulse, Pulse, int]] = [(FLIP_X, REST, 1), (REST, FLIP_X, -1), *_EQUATOR]
_COSINES = 2
_LEAST_SIGMAS = 4.0
# What the correction for dephasing may leave, as a share of a small angle.
_FADING = 0.08
# In standard errors: a radius that noise about two axes exceeds 5% of the time.
_NOISE_RADIUS = 2.45


def circuits() -> Iterator[tuple[PatchCircuit, int, int]]:
    """Each with its number of CZs, and a number that holds its axis and its start."""
    for czs, axis, (start, (first, second, _)) in product(_RUNGS, (0, 1), enumerate(_STARTS)):
        # Two cycles leave a Z on both qubits, so the flips' own errors cancel in four.
        steps = [Step((first, second), True), *(Step((FLIP_X, FLIP_X), at < czs - 1) for at in range(czs))]
        circuit = PatchCircuit.of(steps)
        circuit.pulses[..., 1, 1] = wrapped(circuit.pulses[..., 1, 1] + axis * np.pi / 2)
        yield circuit, czs, axis * len(_STARTS) + start


def swap_angle(plan: Plan, counts: Counts, pair: Place, chip: Parameters) -> Estimate:
    """Its size. The fitted `chip` says how fast the pair dephases."""
    turn, singles = plan.tables["turns"][chip.layout.number[pair]], [(qubit,) for qubit in pair]
    cycle = chip.durations.of_gate(pair) + max(chip.durations.of_pulse(qubit, np.pi) for qubit in pair)
    dephasing = max(sum(chip["dephasing", at] * cycle + chip["pulse_noise", at] / 2 for at in singles), 1e-9)
    bits = counts.on(pair)
    first, second = bits.bits.T.astype(float)
    moved, square = bits.mean(first - second), bits.mean((first - second) ** 2)
    variance = (square - moved**2 + 1 / bits.shots) / bits.shots
    own, (axis, start) = (plan["turn"] == turn) & (plan["sort"] == SORT), np.divmod(plan["quarter"], len(_STARTS))
    signed = moved * np.array([sign for *_, sign in _STARTS])[start]
    parts = [
        _about_an_axis(plan["length"], own & (axis == one), start < _COSINES, signed, variance, dephasing)
        for one in (0, 1)
    ]
    angles, errors = np.transpose(parts)
    if not np.isfinite(errors).all():
        return Estimate.missing(f"{NO_SIGNAL} after {_RUNGS[0]} CZs")
    size, stderr = math.hypot(*angles), float(errors.max())
    bias = _FADING * min(size, 0.5 / _RUNGS[-1])
    high = Estimate.symmetric(size, stderr).high + bias
    return Estimate(size, stderr, max(size - _NOISE_RADIUS * stderr - bias, 0.0), high)


def _about_an_axis(
    czs: np.ndarray, own: np.ndarray, is_cosine: np.ndarray, signed: np.ndarray, variance: np.ndarray, dephasing: float
) -> tuple[float, float]:
    """The angle and its standard error, from the longest rung that has a signal. The arrays are [circuit].

    In each cycle the coherence between |01⟩ and |10⟩ loses the share `dephasing` more than their populations do.
    """
    angle, error = 0.0, math.inf
    for rung in _RUNGS:
        (cosine, of_cosine), (sine, of_sine) = (
            (gain * signed[chosen].mean(), gain**2 * variance[chosen].mean() / chosen.sum())
            for gain, chosen in ((1, own & (czs == rung) & is_cosine), (2, own & (czs == rung) & ~is_cosine))
        )
        if (size := math.hypot(cosine, sine)) < _LEAST_SIGMAS * math.sqrt(of_sine):
            break
        for _ in range(8):
            expected, ahead = (_phasor(one, rung, dephasing) for one in (angle, angle + 1e-6))
            lever = max(float(np.angle(ahead / expected)) / 1e-6, rung)
            angle += float(np.angle(complex(cosine, sine) / expected)) / lever
        error = math.sqrt(cosine**2 * of_sine + sine**2 * of_cosine) / size**2 / lever
    return angle, error


def _phasor(angle: float, czs: int, dephasing: float) -> complex:
    """The cosine and the sine of that damped oscillation, but for a common factor."""
    rate = cmath.sqrt(4 * angle**2 - dephasing**2 / 4 + 1e-18j)
    swing = (cmath.sin(rate * czs) / rate).real
    return complex(cmath.cos(rate * czs).real + dephasing / 2 * swing, 2 * angle * swing)
