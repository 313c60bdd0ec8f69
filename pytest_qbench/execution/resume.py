"""What a run set out to do, and whether a later process may carry on with it."""

from datetime import UTC, datetime
from pathlib import Path
from typing import Any

from pytest_qbench.circuits.parts import parts_text
from pytest_qbench.config.settings import Settings
from pytest_qbench.config.setup import RunSetup
from pytest_qbench.devices.info import DeviceInfo
from pytest_qbench.errors import InputError
from pytest_qbench.inputs.text import display_path
from pytest_qbench.protocols.interface.budget import MID_CIRCUIT_LINES, Budget
from pytest_qbench.protocols.interface.plan import fingerprint
from pytest_qbench.storage.ages import CLOCK_SLACK
from pytest_qbench.storage.files import read_model
from pytest_qbench.storage.manifest import Manifest
from pytest_qbench.storage.record import RunRecord
from pytest_qbench.storage.run_folder import MANIFEST, RESULT

# Lines of the budget on which no circuit depends.
_ONLY_LIMITS = (
    *("idle_infidelity", "t1_us", "t2_echo_us", "ghz_qubits", "quantum_volume", "error_per_layered_gate"),
    *MID_CIRCUIT_LINES,
)
CHIP = "chip"
_ADMISSION_OPTIONS = ("use_timeslot", "max_circuit_duration_over_t2")


def gate_of(settings: Settings) -> dict[str, Any]:
    """The options that make a run stricter. Leaving one out when resuming must not loosen it."""
    keys = {"baseline", "thresholds", "max_shots", "time", "require_hardware", "require_whole", "calibration"}
    return {key: value for key, value in settings.model_dump(mode="json", include=keys).items() if value}


def with_gate_of(manifest: Manifest, settings: Settings) -> Settings:
    """`settings`, with the stored run's options from `gate_of` filled in wherever it gives none of its own."""
    return Settings(**(dict(settings) | manifest.gate | gate_of(settings)))


def plan_of(setup: RunSetup, budget: Budget) -> dict[str, str]:
    """All that must stay the same for a run to be resumed, as text, under the names that messages use."""
    device = setup.device
    return {
        "device": f"{device.name} (emulated)" if device.emulated else device.name,
        CHIP: device.chip or "",
        "injected faults": ", ".join(device.faults),
        "calibration": device.calibration_id or "",
        "seed": str(setup.seed),
        "level": setup.level,
        "choice of qubits": ",".join(setup.qubits),
        "exclusion": parts_text(setup.excluded),
        "choice of run options": physical_options(device),
        "idle gate": device.idle,
        "way of playing pulses": device.pulses,
        "error budget": " ".join(f"{key}={value}" for key, value in budget if key not in _ONLY_LIMITS),
        "circuit files": ", ".join(f"{Path(name).name}#{fingerprint(text)[:6]}" for name, text in setup.circuits),
        "values of free parameters": ", ".join(f"{name}={value!r}" for name, value in setup.parameters.items()),
        "layout": f"the best of run {setup.errors.run_id}" if setup.errors else ",".join(setup.layout),
        "sampling": "adaptive" if setup.adaptive else "fixed",
        "device time": f"{setup.time.seconds:g} s" if setup.time else "",
        "purpose": "" if setup.mended is None else "a recheck",
        "isolation": "isolated" if setup.isolated else "simultaneous",
    }


def physical_options(device: DeviceInfo) -> str:
    """Without those that only decide whether and when a job runs: changing these is how a refused run is mended."""
    kept = {key: value for key, value in device.run_options.items() if key not in _ADMISSION_OPTIONS}
    return device.model_copy(update={"run_options": kept}).unusual_options


def find_unfinished(out: Path, reference: str) -> tuple[Path, Manifest]:
    """The folder and manifest of the run to resume. Raises InputError if there is none, or it is complete.

    `reference` is "latest", a run's id among the runs in `out`, or a folder.
    """
    if reference.lower() == "latest":
        soon = f"{datetime.now(UTC) + CLOCK_SLACK:%Y%m%d-%H%M%S}"
        started = sorted(path for path in out.glob(f"*/{MANIFEST}") if path.parent.name[:15] <= soon)
        if not started:
            raise InputError(f"{display_path(out)} holds no run to resume")
        # Ids sort by time, to the second.
        ties = [path for path in started if path.parent.name[:15] == started[-1].parent.name[:15]]
        folder = max(ties, key=lambda path: read_model(path, Manifest).created).parent
    else:
        folder = out / reference if (out / reference).is_dir() else Path(reference)
        if not (folder / MANIFEST).is_file():
            raise InputError(f"{reference}: no such run to resume in {display_path(out)}")
    if (folder / RESULT).is_file() and read_model(folder / RESULT, RunRecord).complete:
        raise InputError(f"cannot resume {folder.name}: it is complete")
    return folder, read_model(folder / MANIFEST, Manifest)


def require_same_plan(manifest: Manifest, plan: dict[str, str]) -> None:
    """Raise InputError, naming the first change, unless `plan` from `plan_of` is that of the stored run."""
    for key, now in plan.items():
        # A key that a stored plan lacks is newer than the run, which therefore did not use it, or did not record it.
        if manifest.plan and (was := manifest.plan.get(key, now if key == CHIP else "")) != now:
            change = f"the {key} changed from {was or 'none'} to {now or 'none'}"
            pinnable = key == "calibration" and was and not plan["device"].endswith("(emulated)")
            advice = (
                f"; if the device can still run under the old one, add --qbench-calibration={was}" if pinnable else ""
            )
            raise InputError(f"cannot resume {manifest.run_id}: {change}{advice}")


def require_same_tests(manifest: Manifest, tests: list[str]) -> None:
    """Raise InputError if other tests are selected now: fewer could turn a failing run into a pass."""
    if manifest.tests is None:
        return
    changed = set(tests) ^ set(manifest.tests)
    if changed:
        raise InputError(
            f"cannot resume {manifest.run_id}: the selection of tests changed, in {len(changed)} such as {min(changed)}"
        )
