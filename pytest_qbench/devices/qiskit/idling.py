"""What an idle gate is on a backend."""

import math
from dataclasses import dataclass
from typing import Any

from qiskit.circuit import Delay, Instruction
from qiskit.circuit.library import IGate

from pytest_qbench.devices.lengths import just_under
from pytest_qbench.devices.profile import Timing


@dataclass(frozen=True)
class Idle:
    """`instruction` is None if the backend cannot idle. `label` is for `DeviceInfo.idle`, and `note` for the user.

    `nanoseconds` is how long it lasts, if it is a delay.
    """

    instruction: Instruction | None
    label: str = ""
    note: str | None = None
    nanoseconds: float | None = None


def choose_idle(
    target: Any, timing: Timing, cz_ns: float | None, noise_model: Any = None, *, rounds_up: bool = False
) -> Idle:
    """A delay as long as a CZ, where there can be one.

    `cz_ns` is the backend's own duration, which a duration in the profile's `timing` overrides.
    `noise_model` is that of an Aer simulator. For `rounds_up`, see `delay_of`.
    """
    has_id = "id" in target.operation_names
    if "delay" not in target.operation_names:
        if has_id:
            return Idle(IGate(), note="The backend has no delays, so an idle gate is its `id`, however long that is.")
        return Idle(None, note="The backend has neither delays nor `id`, so idle gates and coherence are not tested.")
    if has_id and _only_id_is_noisy(noise_model):
        return Idle(IGate(), note="The simulator has noise for `id` and none for delays, so an idle gate is `id`.")
    stated = "cz_ns" in timing.model_fields_set
    delay, nanoseconds = delay_of(target, timing.cz_ns if stated or not cz_ns else cz_ns, rounds_up=rounds_up)
    note = None
    if stated and cz_ns and abs(cz_ns - timing.cz_ns) > 0.5:
        note = f"Idle gates last the profile's {timing.cz_ns:g} ns, and a CZ takes {cz_ns:g} ns."
    elif not stated and not cz_ns:
        note = (
            f"The backend does not say how long a CZ takes, so idle gates last {nanoseconds:.4g} ns; "
            "set cz_ns under [timing] in a profile."
        )
    # Stored runs without a label idled with `id` or, lacking that, with the default delay.
    unlabelled = not has_id and nanoseconds == delay_of(target, Timing().cz_ns)[1]
    return Idle(delay, "" if unlabelled else f"a delay of {nanoseconds:.6g} ns", note, nanoseconds)


def delay_of(target: Any, nanoseconds: float, *, rounds_up: bool = False) -> tuple[Delay, float]:
    """The shortest delay on the target's time grid that lasts so long, and its length in ns.

    If the backend `rounds_up` to a clock that its target does not state, it is asked for a little less.
    """
    if not target.dt:
        return Delay(just_under(nanoseconds) if rounds_up else nanoseconds * 1e-9, "s"), nanoseconds
    step = math.lcm(target.granularity or 1, target.pulse_alignment or 1)
    # Rounded first: a CZ is on the grid already, and its last digits must not add a step.
    ticks = step * math.ceil(round(nanoseconds * 1e-9 / target.dt / step, 3))
    return Delay(ticks, "dt"), ticks * target.dt * 1e9


def _only_id_is_noisy(noise_model: Any) -> bool:
    """A delay would then be perfect, and pass every test. Aer adds relaxation to delays in a pass of its own."""
    noisy = getattr(noise_model, "noise_instructions", ())
    return "id" in noisy and "delay" not in noisy and not getattr(noise_model, "_custom_noise_passes", None)
