"""Sixty morning checks through the IQM client and a loopback server. Is each event reported once, on its day?"""

import contextlib
import io
import json
import os
import shlex
import socket
import sys
import tempfile
from pathlib import Path
from unittest.mock import patch

import pytest

from benchmarks.common import table
from pytest_qbench.cli.main import main
from tests.support.gates import redate
from tests.support.server import IqmServer

DAYS = 60
CHIP = """format = 1
qubits = ["QB1", "QB2", "QB3"]
couplers = ["QB1-QB2", "QB2-QB3"]
errors = ["prx-infidelity:*:0.1%", "cz-infidelity:*:0.9%", "readout:*:1.5%"]
"""
COUPLER, READOUT = "cz-infidelity:QB1-QB2:4%", "readout:*:1.5%"
FAULTS = {COUPLER: [*range(15, 30), *range(38, 42)], READOUT: range(46, 55)}
KNOWN, OUTAGE = 19, (50, 51)
# By day: what happens, and what is to be announced.
PLAYED = {
    1: ("the first run", ["accepted"]),
    15: ("a CZ goes from 0.9% to 5%", ["rejected", "part out"]),
    KNOWN: ("`qbench known add`", ["accepted"]),
    30: ("it is repaired", ["known issue ended"]),
    38: ("it breaks again", ["rejected", "part out"]),
    42: ("it is repaired", ["accepted", "part back"]),
    46: ("all readout errors double, inside their limit", ["rejected", "alarm opened"]),
    47: ("they stay so", ["accepted"]),
    50: ("the server is down for two days", ["outage"]),
    52: ("it is back", ["accepted"]),
    55: ("the readout recovers", ["alarm recovered"]),
}


def morning(day: int, server: IqmServer) -> int:
    """The run's exit status. The runs before it become a day older."""
    for result in Path("reports").glob("*/result.json"):
        redate(result, -1)
    server.become(CHIP, [fault for fault, days in FAULTS.items() if day in days])
    if day == KNOWN:
        main(["known", "add", "QB1-QB2", "--reason=waiting for a cable"])
    tell = f'{shlex.quote(sys.executable)} -S -c \'import sys; open("told-{day}", "a").write(sys.stdin.read())\''
    gate = "--qbench-level=health", "--qbench-baseline=history", "--qbench-alarms=new", "--qbench-require-whole"
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        address = f"http://127.0.0.1:{closed.getsockname()[1]}" if day in OUTAGE else server.url
        Path("lab.toml").write_text(server.profile().replace(server.url, address))
        return pytest.main(["--device=lab.toml", *gate, f"--qbench-seed={day}", f"--qbench-on-change={tell}"])


def played(folder: str) -> str:
    with contextlib.chdir(folder), IqmServer() as server, patch.dict(os.environ, IQM_TOKEN=server.token):
        with contextlib.redirect_stdout(io.StringIO()), contextlib.redirect_stderr(io.StringIO()):
            statuses = {day: int(morning(day, server)) for day in range(1, DAYS + 1)}
            main(["alarms", "--json=alarms.json"])
        events = {day: path.read_text().splitlines() for day in statuses if (path := Path(f"told-{day}")).exists()}
        alarms = json.loads(Path("alarms.json").read_text())
    told = {day: [one["kind"] for line in own for one in json.loads(line)["changes"]] for day, own in events.items()}
    rows = []
    for day in sorted({*PLAYED, *told}):
        what, expected = PLAYED.get(day, ("nothing", []))
        rows.append((day, what, ", ".join(told.get(day, [])), "yes" if told.get(day) == expected else "**no**"))
    red = ", ".join(str(day) for day, status in statuses.items() if status)
    recovered = sum(bool(one["recovered"]) for one in alarms)
    listed = f"`qbench alarms` lists {len(alarms)} alarms, of which {recovered} recovered."
    return f"{table(('Day', 'What happens', 'Announced', 'As it should be'), rows)}\n\nThe red days are {red}. {listed}"


def run() -> str:
    with tempfile.TemporaryDirectory() as folder:
        return played(folder)
