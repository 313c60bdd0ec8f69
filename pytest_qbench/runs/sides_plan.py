"""What `qbench ab` is asked to do, what that costs, and whether its sides can be compared."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from pytest_qbench.config.settings import Settings
from pytest_qbench.devices.emulators.faults import wander_of
from pytest_qbench.devices.info import DeviceInfo
from pytest_qbench.errors import InputError
from pytest_qbench.execution.dry_run import DryRun
from pytest_qbench.execution.job_queue import Progress
from pytest_qbench.execution.resume import CHIP, physical_options, plan_of
from pytest_qbench.measuring.planner import Planner
from pytest_qbench.protocols.interface.qubit_names import renaming
from pytest_qbench.protocols.interface.tuning import Tuning
from pytest_qbench.runs.level import (
    added_in_comparisons,
    cases_of_level,
    first_round_cases,
    measure_first_round,
    measure_level,
)
from pytest_qbench.runs.run import Run
from pytest_qbench.storage.cost import Cost
from pytest_qbench.storage.metrics import MetricRecord
from pytest_qbench.storage.record import RunRecord

# Of a level's usual shots, in each run. Many short rounds follow a wandering device better than a few long ones.
SHARE = 0.44


@dataclass(frozen=True)
class SideRequest:
    """The `settings` of one side's runs, and the `state` that the lab's command must put the device into first."""

    settings: Settings
    state: str | None = None

    def with_settings(self, **changes: object) -> "SideRequest":
        return SideRequest(self.settings.model_copy(update=changes), self.state)


@dataclass(frozen=True)
class Survey:
    """What a dry run of one side shows.

    Attributes:
        name: What the side is called.
        added: The benchmarks that its runs measure beyond their level.
        outline: What one of its runs will hold, without the numbers.
        cost: Of one run.
        costs: The same, by benchmark.
        first_round: The metrics that its first run holds as well.
        first_costs: What those add, by benchmark.
        plan: What must stay the same for it to be resumed.
        lock_timeout: How many seconds to wait for the device.
        wanders: Whether it is an emulator whose errors change with time.
        is_fixed: Whether its calibration must stay the same.
        left_out: The benchmarks that it could add, and the other side cannot.
    """

    name: str
    added: tuple[str, ...]
    outline: RunRecord
    cost: Cost
    costs: dict[str, Cost]
    first_round: list[MetricRecord]
    first_costs: dict[str, Cost]
    plan: dict[str, str]
    lock_timeout: float
    wanders: bool
    is_fixed: bool
    left_out: Collection[str] = ()

    @property
    def device(self) -> DeviceInfo:
        return self.outline.device


def survey_both(
    sides: Sequence[SideRequest], root: Path, progress: Progress, pins: Sequence[str | None]
) -> list[Survey]:
    """What only one side could add to its level is left out, unless A is held to a limit on it: B has then lost it."""
    surveys = [survey(side, root, progress, pin) for side, pin in zip(sides, pins, strict=True)]
    shared = set(surveys[0].added) & set(surveys[1].added)
    shared |= {one.benchmark for one in surveys[0].outline.metrics if not one.gates_nothing}
    return [
        replace(survey(side, root, progress, pin, shared), left_out=left) if (left := set(one.added) - shared) else one
        for one, side, pin in zip(surveys, sides, pins, strict=True)
    ]


def survey(
    side: SideRequest, root: Path, progress: Progress, pinned: str | None = None, only: Collection[str] | None = None
) -> Survey:
    """Connect, and check every input. No shot is spent, and nothing is switched.

    `pinned` is the calibration that an earlier attempt held this side to. `only` limits what it adds to its level.
    """
    settings, calibration = side.settings, side.settings.calibration or pinned
    dry = side.with_settings(dry_run=True, seed=0, resume=None, max_shots=None, calibration=calibration).settings
    run = Run(dry, root, progress, share=SHARE, tuning=Tuning())
    if run.profile.fields.kind == "folder":
        raise InputError(
            f"{run.info.name} is a folder, so the sides cannot take turns: make two runs, and use `qbench compare`"
        )
    executor = run.start()
    assert isinstance(executor, DryRun)
    once = executor.anew()
    try:
        planner = Planner(run.project)
        added = tuple(name for name in added_in_comparisons(run, planner) if only is None or name in only)
        measure_level(run, executor, added=added)
        outline = run.outline(planner, cases_of_level(run, planner, added=added))
        measure_first_round(run, once)
        first_round = run.outline(planner, first_round_cases(run, planner)).metrics
    finally:
        run.abandon()
    details = [side.state, settings.calibration and f"calibration {settings.calibration}", *settings.fault]
    name = f"{run.info.name} ({', '.join(filter(None, details))})" if any(details) else run.info.name
    plan = plan_of(run.project.setup, run.project.thresholds.budget)
    # A switch may recalibrate, and each round has a seed of its own.
    plan |= {"calibration": settings.calibration or "", "seed": "", "state": side.state or ""}
    del plan[CHIP]  # the stored runs say which it was
    fields = run.profile.fields
    wanders = bool(wander_of([*fields.errors, *settings.fault]).scale)
    is_fixed = not (side.state or wanders) and (fields.kind == "emulator" or bool(calibration))
    return Survey(
        name,
        added,
        outline,
        executor.cost(),
        executor.costs(),
        first_round,
        once.costs(),
        plan,
        fields.jobs.lock_timeout_s,
        wanders,
        is_fixed,
    )


def require_alike(a: DeviceInfo, b: DeviceInfo) -> None:
    """Raise InputError unless the two can be compared place by place."""
    if a.emulated != b.emulated:
        raise InputError("one side is an emulator and the other is hardware, so they cannot be compared")
    if odd := _places(a, b) ^ _places(b, a):
        example = min(("-".join(sorted(place)) for place in odd), key=lambda name: (len(name), name))
        raise InputError(f"the sides are compared place by place, and only one of them has {example}")


def require_two_calibrations(a: DeviceInfo, b: DeviceInfo) -> None:
    """Raise InputError if two sides that are to differ in their calibration set do not differ at all."""
    same = all(getattr(a, name) == getattr(b, name) for name in ("address", "calibration_id", "faults"))
    if same and physical_options(a) == physical_options(b):
        raise InputError(
            f"both sides would run under calibration {a.calibration_id}, and it would be compared with itself: "
            "name the old set with --a-calibration, and the new one with --b-calibration"
        )


def machine_change(was: DeviceInfo, now: DeviceInfo, *, is_fixed: bool) -> str | None:
    """In words, if a side is no longer the machine that it was. One that `is_fixed` keeps its calibration too."""
    facts = {"chip": "chip", "address": "address"} | ({"calibration": "calibration_id"} if is_fixed else {})
    for title, name in facts.items():
        if (old := getattr(was, name)) != (new := getattr(now, name)):
            return f"{title} changed from {old or 'none'} to {new or 'none'}"
    return "qubits or couplers changed" if _places(was, now) != _places(now, was) else None


def _places(device: DeviceInfo, other: DeviceInfo) -> set[frozenset[str]]:
    """Its qubits and couplers, in the provider's names if either device has them."""
    names = renaming(device.topology, other.topology) or {}
    places = [*((qubit,) for qubit in device.qubits), *device.couplers]
    return {frozenset(names.get(qubit, qubit) for qubit in place) for place in places}


def total_cost(surveys: list[Survey], rounds: int) -> Cost:
    """Of so many rounds, without the time that switching takes."""
    costs = [cost for one in surveys for cost in (*[one.cost] * rounds, *one.first_costs.values())]
    return Cost(**{name: sum(getattr(cost, name) for cost in costs) for name in Cost.model_fields})
