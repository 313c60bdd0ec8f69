"""A Qibolab platform as a device. It uses the public door alone, and so is also an example of an adapter."""

import hashlib
import math
import os
import signal
from collections import Counter, defaultdict
from typing import Any

import numpy as np

from pytest_qbench.kit import Circuit, Operation

try:
    import qibolab
except ImportError:
    raise ImportError("Qibolab is not installed: pip install 'pytest-qbench[qibolab]'") from None

__all__ = ["Qibolab"]
_SIMULATORS = ("DummyInstrument", "EmulatorController")


class Qibolab:
    """Plays the platform's own native gates. A numbered qubit is called Q0, Q1 and so on.

    Args:
        platform: A `qibolab.Platform`, or the name of one; by default that in the variable QIBO_PLATFORM.
    """

    def __init__(self, platform: Any = None) -> None:
        if not (platform := platform or os.environ.get("QIBO_PLATFORM")):
            raise ValueError("name the platform in the variable QIBO_PLATFORM")
        self._platform = platform = _created(platform) if isinstance(platform, str) else platform
        names = {one: f"Q{one}" if str(one).isdigit() else str(one) for one in platform.qubits}
        offered = platform.natives.single_qubit
        self._singles = {
            name: own for one, name in names.items() if (own := offered.get(one)) and own.MZ and (own.RX or own.RX90)
        }
        self._pairs: dict[tuple[str, ...], Any] = {}
        listed = [((names[a], names[b]), own) for (a, b), own in platform.natives.two_qubit.items()]
        for pair, own in sorted(listed, key=lambda entry: not entry[1].CZ):  # a pair may be listed both ways round
            if (own.CZ or own.CNOT) and pair[::-1] not in self._pairs and self._singles.keys() >= set(pair):
                self._pairs[pair] = own
        self.name, self.qubits = platform.name, list(names.values())
        self.couplers = list({frozenset(pair): pair for pair, _ in listed}.values())
        self.uncalibrated = [
            *((name,) for name in self.qubits if name not in self._singles),
            *(pair for pair in self.couplers if self._pairs.keys().isdisjoint((pair, pair[::-1]))),
        ]
        self.composite = "" if all(own.CZ for own in self._pairs.values()) else "CNOT"
        self.emulated = any(type(one).__name__ in _SIMULATORS for one in platform.instruments.values())
        lengths = {
            "prx": [own.R().duration for own in self._singles.values()],
            "cz": [self._cz(pair).duration for pair in self._pairs],
        }
        self.durations = {gate: max(each) for gate, each in lengths.items() if each}

    @property
    def calibration_id(self) -> str:
        """A digest of the platform's parameters."""
        return hashlib.sha256(self._platform.parameters.model_dump_json().encode()).hexdigest()[:12]

    def run(self, circuits: list[Circuit], shots: int) -> list[dict[str, int]]:
        """Connects on the first call, so that a dry run leaves the instruments alone."""
        sequences = [self._sequence(circuit) for circuit in circuits]
        self._platform.connect()
        results = self._platform.execute(
            sequences,
            nshots=shots,
            acquisition_type=qibolab.AcquisitionType.DISCRIMINATION,
            averaging_mode=qibolab.AveragingMode.SINGLESHOT,
        )
        bits = (np.array([results[one.id] for _, one in sequence.acquisitions], int).T for sequence in sequences)
        return [Counter("".join(map(str, shot)) for shot in own.tolist()) for own in bits]

    def close(self) -> None:
        """Release the instruments."""
        self._platform.disconnect()

    def _sequence(self, circuit: Circuit) -> Any:
        """The layers are timed here, as Qibolab's own alignment takes time in the square of a sequence's length."""
        sequence, now = qibolab.PulseSequence(), 0.0
        ends: dict[str, float] = defaultdict(float)
        for layer in circuit.layers:
            start = now
            for operation in layer:
                if operation.name == "delay":
                    now = max(now, start + operation.params[0])
                    continue
                for channel, pulse in self._native(operation):
                    if ends[channel] < start:
                        sequence.append((channel, qibolab.Delay(duration=start - ends[channel])))
                    sequence.append((channel, pulse))
                    ends[channel] = max(ends[channel], start) + pulse.duration
                    now = max(now, ends[channel])
        return sequence

    def _native(self, operation: Operation) -> Any:
        if operation.name == "cz":
            return self._cz(operation.qubits if operation.qubits in self._pairs else operation.qubits[::-1])
        own = self._singles[operation.qubits[0]]
        if operation.name == "measure":
            return own.MZ().align_to_delays()
        angle, phase = operation.params
        return own.R(abs(angle) % math.tau, phase + (math.pi if angle < 0 else 0.0))

    def _cz(self, pair: tuple[str, ...]) -> Any:
        own, target = self._pairs[pair], self._singles[pair[1]]
        if own.CZ:
            return own.CZ().align_to_delays()
        into, back = (target.R(math.pi / 2, phase) for phase in (math.pi / 2, -math.pi / 2))
        return (into | own.CNOT() | back).align_to_delays()


def _created(name: str) -> Any:
    """A new platform takes over the signals, which the run needs in order to store its counts when it is stopped."""
    handlers = {number: signal.getsignal(number) for number in (signal.SIGINT, signal.SIGTERM)}
    try:
        return qibolab.create_platform(name)
    finally:
        for number, handler in handlers.items():
            signal.signal(number, handler)
