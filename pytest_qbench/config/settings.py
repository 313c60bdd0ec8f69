"""The options of a run: `[tool.qbench]` in pyproject.toml, overridden by the command line."""

import shlex
from pathlib import Path
from typing import Annotated, Any, ClassVar, Literal

from pydantic import BeforeValidator, Field, ValidationError

from pytest_qbench.circuits.importing.choices import ParameterValues
from pytest_qbench.errors import InputError
from pytest_qbench.inputs import toml
from pytest_qbench.inputs.names import SETTINGS_TABLE, plain_key
from pytest_qbench.inputs.text import display_path, read_text, readable, typed_path
from pytest_qbench.inputs.values import AnyCase, Count, Integer, Names, Table, Texts, seconds

FORMAT = 1
MAX_LABEL = 500
_MOST_SECONDS = 86_400


def _labels(given: Any) -> Any:
    if isinstance(given, dict):
        given = [f"{key}={value}" for key, value in given.items()]
    labels = {}
    for label in [given] if isinstance(given, str) or not isinstance(given, list | tuple) else given:
        key, equals, value = (part.strip() for part in str(label).partition("="))
        if not (key and equals):
            raise ValueError(f"expected KEY=VALUE, found {label!r:.60}")
        if len(key + value) > MAX_LABEL or not (key + value).isprintable():
            raise ValueError(f"a label is at most {MAX_LABEL} printable characters")
        labels[key] = value
    return labels


def _path(given: Any) -> Any:
    if isinstance(given, str) and not given.strip():
        raise ValueError("is empty")
    return given.strip() if isinstance(given, str) else given


def _listed(given: Any) -> Any:
    files = [given] if isinstance(given, str | Path) else given
    if not isinstance(files, list | tuple):
        return files
    # As paths already, since pydantic refuses text with bytes that are not UTF-8, which a file's name may have.
    return [Path(_path(file)) if isinstance(file, str) else file for file in files]


def _joined(given: Any) -> Any:
    """An option that was repeated, each time with a list."""
    return ",".join(given) if isinstance(given, list | tuple) and all(isinstance(one, str) for one in given) else given


def _latest(given: Any) -> Any:
    return ("latest" if given else None) if isinstance(given, bool) else given


_Path = Annotated[Path, BeforeValidator(_path)]
# An empty value is nearly always a CI variable that was not set. It must not switch the gate off.
_Text = Annotated[str, Field(min_length=1)]


