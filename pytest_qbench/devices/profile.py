"""Profile files: what a device is and how to reach it."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import combinations, product
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from pytest_qbench.circuits.mid_circuit import OPERATIONS
from pytest_qbench.circuits.parts import find_parts
from pytest_qbench.circuits.topology import Topology
from pytest_qbench.circuits.turns import Parallel
from pytest_qbench.devices.run_options import IqmRunOptions
from pytest_qbench.errors import InputError
from pytest_qbench.inputs.names import unknown
from pytest_qbench.inputs.toml import Document
from pytest_qbench.inputs.values import AnyCase, Count, Fraction, Integer, Names, Number, Positive, Table, Texts

FORMAT = 1
MAX_QUBITS, MAX_ON_A_RESONATOR = 2000, 100
MAX_HERTZ, MAX_T1_JUMP = 1e8, 1000
MAX_LEAKAGE = 0.25  # at which |11⟩ always leaks
# The limit on gates keeps requests and files small. An emulator is sent neither, and is slow over many small jobs.
_GATES_FOR_AN_EMULATOR, _GATES_IN_A_FILE = 20_000_000, 500_000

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

    `cz_ns` is the time of its CZ, if that is not the one in `[timing]`. With a resonator an entry is that of one
    qubit with it: `move_ns` is the time of one MOVE, and `move_infidelity` the whole error of one there and back.
    """

    leakage: Annotated[Fraction, Field(le=MAX_LEAKAGE)] = 0.0
    static_zz_hz: _Hertz = 0.0
    drive_crosstalk: Fraction = 0.0
    readout_crosstalk: Fraction = 0.0
    cz_ns: _NonNegative | None = None
    move_ns: Positive | None = None
    move_infidelity: Annotated[Fraction, Field(le=0.5)] | None = None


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


@dataclass(frozen=True)
class TimeLimit:
    """The `seconds` of device time that a run may plan for, on a device with these job limits and this timing."""

    seconds: float
    jobs: JobLimits
    timing: Timing
    is_measured: bool = False  # whether the timing is that of the device's last jobs


def _device_name(name: str) -> str:
    if not re.fullmatch(r"\w[\w. -]{0,79}", name):
        raise ValueError("use up to 80 letters, digits, spaces, points and dashes")
    return name


def _pairs(value: Any) -> Any:
    """["A", "B"] is "A-B"."""
    return (
        ["-".join(map(str, one)) if isinstance(one, list) else one for one in value]
        if isinstance(value, list)
        else value
    )


DeviceName = Annotated[str, AfterValidator(_device_name)]
Operations = Annotated[Names, AfterValidator(_operations)]


class ProfileFields(Table):
    """The keys of a profile file. `Profile.read` checks that they suit its `kind`."""

    name: DeviceName | None = None
    description: str = ""
    kind: Annotated[Literal["emulator", "iqm", "qiskit", "python", "folder"], AnyCase] = "emulator"
    thresholds: str | None = None
    emulator: str | None = None
    backend: str | None = None
    sampler: bool | None = None
    emulated: bool | None = None
    run_options: dict[str, Any] = Field(default_factory=dict)
    mid_circuit: Operations | None = None
    shared_bus: bool | None = None
    czs_at_once: Count | None = None
    resonator: Annotated[str, Field(pattern=r"^\w{1,40}$")] | None = None
    folder: str | None = None
    can_wait: bool = True
    heralded: bool = False
    composite: Annotated[str, Field(max_length=80)] = ""
    qubits: Names = ()
    couplers: Annotated[Texts, BeforeValidator(_pairs)] = ()
    grid: tuple[Count, Count] | None = None
    uncalibrated: Names = ()
    errors: Texts = ()
    qubit: dict[str, QubitNoise] = Field(default_factory=dict)
    coupler: dict[str, CouplerNoise] = Field(default_factory=dict)
    timing: Timing = Timing()
    server: Server = Server()
    jobs: JobLimits = JobLimits()

    def parallel(self, stated: Parallel) -> Parallel:
        """Which gates can run at once: as these keys say, and otherwise as the device has `stated`."""
        bus = stated.shared_bus if self.shared_bus is None else self.shared_bus
        return Parallel(bus, min(filter(None, (self.czs_at_once, stated.czs_at_once)), default=None))


# The kinds that each key is for, unless it is for all.
_KINDS_OF = {
    **dict.fromkeys(("grid", "resonator", "errors", "qubit", "coupler"), ("emulator",)),
    **dict.fromkeys(("qubits", "couplers", "uncalibrated"), ("emulator", "folder")),
    **dict.fromkeys(("folder", "can_wait", "heralded", "composite"), ("folder",)),
    **dict.fromkeys(("server", "emulator"), ("iqm",)),
    "sampler": ("qiskit",),
    "backend": ("qiskit", "python"),
    "emulated": ("qiskit", "python", "folder"),
    "run_options": ("iqm", "qiskit"),
}


def _with_job_limits(fields: ProfileFields, **defaults: int) -> ProfileFields:
    jobs = JobLimits(**defaults | fields.jobs.model_dump(exclude_unset=True))
    return fields.model_copy(update={"jobs": jobs})


