"""Circuits in plain Python values, for a lab's own control stack."""

from collections.abc import Iterator
from functools import cache
from typing import Literal, NamedTuple

from pytest_qbench.circuits.batch import CircuitBatch
from pytest_qbench.circuits.layers import Delay, Feedback, Gates, Layer, Measure, Pulses, Visit, layers_of

Name = Literal["prx", "cz", "delay", "measure", "reset", "cc_prx"]


class Operation(NamedTuple):
    """One thing to play. A `cz` has two qubits, and all others have one.

    | `name` | `params` |
    |---|---|
    | `prx` | angle θ and phase φ in radians, for exp(−iθ(X cos φ + Y sin φ)/2) |
    | `cz`, `measure`, `reset` | none |
    | `delay` | the time in ns |
    | `cc_prx` | θ, φ, and which of the circuit's `measure`s, counted from 0, must have read 1 for it to be played |
    """

    name: Name
    qubits: tuple[str, ...]
    params: tuple[float, ...] = ()


class Circuit(NamedTuple):
    """It starts with all qubits in |0⟩. No qubit is twice in a layer, and a layer starts when the last has ended."""

    layers: tuple[tuple[Operation, ...], ...]

    @property
    def measured(self) -> list[str]:
        """The qubit of each `measure`, in their order. So also that of each character of the counts' keys."""
        return [one.qubits[0] for layer in self.layers for one in layer if one.name == "measure"]


def plain_circuits(batch: CircuitBatch, idle_ns: float, czs_at_once: int | None) -> Iterator[tuple[Circuit, list[str]]]:
    """Each circuit, with the names that its measurements have in our counts. An idle gate is a delay of `idle_ns`."""
    qubits, loci = batch.qubits, [(qubit,) for qubit in batch.qubits]

    @cache
    def prx(at: int, angle: float, phase: float) -> Operation:
        return Operation("prx", loci[at], (angle, phase))

    @cache
    def gate(pair: tuple[int, int]) -> Operation:
        a, b = pair
        return Operation("delay", loci[a], (idle_ns,)) if a == b else Operation("cz", (qubits[a], qubits[b]))

    def written(layer: Layer, keys: list[str]) -> tuple[Operation, ...]:
        if isinstance(layer, Pulses):
            return tuple(map(prx, *layer[1:]))
        if isinstance(layer, Gates):
            return tuple(map(gate, layer.pairs))
        if isinstance(layer, Delay):
            return tuple(Operation("delay", locus, (round(1000 * layer.microseconds, 6),)) for locus in loci)
        if isinstance(layer, Feedback):
            pulses = zip(*layer, strict=True)
            return tuple(Operation("cc_prx", loci[at], (*pulse, keys.index(key))) for at, *pulse, _, key in pulses)
        if isinstance(layer, Visit):
            raise ValueError("only IQM's devices have a resonator")
        if isinstance(layer, Measure):
            keys += layer.keys
        return tuple(Operation("measure" if isinstance(layer, Measure) else "reset", loci[at]) for at in layer.qubits)

    for rows in batch.rows():
        keys: list[str] = []
        layers = [written(layer, keys) for layer in layers_of(batch, rows, czs_at_once)]
        yield Circuit(tuple(filter(None, layers))), keys
