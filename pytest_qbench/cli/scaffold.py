"""`qbench init`: a project to start from. It never replaces a file."""

import json
import re
import shlex
from argparse import Namespace
from pathlib import Path

from pytest_qbench.cli.common import show
from pytest_qbench.cli.requirement import own_requirement
from pytest_qbench.cli.thresholds import derived_text, describe
from pytest_qbench.inputs.names import SETTINGS_TABLE
from pytest_qbench.inputs.packaged import packaged
from pytest_qbench.inputs.text import display_path, read_text
from pytest_qbench.protocols.interface.budget import DEFAULT_BUDGET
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
    profile, info = describe(args.device, root)
    name = profile.stands_in_for or info.name
    values = {"@DEVICE@": shlex.quote(args.device), "@QUBITS@": json.dumps([*info.couplers, info.qubits[:1]][0])}
    hardware = bool(profile.stands_in_for) or not info.emulated
    values["@HARDWARE@"] = "--qbench-require-hardware " * hardware
    values["@REQUIREMENT@"] = own_requirement("iqm" if profile.stands_in_for or profile.fields.kind == "iqm" else "")
    files = {path: _filled(source, values) for path, source in _FILES.items()}
    files[f"thresholds/{name}.toml"] = derived_text(profile, info, Registry(), DEFAULT_BUDGET, generic=False)
    # Copies, so that a lab can edit the checklists.
    files |= {f"suites/{path.name}": read_text(path) for path in sorted(packaged("suites").glob("test_*.py"))}
    lines = [_add_settings(root / "pyproject.toml")]
    for relative, text in files.items():
        path = root / relative
        lines.append(f"{'kept ' if path.exists() else 'wrote'} {display_path(path)}")
        if not path.exists():
            write_atomically(path, text)
    trial = profile.name if profile.stands_in_for else profile.fields.emulator
    offline = f" (without hardware: --device={trial})" if trial else ""
    show([*lines, "", f"Next: pytest --device={shlex.quote(args.device)}{offline}"])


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
