"""What Qiskit's own interface tells of a backend. Known providers override what they tell better."""

import contextlib
from collections.abc import Collection, Iterable, Mapping, Sequence
from typing import Any

from pytest_qbench.devices.claims import Claim
from pytest_qbench.devices.qiskit.chip import Blueprint, Star
from pytest_qbench.errors import InputError

_SIMULATOR_WORDS = ("aer", "fake", "simulator", "generic")


def inherits(instance: Any, class_name: str) -> bool:
    """Whether the object's class or any of its bases has this name. Unlike `isinstance`, it needs no import."""
    return any(kind.__name__ == class_name for kind in type(instance).__mro__)


class Provider:
    """One backend of a provider that is not known. Any method may raise what the provider raises.

    `t2_name` is the claim that the target's T2 gives. `takes_seed` says whether its simulators know
    `seed_simulator`. `notes` are for the user. It `rounds_up` if it plays a delay on a clock that its target does
    not state. Its `usual_limits` hold unless a profile has others, by their keys in `[jobs]`.
    """

    t2_name = "t2_echo_us"
    takes_seed = True
    rounds_up = False
    usual_limits: Mapping[str, int] = {}

    def __init__(self, backend: Any, sampler: bool | None) -> None:
        self.backend = backend
        self.uses_sampler = inherits(backend, "IBMBackend") if sampler is None else sampler
        self.notes: list[str] = []

    @property
    def is_local(self) -> bool:
        """Whether it is known to simulate on this computer."""
        return False

    def is_simulator(self) -> bool | None:
        """By the provider's own markers; None if there are none to go by."""
        return None

    def looks_like_simulator(self) -> bool:
        """A guess from the backend's class names and `simulator` attribute, for when `is_simulator` is None."""
        families = " ".join(f"{kind.__module__}.{kind.__name__}" for kind in type(self.backend).__mro__).lower()
        return any(word in families for word in _SIMULATOR_WORDS) or bool(getattr(self.backend, "simulator", False))

    def pin(self, calibration: str) -> None:
        """Replace `backend` by one that runs under this calibration."""
        raise InputError(f"--qbench-calibration: {self.backend.name} cannot run under a chosen calibration")

    def calibration(self) -> str | None:
        """The one that `backend` runs under."""
        return self.current_calibration()

    def current_calibration(self) -> str | None:
        """The time of the last calibration, where the backend tells it."""
        with contextlib.suppress(Exception):
            refresh = {"refresh": True} if hasattr(self.backend, "service") else {}
            return str(self.backend.properties(**refresh).last_update_date.isoformat())
        return None

    def require_supported(self) -> None:
        """Raise InputError if circuits would not run as they are written."""
        if "move" in self.backend.target.operation_names:
            raise InputError(f'{self.backend.name} has a resonator: reach it with a profile that has kind = "iqm"')

    def star(self, qubits: tuple[str, ...]) -> Star | None:
        """The resonator that couples the chip's `qubits`, if it has one."""
        return None

    def blueprint(self) -> Blueprint:
        """The chip's qubit names and couplers, as far as the provider tells more than the target does."""
        return Blueprint.of_width(self.backend.target.num_qubits)

    def claims(self, options: dict[str, Any]) -> Iterable[Claim]:
        """Figures from outside the target, under the run `options`. They win over the target's."""
        return ()

    def measures_midway(self) -> bool:
        """Whether a qubit can be measured and used again. It is taken to, if the target has what builds on that."""
        return not {"reset", "if_else"}.isdisjoint(self.backend.target.operation_names)

    def mid_measure(self) -> str:
        """The target's name for such a measurement."""
        return "measure"

    def feedback_groups(self, qubits: Sequence[str], options: dict[str, Any]) -> Iterable[Collection[str]]:
        """Those within which `if_else` works, among the `qubits` that can be measured and under the run `options`."""
        return [qubits]

    def limits(self) -> dict[str, Any]:
        """Those that the backend states, by their keys in `[jobs]`. What is no positive number says nothing."""
        return {"max_circuits": getattr(self.backend, "max_circuits", None)}

    def shot_us(self, options: dict[str, Any]) -> float | None:
        """The time from one shot to the next, if the backend tells it."""
        return None

    def calls_for_a_smaller_job(self, reason: str) -> bool:
        """Whether a job that has failed for this reason would fail again, and a smaller one might not."""
        return False

    def run_options(self, given: dict[str, Any]) -> dict[str, Any]:
        """The profile's options, checked, with those that benchmarks need on this provider."""
        if self.uses_sampler and given:
            self._sampler(self.backend, given)
        return given

    def start(self, circuits: list[Any], shots: int, options: dict[str, Any], seed: int | None) -> Any:
        """Submit a job, and return Qiskit's handle for it. `seed` is for a simulator."""
        if not self.uses_sampler:
            seeding = {"seed_simulator": seed} if seed is not None and self.takes_seed else {}
            return self.backend.run(circuits, shots=shots, **(seeding | options))
        if seed is not None:
            options = options | {"simulator": {"seed_simulator": seed} | options.get("simulator", {})}
        return self._sampler(self._sampler_mode(), options).run(circuits, shots=shots)

    def attach(self, job_id: str) -> Any:
        """The handle of another process's job; None if the backend cannot find jobs."""
        service = getattr(self.backend, "service", None)
        find = getattr(service, "job", None) or getattr(self.backend, "retrieve_job", None)
        return find(job_id) if find else None

    def state(self, handle: Any) -> str:
        """The name of the job's `JobStatus`."""
        status = handle.status()
        return str(getattr(status, "name", status)).upper()

    def reason(self, handle: Any) -> str:
        """The provider's words for why a job failed or was cancelled."""
        if self.is_local:  # it tells them only in place of its result
            try:
                return str(handle.result().status)
            except Exception as error:
                return f"{type(error).__name__}: {error}"
        return str(handle.error_message() or "") if hasattr(handle, "error_message") else ""

    def has_started(self, handle: Any) -> bool:
        """Whether the provider says that a job which ended early had begun to run."""
        return False

    def seconds(self, handle: Any) -> float | None:
        """How long a finished job ran; None if the provider does not say."""
        return None

    def close(self) -> None:
        """No more jobs will come. Those that are queued stay."""

    def _sampler_mode(self) -> Any:
        return self.backend

    def _sampler(self, mode: Any, options: dict[str, Any]) -> Any:
        from qiskit_ibm_runtime import SamplerV2

        return SamplerV2(mode=mode, options=options)


class LocalSimulator(Provider):
    """Aer, and the simulators that come with Qiskit."""

    is_local = True

    def is_simulator(self) -> bool:
        """Always true."""
        return True

    def measures_midway(self) -> bool:
        """Always true."""
        return True
