"""Where the gates, the Bell pairs and the light rays lie on a chain."""

from dataclasses import dataclass
from functools import cached_property

from pytest_qbench.errors import InputError

MAX_CONTRACTED_WIDTH = 10


@dataclass(frozen=True)
class Brickwork:
    """The layout of `layers` layers of two-qubit gates on a chain of `width` qubits, numbered from 0.

    A gate is named (layer, its left qubit). `body` is 1 or 2: the number of qubits in a correlator.

    One-body: qubit 0 is the probe, (1, 2), (3, 4), … are Bell pairs, and the first layer acts on (0, 1), (2, 3), …
    Two-body: the Bell pairs include the middle one, and the first layer straddles them.
    """

    width: int
    layers: int
    body: int

    def __post_init__(self) -> None:
        if self.body == 2 and self.width < 4:
            raise InputError(f"two-body correlators need a chain of at least 4 qubits, not {self.width}")
        if not self.fits and self.width > MAX_CONTRACTED_WIDTH:
            raise InputError(
                f"{self.layers} layers need a chain of {self.body * (self.layers + 1)} qubits; "
                f"a shorter one is solved by contraction, which takes at most {MAX_CONTRACTED_WIDTH} qubits"
            )

    @property
    def fits(self) -> bool:
        """Whether the light rays stay on the chain. Then transfer matrices are exact."""
        return self.body * (self.layers + 1) <= self.width

    @property
    def sources(self) -> tuple[int, ...]:
        """The qubits where the light rays start: the probe, or the middle Bell pair."""
        return (0,) if self.body == 1 else (self.width // 2 - 1, self.width // 2)

    @property
    def bell_pairs(self) -> range:
        """The left qubit of each Bell pair that the circuit starts with."""
        return range(1 if self.body == 1 else self.sources[0] % 2, self.width - 1, 2)

    def lefts(self, layer: int) -> range:
        """The left qubit of each gate in this layer."""
        return range((self.bell_pairs.start + 1 + layer) % 2, self.width - 1, 2)

    @cached_property
    def gates(self) -> list[tuple[int, int]]:
        """Every gate as (layer, left qubit), in the order of every gate axis."""
        return [(layer, left) for layer in range(self.layers) for left in self.lefts(layer)]

    def resting(self, layer: int) -> list[int]:
        """The qubits that have no gate in this layer."""
        busy = self.lefts(layer)
        return [qubit for qubit in range(self.width) if qubit not in busy and qubit - 1 not in busy]

    @property
    def unpaired(self) -> list[int]:
        """Qubits that start with no Bell partner, the probe apart."""
        pairs = self.bell_pairs
        return [qubit for qubit in range(2 - self.body, self.width) if qubit not in pairs and qubit - 1 not in pairs]

    def ray(self, source: int) -> list[int]:
        """Where the signal is before each layer and after the last. At an end of the chain it waits and turns."""
        path = [source]
        for layer in range(self.layers):
            qubit = path[-1]
            if qubit in self.lefts(layer):
                qubit += 1
            elif qubit - 1 in self.lefts(layer):
                qubit -= 1
            path.append(qubit)
        return path

    @property
    def measured(self) -> list[int]:
        """The qubits where the light rays end, whose parity is the correlator."""
        return [self.ray(source)[-1] for source in self.sources]