class Settings(Table):
    """Each field is an option of the command line; the manual's reference says what it does."""

    format: Annotated[Integer, Field(ge=1, le=FORMAT)] = FORMAT
    device: _Text | None = None
    level: Annotated[Literal["health", "quick", "full"], AnyCase] = "quick"
    qubits: Names = ()
    exclude: Annotated[Names, BeforeValidator(_joined)] = ()
    calibration: _Text | None = None
    thresholds: _Path | None = None
    seed: Annotated[Integer, Field(ge=0, lt=2**53)] | None = None
    out: _Path = Path("reports")
    json_file: _Path | None = None
    markdown: _Path | None = None
    circuit: Annotated[tuple[_Path, ...], BeforeValidator(_listed)] = ()
    parameter: ParameterValues = Field(default_factory=dict)
    layout: Names = ()
    fault: Texts = ()
    label: Annotated[dict[str, str], BeforeValidator(_labels)] = Field(default_factory=dict)
    baseline: _Text | None = None
    alarms: Annotated[Literal["all", "new"], AnyCase] = "all"
    on_change: _Text | None = None
    resume: Annotated[_Text | None, BeforeValidator(_latest)] = None
    switch: _Text | None = None
    max_shots: Count | None = None
    time: Annotated[float, BeforeValidator(seconds), Field(gt=0, le=_MOST_SECONDS)] | None = None
    batch_size: Count | None = None
    require_hardware: bool = False
    require_whole: bool = False
    builtin_suites: bool = False
    allow_inconclusive: bool = False
    dry_run: bool = False
    adaptive: bool = False
    isolated: bool = False
    emulate_when_offline: bool = False
    benchmarks: dict[str, str] = Field(default_factory=dict)

    synonyms: ClassVar[dict[str, str]] = {
        "json": "json_file",
        "circuits": "circuit",
        "parameters": "parameter",
        "faults": "fault",
        "labels": "label",
    }

    def command(self, seed: int, selection: list[str]) -> str:
        """A command line that measures and judges the same again."""
        words = ["pytest", f"--device={self.device}", *selection, f"--qbench-seed={seed}"]
        single = {
            "level": None if self.level == "quick" else self.level,
            "qubits": ",".join(self.qubits),
            "exclude": ",".join(self.exclude),
            "layout": ",".join(self.layout),
            "calibration": self.calibration,
            "thresholds": self.thresholds and display_path(self.thresholds),
            "baseline": self.baseline,
            "alarms": None if self.alarms == "all" else self.alarms,
            "max-shots": self.max_shots,
            "time": self.time and f"{self.time:g}s",
        }
        words += [f"--qbench-{name}={value}" for name, value in single.items() if value]
        words += [f"--qbench-circuit={display_path(path)}" for path in self.circuit]
        words += [f"--qbench-parameter={name}={value!r}" for name, value in self.parameter.items()]
        words += [f"--qbench-fault={fault}" for fault in self.fault]
        flags = ("adaptive", "isolated", "allow_inconclusive", "require_hardware", "require_whole", "builtin_suites")
        return readable(shlex.join(words + [flag_of(flag) for flag in flags if getattr(self, flag)]))


def flag_of(key: str, prefix: str = "--qbench-") -> str:
    """The option for a key of the settings, such as "--qbench-max-shots"."""
    return prefix + key.removesuffix("_file").replace("_", "-")


def project_root(start: Path) -> Path:
    """The nearest folder with a pyproject.toml, else `start`."""
    return next((folder for folder in (start, *start.parents) if (folder / "pyproject.toml").is_file()), start)


def load_settings(root: Path, given: dict[str, Any], prefix: str = "--qbench-") -> Settings:
    """Paths in the file are relative to it, and given ones to the current folder. Labels of both add up."""
    values = {"out": root / "reports", **_anchored(_from_file(root / "pyproject.toml"), root)}
    try:
        typed = _anchored(Settings.model_validate(given), Path.cwd())
    except ValidationError as error:
        keys, cause = toml.first_complaint(error)
        raise InputError(f"{flag_of(str(keys[0]), prefix)}: {cause}") from None
    return Settings(**{**values, **typed, "label": values.get("label", {}) | typed.get("label", {})})


def _from_file(path: Path) -> Settings:
    text = read_text(path) if path.is_file() else ""
    if not SETTINGS_TABLE.search(text):
        return Settings()
    document = toml.parse(text, display_path(path))
    tools: dict[str, Any] = next((table for key, table in document.data.items() if plain_key(key) == "tool"), {})
    keys = [key for key in tools if plain_key(key) in ("qbench", "pytest_qbench")]
    if len(keys) > 1:
        raise document.error(["tool", keys[1]], f"is given twice; it is also [tool.{keys[0]}]")
    return document.validate(Settings, tools[keys[0]], ["tool", keys[0]]) if keys else Settings()


def _anchored(settings: Settings, folder: Path) -> dict[str, Any]:
    values = {key: getattr(settings, key) for key in settings.model_fields_set}
    for key, value in values.items():
        if isinstance(value, Path):
            values[key] = folder / value.expanduser()
        elif key == "circuit":
            values[key] = tuple(folder / path.expanduser() for path in value)
        elif key in ("device", "baseline") and value and value.lower().endswith((".toml", ".json")):
            values[key] = typed_path(folder / Path(value).expanduser())
    return values
