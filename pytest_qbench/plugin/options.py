"""Command-line options. Their values are checked with the settings, so both give the same messages."""

import argparse
from typing import Any

import pytest

_VALUES = {
    "device": ("DEVICE", "a built-in profile, a profile file, or module:attribute of a Qiskit backend; also --device"),
    "level": ("LEVEL", "health, quick (default) or full"),
    "qubits": ("QB1,QB3", "test only these qubits"),
    "calibration": ("ID", "run under this calibration set; default: the device's current one"),
    "thresholds": ("FILE", "the limits; default: the device's file under thresholds/"),
    "seed": ("N", "default: fresh, and printed"),
    "out": ("DIR", "where runs are stored; default: reports/"),
    "json": ("FILE", "also write the result document here"),
    "markdown": ("FILE", "append a Markdown summary to this file"),
    "layout": ("QB1,QB3", "place your circuits' qubits on these, in order; or best, by the latest run"),
    "baseline": ("RUN", "gate against the device's history, or one run: an id, a name, latest, or a result file"),
    "alarms": ("all|new", "with the history: fail while any alarm is open (default), or only when one is news"),
    "on-change": ("COMMAND", "run this when the device's state changes, with the event as JSON on its input"),
    "max-shots": ("N", "never spend more shots than this"),
    "time": ("DURATION", "fit the run into so much device time, such as 2min"),
    "batch-size": ("N", "the most circuits in one job"),
}
_REPEATABLE = {
    "exclude": ("QB16,QB1-QB3", "leave out these qubits and couplers; the verdict says so"),
    "circuit": ("FILE", "an OpenQASM, QPY or IQM circuit file, or a folder of them, whose fidelity to estimate"),
    "parameter": ("NAME=VALUE", "the value of a free parameter in those circuits; default: random, and printed"),
    "fault": ("SPEC", "inject a fault into an emulator, such as cz-zz:QB1-QB3:0.2"),
    "label": ("K=V", "tag this run"),
}
_FLAGS = {
    "require-hardware": "refuse any emulator",
    "require-whole": "do not accept a run that leaves out a case of its level, or a baseline that does",
    "builtin-suites": "run the built-in suites beside your own tests",
    "allow-inconclusive": "accept close calls: intervals that straddle their limit, and stay near it",
    "dry-run": "print the cost and submit nothing",
    "adaptive": "start small, and add circuits only where a verdict is open",
    "isolated": "on a wide device, run one case at a time",
}


def add_options(parser: pytest.Parser) -> None:
    """Add every `--qbench-…` option."""
    group = parser.getgroup("qbench", "acceptance tests for quantum computers")
    for name, (metavar, text) in _VALUES.items():
        group.addoption(f"--qbench-{name}", metavar=metavar, help=text)
    for name, (metavar, text) in _REPEATABLE.items():
        group.addoption(f"--qbench-{name}", metavar=metavar, action="append", help=f"{text}; repeatable")
    for name, text in _FLAGS.items():
        group.addoption(f"--qbench-{name}", action="store_true", default=None, help=text)
    group.addoption(
        "--qbench-resume", metavar="RUN", nargs="?", const="latest", help="continue a run; default: the latest"
    )


def add_device_alias(parser: pytest.Parser, args: list[str]) -> bool:
    """Take `--device` only if it was typed and nobody owns it: a second definition would crash pytest.

    Returns whether it was typed and belongs to another.
    """
    if any(arg == "--device" or arg.startswith("--device=") for arg in args):
        try:
            parser.getgroup("qbench").addoption("--device", dest="qbench_device", help=argparse.SUPPRESS)
        except (ValueError, argparse.ArgumentError):
            return True
    return False


def given_options(config: pytest.Config) -> dict[str, Any]:
    """The options that were typed, by their keys in the settings."""
    names = (name.replace("-", "_") for name in (*_VALUES, *_REPEATABLE, *_FLAGS, "resume"))
    return {name: value for name in names if (value := config.getoption(f"qbench_{name}")) is not None}
