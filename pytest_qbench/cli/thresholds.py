"""`qbench thresholds derive` and `check`."""

from argparse import Namespace
from dataclasses import replace
from pathlib import Path

from pytest_qbench.acceptance.audit import audit
from pytest_qbench.acceptance.datasheet import Datasheet
from pytest_qbench.acceptance.derive import budget_bounds, derive
from pytest_qbench.acceptance.thresholds import Thresholds, read_budget, read_datasheet
from pytest_qbench.cli.common import deliver, project, show
from pytest_qbench.config.project_files import read_thresholds, threshold_names
from pytest_qbench.devices.catalog import open_device, reachable_profile
from pytest_qbench.devices.info import DeviceInfo
from pytest_qbench.devices.profile import Profile
from pytest_qbench.errors import InputError
from pytest_qbench.inputs import toml
from pytest_qbench.protocols.interface.budget import DEFAULT_BUDGET, Budget
from pytest_qbench.protocols.interface.case import WIDE, Context
from pytest_qbench.protocols.interface.registry import Registry
from pytest_qbench.report.columns import table


def describe(device: str | None, root: Path) -> tuple[Profile, DeviceInfo]:
    """Limits need only the topology, so hardware without a server borrows its emulator's."""
    profile = reachable_profile(device or "iqm-spark", emulate_when_offline=True)
    return profile, open_device(profile, root).info


def derived_text(
    profile: Profile,
    info: DeviceInfo,
    registry: Registry,
    budget: Budget,
    *,
    generic: bool,
    datasheet: Datasheet | None = None,
) -> str:
    """A threshold file for the device. A `generic` one holds no numbers, and fits any device."""
    name = None if generic else profile.stands_in_for or info.name
    return derive(registry, Context(info.topology, budget), name, datasheet)


def derive_file(args: Namespace) -> None:
    """Write a threshold file from a budget, and from a datasheet's guaranteed figures."""
    root, settings = project(args, "device")
    if args.output and Path(args.output).exists() and not args.force:
        raise InputError(f"{args.output} exists, and may hold limits of your own; add --force to replace it")
    # Deriving over a file keeps its budget and its datasheet.
    source = args.budget or (args.output if args.output and Path(args.output).exists() else None)
    budget = read_budget(toml.load(Path(source))) if source else DEFAULT_BUDGET
    sheet = args.datasheet or source
    datasheet = read_datasheet(toml.load(Path(sheet)), required=bool(args.datasheet)) if sheet else None
    if datasheet and args.datasheet:
        budget = datasheet.applied_to(budget)
    device, registry = describe(settings.device, root), Registry(settings.benchmarks, root)
    deliver(derived_text(*device, registry, budget, generic=args.generic, datasheet=datasheet), args.output)


def check_file(args: Namespace) -> None:
    """Refuse a threshold file as a run would, or list the limits that it gives."""
    root, settings = project(args, "device")
    profile, info = describe(settings.device, root)
    given = Path(args.file) if args.file else settings.thresholds
    name, text = read_thresholds(given, root, threshold_names(profile, info))
    registry = Registry(settings.benchmarks, root)
    thresholds = Thresholds(toml.parse(text, name), registry, info.aliases)
    context = Context(info.topology, thresholds.budget, "full")
    audit(thresholds, registry, context)
    rows = [("benchmark", "case", "metric", "min", "max", "from", "")]
    notes = []
    for benchmark in registry:
        cases = benchmark.cases(context)
        quick = benchmark.cases(replace(context, level="quick")) if benchmark.runs_at("quick") else []
        notes += [
            f"Note: {thresholds.document.location(entry.keys)}: no built-in suite measures {entry.pattern!r}, "
            "so this limit applies only if a test or circuit of your own does."
            for entry in thresholds.entries
            if entry.benchmark == benchmark.name and entry.fields.has_numbers and not entry.fields.derived
            if not any(entry.fits(benchmark, case.name) for case in cases)
        ]
        for case in cases:
            bounds = budget_bounds(benchmark, case, context, simultaneous=len(info.qubits) > WIDE)
            for spec in (spec for spec in benchmark.metrics if spec.belongs_to(case)):
                if limit := thresholds.ruling(benchmark, case.name, spec.name, bounds.get(spec.name)).limit:
                    low, high = ("" if value is None else f"{value:g}" for value in (limit.min, limit.max))
                    rows.append(
                        (
                            benchmark.name,
                            case.name,
                            spec.name,
                            low,
                            high,
                            limit.location,
                            "" if case in quick else "only at level full",
                        )
                    )
    show(
        [
            *table(rows),
            "",
            *notes,
            f"{name} is valid for {profile.stands_in_for or info.name}: {len(rows) - 1} limits apply.",
        ]
    )
