"""Amplified probes: sequences that turn one small error into a phase that grows with their length.

A probe is a ladder of rungs. Each rung ends in several ways, quarter turns apart, which together give its phase.
The odd quarters see a small phase best, so the longest rung may have more of them.
The short rungs tell how many whole turns the long ones have made.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from pytest_qbench.protocols.estimators.patch_circuits import (
    FLIP_X,
    FLIP_Y,
    HALF_X,
    HALF_Y,
    REST,
    PatchCircuit,
    Step,
    closing,
    opposite,
    ramsey,
)

# A rung's phase is used only if its contrast is this many standard errors above zero.
_LEAST_SIGMAS = 2.5
# Each qubit's flips in the echoed CZs, in quarter turns. A search found these, under which errors of amplitude,
# detuning, drive crosstalk and a swap all cancel. XY8 does not do, since the CZs turn the axes too.
_ECHO_AXES = (1, -2, -2, -1, 1, 0, 1, 1), (-2, 0, 1, 1, 0, -2, -2, -1)


@dataclass(frozen=True)
class Probe:
    """One ladder.

    Attributes:
        circuit: `circuit(length, quarter)` makes one of its circuits.
        rungs: For each length, shortest first, the quarters that it is run with.
        target: Which of the patch's qubits shows the phase.
        waits: Whether lengths are delays in µs, and not numbers of gates.
        at_full: The quarters of the longest rung at the full level, if they differ.
    """

    circuit: Callable[[float, int], PatchCircuit]
    rungs: dict[float, tuple[int, ...]]
    target: int = 0
    waits: bool = False
    at_full: tuple[int, ...] = ()


def _amplitude(length: float, quarter: int) -> PatchCircuit:
    """So many π/2 pulses about one axis. Each adds −ε·π/2 to the phase."""
    return PatchCircuit.of([Step((HALF_X,))] * (round(length) + quarter))


def _pulse_phase(length: float, quarter: int) -> PatchCircuit:
    """So many π/2 pulses, each undone by the next. A phase α in each adds about √2·α per pair."""
    pulses = [HALF_Y, *[HALF_X, opposite(HALF_X)] * round(length), closing(HALF_Y, quarter)]
    return PatchCircuit.of([Step((pulse,)) for pulse in pulses])


def _static_zz(length: float, quarter: int) -> PatchCircuit:
    """An echo on the first qubit, whose partner is in |1⟩ for the second half: a phase of −2π·ζ·length/2."""
    halves = [Step(pulses, delay=length / 2) for pulses in ((HALF_X, REST), (FLIP_Y, FLIP_X))]
    return PatchCircuit.of([*halves, Step((closing(HALF_X, quarter), REST))])


def _repeated_cz(target: int, partner: int) -> Callable[[float, int], PatchCircuit]:
    """Ramsey sequences on the qubit `target` over so many CZs, with the other in the state `partner`.

    Between two CZs the target turns there and back. That hides from it what happens between the gates, so the phase
    does not depend on how long a device takes over a layer of pulses, or over an empty one.
    """

    def circuit(length: float, quarter: int) -> PatchCircuit:
        steps = [((HALF_X, FLIP_X if partner else REST), True)]
        for number in range(round(length) - 1):
            there, back = (FLIP_X, opposite(FLIP_X)) if number % 2 else (opposite(FLIP_X), FLIP_X)
            steps += [((there, REST), False), ((back, REST), True)]
        steps.append(((closing(HALF_X, quarter), REST), False))
        return PatchCircuit.of([Step(pulses[::-1] if target else pulses, gated) for pulses, gated in steps])

    return circuit


def _echoed_cz(length: float, quarter: int) -> PatchCircuit:
    """So many CZs, a multiple of 8, with both qubits flipped between them. Each adds half of its conditional phase.

    The flips undo all else, so the sequence outlasts T2*. They come one after the other, which hides static ZZ.
    """
    steps = [Step((HALF_X, REST), True)]
    for number in range(round(length) - 1):
        first, second = ((np.pi, axes[number % len(axes)] * np.pi / 2) for axes in _ECHO_AXES)
        steps += [Step((first, REST)), Step((REST, second), True)]
    return PatchCircuit.of([*steps, Step((closing(HALF_X, quarter), REST))])


_BOTH, _ALL, _MOSTLY_ODD = (0, 1), (0, 1, 2, 3), (0, 1, 2, 3, 1, 3, 1, 3)
ECHOED = "echoed czs"
QUBIT_PROBES = {
    "amplitude": Probe(_amplitude, dict.fromkeys((4, 16, 64), _BOTH)),
    "pulse phase": Probe(_pulse_phase, dict.fromkeys((2, 12), _BOTH)),
    "detuning": Probe(ramsey, {0.032: _BOTH, 0.16: _BOTH, 0.64: _BOTH, 2.24: _ALL}, waits=True, at_full=8 * _ALL),
}
COUPLER_PROBES = {
    "first beside 0": Probe(_repeated_cz(0, 0), dict.fromkeys((1, 5, 20), _BOTH), at_full=5 * _MOSTLY_ODD),
    "first beside 1": Probe(_repeated_cz(0, 1), dict.fromkeys((1, 5), _BOTH)),
    "second beside 0": Probe(_repeated_cz(1, 0), dict.fromkeys((1, 5, 20), _BOTH), 1, at_full=5 * _MOSTLY_ODD),
    ECHOED: Probe(_echoed_cz, {48: _MOSTLY_ODD}, at_full=16 * _ALL),
    "static zz": Probe(_static_zz, {0.64: _BOTH, 2.56: _BOTH, 7.68: _ALL}, waits=True),
}


def unwrapped(levers: np.ndarray, phasors: np.ndarray, noise: np.ndarray) -> float:
    """The x for which phasors[rung] have the phases levers[rung]·x. It is 0 if even the first has no contrast.

    noise[rung] is the standard error of each phasor's real or imaginary part.
    """
    x = 0.0
    for lever, phasor, error in zip(levers, phasors, noise, strict=True):
        if abs(phasor) < _LEAST_SIGMAS * error:
            break
        x += float(np.angle(phasor * np.exp(-1j * lever * x))) / lever
    return x
