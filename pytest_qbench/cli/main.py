"""Parse the command line, and call the command's handler."""

import argparse
import importlib
import sys
from collections.abc import Sequence
from importlib.metadata import version
from typing import Any

from pytest_qbench.errors import InputError
from pytest_qbench.runs.ending import require_output, run_to_end

_RUN = "a run's id, a baseline's name, latest, or a result file"
# Their verdict is in their files and their status. They void those files before they refuse an unknown option.
_GATES = ("ab:ab", "compare:compare", "runs:analyse", "recheck:recheck")


def main(argv: Sequence[str] | None = None) -> int:
    """Exit statuses are pytest's: 0 accepted or done, 1 not accepted, 2 interrupted, 3 error, 4 wrong usage."""

    def command() -> int:
        if not (sys.argv[1:] if argv is None else argv):
            _parser().print_help()
            return 0
        try:
            args, unknown = _parser().parse_known_args(argv)
        except SystemExit:  # it has printed the help or the version
            return 0
        args.unknown = unknown
        if unknown and args.handler not in _GATES:
            _parser().error(f"unrecognized arguments: {' '.join(unknown)}")
        module, function = args.handler.split(":")
        status = getattr(importlib.import_module(f"pytest_qbench.cli.{module}"), function)(args) or 0
        if args.handler not in _GATES:
            require_output()
        return status

    return run_to_end(command)


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> Any:
        self.print_usage(sys.stderr)
        raise InputError(message)


