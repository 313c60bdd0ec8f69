"""What `qbench ab` is asked to do, what that costs, and whether an earlier attempt may be carried on."""

from dataclasses import dataclass
from pathlib import Path

from pytest_qbench.config.settings import Settings
from pytest_qbench.devices.base import DeviceInfo
from pytest_qbench.devices.emulators.faults import wander_of
from pytest_qbench.errors import InputError
from pytest_qbench.execution.dry_run import DryRun
from pytest_qbench.execution.job_queue import Progress
from pytest_qbench.execution.resume import plan_of
from pytest_qbench.inputs.text import display_path
from pytest_qbench.protocols.interface.qubit_names import renaming
from pytest_qbench.runs.level import measure_level
from pytest_qbench.runs.run import Run
from pytest_qbench.storage.files import read_model
from pytest_qbench.storage.record import Cost
from pytest_qbench.storage.run_folder import RESULT
from pytest_qbench.storage.sides import FOLDER, PLAN, SidesPlan, SidesResult

# Of a level's usual shots, in each run. Many short rounds follow a wandering device better than a few long ones.
SHARE = 0.5


@dataclass(frozen=True)
class SideRequest:
    """The `settings` of one side's runs, and the `state` that the lab's command must put the device into first."""

    settings: Settings
    state: str | None = None


@dataclass(frozen=True)
class Survey:
    """What a dry run of one side shows.

    Attributes:
        name: What the side is called.
        device: What it runs on.
        cost: Of one run.
        plan: What must stay the same for it to be resumed.
        lock_timeout: How many seconds to wait for the device.
        wanders: Whether it is an emulator whose errors change with time.
    """

    name: str
    device: DeviceInfo
    cost: Cost
    plan: dict[str, str]
    lock_timeout: float
    wanders: bool


def survey(side: SideRequest, root: Path, progress: Progress) -> Survey:
    """Connect, and check every input. No shot is spent, and nothing is switched."""
    settings = side.settings
    run = Run(settings.model_copy(update={"dry_run": True, "seed": 0}), root, progress, share=SHARE)
    executor = run.start()
    try:
        measure_level(run, executor)
    finally:
        run.abandon()
    assert isinstance(executor, DryRun)
    details = [side.state, settings.calibration and f"calibration {settings.calibration}", *settings.fault]
    name = f"{run.info.name} ({', '.join(filter(None, details))})" if any(details) else run.info.name
    plan = plan_of(run.project.setup, run.project.thresholds.budget)
    # A switch may recalibrate, and each round has a seed of its own.
    plan |= {"calibration": settings.calibration or "", "seed": "", "state": side.state or ""}
    wanders = bool(wander_of([*run.profile.fields.errors, *settings.fault]).scale)
    return Survey(name, run.info, executor.cost(), plan, run.profile.fields.jobs.lock_timeout_s, wanders)


def require_alike(a: DeviceInfo, b: DeviceInfo) -> None:
    """Raise InputError unless the two can be compared place by place."""
    if a.emulated != b.emulated:
        raise InputError("one side is an emulator and the other is hardware, so they cannot be compared")
    if odd := _places(a, b) ^ _places(b, a):
        example = min(("-".join(sorted(place)) for place in odd), key=lambda name: (len(name), name))
        raise InputError(f"the sides are compared place by place, and only one of them has {example}")


def _places(device: DeviceInfo, other: DeviceInfo) -> set[frozenset[str]]:
    """Its qubits and couplers, in the provider's names if either device has them."""
    names = renaming(device.topology, other.topology) or {}
    places = [*((qubit,) for qubit in device.qubits), *device.couplers]
    return {frozenset(names.get(qubit, qubit) for qubit in place) for place in places}


def total_cost(surveys: list[Survey], rounds: int) -> Cost:
    """Of so many rounds, without the time that switching takes."""
    return Cost(**{name: rounds * sum(getattr(one.cost, name) for one in surveys) for name in Cost.model_fields})


def find_unfinished(out: Path, reference: str, plan: dict[str, str]) -> tuple[Path, SidesPlan]:
    """The folder and the plan of the comparison to resume. `reference` is its id, or "latest"."""
    known = {path.parent: read_model(path, SidesPlan) for path in out.glob(f"{FOLDER}/*/{PLAN}")}
    wanted = [folder for folder in known if reference.strip().lower() in ("latest", folder.name)]
    if not wanted:
        raise InputError(f"--resume: {display_path(out / FOLDER)} holds no comparison {reference}")
    folder = max(wanted, key=lambda folder: known[folder].created)
    if (folder / RESULT).is_file() and read_model(folder / RESULT, SidesResult).complete:
        raise InputError(f"cannot resume {folder.name}: it is complete")
    for key, now in plan.items():
        if (was := known[folder].plan.get(key, "")) != now:
            raise InputError(f"cannot resume {folder.name}: {key} changed from {was or 'none'} to {now or 'none'}")
    return folder, known[folder]
