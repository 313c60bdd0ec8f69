"""qiskit-ibm-runtime: IBM's machines, and their calibration snapshots."""

import re
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

from pytest_qbench.devices.claims import Claim
from pytest_qbench.devices.errors import TransientError
from pytest_qbench.devices.qiskit.chip import Blueprint, numbered
from pytest_qbench.devices.qiskit.figures import figure
from pytest_qbench.devices.qiskit.providers.base import Provider
from pytest_qbench.devices.secrets import scrub

_READOUT = {"prob_meas1_prep0": "readout_error_0", "prob_meas0_prep1": "readout_error_1"}
# It ran past `max_execution_time`, or overfilled the control system's memory.
_TOO_LARGE = re.compile(r"(?i)\b(1305|6073)\b|ran too long|maximum execution time")
_CIRCUIT_US = 20.0  # a usual one's gates and readout
_NO_TIMES = "IBM did not say how long its jobs ran, so there is no rate."
_BATCH_ENDED = re.compile(r"(?i)\b(session|batch)\b.{0,80}\b(closed|expired|not accepting)")


class IbmSnapshot(Provider):
    """One of IBM's fake backends, which simulates a machine from a stored calibration."""

    is_local = True

    def is_simulator(self) -> bool:
        """Always true, although the backend has a real machine's figures."""
        return True

    def blueprint(self) -> Blueprint:
        """The target keeps the indices of faulty qubits, but drops their gates and any faulty coupler."""
        pairs = self.backend.configuration().coupling_map or ()
        return replace(super().blueprint(), couplers=tuple((numbered(a), numbered(b)) for a, b in pairs))

    def claims(self, options: dict[str, Any]) -> Iterator[Claim]:
        """The target has only the mean of the two readout errors."""
        for index, entries in enumerate(getattr(self.backend.properties(), "qubits", ())):
            for entry in entries:
                if entry.name in _READOUT:
                    yield from figure(_READOUT[entry.name], (numbered(index),), entry.value)

    def shot_us(self, options: dict[str, Any]) -> float | None:
        """Mostly the wait for the qubits to relax, which is 4 ms on a Nighthawk."""
        usual = getattr(self.backend.configuration(), "default_rep_delay", None)
        seconds = options.get("execution", {}).get("rep_delay") or usual
        return 1e6 * seconds + _CIRCUIT_US if isinstance(seconds, float) else None

    def measures_midway(self) -> bool:
        """All of IBM's machines do, also those without a reset."""
        return True

    def feedback_groups(self, qubits: Sequence[str], options: dict[str, Any]) -> Iterable[Collection[str]]:
        """One of all qubits, unless the Sampler has an option that it refuses with control flow."""
        if options.get("dynamical_decoupling", {}).get("enable") or options.get("twirling", {}).get("enable_gates"):
            self.notes.append("IBM takes no feedback with dynamical decoupling or gate twirling, so it is not tested.")
            return []
        return [qubits]


class Ibm(IbmSnapshot):
    """A run's jobs share a batch, so that they wait in IBM's queue once."""

    is_local = False
    usual_limits: Mapping[str, int] = {"max_circuits": 300}  # 400 have been too many for the control memory
    _batch: Any = None
    _batches_refused = False

    def is_simulator(self) -> bool:
        """As the backend's configuration says."""
        return bool(self.backend.configuration().simulator)

    def mid_measure(self) -> str:
        """The faster one, where the machine has it. A snapshot may list it too, but cannot simulate it."""
        return "measure_2" if "measure_2" in self.backend.target.operation_names else "measure"

    def pin(self, calibration: str) -> None:
        """Fetch the backend again with this calibration id, unless it has that one already."""
        backend = self.backend
        if calibration != self._pinned():
            self.backend = backend.service.backend(
                backend.name,
                instance=getattr(backend, "_instance", None),
                use_fractional_gates=getattr(backend.options, "use_fractional_gates", False),
                calibration_id=calibration,
            )

    def current_calibration(self) -> str | None:
        """The pinned id, or else the time of the last calibration."""
        return self._pinned() or super().current_calibration()

    def start(self, circuits: list[Any], shots: int, options: dict[str, Any], seed: int | None) -> Any:
        """Submit the job in the run's batch.

        If IBM has ended that, raise TransientError, so that a retry opens another.
        """
        try:
            return super().start(circuits, shots, options, seed)
        except Exception as error:
            if self._batch is None or not _BATCH_ENDED.search(str(error)):
                raise
        self._batch = None  # IBM ends a batch that has been idle, or has used its time; the next try opens another
        raise TransientError("IBM has closed the run's batch", may_have_run=False)

    def has_started(self, handle: Any) -> bool:
        """Whether the job's metrics hold a time at which it was running."""
        return bool(handle.metrics().get("timestamps", {}).get("running"))

    def seconds(self, handle: Any) -> float | None:
        """The time for which the processor was the job's alone."""
        usage = handle.metrics().get("usage", {})
        seconds = usage.get("qpu_charge_time_seconds", usage.get("quantum_seconds"))
        if seconds is None and _NO_TIMES not in self.notes:
            self.notes.append(_NO_TIMES)
        return None if seconds is None else float(seconds)

    def reason(self, handle: Any) -> str:
        """With IBM's error code, which its message may lack."""
        code, words = getattr(handle, "_reason_code", None), super().reason(handle)
        return f"error {code}: {words}" if code and str(code) not in words else words

    def calls_for_a_smaller_job(self, reason: str) -> bool:
        return bool(_TOO_LARGE.search(reason))

    def close(self) -> None:
        """Close the run's batch, if one is open."""
        batch, self._batch = self._batch, None
        if batch is not None:
            batch.close()  # unlike `cancel`, this lets its jobs run

    def _pinned(self) -> str | None:
        return getattr(self.backend, "calibration_id", None)

    def _sampler_mode(self) -> Any:
        """The batch is opened with the first job, so that a dry run opens none."""
        if self._batch is None and not self._batches_refused:
            from qiskit_ibm_runtime import Batch

            try:
                self._batch = Batch(backend=self.backend)
            except Exception as error:
                self._batches_refused = True
                self.notes.append(f"IBM opened no batch, so each job queues by itself: {scrub(error)}")
        return self._batch or self.backend
