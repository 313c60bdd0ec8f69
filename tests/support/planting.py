"""Plant one cause of a known size on a realistic chip, and apply the correction that a diagnosis advises."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from scipy.optimize import brentq

from tests.support.transmons import STAR, Chip

LINES = {"prx": 0.003, "idle": 0.008, "cz": 0.02}
READOUT_LINE = 0.05


def healthy_chip(rng, pairs=STAR):
    """One that the default budget accepts: its readout error, with decay and thermal population, is below 4%."""
    effects = "detuning-drift:*:3000", "readout-crosstalk:*:0.3%", "drive-crosstalk:*:1%"
    return replace(Chip.random(rng, pairs, warmest=0.02), readout_ns=400, faults=effects)


def readout_error(chip, name):
    """Without the error of the π pulse."""
    qubit = chip.qubits[name]
    return qubit.thermal + (qubit.readout_0 + qubit.readout_1 - np.expm1(-chip.readout_ns / 2000 / qubit.t1_us)) / 2


def with_rates(chip, name, *, t1_us=None, t2_us=None):
    """Another T1 keeps the pure dephasing, and both keep the slow detuning."""
    qubit = chip.qubits[name]
    t1 = t1_us or qubit.t1_us
    t2 = min(t2_us or 1 / (1 / qubit.t2_us + (1 / t1 - 1 / qubit.t1_us) / 2), 1.999 * t1)
    t2_star = 2 / (1 / t2 + np.sqrt(t2**-2 + 2 * qubit.spread**2))
    return chip.changed(name, t1_us=t1, t2_us=t2, t2_star_us=min(t2_star, t2) if qubit.t2_star_us else None)


def _attribute(name, scale=1.0):
    return (
        lambda chip, at, _: scale * getattr((chip.qubits | chip.couplers)[at], name),
        lambda chip, at, _, size: chip.changed(
            at, **{name: max(size / scale, 0) if "depolar" in name or "leak" in name else size / scale}
        ),
    )


def _with_z(chip, pair, side, size):
    return chip.changed(pair, z=tuple(size if which == side else z for which, z in enumerate(chip.couplers[pair].z)))


def _with_readout(chip, name, _, size):
    qubit, more = chip.qubits[name], size - readout_error(chip, name)
    return chip.changed(name, readout_0=max(qubit.readout_0 + more, 0), readout_1=max(qubit.readout_1 + more, 0))


def _fault(kind):
    """A cause that only a fault of the emulator gives."""

    def size(chip, at, _):
        return sum(float(fault.rpartition(":")[2]) for fault in chip.faults if fault.startswith(kind))

    def sized(chip, at, _, size):
        rest = [fault for fault in chip.faults if not fault.startswith(kind)]
        return replace(chip, faults=(*rest, f"{kind}:{at if isinstance(at, str) else '-'.join(at)}:{size:.9f}"))

    return size, sized


@dataclass(frozen=True)
class Plant:
    """A kind of cause. `size(chip, place, side)` is in the diagnosis's unit, and `sized(…, size)` sets it.

    `most` is a size that is surely rejected. If no gate's line limits it, that is also the weakest.
    """

    kind: str
    on_pair: bool
    size: Callable
    sized: Callable
    most: float
    level: str = "health"

    def weakest(self, chip, place, side):
        """The size at which the first gate, or the readout, reaches its line."""
        if self.kind in ("angle_nonlinearity", "static_zz"):
            return self.most
        names = {place} if isinstance(place, str) else set(place)
        cases = [f"{gate}-{place}" for gate in ("prx", "idle")] if isinstance(place, str) else []
        cases += ["-".join(["cz", *pair]) for pair in chip.couplers if names <= set(pair)]

        def excess(size):
            faulty = self.sized(chip, place, side, size)
            shares = [faulty.infidelity(case) / LINES[case.split("-")[0]] for case in cases if self.kind != "readout"]
            return max(*shares, *(readout_error(faulty, name) / READOUT_LINE for name in names), 0) - 1

        return brentq(excess, self.size(chip, place, side), self.most, rtol=1e-3)

    def times(self, size, factor):
        """A lifetime's rate is what grows."""
        return size / factor if self.kind in ("relaxation", "dephasing") else size * factor


PLANTS = [
    Plant("amplitude", False, *_attribute("amplitude"), 0.2),
    Plant("detuning", False, *_attribute("detuning_hz"), 2e6),
    Plant("relaxation", False, _attribute("t1_us")[0], lambda chip, at, _, size: with_rates(chip, at, t1_us=size), 0.5),
    Plant("dephasing", False, _attribute("t2_us")[0], lambda chip, at, _, size: with_rates(chip, at, t2_us=size), 0.5),
    Plant("pulse_noise", False, *_attribute("depolarizing", 0.5), 0.02),
    Plant("readout", False, lambda chip, at, _: readout_error(chip, at), _with_readout, 0.2),
    Plant("conditional_phase", True, *_attribute("conditional_phase"), 1.0),
    Plant("cz_z", True, lambda chip, at, side: chip.couplers[at].z[side], _with_z, 1.0),
    Plant("cz_noise", True, *_attribute("depolarizing", 0.75), 0.1),
    Plant("leakage", True, *_attribute("leakage"), 0.1),
    Plant("angle_nonlinearity", False, *_fault("non-clifford"), 0.25),
    Plant("static_zz", True, *_attribute("static_zz_hz"), 600e3, "quick"),
]


def corrected(chip, plant, place, side, cause):
    """The chip once its knob is turned by what the cause advises: from the measured size to its target."""
    now = plant.size(chip, place, side)
    if cause.unit == "µs":
        return plant.sized(chip, place, side, 1 / max(1 / now - 1 / cause.value + 1 / cause.target, 0.01))
    return plant.sized(chip, place, side, now - cause.value + cause.target)


def with_corrections(chip, corrections, sign=1):
    """The chip once the `corrections`, as their JSON has them, are applied. A `sign` of −1 reverses them."""
    for one in corrections:
        place, change = one["qubits"][0] if len(one["qubits"]) == 1 else tuple(one["qubits"]), one["change"]
        part = (chip.qubits | chip.couplers)[place]
        if one["knob"] == "amplitude":
            chip = chip.changed(place, amplitude=(1 + part.amplitude) * change**sign - 1)
        elif one["knob"] == "drive_frequency":
            chip = chip.changed(place, detuning_hz=part.detuning_hz - sign * change)
        elif one["knob"] == "conditional_phase":
            chip = chip.changed(place, conditional_phase=part.conditional_phase + sign * change)
        elif one["knob"] == "cz_z":
            chip = _with_z(chip, place, side := place.index(one["on"]), part.z[side] + sign * change)
        else:
            chip = replace(chip, faults=(*chip.faults, f"prx-z:{place}:{sign * change:.9f}"))
    return chip
