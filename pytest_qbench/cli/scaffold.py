"""`qbench init`: a project to start from. It never replaces a file."""

import re
import shlex
from argparse import Namespace
from pathlib import Path

from pytest_qbench.acceptance.derive import derive
from pytest_qbench.acceptance.thresholds import read_budget
from pytest_qbench.cli.common import show
from pytest_qbench.cli.requirement import own_requirement
from pytest_qbench.devices.catalog import find_profile, open_device
from pytest_qbench.devices.iqm.address import is_mock
from pytest_qbench.devices.profile import Profile
from pytest_qbench.inputs import toml
from pytest_qbench.inputs.names import SETTINGS_TABLE
from pytest_qbench.inputs.packaged import packaged
from pytest_qbench.inputs.text import display_path, read_text
from pytest_qbench.protocols.interface.budget import DEFAULT_BUDGET, Budget
from pytest_qbench.protocols.interface.case import Context
from pytest_qbench.protocols.interface.registry import Registry
from pytest_qbench.writing import write_atomically

_STARTER = Path(__file__).parent / "starter"
_FILES = {
    "suites/test_example.py": "example.txt",
    ".github/workflows/qbench.yml": "github.yml",
    ".github/workflows/qbench-firmware.yml": "github-firmware.yml",
    ".github/workflows/qbench-merge.yml": "github-merge.yml",
    ".gitlab-ci.yml": "gitlab.yml",
    "ci/qbench.sh": "jobs.sh",
    "ci/qbench.sbatch": "slurm.sbatch",
    "ci/switch-firmware.sh": "switch.sh",
    "ci/prometheus-rules.yml": "prometheus-rules.yml",
    "ci/requirements.txt": "requirements.txt",
    "reports/.gitignore": "gitignore.txt",
}


def init(args: Namespace) -> None:
    """Write each of a project's files that is not there yet."""
    root = Path(args.folder).absolute()
    profile = find_profile(args.device)
    name, is_hardware, limits = _limits_for(profile, root)
    values = {
        "@DEVICE@": shlex.quote(args.device),
        "@HARDWARE@": "--qbench-require-hardware " if is_hardware else "",
        "@REQUIREMENT@": own_requirement("iqm" if profile.fields.kind == "iqm" else ""),
    }
    files = {path: _filled(source, values) for path, source in _FILES.items()}
    files[f"thresholds/{name}.toml"] = limits
    # Copies, so that a lab can edit the checklists.
    files |= {f"suites/{path.name}": read_text(path) for path in sorted(packaged("suites").glob("test_*.py"))}
    lines = [_add_settings(root / "pyproject.toml")]
    for relative, text in files.items():
        path = root / relative
        lines.append(f"{'kept ' if path.exists() else 'wrote'} {display_path(path)}")
        if not path.exists():
            write_atomically(path, text)
    offline = f" (without hardware: --device={profile.fields.emulator})" if profile.fields.emulator else ""
    show([*lines, "", f"Next: pytest --device={shlex.quote(args.device)}{offline}"])


def _limits_for(profile: Profile, root: Path) -> tuple[str, bool, str]:
    """The device's name, whether it is hardware, and the text of its threshold file.

    No IQM server is asked. The one in today's shell need not be the one that the project will test, so the limits
    name no qubit and fit any chip.
    """
    if profile.fields.kind == "iqm":
        any_chip = Context(find_profile("iqm-spark-sim").topology(), _budget_of(profile))
        is_hardware = not is_mock(profile.fields.server.quantum_computer or "")
        return profile.name, is_hardware, derive(Registry(), any_chip, None)
    info = open_device(profile, root).info
    return info.name, not info.emulated, derive(Registry(), Context(info.topology, _budget_of(profile)), info.name)


def _budget_of(profile: Profile) -> Budget:
    """That of the packaged limits which the profile names, since the project's file takes their place."""
    path = packaged("thresholds") / f"{profile.fields.thresholds}.toml"
    return read_budget(toml.load(path)) if profile.fields.thresholds and path.is_file() else DEFAULT_BUDGET


def _filled(source: str, values: dict[str, str]) -> str:
    return re.sub("|".join(values), lambda found: values[found[0]], read_text(_STARTER / source))


def _add_settings(path: Path) -> str:
    settings = read_text(_STARTER / "settings.toml")
    if not path.exists():
        write_atomically(path, settings)
        return f"wrote {display_path(path)}"
    text, data = read_text(path), path.read_bytes()
    if SETTINGS_TABLE.search(text):
        return f"kept  {display_path(path)}"
    if b"\0" in data:
        return f"kept  {display_path(path)}, which pytest cannot read: save it as UTF-8, and run this again"
    write_atomically(path, data + ("\n\n" + settings).replace("\n", "\r\n" if b"\r\n" in data else "\n").encode())
    return f"added [tool.qbench] to {display_path(path)}"
