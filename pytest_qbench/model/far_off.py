"""Starting values for a qubit whose probes have wrapped, as in a first cooldown.

Its shortest circuits are simulated without noise on a grid of amplitudes and detunings. Misreading only scales and
shifts their outcomes, so each point of the grid is judged by the best straight line through them.
"""

from dataclasses import dataclass, replace

import numpy as np

from pytest_qbench.circuits.batch import CircuitBatch
from pytest_qbench.model.qubit_steps import RADIANS_PER_HZ_US, bloch_rotation

MOST_STEPS, MOST_DELAY_US = 8, 0.7
_AMPLITUDES, _DETUNINGS_HZ = np.linspace(-0.88, 0.72, 41), np.linspace(-8e6, 8e6, 161)
# A match misses its circuits by less than this many times shot noise, or this share of its contrast.
_SHOT_NOISES, _OF_CONTRAST = 2.0, 0.06


@dataclass(frozen=True)
class Match:
    """A qubit's `amplitude`, `detuning` in Hz and `pulse_phase`, with the readout that goes with them.

    `miss` is the root mean square by which its shares of ones are off.
    """

    amplitude: float
    detuning: float
    pulse_phase: float
    readout_0: float
    contrast: float
    miss: float

    def is_good(self, shots: float) -> bool:
        return self.miss < max(_SHOT_NOISES * 0.5 / np.sqrt(shots), _OF_CONTRAST * self.contrast)


@dataclass(frozen=True, eq=False)
class ShortCircuits:
    """One qubit's `circuits`, the µs [row] of their `pulses` and of their `waits`, and its `ones` [circuit]."""

    circuits: CircuitBatch
    pulses: np.ndarray
    waits: np.ndarray
    ones: np.ndarray

    def match(self, amplitude: float, detuning: float, pulse_phase: float) -> Match:
        """How well these values do."""
        return self._best(np.array([[amplitude], [detuning], [pulse_phase]]))

    def search(self) -> Match:
        """The best of the grid."""
        amplitude, detuning = (axis.ravel() for axis in np.meshgrid(_AMPLITUDES, _DETUNINGS_HZ))
        return self._best(np.array([amplitude, detuning, 0 * detuning]))

    def misses(self, detunings: np.ndarray) -> np.ndarray:
        """A `Match`'s miss [trial] for each of detunings[trial] in Hz, without another error."""
        return self._lines(self._excited(0 * detunings[:, None], detunings[:, None], np.zeros(1)))[1]

    def are_ramseys(self) -> np.ndarray:
        """Which circuits [circuit] a phase in their waits shows in, as it does in no echo."""
        zeros, hertz = np.zeros((40, 1)), np.geomspace(100, 2e7, 40)[:, None]
        return np.ptp(replace(self, pulses=0 * self.pulses)._excited(zeros, hertz, zeros), axis=0) > 0.25

    def _lines(self, excited: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The contrast [trial] and the miss [trial] of the best line from excited[trial, circuit] to `ones`."""
        spread, seen = excited - excited.mean(axis=1, keepdims=True), self.ones - self.ones.mean()
        contrast = (spread @ seen / ((spread**2).sum(axis=1) + 1e-9)).clip(0, 1)
        return contrast, np.sqrt(((seen - contrast[:, None] * spread) ** 2).mean(axis=1))

    def _best(self, trials: np.ndarray) -> Match:
        """Of trials[parameter, trial]."""
        excited = self._excited(*trials[..., None])
        contrast, misses = self._lines(excited)
        best = misses.argmin()
        floor = self.ones.mean() - contrast[best] * excited[best].mean()
        amplitude, detuning, pulse_phase = trials[:, best].tolist()
        return Match(amplitude, detuning, pulse_phase, float(floor), float(contrast[best]), float(misses[best]))

    def _excited(self, amplitude: np.ndarray, detuning: np.ndarray, pulse_phase: np.ndarray) -> np.ndarray:
        """The chance [trial, circuit] of |1⟩, for parameters [trial, 1]."""
        circuits, drift = self.circuits, -RADIANS_PER_HZ_US * detuning
        bloch = np.multiply.outer([0.0, 0.0, 1.0], np.ones((len(amplitude), len(circuits))))
        for step in range(circuits.steps.max()):
            live = np.flatnonzero(circuits.steps > step)
            rows = circuits.offsets[live] + step
            angle, phase = circuits.pulses[rows, 0].T
            turn = np.nan_to_num(angle) * (1 + amplitude)
            pulse = bloch_rotation(turn * np.cos(phase), turn * np.sin(phase), drift * self.pulses[rows])
            x, y, z = (pulse * bloch[..., live]).sum(axis=1)
            turned = (x + 1j * y) * np.exp(1j * (np.isfinite(angle) * pulse_phase + drift * self.waits[rows]))
            bloch[..., live] = turned.real, turned.imag, z
        return (1 - bloch[2]) / 2
