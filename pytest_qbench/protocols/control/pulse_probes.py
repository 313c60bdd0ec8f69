"""Trains of pulses on one qubit, each of which adds up one error of the drive, and the chance of 1 after each."""

from dataclasses import dataclass
from functools import cache, reduce
from itertools import product

import numpy as np

from pytest_qbench.model.qubit_steps import bloch_rotation
from pytest_qbench.protocols.estimators.patch_circuits import (
    FLIP_X,
    HALF_X,
    HALF_Y,
    PatchCircuit,
    Pulse,
    Step,
    opposite,
    wrapped,
)

SMALL, LARGE = np.pi / 8, 3 * np.pi / 4
ANGLES = {"small": SMALL, "half": np.pi / 2, "large": LARGE, "flip": np.pi}
# Phases in 28ths of a turn. Whatever binary grid rounds them, one of the sevenths is nearly half a step off it.
_TURN, _SEVENTHS, _Y, _MINUS_X = 28, (4, 8, 12, 16, 20, 24), 7, 14
PHASES = {f"axis {phase}": 2 * np.pi * phase / _TURN for phase in (_Y, *_SEVENTHS, _MINUS_X)}


@dataclass(frozen=True)
class Train:
    """`before`, so many `repeats` of the `germ`, and `after`. It is made to show the errors of its `family`."""

    family: str
    germ: tuple[Pulse, ...]
    repeats: int
    before: tuple[Pulse, ...] = ()
    after: tuple[Pulse, ...] = ()

    @property
    def pulses(self) -> tuple[Pulse, ...]:
        return self.before + self.germ * self.repeats + self.after

    def circuit(self) -> PatchCircuit:
        return PatchCircuit.of([Step((pulse,)) for pulse in self.pulses])


def _at(angle: float, phase: int) -> Pulse:
    return angle, float(wrapped(np.array(2 * np.pi * phase / _TURN)))


def _axis(phase: int) -> list[Train]:
    """Two π pulses turn about Z by twice the difference of their phases, and echo away any detuning."""
    germ, name = (FLIP_X, _at(np.pi, phase)), f"axis {phase}"
    return [Train(name, germ, repeats, (HALF_X,), (last,)) for repeats, last in product((8, 1), (HALF_X, HALF_Y))]


def _from_x(name: str, germ: tuple[Pulse, ...]) -> list[Train]:
    """A germ that should do nothing, on a state along its own axis. It is read along Z, Y and X."""
    readings = (), (HALF_X,), (HALF_Y,)
    return [Train(name, germ, repeats, (HALF_Y,), after) for repeats, after in product((7, 2), readings)]


# Each family has a long rung, which is precise, and a short one whose length shares no factor with it, which tells how
# many whole turns the long one has made. With one reading alone, noise could pass for such a turn.
TRAINS = (
    *_from_x("tilt", (HALF_X, opposite(HALF_X))),
    *(Train("half", (HALF_X,), repeats) for repeats in (24, 25, 9, 10)),
    *(Train("flip", (FLIP_X,), repeats, after=after) for repeats, after in ((12, ()), (12, (HALF_X,)), (3, (HALF_X,)))),
    *(Train("iq_gain", (HALF_Y,), repeats) for repeats in (24, 25, 6, 7)),
    *(Train("small", ((SMALL, 0.0),), repeats) for repeats in (4, 12, 16)),
    *(Train("large", ((LARGE, 0.0),), repeats) for repeats in (2, 6, 8)),
    *_from_x("drag", (HALF_X, HALF_X, FLIP_X)),
    *(train for phase in (_Y, *_SEVENTHS) for train in _axis(phase)),
)
# What the trains depend on, each with the width of its prior:
# - the error in radians of each of the `ANGLES`, and the share by which Y pulses turn further than X pulses;
# - the Z in radians during a π/2 pulse and during a π pulse, and that which follows a π pulse more than a π/2 pulse;
# - the error in radians of each of the `PHASES`, against X;
# - what each pulse takes off the state's X and Y, and off its Z, and what it leaks;
# - the ones that a 0 reads as, and the readout's contrast.
PRIORS = {
    **dict.fromkeys([*ANGLES, "iq_gain", "tilt", "flip tilt", "flip phase", *PHASES], 1.0),
    "fading xy": 0.02,
    "fading z": 0.02,
    "leakage": 0.02,
    "low": 1.0,
    "contrast": 1.0,
}
NAMES = list(PRIORS)


def chances(trains: list[Train], values: np.ndarray) -> np.ndarray:
    """The chance [..., train] of reading 1, for values[..., parameter] in the order of `NAMES`."""
    of = dict(zip(NAMES, np.moveaxis(values, -1, 0).copy(), strict=True))
    kept = np.exp(-np.stack([of["fading xy"], of["fading xy"], of["fading z"]]))[:, None]

    @cache
    def played(pulse: Pulse) -> np.ndarray:
        """Its matrix [3, 3, ...]. With the long axes last, products are several times faster."""
        angle, phase = pulse
        name = min(ANGLES, key=lambda name: abs(ANGLES[name] - angle))
        turn = (angle + of[name]) * (1 + of["iq_gain"] * np.sin(phase) ** 2)
        axis = phase + of.get(f"axis {round(phase / (2 * np.pi) * _TURN) % _TURN}", 0 * turn)
        # A Z after a π pulse turns its axis by half as much.
        axis, tilt = (axis + of["flip phase"] / 2, of["flip tilt"]) if name == "flip" else (axis, of["tilt"])
        return np.asarray(kept * bloch_rotation(turn * np.cos(axis), turn * np.sin(axis), tilt))

    @cache
    def repeated(germ: tuple[Pulse, ...], repeats: int) -> np.ndarray:
        if repeats == 1:
            return reduce(_then, map(played, germ))
        return _then(repeated(germ, repeats // 2), repeated(germ, repeats - repeats // 2))

    found = []
    for train in trains:
        steps = [*map(played, train.before), repeated(train.germ, train.repeats), *map(played, train.after)]
        z = reduce(_then, steps[1:], steps[0][:, 2:])[2, 0]
        found.append(of["low"] + of["contrast"] * (1 - z + of["leakage"] * len(train.pulses)) / 2)
    repeated.cache_clear()  # it refers to itself, and would keep its matrices until the next garbage collection
    played.cache_clear()
    return np.stack(found, axis=-1)


def _then(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """Matrices [3, 3, ...] that are played one after the other. The first may be a column [3, 1, ...]."""
    return np.asarray(np.einsum("ij...,jk...->ik...", second, first))
