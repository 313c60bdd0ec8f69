"""Real machines' figures, and real sites' rules at their real durations."""

import os
import tempfile
from itertools import repeat
from pathlib import Path
from unittest import mock

from benchmarks.common import in_parallel, pytest_run, python, table
from tests.support.lab import Lab
from tests.support.project import ROOT
from tests.support.server import HELMI_REFUSAL, IqmServer
from tests.support.sparks import HELMI, field_spark

SEEDS = 100
GARNET = "iqm/garnet-2026-01-31-metrics.json"
WITHOUT_IDLE_LINE = ROOT / "tests" / "formats" / "1" / "reports" / "20261220-045609-cb2f35" / "thresholds.toml"


def accepted(profile: str, limits: dict[str, tuple[str, str]], seed: int) -> bool:
    return Lab(profile, seed=seed, **limits).suite().accepted


def figures() -> str:
    older = {"thresholds": ("older.toml", WITHOUT_IDLE_LINE.read_text())}
    trials = [
        ("`iqm-spark-field-sim`, CZs of 40 ns", field_spark(40, effects=True), {}, SEEDS),
        ("the same, CZs of 100 ns", field_spark(100, effects=True), {}, SEEDS),
        ("the same, CZs of 100 ns, a budget without `idle_infidelity`", field_spark(100, effects=True), older, 10),
        ("Helmi's averages of 2024", HELMI, {}, 10),
    ]
    rows = [
        (name, f"{sum(in_parallel(accepted, repeat(profile), repeat(limits), range(seeds)))} of {seeds}")
        for name, profile, limits, seeds in trials
    ]
    return table(("Figures", "Accepted"), rows)


def at_a_site(queue_s: float, block_s: float) -> tuple[str, ...]:
    with IqmServer("iqm-spark-field-sim") as server, tempfile.TemporaryDirectory() as folder:
        server.max_circuits, server.too_many_circuits, server.t2_multiple = 70, HELMI_REFUSAL, 1.0
        server.queue_s = queue_s
        server.block_at("measurement_counts", block_s)  # after the first wait, so that it cannot hide that
        with mock.patch.dict(os.environ, IQM_SERVER_URL=server.url, IQM_TOKEN=server.token):
            finished, result = pytest_run(folder, "--device=iqm-spark", "--qbench-seed=1")
        counted = str(result["cost"]["jobs"]), str(len(server.requests)), f"{finished.seconds:.0f} s"
        return f"{queue_s:g} s", f"{block_s:g} s", result["verdict"], *counted


def garnet() -> str:
    source = Path(os.environ.get("QBENCH_DATA", "."), GARNET).absolute()
    if not source.is_file():
        return f"The twin of Garnet was not run: there is no `{GARNET}` in the folder that `QBENCH_DATA` names."
    with tempfile.TemporaryDirectory() as folder:
        python(
            folder, "-c", f"from pytest_qbench.cli.main import main; main(['twin', {str(source)!r}, '-o', 't.toml'])"
        )
        _, whole = pytest_run(folder, "--device=t.toml", "--qbench-seed=1")
    troubled = [metric for metric in whole["metrics"] if metric["verdict"] not in ("pass", "unchecked")]
    local = sorted({metric["case"] for metric in troubled if metric["benchmark"] in ("readout", "pauli_noise")})
    size = f"{len(whole['device']['qubits'])} qubits and {len(whole['device']['couplers'])} couplers"
    return (
        f"On the twin of Garnet of 2026-01-31, with {size}, the verdict is `{whole['verdict']}`. "
        f"`readout` or `pauli_noise` does not pass on {', '.join(local)}."
    )


def run() -> str:
    header = "Queue wait per job", "Rate-limit block", "Verdict", "Jobs", "Requests", "Whole run"
    runs = [at_a_site(*trouble) for trouble in ((0, 0), (10, 0), (0, 30), (10, 30), (0, 60))]
    return "\n\n".join([figures(), table(header, runs), garnet()])
