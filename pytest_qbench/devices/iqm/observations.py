"""The vendor's figures, from the observations of an IQM calibration set and of its quality metrics."""

import base64
import contextlib
import math
import re
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

import numpy as np

from pytest_qbench.circuits.parts import Place
from pytest_qbench.circuits.resonator import Resonator
from pytest_qbench.circuits.topology import natural_order
from pytest_qbench.devices.claims import Claim
from pytest_qbench.inputs.values import number

# (gate, place) to the name of the implementation that circuits get.
Implementations = Mapping[tuple[str, Place], str]

_PLACE = r"(?P<place>[A-Za-z0-9]+(?:__[A-Za-z0-9]+)?)"
_GATE = rf"(?P<implementation>\w+)\.{_PLACE}"
_SECONDS = {"s": 1.0, "": 1.0, "ms": 1e-3, "us": 1e-6, "µs": 1e-6, "ns": 1e-9}
# An observation's `dut_field`, and the claim that it gives.
_FIELDS = {
    rf"characterization\.model\.{_PLACE}\.t1_time": "t1_us",
    rf"characterization\.model\.{_PLACE}\.t2_echo_time": "t2_echo_us",
    rf"characterization\.model\.{_PLACE}\.t2_time": "t2_star_us",
    rf"gates\.(?P<gate>prx)\.{_GATE}\.duration": "prx_duration_ns",
    rf"gates\.(?P<gate>cz)\.{_GATE}\.duration": "cz_duration_ns",
    rf"metrics\.rb\.(?P<gate>prx)\.{_GATE}\.fidelity(:.*)?": "prx_infidelity",
    rf"metrics\.irb\.(?P<gate>cz)\.{_GATE}\.fidelity(:.*)?": "cz_infidelity",
    rf"gates\.(?P<gate>move)\.{_GATE}\.duration": "move_duration_ns",
    rf"metrics\.irb\.(?P<gate>move)\.{_GATE}\.fidelity(:.*)?": "move_infidelity",
    rf"metrics\.ssro\.(?P<gate>measure(_fidelity)?)\.{_GATE}\.error_0_to_1": "readout_error_0",
    rf"metrics\.ssro\.(?P<gate>measure(_fidelity)?)\.{_GATE}\.error_1_to_0": "readout_error_1",
    rf"metrics\.ssro\.(?P<gate>measure(_fidelity)?)\.{_GATE}\.fidelity": "readout_error",
    rf"gates\.(?P<gate>measure)\.{_GATE}\.duration": "measure_duration_ns",
    rf"gates\.(?P<gate>cc_prx)\.{_GATE}\.control_delays": "feedback_duration_ns",
    rf"metrics\.qndness\.(?P<gate>measure)\.{_GATE}\.qndness_0": "qnd_error_0",
    rf"metrics\.qndness\.(?P<gate>measure)\.{_GATE}\.qndness_1": "qnd_error_1",
    rf"metrics\.qndness\.(?P<gate>measure)\.{_GATE}\.repeatability": "repeat_error",
}
# The server gives these as fidelities.
_COMPLEMENTS = (
    "prx_infidelity",
    "cz_infidelity",
    "move_infidelity",
    "readout_error",
    "qnd_error_0",
    "qnd_error_1",
    "repeat_error",
)


def in_order(qubits: Iterable[str]) -> Place:
    """The qubits sorted so that QB2 comes before QB10, whichever way the server lists them."""
    return tuple(sorted(qubits, key=natural_order))


def is_resonator(name: str) -> bool:
    """By IQM's names for them, for where no architecture says so."""
    return re.fullmatch(r"(COMPR|CR)\d*", name, re.IGNORECASE) is not None


def resonator_of(name: str, qubits: Place, offered: Iterable[tuple[str, Place]]) -> Resonator:
    """From today's gates, as (gate, place)."""
    places = set(offered)
    movers, targets = (
        tuple(one for one in qubits if (gate, in_order((one, name))) in places) for gate in ("move", "cz")
    )
    return Resonator(name, qubits, movers, targets)