def _parser() -> argparse.ArgumentParser:
    parser = _Parser(prog="qbench", description="Tools around `pytest --device=...`, which runs the benchmarks.")
    parser.add_argument("--version", action="version", version=f"pytest-qbench {version('pytest-qbench')}")
    commands = parser.add_subparsers(required=True, metavar="COMMAND")

    def command(within: Any, name: str, handler: str, text: str, *, stored: bool = False) -> argparse.ArgumentParser:
        sub = within.add_parser(name, help=text, description=text)
        sub.set_defaults(handler=handler)
        if stored:
            sub.add_argument("--out", metavar="DIR", help="where runs are stored; default: reports/")
        return sub

    def group(name: str, text: str) -> Any:
        return commands.add_parser(name, help=text, description=text).add_subparsers(required=True, metavar="ACTION")

    init = command(commands, "init", "scaffold:init", "set up settings, limits, an example test and CI jobs")
    init.add_argument("folder", nargs="?", default=".")
    init.add_argument("--device", default="iqm-spark", help="default: iqm-spark")

    devices = command(
        commands, "devices", "devices:devices", "list the built-in devices, or check the connection to one"
    )
    devices.add_argument("device", nargs="?")
    devices.add_argument("--check", action="store_true", help="try its adapter in a few hundred shots")

    twin = command(commands, "twin", "twin:twin", "write an emulator profile with a device's figures", stored=True)
    twin.add_argument("source", help=f"an IQM quality-metric file; IBM's calibration CSV; a device; or {_RUN}")
    twin.add_argument("-o", "--output", metavar="FILE", help="default: print it")
    twin.add_argument("--force", action="store_true", help="replace the output file if it exists")
    twin.add_argument(
        "--claimed", action="store_true", help="of a run, take the vendor's figures and not the measured ones"
    )
    for gate in ("prx", "cz"):
        twin.add_argument(f"--{gate}-ns", metavar="NS", help=f"the duration of a {gate.upper()}; default: the source's")

    fit = command(commands, "fit", "fit:fit", "fit the error model to circuits and counts from elsewhere")
    fit.add_argument("file", help="pyGSTi's text format, or JSON with OpenQASM 2")
    for gate in ("prx", "cz"):
        fit.add_argument(f"--{gate}-ns", metavar="NS", help=f"the duration of a {gate.upper()}, if you know it")
    fit.add_argument("--dt-ns", metavar="NS", help="the unit of delays, which OpenQASM 2 does not state")
    fit.add_argument("--json", metavar="FILE", help="also write the result here")
    fit.add_argument("--twin", metavar="FILE", help="write an emulator profile with these errors")
    fit.add_argument("--force", action="store_true", help="replace that profile if it exists")

    thresholds = group("thresholds", "derive or check a threshold file")
    derive = command(thresholds, "derive", "thresholds:derive_file", "work out a device's limits from an error budget")
    derive.add_argument("--device", help="default: the project's")
    derive.add_argument("--generic", action="store_true", help="write no numbers, so that the file fits any device")
    derive.add_argument("--budget", metavar="FILE", help="a file with a [budget] table, such as a threshold file")
    derive.add_argument("--datasheet", metavar="FILE", help="a file with a [datasheet] table of guaranteed figures")
    derive.add_argument("-o", "--output", metavar="FILE", help="default: print it")
    derive.add_argument("--force", action="store_true", help="replace the output file if it exists")
    check = command(thresholds, "check", "thresholds:check_file", "check a threshold file, and list its limits")
    check.add_argument("file", nargs="?", help="default: the device's")
    check.add_argument("--device", help="default: the project's, else iqm-spark")

    analyse = command(commands, "analyse", "runs:analyse", "judge a run's counts again, as a new run", stored=True)
    analyse.add_argument("run", help=_RUN)
    analyse.add_argument("--thresholds", metavar="FILE", help="default: the project's, else those the run had")
    diagnose = command(commands, "diagnose", "runs:diagnose", "say what is broken, from a run's counts", stored=True)
    diagnose.add_argument("run", nargs="?", default="latest", help=_RUN)
    recheck = command(commands, "recheck", "recheck:recheck", "measure again only what did not pass", stored=True)
    _add_recheck(recheck)
    corrections = command(commands, "corrections", "recheck:corrections", "how to turn each knob", stored=True)
    corrections.add_argument("run", nargs="?", default="latest", help=_RUN)
    corrections.add_argument("--json", metavar="FILE", help="also write them here")
    for sub in (analyse, diagnose, recheck):
        sub.add_argument("--json", metavar="FILE", help="also write the result document here")
        sub.add_argument("-v", "--verbose", action="store_true", help="show every symptom")

    report = command(commands, "report", "runs:report", "write a run's report again", stored=True)
    report.add_argument("run", nargs="?", default="latest", help=_RUN)
    report.add_argument("--format", choices=["html", "markdown", "text"], default="html")
    report.add_argument("--all-figures", action="store_true", help="include every case's plots, however many")
    report.add_argument("-o", "--output", metavar="FILE", help="default: the run's folder for html, else print it")

    opener = command(commands, "open", "open:open_page", "open the index of all runs, or one run's page", stored=True)
    opener.add_argument("run", nargs="?", help=_RUN)

    compare = command(
        commands, "compare", "compare:compare", "compare two runs or groups; exits 0 if not worse", stored=True
    )
    compare.add_argument("before", help=f"{_RUN}; or a label, such as firmware=A")
    compare.add_argument("after", help="likewise")
    compare.add_argument("--html", metavar="FILE", help="default: compare.html among the runs")
    compare.add_argument("--only", metavar="BENCHMARK", action="append", help="compare only these; repeatable")
    compare.add_argument("--device", help="of groups: only this device's runs")
    ab = command(commands, "ab", "ab:ab", "did a change harm the device? Measure A and B in turn", stored=True)
    _add_sides(ab)
    for sub in (compare, ab):
        sub.add_argument(
            "--tolerance", metavar="SHARE", help="how much of its limit an error may worsen by; default: 20%%"
        )
        sub.add_argument(
            "--throughput-tolerance",
            metavar="SHARE",
            help="how much of A's throughput B may lose, or off; default: a third",
        )
        sub.add_argument("--json", metavar="FILE", help="also write the result document here")
        sub.add_argument("--junitxml", "--junit-xml", metavar="FILE", help="write JUnit XML")
        sub.add_argument("--markdown", metavar="FILE", help="append a Markdown summary")

    best = command(commands, "best", "best:best", "rank pairs, chains or a circuit's placements", stored=True)
    what = best.add_mutually_exclusive_group()
    what.add_argument("--width", metavar="N", help="chains of so many qubits; default: 2, 3 and 5")
    what.add_argument("--circuit", metavar="FILE", help="placements of this circuit")
    best.add_argument("--parameter", metavar="NAME=VALUE", action="append", help="of the circuit; default: random")
    best.add_argument("--device", help="default: the project's, else that of the newest run")
    best.add_argument("--run", help=f"use this one's errors: {_RUN}")
    best.add_argument("--exclude", metavar="QB16,QB1-QB3", action="append", help="leave out these parts too")
    best.add_argument("--top", metavar="N", default="5", help="how many to list; default: 5")
    best.add_argument("--json", metavar="FILE", help="also write the ranking here")

    baseline = group("baseline", "name runs to compare with")
    name = command(baseline, "set", "runs:set_baseline", "give a run a name", stored=True)
    name.add_argument("name")
    name.add_argument("run", nargs="?", default="latest", help=_RUN)
    accept = command(
        baseline, "accept", "history:accept_level", "make what tripped the history gate the usual level", stored=True
    )
    accept.add_argument("run", nargs="?", default="latest", help=_RUN)
    accept.add_argument("--reason", required=True, metavar="TEXT", help="why; it is stored")
    accept.add_argument("--qubits", metavar="QB1,QB3", help="only places within these qubits")
    command(baseline, "list", "runs:list_baselines", "list the named runs", stored=True)

    known = group("known", "parts that are known to be bad: still measured, and failing no run")
    add = command(known, "add", "known:add", "enter a qubit or coupler, until it has recovered", stored=True)
    remove = command(known, "remove", "known:remove", "let its limits apply again", stored=True)
    for sub in (add, remove):
        sub.add_argument("place", metavar="PLACE", help="such as QB2 or QB1-QB3")
        sub.add_argument("--device", help="default: the project's, else the only one that has runs")
    add.add_argument("--reason", required=True, metavar="TEXT", help="what is wrong; it is shown to the device's users")
    add.add_argument("--until", metavar="YYYY-MM-DD", help="its last day, in UTC")
    issues = command(known, "list", "known:list_issues", "list the known issues", stored=True)
    issues.add_argument("--all", action="store_true", help="also those that have ended")

    alarms = command(commands, "alarms", "monitoring:alarms", "list the alarms of the stored runs", stored=True)
    alarms.add_argument("--json", metavar="FILE", help="also write them here")
    availability = command(
        commands, "availability", "monitoring:report_availability", "days accepted, outages and alarms", stored=True
    )
    availability.add_argument("--since", metavar="YYYY-MM-DD", help="in UTC; default: the first run, within a year")
    availability.add_argument("--until", metavar="YYYY-MM-DD", help="included; default: today")
    for kind in ("html", "csv"):
        availability.add_argument(f"--{kind}", metavar="FILE", help=f"default: availability.{kind} among the runs")
    for sub in (issues, alarms, availability):
        sub.add_argument("--device", help="only this one")
    prune = command(commands, "prune", "monitoring:prune_runs", "free old runs' counts; results stay", stored=True)
    prune.add_argument("--older-than", metavar="DAYS", default="90", help="default: 90")
    prune.add_argument("--yes", action="store_true", help="remove them; without this, they are only listed")
    prune.add_argument("-v", "--verbose", action="store_true", help="list every run")

    history = command(commands, "history", "history:history", "show runs, trends, steps and drift", stored=True)
    history.add_argument(
        "--html", metavar="FILE", help="default: history.html, or history-filtered.html, among the runs"
    )
    export = command(commands, "export", "history:export", "write the history for other tools", stored=True)
    export.add_argument(
        "--format",
        choices=["csv", "json", "openmetrics", "prometheus"],
        default="csv",
        help="prometheus: the latest state",
    )
    export.add_argument("--run", help=f"only this one: {_RUN}")
    export.add_argument("-o", "--output", metavar="FILE", help="default: print it")
    for sub in (history, export):
        sub.add_argument("--device")
        sub.add_argument("--metric", help="a metric, a benchmark, or benchmark.metric")
        sub.add_argument("--qubits", metavar="QB1,QB3", help="cases that hold all of these")
        sub.add_argument("--label", metavar="K=V", action="append", help="repeatable")
        sub.add_argument("--since", metavar="YYYY-MM-DD", help="in UTC")
        sub.add_argument("--until", metavar="YYYY-MM-DD", help="in UTC, included")
    return parser