def _with_iqm_defaults(fields: ProfileFields) -> ProfileFields:
    """IQM's own cloud takes 100 circuits a job. The times are a fit to VTT Helmi's jobs (FiQCI/resource-estimator)."""
    timing = Timing.model_validate({"shot_us": 431.0, "job_s": 2.7} | fields.timing.model_dump(exclude_unset=True))
    return _with_job_limits(fields, max_circuits=100).model_copy(update={"timing": timing})


@dataclass(frozen=True)
class Profile:
    """A device's description, read and checked.

    Attributes:
        name: The device's name.
        fields: The file's values.
        document: The file itself, so that errors can name a line.
        stands_in_for: The name of the hardware that this emulator replaces because no server is configured, if any.
        path: The file, if the user gave one.
    """

    name: str
    fields: ProfileFields
    document: Document
    stands_in_for: str | None = None
    path: Path | None = None

    @staticmethod
    def read(document: Document, default_name: str) -> "Profile":
        """Check a profile file. `default_name` is for one that states no name. Raises InputError with the line."""
        fields = document.validate(ProfileFields, document.body(FORMAT))
        for key in sorted(fields.model_fields_set & _KINDS_OF.keys()):
            if fields.kind not in _KINDS_OF[key] and (key != "run_options" or fields.run_options):
                kinds = " or ".join(f'"{kind}"' for kind in _KINDS_OF[key])
                raise document.error([key], f"belongs in a profile with kind = {kinds}")
        if fields.kind == "iqm":
            document.validate(IqmRunOptions, fields.run_options, ["run_options"])
            fields = _with_iqm_defaults(fields)
        if fields.kind == "emulator":
            fields = _with_job_limits(fields, max_gates=_GATES_FOR_AN_EMULATOR)
        if fields.kind == "folder":
            fields = _with_job_limits(fields, max_gates=_GATES_IN_A_FILE)
            if missing := next((key for key in ("folder", "qubits") if not getattr(fields, key)), None):
                raise document.error([], f'`{missing}` is missing, which kind = "folder" needs')
        if fields.kind in _KINDS_OF["backend"] and not fields.backend:
            raise document.error([], 'backend = "module:attribute" is missing')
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
        if bool(qubit_at) == bool(fields.qubits) or (qubit_at and (fields.couplers or fields.resonator)):
            raise self.document.error(["grid"] if qubit_at else [], "give either qubits and couplers, or a grid")
        if qubit_at:
            pairs = [
                (qubit_at[x, y], qubit_at[near])
                for x, y in qubit_at
                for near in ((x + 1, y), (x, y + 1))
                if near in qubit_at
            ]
            return Topology.of(qubit_at.values(), pairs)
        chip = listed_chip(fields.qubits, fields.couplers, self.document.error)
        if not fields.resonator:
            return chip
        if (
            fields.couplers
            or len(chip.qubits) > MAX_ON_A_RESONATOR
            or fields.resonator.lower() in map(str.lower, chip.qubits)
        ):
            cause = (
                f"it couples all of up to {MAX_ON_A_RESONATOR} qubits, so list no couplers, and not itself as a qubit"
            )
            raise self.document.error(["resonator"], cause)
        return Topology.of(chip.qubits, combinations(chip.qubits, 2))

    def folder(self) -> Path:
        """Where the jobs of `kind = "folder"` go. A relative path starts at the profile's own folder."""
        given = Path((self.fields.folder or "").replace("\\", "/")).expanduser()
        return (self.path.parent if self.path else Path()) / given

    def uncalibrated(self) -> tuple[tuple[str, ...], ...]:
        """The qubits and couplers that an emulator has but does not offer, in the device's spelling."""
        try:
            return find_parts(self.topology(), self.fields.uncalibrated)
        except InputError as error:
            raise self.document.error(["uncalibrated"], str(error)) from None


def listed_chip(
    qubits: Sequence[str], couplers: Sequence[str], error: Callable[[list[str], str], InputError]
) -> Topology:
    """From a user's lists. `error(keys, cause)` makes the error for what is wrong with one of them."""
    if not 0 < len(qubits) <= MAX_QUBITS:
        raise error(["qubits"], f"expected 1 to {MAX_QUBITS} qubits, found {len(qubits)}")
    for qubit in qubits:
        if not re.fullmatch(r"\w{1,40}", qubit):
            raise error(["qubits"], f"{qubit[:50]!r} may hold only letters, digits and _")
    if len({qubit.lower() for qubit in qubits}) < len(qubits):
        raise error(["qubits"], "a qubit is named twice")
    bare = Topology.of(qubits, [])
    try:
        pairs = [bare.find(coupler) for coupler in couplers]
    except InputError as cause:
        raise error(["couplers"], str(cause)) from None
    if any(len(pair) != 2 for pair in pairs):
        raise error(["couplers"], 'each is two qubits, as in "QB1-QB3"')
    return Topology.of(qubits, pairs)
