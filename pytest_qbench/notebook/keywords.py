"""The keywords of `Session`, for editors and type checkers. The settings check their values."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Literal, TypedDict

_Files = str | Path | Sequence[str | Path]
_Labels = str | Sequence[str] | Mapping[str, object]


class SessionKeywords(TypedDict, total=False):
    """The command line's options, without `--qbench-` and with `_` for `-`."""

    level: Literal["health", "quick", "full"]
    """How many samples each measurement takes."""
    qubits: str | Sequence[str]
    """Test only these."""
    exclude: str | Sequence[str]
    """Qubits and couplers to leave out, such as "QB16,QB1-QB3"."""
    calibration: str | None
    """The id of the calibration set to run under."""
    thresholds: str | Path | None
    """The threshold file; by default the device's."""
    seed: int | None
    """By default a fresh one."""
    out: str | Path
    """The folder of runs; by default reports/."""
    json: str | Path | None
    """Also write the result document here."""
    markdown: str | Path | None
    """Append a summary to this file."""
    circuit: _Files
    """OpenQASM files, or folders of them, for `mcfe`."""
    parameter: _Labels | Sequence[float]
    """Values for their free parameters, such as {"theta": 0.3}."""
    layout: str | Sequence[str]
    """Where those circuits' qubits go, in order."""
    fault: str | Sequence[str]
    """Faults to inject into an emulator, such as "cz-zz:QB1-QB3:0.2"."""
    label: _Labels
    """Tags for the run, such as {"firmware": "B"}."""
    baseline: str | None
    """The run to gate against: an id, a name, "latest" or a result file."""
    alarms: Literal["all", "new"]
    """With baseline="history": fail while any alarm is open, or only when one opens or gets clearly worse."""
    on_change: str | None
    """A command to run when the device's state changes."""
    resume: str | bool | None
    """The id of a run to continue; True for the latest."""
    max_shots: int | None
    """Never spend more shots than this."""
    time: str | float | None
    """Never plan for more device time than this, such as "2min"."""
    batch_size: int | None
    """The most circuits in one job."""
    require_hardware: bool
    """Refuse any emulator."""
    require_whole: bool
    """Do not accept a partial run."""
    allow_inconclusive: bool
    """Accept close calls."""
    adaptive: bool
    """Start small, and let `check` measure more until its verdict is clear."""
    isolated: bool
    """On a wide chip, run one case at a time."""
    emulate_when_offline: bool
    """Let a profile's emulator stand in if no server is configured."""
    benchmarks: Mapping[str, str]
    """Your own, as {"name": "module:attribute"}."""

    # Other spellings of the keywords above.
    json_file: str | Path | None
    circuits: _Files
    parameters: _Labels | Sequence[float]
    faults: str | Sequence[str]
    labels: _Labels