def _add_recheck(recheck: argparse.ArgumentParser) -> None:
    recheck.add_argument("run", nargs="?", default="latest", help=_RUN)
    recheck.add_argument("--device", help="default: that run's, with its faults")
    recheck.add_argument("--fault", metavar="SPEC", action="append", help="inject into an emulator; repeatable")
    recheck.add_argument("--calibration", metavar="ID", help="run under this calibration set; default: the current one")
    recheck.add_argument("--seed", metavar="N", help="default: fresh, and printed")
    recheck.add_argument("--max-shots", metavar="N", help="never spend more shots than this")
    recheck.add_argument("--label", metavar="K=V", action="append", help="tag the run; repeatable")


def _add_sides(ab: argparse.ArgumentParser) -> None:
    ab.add_argument("--a", metavar="DEVICE", help="the side to compare with; default: the project's device")
    ab.add_argument("--b", metavar="DEVICE", help="the side under test; default: A's device")
    for side in "ab":
        ab.add_argument(f"--{side}-calibration", metavar="ID", help="run this side under that calibration set")
        ab.add_argument(f"--{side}-state", metavar="NAME", help="what the switch command gets for this side")
        ab.add_argument(f"--{side}-fault", metavar="SPEC", action="append", help="inject into an emulator; repeatable")
    ab.add_argument("--html", metavar="FILE", help="also write the page here")
    ab.add_argument("--switch", metavar="COMMAND", help="puts the device into the state that it gets as an argument")
    ab.add_argument("--switch-timeout", metavar="SECONDS", default="1800", help="default: 1800")
    ab.add_argument(
        "--switch-grace", metavar="SECONDS", default="30", help="for a stopped switch to clean up; default: 30"
    )
    ab.add_argument("--rounds", metavar="N", default="8", help="how often each side is measured; default: 8")
    ab.add_argument("--level", help="health (default), quick or full")
    ab.add_argument("--qubits", metavar="QB1,QB3", help="test only these qubits")
    ab.add_argument("--exclude", metavar="QB16,QB1-QB3", action="append", help="leave out these qubits and couplers")
    ab.add_argument("--thresholds", metavar="FILE", help="default: the device's")
    ab.add_argument("--seed", metavar="N", help="default: fresh, and printed")
    ab.add_argument("--label", metavar="K=V", action="append", help="tag the runs; repeatable")
    ab.add_argument("--max-shots", metavar="N", help="never spend more shots than this, in all")
    ab.add_argument("--resume", metavar="ID", nargs="?", const="latest", help="continue one; default: the latest")
    flags = {
        "dry-run": "list the cases and their cost, and submit and switch nothing",
        "require-hardware": "refuse any emulator",
        "require-whole": "do not accept runs that leave out a case of their level",
    }
    for name, text in flags.items():
        ab.add_argument(f"--{name}", f"--qbench-{name}", action="store_true", default=None, help=text)
