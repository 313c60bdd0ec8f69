"""qiskit-ionq."""

from typing import Any

from pytest_qbench.devices.qiskit.providers.base import Provider, inherits
from pytest_qbench.errors import InputError


class IonQ(Provider):
    """An IonQ backend. Its hardware is tested only in its native gates; see `require_supported`."""

    takes_seed = False

    def __init__(self, backend: Any, sampler: bool | None) -> None:
        super().__init__(backend, sampler)
        self._failures: dict[str, str] = {}

    def is_simulator(self) -> bool:
        """By the backend's own flag or, without one, by its class."""
        return bool(getattr(self.backend, "_simulator", inherits(self.backend, "IonQSimulatorBackend")))

    def require_supported(self) -> None:
        """A compiler may cancel a circuit against its inverse, and then any machine passes."""
        if self.backend.gateset() == "native":
            return
        if not self.is_simulator():
            raise InputError(
                f"{self.backend.name} has an abstract gate set, which IonQ recompiles, so the circuits that run "
                'would not be the benchmarks\'. Ask for the backend with gateset="native"'
            )
        self.notes.append("IonQ recompiles circuits in its abstract gate set, so a pass says little about the gates.")

    def limits(self) -> dict[str, Any]:
        """Its simulator states one shot, and takes any number."""
        shots = None if self.is_simulator() else getattr(self.backend, "_max_shots", None)
        return super().limits() | {"max_shots_per_circuit": shots}

    def start(self, circuits: list[Any], shots: int, options: dict[str, Any], seed: int | None) -> Any:
        """Without debiasing, which would spread a circuit over other ions and gates than those under test."""
        settings = {"error_mitigation": {"debiasing": False}} | options.get("job_settings", {})
        return super().start(
            circuits, shots, options if self.is_simulator() else options | {"job_settings": settings}, seed
        )

    def measures_midway(self) -> bool:
        """Only if the profile says so."""
        return False

    def state(self, handle: Any) -> str:
        """Turn the exception that a failed job raises into "ERROR", and keep its text for `reason`."""
        try:
            return super().state(handle)
        except Exception as error:
            if not inherits(error, "IonQJobFailureError"):
                raise
            self._failures[handle.job_id()] = str(error)
        return "ERROR"

    def reason(self, handle: Any) -> str:
        """A job tells it once, by raising it when it is asked for its status."""
        return self._failures.get(handle.job_id(), "")
