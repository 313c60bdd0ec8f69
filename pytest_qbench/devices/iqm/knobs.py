"""The values of an IQM calibration set that stand behind our knobs, under the set's own names."""

import math
import re
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

from pytest_qbench.circuits.parts import Place
from pytest_qbench.devices.iqm.observations import Implementations, in_order

_PRX, _CZ = (rf"gates\.(?P<gate>{gate})\.(?P<way>\w+)\.(?P<place>\w+)\." for gate in ("prx", "cz"))
# By knob: its values' names, and whether the knob's change can be applied to them as it is.
_FIELDS = {
    "amplitude": (re.compile(_PRX + "amplitude_[iq]"), True),
    "drive_frequency": (re.compile(r"controllers\.(?P<place>\w+)\.drive\.frequency"), True),
    "pulse_phase": (re.compile(_PRX + "rz_(before|after)"), False),
    "conditional_phase": (re.compile(_CZ + r"(coupler|qubit)\.amplitude"), False),
    "cz_z": (re.compile(_CZ + r"rz\.(?P<on>\w+)"), True),
}


def calibration_values(observations: Iterable[Any], in_use: Implementations) -> dict[str, float]:
    """By name, those of the implementations that circuits get."""
    values = {}
    for one in (one for one in observations if isinstance(one, dict) and not one.get("invalid")):
        name, value = str(one.get("dut_field")), one.get("value")
        found = next(filter(None, (pattern.fullmatch(name) for pattern, _ in _FIELDS.values())), None)
        if found and isinstance(value, int | float) and math.isfinite(value):
            parts = found.groupdict()
            if "gate" not in parts or in_use.get((parts["gate"], _place(found))) == parts["way"]:
                values[name] = float(value)
    return values


def behind(knob: str, place: Place, on: str | None, values: Mapping[str, float]) -> Iterator[tuple[str, float, bool]]:
    """The name and value of each, and whether the knob's change can be applied to it. `on` is a Z rotation's qubit."""
    pattern, has_rule = _FIELDS[knob]
    for name, value in values.items():
        if (found := pattern.fullmatch(name)) and (_place(found), found.groupdict().get("on")) == (in_order(place), on):
            yield name, value, has_rule


def _place(found: re.Match[str]) -> Place:
    return in_order(found["place"].split("__"))
