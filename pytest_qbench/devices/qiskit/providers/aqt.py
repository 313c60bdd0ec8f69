"""qiskit-aqt-provider: AQT's ion traps, and their offline simulators."""

from typing import Any

from pytest_qbench.devices.errors import RefusedError
from pytest_qbench.devices.qiskit.providers.base import Provider, inherits

# The offline simulators follow one state vector for each shot.
_MOST_NOISY_QUBITS = 12


class Aqt(Provider):
    """One of AQT's resources."""

    def is_simulator(self) -> bool:
        """Some of the cloud's resources are simulators too, and say so only in their names."""
        return self.is_local or "simulator" in str(self.backend.name).lower()

    @property
    def is_local(self) -> bool:
        return inherits(self.backend, "OfflineSimulatorResource")

    def limits(self) -> dict[str, Any]:
        return super().limits() | {"max_shots_per_circuit": self.backend.MAX_SHOTS}

    def start(self, circuits: list[Any], shots: int, options: dict[str, Any], seed: int | None) -> Any:
        """Raises RefusedError for what an offline simulator would take days over."""
        is_noisy = self.is_local and self.backend.simulator.options.noise_model
        if is_noisy and (width := max(circuit.num_clbits for circuit in circuits)) > _MOST_NOISY_QUBITS:
            raise RefusedError(
                f"{self.backend.name} would take too long over {width} noisy qubits: "
                "test a few of them, as with --qbench-qubits=Q0,Q1,Q2"
            )
        return super().start(circuits, shots, options, seed)
