"""iqm-client's Qiskit provider: a server's backend, its facade, and the fake backends."""

import contextlib
import dataclasses
from collections.abc import Collection, Iterable, Iterator, Sequence
from typing import Any

from pydantic import TypeAdapter

from pytest_qbench.circuits.topology import natural_order
from pytest_qbench.devices.claims import Claim
from pytest_qbench.devices.iqm.address import is_mock
from pytest_qbench.devices.iqm.mid_circuit import groups_among
from pytest_qbench.devices.iqm.observations import claims_of, in_order, resonator_of
from pytest_qbench.devices.iqm.timeline import seconds_running
from pytest_qbench.devices.qiskit.chip import Blueprint, Star
from pytest_qbench.devices.qiskit.failures import is_passing
from pytest_qbench.devices.qiskit.figures import figure
from pytest_qbench.devices.qiskit.providers.base import Provider, inherits
from pytest_qbench.devices.star import SEVERAL_RESONATORS
from pytest_qbench.errors import InputError
from pytest_qbench.inputs.names import unknown

_NO_IDLE_NOISE = "IQM's simulated backends add no noise to a delay, so their idle gates are perfect."


class _Iqm(Provider):
    """The target holds only what is calibrated, and numbers those qubits without gaps."""

    t2_name = "t2_star_us"
    takes_seed = False

    def require_supported(self) -> None:
        if len(self.backend.architecture.computational_resonators) > 1:
            raise InputError(f"{self.backend.name}: {SEVERAL_RESONATORS}")
        if self.is_simulator():
            self.notes.append(_NO_IDLE_NOISE)

    def measures_midway(self) -> bool:
        return True

    def star(self, qubits: tuple[str, ...]) -> Star | None:
        """The target of such a chip shows no resonator, and lists a CZ between any two qubits."""
        today = self.backend.architecture
        if not today.computational_resonators:
            return None
        from iqm.qiskit_iqm.move_gate import MoveGate

        name = today.computational_resonators[0]
        offered = [(gate, in_order(locus)) for gate, known in today.gates.items() for locus in known.loci]
        wires = {qubit: self.backend.qubit_name_to_index(qubit) for qubit in (*today.qubits, name)}
        return Star(resonator_of(name, qubits, offered), wires, MoveGate())

    def _blueprint(self, built: Iterable[str], couplers: Iterable[Any]) -> Blueprint:
        wires = tuple(map(self.backend.index_to_qubit_name, range(self.backend.target.num_qubits)))
        missing = set(built) - set(wires)
        qubits = sorted([*wires, *missing], key=natural_order) if missing else wires
        return Blueprint(wires, {name: number for number, name in enumerate(qubits)}, tuple(couplers))


class IqmFake(_Iqm):
    """One of IQM's fake backends, which simulates an error profile without a server."""

    is_local = True

    def is_simulator(self) -> bool:
        """Always true."""
        return True

    def blueprint(self) -> Blueprint:
        """The architecture's qubit names. Its couplers are only those of the target."""
        return self._blueprint(self.backend.architecture.qubits, ())

    def claims(self, options: dict[str, Any]) -> Iterator[Claim]:
        """From the error profile, whose times are in ns. Its depolarizing parameters are no infidelities."""
        profile, architecture = self.backend.error_profile, self.backend.architecture
        for qubit in architecture.qubits:
            yield from figure("t1_us", (qubit,), profile.t1s[qubit], 1e-3)
            yield from figure(self.t2_name, (qubit,), profile.t2s[qubit], 1e-3)
            yield from figure("prx_duration_ns", (qubit,), profile.single_qubit_gate_durations.get("prx"))
            for state, error in profile.readout_errors[qubit].items():
                yield from figure(f"readout_error_{state}", (qubit,), error)
        for gate in ("cz", "move"):
            for pair in profile.two_qubit_gate_depolarizing_error_parameters.get(gate, ()):
                yield from figure(f"{gate}_duration_ns", pair, profile.two_qubit_gate_durations.get(gate))


