"""qiskit-braket-provider: Amazon Braket's QPUs and simulators."""

from typing import Any

from pytest_qbench.devices.qiskit.chip import Blueprint
from pytest_qbench.devices.qiskit.providers.base import Provider, inherits


class Braket(Provider):
    """A Braket QPU, hosted simulator or local simulator."""

    takes_seed = False

    def is_simulator(self) -> bool:
        """True unless Braket gives the device's type as QPU."""
        if self._is_local():
            return True
        kind = self.backend._device.type
        return bool(getattr(kind, "value", kind) != "QPU")

    def blueprint(self) -> Blueprint:
        """A QPU's qubits have labels, which count from 0 or from 1. Braket lists only the parts that work."""
        labels = getattr(self.backend, "qubit_labels", None)
        if not labels:
            return super().blueprint()
        first = min(1, *labels)
        numbers = {f"QB{label}": label - first for label in labels}
        return Blueprint(tuple(numbers)[: self.backend.target.num_qubits], numbers)

    def measures_midway(self) -> bool:
        """Only if the profile says so."""
        return False

    def limits(self) -> dict[str, Any]:
        """The circuits of a job go out as one program set, where the device takes those."""
        in_a_set = getattr(self.backend, "_max_program_set_executables", None)
        return {"max_circuits": super().limits()["max_circuits"] or in_a_set}

    def attach(self, job_id: str) -> Any:
        """The provider takes any job for a list of single circuits, and could then not read a program set."""
        handle = super().attach(job_id)
        tasks = getattr(handle, "_tasks", None)
        if isinstance(tasks, list) and len(tasks) == 1:
            action = tasks[0].metadata().get("actionMetadata", {}).get("actionType", "")
            if "program_set" in str(action):
                return type(handle)(task_id=job_id, backend=self.backend, tasks=tasks[0])
        return handle

    def run_options(self, given: dict[str, Any]) -> dict[str, Any]:
        """A QPU runs verbatim unless the profile says otherwise, so that Braket does not recompile the circuits."""
        if self.is_simulator():
            return given
        options = {"verbatim": True} | given
        if not options["verbatim"]:
            self.notes.append(
                "With verbatim = false Braket recompiles the circuits. It may move qubits and cancel gates, "
                "so a pass says little about the gates."
            )
        elif "barrier" not in self.backend.target.operation_names:
            self.notes.append("This Braket device takes no barriers, so the gates of a layer may not run together.")
        return options

    def start(self, circuits: list[Any], shots: int, options: dict[str, Any], seed: int | None) -> Any:
        """Submit the job, by default verbatim on a local simulator."""
        # This only saves a local simulator the transpiler, so it is not among the options that are recorded.
        return super().start(circuits, shots, {"verbatim": True} | options if self._is_local() else options, seed)

    def _is_local(self) -> bool:
        return inherits(self.backend, "BraketLocalBackend")
