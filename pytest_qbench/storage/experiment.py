"""Plans that run at the same time, and how they and their counts are stored and sent."""

import hashlib
import json
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any

import numpy as np

from pytest_qbench.circuits.batch import CircuitBatch
from pytest_qbench.circuits.counts import Counts
from pytest_qbench.protocols.interface.plan import Plan
from pytest_qbench.storage.files import pack_arrays, require_format, unpack_arrays

# Plans of format 1 have no delays, and those of format 2 no actions and conditions. Counts of format 1 have no
# measurement but each qubit's last.
PLAN_FORMAT, COUNTS_FORMAT = 3, 2
# Plain rounding would have a tie at an angle such as 0.123455. With an irrational offset, no typed number is at one.
_OFF_CENTRE = 2**0.5 - 1
_HASHED_AT_ONCE = 2**18  # numbers; a wide chip's all at once would take gigabytes
_PARTS = ("pulses", "partners", "offsets", "delays", "actions", "conditions")


@dataclass(frozen=True, eq=False, repr=False)
class Experiment:
    """Plans of one benchmark that run at the same time, on disjoint qubits.

    Attributes:
        key: A hash that names what was asked for.
        benchmark: The benchmark's name.
        plans: Each member's plan, by name.
    """

    key: str
    benchmark: str
    plans: dict[str, Plan]

    @cached_property
    def circuits(self) -> CircuitBatch:
        """The circuits that the device runs: circuit i holds circuit i of every plan that has so many."""
        return CircuitBatch.side_by_side([plan.circuits for plan in self.plans.values()])

    @property
    def size(self) -> int:
        """The number of those circuits."""
        return max(len(plan.circuits) for plan in self.plans.values())

    def shrink(self) -> None:
        """Free the copies that were made to send and store it. They are made again if they are asked for."""
        for name in ("circuits", "packed"):
            vars(self).pop(name, None)

    @property
    def mid_circuit(self) -> bool:
        """Whether any of its circuits measures or resets before its end."""
        return any(plan.circuits.mid_circuit for plan in self.plans.values())

    @cached_property
    def gate_counts(self) -> np.ndarray:
        """The total [circuit] of its operations."""
        return self.circuits.gate_counts()

    @cached_property
    def delays(self) -> np.ndarray:
        """The total [circuit] of delays, in µs."""
        return np.add.reduceat(np.append(self.circuits.delays, 0), self.circuits.offsets[:-1])

    @property
    def shots(self) -> int:
        """Shots per circuit: the most that any plan asks for."""
        return max(plan.shots for plan in self.plans.values())

    @cached_property
    def digest(self) -> str:
        """Changes with any gate, delay or shot count, and with any pulse by more than 1e-5 radians."""
        circuits = self.circuits
        digest = hashlib.sha256(repr((circuits.qubits, self.shots)).encode())
        angle, phase = circuits.pulses[..., 0], circuits.pulses[..., 1]
        plain = [circuits.partners, circuits.offsets, *([circuits.delays] if circuits.delays.any() else [])]
        plain += [part for part in (circuits.actions, circuits.conditions) if part is not None]
        parts: list[tuple[np.ndarray, Callable[[np.ndarray], np.ndarray]]]
        parts = [(angle, partial(np.nan_to_num, nan=-1)), (phase, np.cos), (phase, np.sin)]
        for array, function in parts + [(array, np.asarray) for array in plain]:
            for piece in np.array_split(array, 1 + array.size // _HASHED_AT_ONCE):
                digest.update(np.floor(function(piece) * 1e5 + _OFF_CENTRE).astype(np.int64).tobytes())
        return digest.hexdigest()

    def counts_of(self, member: str, counts: Counts) -> Counts:
        """From the whole experiment's `counts`, those of the qubits and circuits of the plan `member`."""
        circuits = self.plans[member].circuits
        own = counts.merged_on(circuits.measurements)
        return own if len(own) == len(circuits) else own.take(np.arange(len(circuits)))

    @cached_property
    def packed(self) -> bytes:
        """The experiment as an .npz archive, which `from_bytes` reads."""
        arrays: dict[str, np.ndarray] = {}
        plans = []
        for index, (name, plan) in enumerate(self.plans.items()):
            plans.append({"name": name, "qubits": plan.circuits.qubits, "shots": plan.shots, "meta": plan.meta})
            parts = {f"{index}/{part}": getattr(plan.circuits, part) for part in _PARTS}
            arrays |= {label: values for label, values in parts.items() if values is not None}
            for kind in ("columns", "tables"):
                arrays |= {f"{index}/{kind}/{label}": values for label, values in getattr(plan, kind).items()}
        return _pack({"format": PLAN_FORMAT, "key": self.key, "benchmark": self.benchmark, "plans": plans}, arrays)

    @staticmethod
    def from_bytes(data: bytes, name: str = "a plan") -> "Experiment":
        """Read what `packed` wrote. `name` is what messages call the data."""
        header, arrays = _unpack(data, name, PLAN_FORMAT)
        plans = {}
        for index, plan in enumerate(header["plans"]):
            count = len(_PARTS) if f"{index}/actions" in arrays else 4 if header["format"] > 1 else 3
            parts = (arrays[f"{index}/{part}"] for part in _PARTS[:count])
            columns, tables = (
                {key.removeprefix(prefix): values for key, values in arrays.items() if key.startswith(prefix)}
                for prefix in (f"{index}/columns/", f"{index}/tables/")
            )
            circuits = CircuitBatch(tuple(plan["qubits"]), *parts)
            plans[plan["name"]] = Plan(circuits, plan["shots"], columns, plan["meta"], tables)
        return Experiment(header["key"], header["benchmark"], plans)


def counts_to_bytes(pieces: Sequence[Counts]) -> bytes:
    """Several counts as one .npz archive, with eight bits to a byte."""
    arrays = {}
    for index, counts in enumerate(pieces):
        arrays[f"{index}/bits"] = np.packbits(counts.bits, axis=1)
        arrays |= {f"{index}/weights": counts.weights, f"{index}/offsets": counts.offsets}
    return _pack({"format": COUNTS_FORMAT, "qubits": [counts.qubits for counts in pieces]}, arrays)


def counts_from_bytes(data: bytes, name: str = "counts") -> list[Counts]:
    """Read what `counts_to_bytes` wrote. `name` is what messages call the data."""
    header, arrays = _unpack(data, name, COUNTS_FORMAT)
    return [
        Counts(
            tuple(qubits),
            np.unpackbits(arrays[f"{index}/bits"], axis=1, count=len(qubits)),
            arrays[f"{index}/weights"],
            arrays[f"{index}/offsets"],
        )
        for index, qubits in enumerate(header["qubits"])
    ]


def _pack(header: dict[str, Any], arrays: dict[str, np.ndarray]) -> bytes:
    """An archive of `arrays`, of any shape, with `header` stored as JSON among them."""
    text = json.dumps(header)
    return pack_arrays({"header": np.frombuffer(text.encode(), np.uint8), **arrays})


def _unpack(data: bytes, name: str, newest: int) -> tuple[dict[str, Any], dict[str, np.ndarray]]:
    """The header and arrays that `_pack` stored. Raises StorageError for a format beyond `newest`."""
    arrays = unpack_arrays(data)
    header = json.loads(arrays["header"].tobytes())
    require_format(name, header["format"], newest)
    return header, arrays
