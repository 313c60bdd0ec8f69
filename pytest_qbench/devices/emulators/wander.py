"""Errors that wander as a real device's do, within a run and from day to day.

Each error is multiplied by exp(size · (exp(skew · z) − 1) / skew), which has a long tail on the bad side. z is standard
normal: the sum of a slow and a fast Ornstein-Uhlenbeck process, each partly shared by all places of the family.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from pytest_qbench.circuits.parts import Place
from pytest_qbench.circuits.paulis import depolarizing
from pytest_qbench.devices.emulators.noise import NoiseModel, When
from pytest_qbench.errors import InputError
from pytest_qbench.inputs.values import number, within

# The faults that set it, each with its range.
KINDS = {"wander": (0, 10), "wander-seed": (0, 2**31), "wander-hours": (0.01, 24), "day": (0, 100_000)}
SECONDS_A_DAY = 86_400
# Daily data show only that the fast part is gone after a day. This is about the longest time that agrees with them.
FAST_HOURS = 6.0
_WAVES = 128
_LARGEST_FACTOR = 50.0


@dataclass(frozen=True)
class Process:
    """One family's wander.

    Attributes:
        size: The standard deviation of the error's logarithm, near its median.
        skew: How much longer its tail is on the bad side.
        slow: The share of z's variance that lasts beyond a day.
        days: That part's correlation time.
        shared: The share of z's variance that all places have in common.
    """

    size: float
    skew: float
    slow: float
    days: float
    shared: float


# Fitted by benchmarks/wander.py to the daily calibrations of IBM's Lima and Manila (Samudra Dasgupta, CC0).
PROCESSES = {
    "cz": Process(0.19, 0.57, 0.45, 9.5, 0.079),
    "prx": Process(0.24, 0.64, 0.54, 6.1, 0.0),
    "readout": Process(0.25, 0.7, 0.41, 6.5, 0.033),
}


@dataclass(frozen=True)
class Wander:
    """`scale` times the real devices' wander, on the path `seed`, from the time `day` on.

    Its fast part lasts `hours`.
    """

    scale: float = 0.0
    seed: int = 0
    day: float = 0.0
    hours: float = FAST_HOURS

    @staticmethod
    def of(faults: Sequence[tuple[str, str]]) -> "Wander":
        """From faults as (kind, value). Days add up. Raises InputError for a bad value."""
        found = dict.fromkeys(KINDS, 0.0)
        for kind, value in faults:
            try:
                found[kind] = within(number(value), *KINDS[kind]) + (found[kind] if kind == "day" else 0.0)
            except ValueError as error:
                raise InputError(f"fault '{kind}:{value}': {error}") from None
        if faults and not any(kind == "wander" for kind, _ in faults):
            raise InputError(f"fault '{':'.join(faults[0])}': nothing wanders; add the fault wander:1")
        return Wander(found["wander"], round(found["wander-seed"]), found["day"], found["wander-hours"] or FAST_HOURS)

    def apply(self, model: NoiseModel, seconds: float) -> None:
        """Change the model's errors to what they are so many seconds after `day`."""
        day, topology = self.day + seconds / SECONDS_A_DAY, model.topology
        cz, prx, readout = (
            factors(family, len(places), self.seed, day, self.hours) ** self.scale
            for family, places in (("cz", topology.couplers), ("prx", topology.qubits), ("readout", topology.qubits))
        )
        for pair, factor in zip(topology.couplers, cz, strict=True):
            relaxed = np.kron(*(model.relaxation(qubit, model.gate_time(pair)) for qubit in pair))
            _scale_gate(model, "cz", pair, relaxed, factor)
        for qubit, factor, misreads in zip(topology.qubits, prx, readout, strict=True):
            _scale_gate(model, "prx", (qubit,), model.relaxation(qubit, model.gate_time((qubit,))), factor)
            zero, one = (max(min(chance * misreads, 0.5), chance * (chance > 0.5)) for chance in model.misread[qubit])
            model.misread[qubit] = zero, one


def factors(family: str, places: int, seed: int, day: float, hours: float = FAST_HOURS) -> np.ndarray:
    """By how much each error [place] of a family is above its median at that time."""
    process = PROCESSES[family]
    frequencies, phases = _waves(list(PROCESSES).index(family), places, seed)
    times = np.array([process.days, hours / 24])[:, None, None]
    paths = math.sqrt(2 / _WAVES) * np.cos(frequencies * day / times + phases).sum(axis=2)  # [speed, chip or place]
    mixed = np.sqrt([process.slow, 1 - process.slow]) @ paths
    z = math.sqrt(process.shared) * mixed[0] + math.sqrt(1 - process.shared) * mixed[1:]
    # Rounded, so that the counts do not depend on the processor's last digit.
    return np.minimum(np.exp(process.size * np.expm1(process.skew * z) / process.skew), _LARGEST_FACTOR).round(6)


@lru_cache(maxsize=6)
def _waves(family: int, places: int, seed: int) -> tuple[np.ndarray, np.ndarray]:
    """Frequencies and phases [speed, chip or place, wave]. Waves with a Cauchy spectrum add up to the process."""
    rng, shape = np.random.default_rng([seed, family]), (2, places + 1, _WAVES)
    return rng.standard_cauchy(shape), rng.uniform(0, 2 * np.pi, shape)


def _scale_gate(model: NoiseModel, when: When, place: Place, relaxed: np.ndarray, factor: float) -> None:
    """Multiply a gate's infidelity. What is added is depolarizing, and relaxation is never taken away."""
    channel = model.channel(when, place)
    now, best = ((np.trace(whole) - 1) / (len(channel) - 1) for whole in (relaxed @ channel, relaxed))
    wanted = min(max(1 - factor * (1 - now), 0.0), best)
    if 0 <= wanted < now:
        model.add(when, place, depolarizing(len(place), wanted / now))
    elif best > now:
        model.channels[when, place] = channel + (wanted - now) / (best - now) * (np.eye(len(channel)) - channel)
