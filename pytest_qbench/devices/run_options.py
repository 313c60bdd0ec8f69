"""The `[run_options]` of an IQM profile: how the server is to queue, compile and run every job."""

from collections.abc import Mapping
from typing import Annotated, Any, ClassVar

from pydantic import BeforeValidator, Field

from pytest_qbench.inputs.values import Integer, Number, Table

# iqm-client's own words for these switches.
_MODES = {"none": False, "zeros": True, "disabled": False, "enabled": True}


def _mode(value: Any) -> Any:
    return _MODES.get(value.strip().lower(), value) if isinstance(value, str) else value


class IqmRunOptions(Table):
    """The server refuses circuits that outlast `max_circuit_duration_over_t2` times the shortest T2.

    That check is off (0) by default: decays are measured with circuits that lose most of their signal on purpose.
    """

    max_circuit_duration_over_t2: Annotated[Number, Field(ge=0)] = 0.0
    use_timeslot: bool = False
    heralding: Annotated[bool, BeforeValidator(_mode)] = False
    dynamical_decoupling: Annotated[bool, BeforeValidator(_mode)] = False
    active_reset_cycles: Annotated[Integer, Field(ge=0, le=100)] = 0

    synonyms: ClassVar[dict[str, str]] = {
        "timeslot": "use_timeslot",
        "heralding_mode": "heralding",
        "dd_mode": "dynamical_decoupling",
    }


def unusual(options: Mapping[str, Any]) -> str:
    """As text, those of a run's options that are not at their default. Runs on IQM's servers record all of theirs."""
    usual = IqmRunOptions().model_dump()
    return ", ".join(f"{name}={value}" for name, value in sorted(options.items()) if (name, value) not in usual.items())
