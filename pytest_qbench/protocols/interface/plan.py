"""The circuits of one measurement, with all that is needed to analyse their counts later."""

import hashlib
import json
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from pytest_qbench.circuits.batch import CircuitBatch


@dataclass(frozen=True, eq=False, repr=False)
class Plan:
    """The circuits that a design wants run, and all that its analysis needs. Build one with `interleaved`.

    Attributes:
        circuits: The circuits, in the order in which they run.
        shots: Shots per circuit.
        columns: Arrays [circuit, ...] by name; `plan["depth"]` reads one. The column "block" groups the circuits that
            are resampled together.
        meta: Plain JSON that defines what is measured. It must not depend on the seed or on the sample size: two runs
            are comparable exactly if their `meta` is equal.
        tables: Any other arrays, by name.
        simultaneous: Whether other cases ran in the same circuits. qbench sets it, for `limits`.
        aliases: The device's other names for its qubits, as (alias, qubit). qbench sets them, for `analyse`.
    """

    circuits: CircuitBatch
    shots: int
    columns: dict[str, np.ndarray]
    meta: dict[str, Any] = field(default_factory=dict)
    tables: dict[str, np.ndarray] = field(default_factory=dict)
    simultaneous: bool = False
    aliases: tuple[tuple[str, str], ...] = ()

    @staticmethod
    def interleaved(
        strata: Sequence[tuple[CircuitBatch, dict[str, Any]]],
        blocks: int,
        shots: int,
        meta: dict[str, Any],
        tables: dict[str, np.ndarray] | None = None,
    ) -> "Plan":
        """Deal each stratum's circuits evenly into blocks, so that drift cannot pass for decay.

        Args:
            strata: For each depth or ensemble, its circuits and their columns. A column is an array [circuit, ...],
                or a scalar that holds for the whole stratum. All strata have the same qubits and column names.
            blocks: The number of blocks, usually the number of samples. Each gets consecutive circuits of a stratum.
            shots: Shots per circuit.
            meta: What is measured; see the class.
            tables: Any other arrays, by name.

        Returns:
            A plan that runs block after block, with the column "block" added.
        """
        columns = {
            name: np.concatenate(
                [np.full(len(batch), data[name]) if np.ndim(data[name]) == 0 else data[name] for batch, data in strata]
            )
            for name in strata[0][1]
        }
        columns["block"] = np.concatenate([np.arange(len(batch)) * blocks // len(batch) for batch, _ in strata])
        order = np.argsort(columns["block"], kind="stable")
        circuits = CircuitBatch.concatenate([batch for batch, _ in strata]).take(order)
        return Plan(circuits, shots, {name: column[order] for name, column in columns.items()}, meta, tables or {})

    @staticmethod
    def concatenate(plans: Sequence["Plan"]) -> "Plan":
        """Several rounds of one measurement as one."""
        if len(plans) == 1:
            return plans[0]
        columns = {name: np.concatenate([plan.columns[name] for plan in plans]) for name in plans[0].columns}
        firsts = np.cumsum([0] + [plan.columns["block"].max() + 1 for plan in plans])
        columns["block"] = columns["block"] + np.repeat(firsts[:-1], [len(plan.circuits) for plan in plans])
        circuits = CircuitBatch.concatenate([plan.circuits for plan in plans])
        return replace(plans[0], circuits=circuits, columns=columns)

    def __getitem__(self, column: str) -> np.ndarray:
        """The column [circuit, ...] of this name."""
        return self.columns[column]


def fingerprint(value: Any) -> str:
    """A short hash of plain data and arrays that ignores the last bits of floats, which differ between machines."""
    return hashlib.sha256(json.dumps(_canonical(value), sort_keys=True).encode()).hexdigest()[:16]


def _rounded(value: float) -> float:
    # A number such as 1/512 lies halfway between two of eight digits. The first rounding takes its neighbours
    # there too, so that all go the same way. Adding zero drops the sign of −0.0.
    return round(round(value, 14), 8) + 0.0


def _all_rounded(values: np.ndarray) -> np.ndarray:
    """`_rounded` of values[n]. Only those that are large or close to a tie need its slow, exact arithmetic."""
    scaled = np.where(np.abs(values) < 100, values, 0.5e-8) * 1e8
    whole = np.rint(scaled)
    rounded, doubtful = whole / 1e8 + 0.0, np.abs(scaled - whole) > 0.499
    rounded[doubtful] = list(map(_rounded, values[doubtful].tolist()))
    return rounded


def _canonical(value: Any) -> Any:
    if isinstance(value, np.ndarray) and value.dtype.kind in "biu":
        return value.tolist()
    if isinstance(value, np.ndarray) and value.dtype.kind in "fc":
        parts = np.stack([value.real, value.imag], axis=-1) if value.dtype.kind == "c" else value
        return _all_rounded(parts.astype(float).ravel()).reshape(parts.shape).tolist()
    if isinstance(value, np.ndarray | np.generic):
        return _canonical(value.tolist())
    if isinstance(value, dict):
        return {key: _canonical(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_canonical(item) for item in value]
    if callable(value):
        return getattr(value, "__name__", type(value).__name__)
    if isinstance(value, complex):
        return _canonical([value.real, value.imag])
    if isinstance(value, float):
        return _rounded(value)
    return value
