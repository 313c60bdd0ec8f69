"""Profile files: what a device is and how to reach it."""

import re
from dataclasses import dataclass
from itertools import product
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, Field, model_validator

from pytest_qbench.circuits.mid_circuit import OPERATIONS
from pytest_qbench.circuits.parts import find_parts
from pytest_qbench.circuits.topology import Topology
from pytest_qbench.devices.run_options import IqmRunOptions
from pytest_qbench.errors import InputError
from pytest_qbench.inputs.names import unknown
from pytest_qbench.inputs.toml import Document
from pytest_qbench.inputs.values import AnyCase, Count, Fraction, Integer, Names, Number, Positive, Table, Texts

FORMAT = 1
MAX_QUBITS = 2000
MAX_HERTZ, MAX_T1_JUMP = 1e8, 1000
MAX_LEAKAGE = 0.25  # at which |11⟩ always leaks

_NonNegative = Annotated[Number, Field(ge=0)]
_Hertz = Annotated[Number, Field(ge=-MAX_HERTZ, le=MAX_HERTZ)]


class _Coherence(Table):
    t1_us: Positive | None = None
    t2_us: Positive | None = None


class GateNoise(Table):
    """`depolarizing` comes on top of relaxation. `infidelity` is the gate's whole error, relaxation included."""

    depolarizing: Fraction = 0.0
    infidelity: Annotated[Fraction, Field(le=0.75)] | None = None

    @model_validator(mode="after")
    def _one_of_them(self) -> Self:
        if self.infidelity is not None and self.depolarizing:
            raise ValueError("give either depolarizing or infidelity")
        return self


class QubitNoise(GateNoise, _Coherence):
    """A `[qubit]` entry: PRX error, T1 and T2 in µs, the chances of misreading a 0 and a 1, and transmon effects.

    `prx_ns` is the time of its pulses, if that is not the one in `[timing]`.
    """

    readout_0: Fraction = 0.0
    readout_1: Fraction = 0.0
    t2_star_us: Positive | None = None
    detuning_hz: _Hertz = 0.0
    detuning_drift_hz: Annotated[_Hertz, Field(ge=0)] = 0.0
    thermal: Annotated[Fraction, Field(le=0.5)] = 0.0
    t1_jump: Annotated[Number, Field(ge=1, le=MAX_T1_JUMP)] = 1.0
    prx_ns: _NonNegative | None = None


class CouplerNoise(GateNoise):
    """A `[coupler]` entry: CZ error, and transmon effects. `infidelity` includes `leakage`.

    `cz_ns` is the time of its CZ, if that is not the one in `[timing]`.
    """

    leakage: Annotated[Fraction, Field(le=MAX_LEAKAGE)] = 0.0
    static_zz_hz: _Hertz = 0.0
    drive_crosstalk: Fraction = 0.0
    readout_crosstalk: Fraction = 0.0
    cz_ns: _NonNegative | None = None


class Timing(Table):
    """The `[timing]` table, in the units that the keys end in. `shot_us` and `job_s` only estimate device time.

    With `skip_empty_layers`, an emulator spends no time on a layer without any pulse, as hardware does not.
    `measure_ns` is the time of a measurement before a circuit's end, and `feedback_ns` the wait for its outcome.
    """

    prx_ns: _NonNegative = 40.0
    cz_ns: _NonNegative = 60.0
    shot_us: _NonNegative = 400.0
    job_s: _NonNegative = 5.0
    readout_ns: _NonNegative = 0.0
    measure_ns: _NonNegative = 1000.0
    feedback_ns: _NonNegative = 100.0
    skip_empty_layers: bool = False

    def stated_us(self, key: str, claimed_ns: float | None) -> float | None:
        """In µs: the time of a key such as "measure_ns" if the profile states it, else the vendor's."""
        nanoseconds = getattr(self, key) if key in self.model_fields_set else claimed_ns
        return None if nanoseconds is None else nanoseconds / 1000


