"""MQT Core's backends for QDMI devices, IQM's among them."""

from typing import Any

from pytest_qbench.devices.qiskit.providers.base import Provider, inherits


class Qdmi(Provider):
    """IQM's has the same class name as iqm-client's backend, and none of its attributes."""

    t2_name = "t2_star_us"
    takes_seed = False

    def is_simulator(self) -> bool | None:
        """QDMI does not say. IQM's device is a server."""
        return False if inherits(self.backend, "IQMBackend") else None

    def calibration(self) -> str | None:
        """The id of IQM's calibration set that the backend was created for."""
        found = getattr(self.backend, "calibration_set_id", None)
        return None if found is None else str(found)

    current_calibration = calibration

    def run_options(self, given: dict[str, Any]) -> dict[str, Any]:
        """IQM's T2 check is off: decays are measured with circuits that are deep on purpose."""
        if not inherits(self.backend, "IQMBackend"):
            return given
        request = {"max_circuit_duration_over_t2": 0.0} | given.get("run_request_options", {})
        return given | {"run_request_options": request}
