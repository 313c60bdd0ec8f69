"""Read and check all that a run was given, before any device time is spent."""

import shlex
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from pytest_qbench.acceptance.audit import audit
from pytest_qbench.acceptance.thresholds import PACKAGED, default_file
from pytest_qbench.circuits.importing.choices import Choices
from pytest_qbench.circuits.importing.files import circuit_files, circuit_text
from pytest_qbench.circuits.parts import find_parts, without
from pytest_qbench.config.settings import Settings
from pytest_qbench.config.setup import Project, RunSetup
from pytest_qbench.devices.claims import Claim, claimed_errors
from pytest_qbench.devices.info import DeviceInfo
from pytest_qbench.devices.profile import JobLimits, Profile
from pytest_qbench.devices.star import under_test
from pytest_qbench.errors import InputError
from pytest_qbench.inputs.packaged import packaged
from pytest_qbench.inputs.text import display_path, read_text
from pytest_qbench.placement.chip_errors import ChipErrors
from pytest_qbench.protocols.interface.case import Capacity

MAX_CIRCUIT_FILES = 1000
# The quick level takes about 7 MB for each qubit of a grid.
MAX_QUBITS, MAX_COUPLERS = 1000, 2500


def read_thresholds(given: Path | None, root: Path, names: list[str]) -> tuple[str, str]:
    """(name to show, text). `names` are those of the device's default file, best first."""
    path = given or default_file(root, names)
    shipped = path.parent == packaged("thresholds") and not path.is_relative_to(root)
    return PACKAGED + path.name if shipped else display_path(path), read_text(path)


def threshold_names(profile: Profile, device: DeviceInfo) -> list[str]:
    """The names that the device's threshold file may have, best first."""
    return [name for name in (profile.stands_in_for, device.name, profile.fields.thresholds) if name]


def read_project(
    settings: Settings,
    root: Path,
    profile: Profile,
    device: DeviceInfo,
    seed: int,
    errors: ChipErrors | None = None,
    claims: Sequence[Claim] = (),
    limits: JobLimits | None = None,
    **planned: Any,
) -> Project:
    """Read the threshold and circuit files of the project in `root`, and hold them against the device.

    With `errors`, circuits are placed by those, in place of a layout.
    `limits` are those of the run's jobs, if not the profile's. `planned` are further fields of the `RunSetup`.
    """
    limits = limits or profile.fields.jobs
    topology = device.topology
    qubits = topology.ordered(_named(device, settings.qubits, "--qbench-qubits") or topology.qubits)
    try:
        excluded = find_parts(topology, settings.exclude)
    except InputError as error:
        raise InputError(f"--qbench-exclude: {error}") from None
    qubits = without(topology.restricted(qubits), excluded).qubits
    if not qubits:
        raise InputError("--qbench-exclude: no qubit is left to test")
    device = under_test(device, qubits, excluded)
    topology = device.topology
    couplers = len(topology.restricted(qubits).couplers)
    if len(qubits) > MAX_QUBITS or couplers > MAX_COUPLERS:
        size, most = f"{len(qubits):,} qubits and {couplers:,} couplers", f"{MAX_QUBITS:,} and {MAX_COUPLERS:,}"
        raise InputError(f"{size} are more than one run takes, which is {most}; test parts with --qbench-qubits")
    layout = () if errors else _named(device, settings.layout, "--qbench-layout")
    for qubit in (qubit for qubit in layout if (qubit,) in excluded):
        raise InputError(f"--qbench-layout: {qubit} is left out by --qbench-exclude")
    setup = RunSetup(
        device=device,
        seed=seed,
        level=settings.level,
        qubits=qubits,
        excluded=excluded,
        thresholds=read_thresholds(settings.thresholds, root, threshold_names(profile, device)),
        circuits=_read_circuits(settings.circuit, Choices(parameters=tuple(settings.parameter.items()))),
        parameters=settings.parameter,
        layout=layout,
        errors=errors,
        claimed=claimed_errors(claims, topology, device.prx_ns / 1000, device.cz_ns / 1000),
        capacity=Capacity(limits.max_circuits, min(limits.max_shots_per_circuit, limits.max_shots), limits.max_steps),
        benchmarks=settings.benchmarks,
        adaptive=settings.adaptive,
        capped=settings.max_shots is not None or settings.time is not None,
        isolated=settings.isolated,
        builtin_suites=settings.builtin_suites,
        allow_inconclusive=settings.allow_inconclusive,
        **planned,
    )
    project = Project(setup, root)
    try:
        audit(project.thresholds, project.registry, replace(project.context, topology=topology))
    except InputError as error:
        if not setup.thresholds[0].startswith(PACKAGED) or project.registry.replaced:
            raise
        derive = shlex.join(["qbench", "thresholds", "derive", f"--device={settings.device}", "-o", "limits.toml"])
        raise InputError(
            f"the limits that come with qbench do not suit this chip of {len(topology.qubits)} qubit(s). Write its own "
            f"with `{derive}`, and add --qbench-thresholds=limits.toml. ({error})"
        ) from None
    for benchmark in project.registry:
        if benchmark.open_ended and (setup.circuits or setup.parameters):
            benchmark.cases(project.context)  # refuses a bad circuit now
    return project


def _named(device: DeviceInfo, names: tuple[str, ...], option: str) -> tuple[str, ...]:
    try:
        return device.topology.find([part for name in names for part in name.split("-")]) if names else ()
    except InputError as error:
        raise InputError(f"{option}: {error}") from None


def _read_circuits(paths: tuple[Path, ...], choices: Choices) -> tuple[tuple[str, str], ...]:
    files = [file for path in paths for file in (circuit_files(path) if path.is_dir() else [path])]
    if len(files) > MAX_CIRCUIT_FILES:
        raise InputError(f"{len(files)} circuit files are more than the limit of {MAX_CIRCUIT_FILES}")
    return tuple((display_path(file), circuit_text(file, choices)) for file in dict.fromkeys(files))