class Server(Table):
    """The `[server]` table: where an IQM computer is, and how many seconds to wait for its answers."""

    url: str | None = None
    quantum_computer: str | None = None
    connect_timeout_s: Positive = 10.0
    request_timeout_s: Positive = 120.0


class JobLimits(Table):
    """The `[jobs]` table: how large a job may be, and how patient to be with the device.

    Attributes:
        max_circuits: Circuits in one job.
        max_gates: Pulses, CZs and idle gates in one job.
        max_steps: Steps in one circuit, each a layer of pulses and one of CZs. `control` tries a circuit that long.
        max_shots_per_circuit: Shots of one circuit in one job.
        max_shots: Shots of all circuits in one job.
        max_queued: Jobs that are with the device at once.
        retries: Further tries after failures in a row.
        backoff_s: Seconds before the first retry. The pause doubles with each failure.
        rate_limit_s: Seconds to keep trying under a rate limit.
        poll_s: Seconds between polls at first. A job that has waited long is polled less often.
        timeout_s: Seconds to wait for one job.
        lock_timeout_s: Seconds to wait for another run on this machine to release the device.
    """

    max_circuits: Count = 500
    max_gates: Count = 2_000_000
    max_steps: Annotated[Integer, Field(ge=64, le=100_000)] = 2000
    max_shots_per_circuit: Annotated[Integer, Field(ge=4)] = 20_000
    max_shots: Annotated[Integer, Field(ge=4)] = 2_000_000
    max_queued: Count = 100
    retries: Annotated[Integer, Field(ge=0, le=20)] = 4
    backoff_s: _NonNegative = 1.0
    rate_limit_s: _NonNegative = 180.0
    poll_s: Positive = 1.0
    timeout_s: Positive = 3 * 3600.0
    lock_timeout_s: _NonNegative = 3600.0


def _operations(names: tuple[str, ...]) -> tuple[str, ...]:
    for name in names:
        if name.lower() not in OPERATIONS:
            raise ValueError(unknown("operation", name, OPERATIONS))
    return tuple(name.lower() for name in names)


class ProfileFields(Table):
    """The keys of a profile file. `Profile.read` checks that they suit its `kind`."""

    name: str | None = None
    description: str = ""
    kind: Annotated[Literal["emulator", "iqm", "qiskit"], AnyCase] = "emulator"
    thresholds: str | None = None
    emulator: str | None = None
    backend: str | None = None
    sampler: bool | None = None
    emulated: bool | None = None
    run_options: dict[str, Any] = Field(default_factory=dict)
    mid_circuit: Annotated[Names, AfterValidator(_operations)] | None = None
    qubits: Names = ()
    couplers: Texts = ()
    grid: tuple[Count, Count] | None = None
    uncalibrated: Names = ()
    errors: Texts = ()
    qubit: dict[str, QubitNoise] = Field(default_factory=dict)
    coupler: dict[str, CouplerNoise] = Field(default_factory=dict)
    timing: Timing = Timing()
    server: Server = Server()
    jobs: JobLimits = JobLimits()


_EMULATOR_KEYS = {"qubits", "couplers", "grid", "uncalibrated", "errors", "qubit", "coupler"}
_OWN_KEYS = {"emulator": _EMULATOR_KEYS, "iqm": {"server", "emulator"}, "qiskit": {"backend", "sampler", "emulated"}}


def _with_emulator_defaults(fields: ProfileFields) -> ProfileFields:
    """The limit on gates keeps requests small. An emulator is sent no request, and is slow over many small jobs."""
    jobs = JobLimits(**{"max_gates": 20_000_000} | fields.jobs.model_dump(exclude_unset=True))
    return fields.model_copy(update={"jobs": jobs})


def _with_iqm_defaults(fields: ProfileFields) -> ProfileFields:
    """IQM's own cloud takes 100 circuits a job. The times are a fit to VTT Helmi's jobs (FiQCI/resource-estimator)."""
    jobs = JobLimits(**{"max_circuits": 100} | fields.jobs.model_dump(exclude_unset=True))
    timing = Timing.model_validate({"shot_us": 431.0, "job_s": 2.7} | fields.timing.model_dump(exclude_unset=True))
    return fields.model_copy(update={"jobs": jobs, "timing": timing})


