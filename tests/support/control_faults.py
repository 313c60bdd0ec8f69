"""Faults of the control stack at sizes that matter, with the cause that each should get; and traces of them."""

from dataclasses import dataclass, replace

import numpy as np

from tests.support.planting import healthy_chip
from tests.support.transmons import STAR, Chip


@dataclass(frozen=True)
class Planted:
    """`fault` may use {qubit}, {pair}, {neighbour} and {size}, which is drawn from the range `sizes`."""

    kind: str
    fault: str
    sizes: tuple[float, ...] = (0.0, 0.0)
    level: str = "health"

    def on(self, rng, qubit, pair, neighbour):
        """The fault as the emulator takes it, the place that is to be named, and the size."""
        size = rng.uniform(*self.sizes) if isinstance(self.sizes[0], float) else int(rng.choice(self.sizes))
        fault = self.fault.format(qubit=qubit, pair="-".join(pair), neighbour=neighbour, size=f"{size:.6g}")
        places = {"{neighbour}": (*pair, neighbour), "{pair}": pair, "{qubit}": (qubit,), "*": None}
        return fault, next((place for key, place in places.items() if key in self.fault), ()), size


# Sizes start where a gate of a typical chip is clearly outside its line.
PLANTED = [
    Planted("axis", "phase-bits:{qubit}:{size}", (3, 4)),
    Planted("axis", "phase-sector:{qubit}:{size}", (0.2, 0.6)),
    Planted("axis", "phase-skew:{qubit}:{size}", (0.2, 0.4)),
    Planted("axis", "phase-saturation:{qubit}"),
    Planted("axis", "phase-negated:{qubit}"),
    Planted("iq_gain", "iq-gain:{qubit}:{size}", (0.08, 0.2)),
    Planted("compression", "compression:{qubit}:{size}", (0.08, 0.2)),
    Planted("drag", "drag:{qubit}:{size}", (0.35, 0.7)),
    Planted("drag", "drag-tilt:{qubit}:{size}", (0.45, 0.8)),
    Planted("pulse_leakage", "pulse-leakage:{qubit}:{size}", (0.0025, 0.006)),
    Planted("pulse_noise", "heating:{qubit}:{size}", (4e-5, 1e-4)),
    Planted("reset", "reset:{qubit}:{size}", (0.12, 0.3)),
    Planted("cz_memory", "cz-memory:{pair}:{size}", (0.35, 0.9)),
    Planted("cz_memory", "cz-memory:{pair}:{size},10000", (0.03, 0.06)),
    Planted("pulse_overlap", "pulse-overlap:{pair}:{size}", (0.08, 0.3)),
    Planted("spectator_phase", "spectator-phase:{pair}-{neighbour}:{size}", (0.4, 0.9)),
    Planted("delays", "delay-scale:{size}", (0, 2)),
    Planted("delays", "delay-grid:{size}", (0.3, 1.0)),
    Planted("truncated", "truncate:{size}", (128, 256, 512)),
    Planted("results_order", "results-late:{size}", (1, 2)),
    Planted("results_order", "results-stale:{size}", (0.05, 0.15)),
    Planted("repeated_shots", "repeated-shots:{size}", (2, 4, 16)),
    Planted("recompiled", "recompile"),
    Planted("amplitude", "overrotation:*:{size}", (0.07, 0.12)),
    Planted("results_order", "corrupt-circuits:{size}", (128, 256, 400), "quick"),
    Planted("results_order", "corrupt-shots:{size}", (4096, 16384), "quick"),
]


def with_traces(rng, pairs=STAR) -> Chip:
    """A chip inside its budget, with a little of every fault of a pulse or its context on every place."""
    chip = healthy_chip(rng, pairs)
    faults = ["phase-bits:*:8", "pulse-leakage:*:0.02%"]
    spreads = {"phase-skew": 0.02, "iq-gain": 0.007, "compression": 0.007, "drag": 0.03, "drag-tilt": 0.04}
    faults += [f"{kind}:{qubit}:{rng.normal(0, size):.6f}" for qubit in chip.qubits for kind, size in spreads.items()]
    for a, b in pairs:
        faults += [f"cz-memory:{a}-{b}:{rng.normal(0, 0.04):.6f}", f"pulse-overlap:{a}-{b}:{rng.uniform(0, 0.01):.6f}"]
        if others := [one for pair in pairs if b in pair for one in pair if one not in (a, b)]:
            faults.append(f"spectator-phase:{a}-{b}-{others[0]}:{np.abs(rng.normal(0, 0.04)):.6f}")
    return replace(chip, faults=(*chip.faults, *faults))