class IqmServer(_Iqm):
    """The backend sends every job with the calibration set that it was created for."""

    rounds_up = True

    def is_simulator(self) -> bool:
        """A facade sends each job to the server, but returns simulated counts. A mock returns random ones."""
        server = getattr(getattr(self.backend, "client", None), "_iqm_server_client", None)
        return inherits(self.backend, "IQMFacadeBackend") or is_mock(str(getattr(server, "quantum_computer", "")))

    def pin(self, calibration: str) -> None:
        """Create the backend again for this calibration set, or for "default". A facade raises InputError."""
        if inherits(self.backend, "IQMFacadeBackend"):
            super().pin(calibration)
        old, chosen = self.backend, None if calibration.lower() == "default" else calibration
        self.backend = type(old)(old.client, calibration_set_id=chosen, use_metrics=old.metrics is not None)
        self.backend.max_circuits = old.max_circuits

    def calibration(self) -> str | None:
        """The id of the calibration set that the backend was created for."""
        return str(self.backend.architecture.calibration_set_id)

    def current_calibration(self) -> str | None:
        """The id of the server's default set right now, unless the backend is pinned to one."""
        if not getattr(self.backend, "_use_default_calibration_set", True):
            return self.calibration()
        return str(self.backend.client.get_dynamic_quantum_architecture(None).calibration_set_id)

    def blueprint(self) -> Blueprint:
        """The chip as it is built, from the server's static architecture."""
        chip = self.backend.client.get_static_quantum_architecture()
        if chip.computational_resonators and not self.backend.architecture.computational_resonators:
            raise InputError(f"the resonator of {self.backend.name} is not calibrated today")
        return self._blueprint(chip.qubits, () if chip.computational_resonators else chip.connectivity)

    def claims(self, options: dict[str, Any]) -> Iterable[Claim]:
        """From the server, since the target has no figures unless the backend was created with `use_metrics`."""
        today, observations = self.backend.architecture, []
        for getter in ("get_calibration_set", "get_quality_metric_set"):
            try:
                published = getattr(self.backend.client, getter)(today.calibration_set_id)
                observations += [dict(observation) for observation in published.observations]
            except Exception as error:
                # A server need not publish them. But a passing fault must not change how long an idle gate lasts.
                if getter == "get_calibration_set" and is_passing(error):
                    raise
        implementations = {
            (name, in_order(locus)): gate.get_default_implementation(locus)
            for name, gate in today.gates.items()
            for locus in gate.loci
        }
        return claims_of(observations, implementations, active_reset=bool(options.get("active_reset_cycles")))

    def feedback_groups(self, qubits: Sequence[str], options: dict[str, Any]) -> Iterable[Collection[str]]:
        """The server's, as far as their qubits have a `cc_prx`."""
        able = [locus[0] for locus in self.backend.architecture.gates["cc_prx"].loci]
        try:
            groups = self.backend.client.get_feedback_groups()
        except Exception as error:
            if is_passing(error):
                raise
            groups = ()
        return groups_among(able, groups)

    def run_options(self, given: dict[str, Any]) -> dict[str, Any]:
        """The server's T2 check is off: decays are measured with circuits that are deep on purpose."""
        options = {"max_circuit_duration_over_t2": 0.0} | given
        self._keywords(options)
        return options

    def start(self, circuits: list[Any], shots: int, options: dict[str, Any], seed: int | None) -> Any:
        """Submit the job, with the compiler's options gathered into the object that iqm-client wants."""
        return super().start(circuits, shots, self._keywords(options), seed)

    def reason(self, handle: Any) -> str:
        """The messages of the server's errors, joined."""
        with contextlib.suppress(AttributeError, TypeError):  # it is a list of the server's errors, or text
            return "; ".join(error.message for error in handle.error_message())
        return super().reason(handle)

    def has_started(self, handle: Any) -> bool:
        """Whether the job's timeline shows that execution started."""
        return any(entry.status == "execution_started" for entry in handle.result().timeline)

    def seconds(self, handle: Any) -> float | None:
        """By the job's timeline."""
        return seconds_running(handle.result().timeline)

    def _keywords(self, options: dict[str, Any]) -> dict[str, Any]:
        """For `run`, which wants the compiler's options in one object, and merely warns of any that it ignores."""
        from iqm.iqm_client import CircuitCompilationOptions

        for_compiler = [field.name for field in dataclasses.fields(CircuitCompilationOptions)]
        known = ["use_timeslot", *for_compiler]
        for name in options:
            if name not in known:
                raise InputError(f"[run_options]: {unknown('option', name, known)}")
        compiling = {name: value for name, value in options.items() if name in for_compiler}
        rest = {name: value for name, value in options.items() if name not in for_compiler}
        return rest | {"circuit_compilation_options": TypeAdapter(CircuitCompilationOptions).validate_python(compiling)}