@dataclass(frozen=True)
class Profile:
    """A device's description, read and checked.

    Attributes:
        name: The device's name.
        fields: The file's values.
        document: The file itself, so that errors can name a line.
        stands_in_for: The name of the hardware that this emulator replaces because no server is configured, if any.
    """

    name: str
    fields: ProfileFields
    document: Document
    stands_in_for: str | None = None

    @staticmethod
    def read(document: Document, default_name: str) -> "Profile":
        """Check a profile file. `default_name` is for one that states no name. Raises InputError with the line."""
        fields = document.validate(ProfileFields, document.body(FORMAT))
        for kind, keys in _OWN_KEYS.items():
            given = keys & fields.model_fields_set
            if given and kind != fields.kind:
                raise document.error([min(given)], f'belongs in a profile with kind = "{kind}"')
        if fields.kind == "emulator" and fields.run_options:
            raise document.error(["run_options"], 'belongs in a profile with kind = "iqm" or "qiskit"')
        if fields.kind == "iqm":
            document.validate(IqmRunOptions, fields.run_options, ["run_options"])
            fields = _with_iqm_defaults(fields)
        if fields.kind == "emulator":
            fields = _with_emulator_defaults(fields)
        if fields.kind == "qiskit" and not fields.backend:
            raise document.error([], 'backend = "module:attribute" is missing')
        if fields.name is not None and not re.fullmatch(r"\w[\w. -]{0,79}", fields.name):
            raise document.error(["name"], "use up to 80 letters, digits, spaces, points and dashes")
        return Profile(fields.name or default_name, fields, document)

    def positions(self) -> dict[str, tuple[float, float]]:
        """Each qubit's (column, row) on an emulator's grid, numbered row by row from QB1. Empty without a grid."""
        rows, columns = self.fields.grid or (0, 0)
        if max(rows * columns, len(self.fields.qubits)) > MAX_QUBITS:
            raise self.document.error(["grid" if rows else "qubits"], f"more than the limit of {MAX_QUBITS} qubits")
        return {f"QB{n}": (x, y) for n, (y, x) in enumerate(product(range(rows), range(columns)), 1)}

    def topology(self) -> Topology:
        """An emulator's chip, from its grid or from its lists of qubits and couplers."""
        fields, qubit_at = self.fields, {place: qubit for qubit, place in self.positions().items()}
        if bool(qubit_at) == bool(fields.qubits) or (qubit_at and fields.couplers):
            raise self.document.error(["grid"] if qubit_at else [], "give either qubits and couplers, or a grid")
        if qubit_at:
            pairs = [
                (qubit_at[x, y], qubit_at[near])
                for x, y in qubit_at
                for near in ((x + 1, y), (x, y + 1))
                if near in qubit_at
            ]
            return Topology.of(qubit_at.values(), pairs)
        for qubit in fields.qubits:
            if not re.fullmatch(r"\w{1,40}", qubit):
                raise self.document.error(["qubits"], f"{qubit[:50]!r} may hold only letters, digits and _")
        if len({qubit.lower() for qubit in fields.qubits}) < len(fields.qubits):
            raise self.document.error(["qubits"], "a qubit is named twice")
        bare = Topology.of(fields.qubits, [])
        try:
            couplers = [bare.find(coupler) for coupler in fields.couplers]
        except InputError as error:
            raise self.document.error(["couplers"], str(error)) from None
        if any(len(pair) != 2 for pair in couplers):
            raise self.document.error(["couplers"], 'each is two qubits, as in "QB1-QB3"')
        return Topology.of(fields.qubits, couplers)

    def uncalibrated(self) -> tuple[tuple[str, ...], ...]:
        """The qubits and couplers that an emulator has but does not offer, in the device's spelling."""
        try:
            return find_parts(self.topology(), self.fields.uncalibrated)
        except InputError as error:
            raise self.document.error(["uncalibrated"], str(error)) from None