def claims_of(
    observations: Iterable[Any], implementations: Implementations, *, active_reset: bool = False
) -> tuple[Claim, ...]:
    """Claims from observations as the server's JSON has them. Those that are invalid or make no sense are left out.

    Where `implementations` says which one a gate uses, the figures of its other implementations are left out too.
    With `active_reset`, a circuit's last measurement is the same as any other.
    """
    best: dict[tuple[str, Place], Claim] = {}
    from_final_measurement: set[tuple[str, Place]] = set()
    used = dict(implementations)
    for observation in observations:
        name, parts = _recognised(observation)
        if not name:
            continue
        place, gate = in_order(parts["place"].split("__")), parts.get("gate", "")
        claim = None if active_reset and gate == "measure_fidelity" else _claim(name, place, observation)
        if not claim or (gate and used.setdefault((gate, place), parts["implementation"]) != parts["implementation"]):
            continue
        if (gate, name) == ("measure", "readout_error"):
            best.setdefault(("mid_readout_error", place), claim.model_copy(update={"name": "mid_readout_error"}))
        final = gate == "measure_fidelity"  # what a circuit's last measurement uses, where there is one
        if final and (name, place) not in from_final_measurement:
            from_final_measurement.add((name, place))
            best[name, place] = claim
        else:
            best.setdefault((name, place), claim)
    claims = [*best.values(), *_mean_qnd_errors(best)]
    for (gate, place), implementation in used.items():
        if gate in ("prx", "cz", "measure"):
            claims.append(Claim(name=f"{gate}_implementation", qubits=place, value=implementation))
    return tuple(sorted(claims, key=lambda claim: (claim.name, [natural_order(qubit) for qubit in claim.qubits])))


def _mean_qnd_errors(claims: Mapping[tuple[str, Place], Claim]) -> Iterator[Claim]:
    for (name, place), zero in claims.items():
        if name == "qnd_error_0" and (one := claims.get(("qnd_error_1", place))):
            yield Claim(name="qnd_error", qubits=place, value=_tidy((float(zero.value) + float(one.value)) / 2))


def _recognised(observation: Any) -> tuple[str, dict[str, str]]:
    """The claim's name, and the parts of the `dut_field`; or no name."""
    if isinstance(observation, dict) and not observation.get("invalid"):
        for pattern, name in _FIELDS.items():
            if found := re.fullmatch(pattern, str(observation.get("dut_field"))):
                return name, found.groupdict()
    return "", {}


def _claim(name: str, place: Place, observation: dict[str, Any]) -> Claim | None:
    given = observation.get("value")
    if name == "feedback_duration_ns":  # one for each probe line
        given = _longest(given)
    value, uncertainty = _number(_typed(given, observation.get("unit"))), _number(observation.get("uncertainty"))
    if value is None or len(set(place)) != len(place) or len(place) != (2 if name.startswith(("cz", "move")) else 1):
        return None
    scale = 1.0
    if name.endswith(("_us", "_ns")):
        scale = _SECONDS.get(str(observation.get("unit") or ""), 0.0) / _SECONDS[name[-2:]]
        if value * scale <= 0:
            return None
    elif not 0 <= value <= 1:
        return None
    elif name in _COMPLEMENTS:
        value = 1 - value
    spread = None if uncertainty is None else _tidy(uncertainty * scale)
    return Claim(name=name, qubits=place, value=_tidy(value * scale), uncertainty=spread)


def unread_figures(observations: Iterable[Any]) -> Iterator[tuple[Place, str]]:
    """The place of each figure that is of a known kind and makes no sense, with a sentence on it."""
    for observation in observations:
        name, parts = _recognised(observation | {"invalid": False} if isinstance(observation, dict) else None)
        place = in_order(parts.get("place", "").split("__"))
        if name and (observation.get("invalid") or not _claim(name, place, observation)):
            value = observation.get("value")
            why = "is marked invalid" if observation.get("invalid") else f"is {value!r:.30}, which cannot be read"
            advice = '; if that is in percent, give it the unit "%"' if 1 < (_number(value) or 0) <= 100 else ""
            yield place, f"{observation['dut_field']:.120} {why}{advice}."


def _typed(value: Any, unit: Any) -> Any:
    """A number that has been saved as text, or in percent."""
    with contextlib.suppress(ValueError):
        return number(f"{value}%" if unit == "%" else value) if isinstance(value, str) or unit == "%" else value
    return None


def _longest(array: Any) -> float | None:
    """Of an array as the server sends it: a list, or packed float64s."""
    if isinstance(array, dict) and array.get("dtype") == "float64":
        with contextlib.suppress(ValueError, TypeError, KeyError):
            array = np.frombuffer(base64.b64decode(array["data"]), "<f8").tolist()
    values = array.tolist() if isinstance(array, np.ndarray) else array
    return max(filter(None, map(_number, values)), default=None) if isinstance(values, list) else _number(values)


def _number(value: Any) -> float | None:
    return float(value) if type(value) in (int, float) and abs(value) < 1e100 and math.isfinite(value) else None


def _tidy(value: float) -> float:
    """Without the last digits, which changing the unit leaves behind."""
    return float(f"{value:.9g}")
