"""What a vendor says of its device. No verdict rests on these figures."""

import statistics
from collections import defaultdict
from collections.abc import Iterable, Sequence

from pydantic import BaseModel

from pytest_qbench.circuits.topology import Topology
from pytest_qbench.devices.profile import Timing
from pytest_qbench.placement.chip_errors import ChipErrors, QubitErrors

_LONG_US = 1e6
# Those that a lab's own device may make.
NUMERIC_CLAIMS = (
    *("prx_infidelity", "cz_infidelity", "readout_error", "readout_error_0", "readout_error_1"),
    *("t1_us", "t2_echo_us", "t2_star_us", "prx_duration_ns", "cz_duration_ns"),
)


class Claim(BaseModel):
    """One figure of one qubit or coupler, whose `qubits` are in the device's order.

    | `name` | `value` |
    |---|---|
    | `prx_infidelity`, `cz_infidelity` | average gate infidelity, relaxation included |
    | `readout_error_0`, `readout_error_1` | the chance of reading 1 for 0, and 0 for 1 |
    | `readout_error` | the mean of those two |
    | `t1_us`, `t2_echo_us`, `t2_star_us` | µs |
    | `prx_duration_ns`, `cz_duration_ns`, `measure_duration_ns` | ns |
    | `mid_readout_error` | `readout_error` of a measurement before a circuit's end |
    | `mid_reset_error` | the error of a reset there |
    | `qnd_error_0`, `qnd_error_1`, `qnd_error` | the chance that a measurement does not keep 0, or 1; and their mean |
    | `repeat_error` | the chance that two measurements in a row disagree |
    | `mid_measure_duration_ns`, `reset_duration_ns`, `feedback_duration_ns` | ns |
    | `move_infidelity`, `move_duration_ns` | of a qubit's MOVE into a resonator and back; of one MOVE |
    | `resonator_cz_infidelity`, `resonator_cz_duration_ns` | of a qubit's CZ with that resonator |
    | `prx_implementation`, `cz_implementation`, `measure_implementation` | text: the vendor's name for the pulse |

    `uncertainty` is the vendor's own, in the unit of `value`.
    """

    name: str
    qubits: tuple[str, ...]
    value: float | str
    uncertainty: float | None = None


def claimed_values(claims: Iterable[Claim], name: str) -> dict[tuple[str, ...], float]:
    """The numbers of that name, by place."""
    return {claim.qubits: claim.value for claim in claims if claim.name == name and not isinstance(claim.value, str)}


def claimed_median(claims: Iterable[Claim], name: str) -> float | None:
    """The median over all places of the claims called `name`, in their unit; None if there are none."""
    values = claimed_values(claims, name).values()
    return statistics.median(values) if values else None


def claimed_slowest(claims: Iterable[Claim], name: str) -> float | None:
    """The longest of the durations called `name`, which is what a layer may take; None if there are none."""
    return max(claimed_values(claims, name).values(), default=None)


def claimed_errors(claims: Sequence[Claim], chip: Topology, prx_us: float, cz_us: float) -> ChipErrors | None:
    """The claims as a table to choose qubits by; None without any for a CZ. A missing figure is taken as the median."""
    if claimed_median(claims, "cz_infidelity") is None:
        return None

    def figures(name: str, places: Iterable[tuple[str, ...]], otherwise: float = 0.0) -> list[float]:
        known, usual = claimed_values(claims, name), claimed_median(claims, name) or otherwise
        return [known.get(place) or usual for place in places]

    singles = list(zip(chip.qubits))
    errors = (figures(name, singles) for name in ("prx_infidelity", "readout_error"))
    times = (figures(name, singles, _LONG_US) for name in ("t1_us", "t2_echo_us"))
    qubits = tuple(
        QubitErrors(name, prx, cz_us * (1 / t1 + 2 / t2) / 6, readout, readout, t1, t2)
        for name, prx, readout, t1, t2 in zip(chip.qubits, *errors, *times, strict=True)
    )
    czs = figures("cz_infidelity", chip.couplers)
    return ChipErrors(qubits, tuple((*pair, cz) for pair, cz in zip(chip.couplers, czs, strict=True)), prx_us, cz_us)


def claimed_idle_ns(claims: Sequence[Claim]) -> float | None:
    """How long an idle gate lasts: as long as the slowest CZ, which is what a layer of CZs may take."""
    return claimed_slowest(claims, "resonator_cz_duration_ns") or claimed_slowest(claims, "cz_duration_ns")


def pulse_ns(claims: Iterable[Claim], timing: Timing) -> float:
    """How long a layer of pulses lasts: as the profile states, else as the slowest claimed pulse, else as is usual."""
    claimed = claimed_slowest(claims, "prx_duration_ns")
    return claimed if claimed and "prx_ns" not in timing.model_fields_set else timing.prx_ns


def is_timed(claims: Iterable[Claim], timing: Timing) -> bool:
    """Whether `pulse_ns` is stated by anyone."""
    return "prx_ns" in timing.model_fields_set or any(claimed_values(claims, "prx_duration_ns").values())


def implementations(claims: Iterable[Claim]) -> dict[str, str]:
    """Such as {"prx implementation": "drag_crf (QB4: drag_crf_sx)"}: each gate's commonest, and the exceptions."""
    places: dict[str, dict[str, list[str]]] = defaultdict(lambda: defaultdict(list))
    for claim in claims:
        if claim.name.endswith("_implementation"):
            places[claim.name.replace("_", " ")][str(claim.value)].append("-".join(claim.qubits))
    described = {}
    for gate, used in places.items():
        commonest, *others = sorted(used, key=lambda name: (-len(used[name]), name))
        exceptions = "; ".join(f"{', '.join(used[name])}: {name}" for name in others)
        described[gate] = f"{commonest} ({exceptions})" if others else commonest
    return described
