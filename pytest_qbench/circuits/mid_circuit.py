"""What a device can do before the end of a circuit."""

from collections.abc import Collection, Iterable
from dataclasses import dataclass, replace
from functools import cached_property

from pytest_qbench.circuits.batch import CircuitBatch
from pytest_qbench.circuits.layers import Feedback, Measure, Reset, layers_of

OPERATIONS = ("measure", "reset", "feedback")


@dataclass(frozen=True)
class MidCircuitSupport:
    """By default, nothing. Each time is in µs, and None if nobody states it.

    Attributes:
        measure: The qubits that can be measured, and then used again.
        reset: Those that can be reset.
        feedback: Groups of qubits. A pulse can depend on the measurement of any qubit of its own qubit's groups.
        measure_us: How long a layer of measurements takes.
        reset_us: The same for resets.
        feedback_us: How long a pulse that depends on a measurement waits for it.
    """

    measure: tuple[str, ...] = ()
    reset: tuple[str, ...] = ()
    feedback: tuple[tuple[str, ...], ...] = ()
    measure_us: float | None = None
    reset_us: float | None = None
    feedback_us: float | None = None

    def only(self, operations: Collection[str] | None) -> "MidCircuitSupport":
        """Without those of the `OPERATIONS` that are not named; None keeps all. Feedback needs measurements."""
        kept = set(OPERATIONS if operations is None else operations)
        kept -= set() if "measure" in kept else {"feedback"}
        return replace(self, **{name: () for name in OPERATIONS if name not in kept})  # type: ignore[arg-type]

    def hears(self, target: str, source: str) -> bool:
        """Whether a pulse on `target` can depend on a measurement of `source`."""
        return any(target in group and source in group for group in self._groups)

    @cached_property
    def _groups(self) -> list[frozenset[str]]:
        return [frozenset(group) for group in self.feedback]

    def obstacle(self, circuits: CircuitBatch, aliases: Iterable[tuple[str, str]] = ()) -> str | None:
        """The first thing in these circuits that cannot be done, as in "cannot reset QB1"."""
        if not circuits.mid_circuit:
            return None
        own = dict(aliases)
        names = [own.get(qubit, qubit) for qubit in circuits.qubits]
        measurable, resettable = (
            {at for at, name in enumerate(names) if name in able} for able in (self.measure, self.reset)
        )
        for rows in circuits.rows():
            for layer in layers_of(circuits, rows):
                match layer:
                    case Measure(qubits, final=False) if not measurable.issuperset(qubits):
                        return f"cannot measure {names[min(set(qubits) - measurable)]} before the end of a circuit"
                    case Reset(qubits) if not resettable.issuperset(qubits):
                        return f"cannot reset {names[min(set(qubits) - resettable)]}"
                    case Feedback(qubits, sources=sources):
                        for target, source in zip(qubits, sources, strict=True):
                            if not self.hears(names[target], names[source]):
                                return f"cannot let a pulse on {names[target]} depend on {names[source]}"
        return None
