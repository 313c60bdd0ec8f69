"""What a lab's own device must have, and what else it may say of itself."""

from collections.abc import Mapping, Sequence
from typing import Annotated, Any, Literal, Protocol

from pydantic import AfterValidator, BaseModel, BeforeValidator, Field

from pytest_qbench.circuits.plain import Circuit
from pytest_qbench.devices.claims import NUMERIC_CLAIMS
from pytest_qbench.devices.profile import DeviceName, Operations
from pytest_qbench.inputs.names import unknown
from pytest_qbench.inputs.values import Count, Integer, Number, Positive

NEEDED = ("qubits", "couplers", "run")


class Device(Protocol):
    """A lab's own device, for `--device=module:attribute`. It need not inherit from this.

    The manual's page "Your own control stack" lists the further attributes that it may have.
    """

    @property
    def qubits(self) -> Sequence[str]:
        """Their names, of letters, digits and _."""

    @property
    def couplers(self) -> Sequence[Sequence[str]]:
        """The pairs of qubits that have a CZ."""

    def run(self, circuits: list[Circuit], shots: int) -> Sequence[Mapping[str, int]]:
        """Play each circuit `shots` times, and return its counts, such as {"01": 3, "11": 253}.

        A key has one character for each `measure`, in the order of their appearance, from the left.
        """


def _place(value: Any) -> Any:
    """As users write it, such as "A-B"."""
    return "-".join(map(str, value)) if isinstance(value, list | tuple | set | frozenset) else value


def _qubit(value: Any) -> Any:
    if not isinstance(value, str):
        raise ValueError(f'a name must be text, such as "Q{value!s:.20}" for {value!r:.20}')
    return value


def _claim(name: str) -> str:
    if name not in NUMERIC_CLAIMS:
        raise ValueError(unknown("figure", name, NUMERIC_CLAIMS))
    return name


_Place = Annotated[str, BeforeValidator(_place)]


class Description(BaseModel):
    """A device's attributes, checked. Those of a folder are the keys of its profile.

    Attributes:
        qubits: Their names.
        couplers: Those that have a CZ.
        name: What reports, the history and its threshold file call it.
        emulated: Whether it is a simulator.
        uncalibrated: The qubits and couplers that it does not offer today.
        durations: How many ns each operation takes.
        can_wait: Whether it plays delays.
        mid_circuit: What it can do before a circuit's end.
        heralded: Whether it drops some shots on purpose.
        shared_bus: Whether a coupler that is off couples nothing.
        czs_at_once: The most in one layer.
        composite: What it builds each CZ from, in words, if not from one gate.
        max_circuits: The most in one job.
        max_shots: The most of one circuit in one job.
        calibration_id: That of the calibration in use.
        claimed: The lab's own figures, as (name, place, value).
    """

    qubits: tuple[Annotated[str, BeforeValidator(_qubit)], ...]
    couplers: tuple[_Place, ...] = ()
    name: DeviceName | None = None
    emulated: bool = False
    uncalibrated: tuple[_Place, ...] = ()
    durations: dict[Literal["prx", "cz", "measure", "reset", "feedback"], Positive] = {}
    can_wait: bool = True
    mid_circuit: Operations = ()
    heralded: bool = False
    shared_bus: bool = False
    czs_at_once: Count | None = None
    composite: Annotated[str, Field(max_length=80)] = ""
    max_circuits: Count | None = None
    max_shots: Annotated[Integer, Field(ge=4)] | None = None
    calibration_id: Annotated[str, BeforeValidator(str), Field(max_length=200)] | None = None
    claimed: tuple[tuple[Annotated[str, AfterValidator(_claim)], _Place, Number], ...] = ()
