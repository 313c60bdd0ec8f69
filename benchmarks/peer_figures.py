"""Interleaved RB, GHZ and quantum volume on one noise, by qbench and by the tools that vendors use."""

import json
import tempfile
from pathlib import Path

from benchmarks.common import cpu_seconds, table
from benchmarks.peers import in_peer
from pytest_qbench.stats.estimate import Estimate
from tests.support.lab import Lab, all_to_all

NOISE = {"cz": 0.012, "readout": 0.02, "depths": [1, 4, 9, 19]}
FAULTS = [f"cz-depolarizing:*:{NOISE['cz']}", f"readout:*:{NOISE['readout']}"]
TASKS = (
    ("interleaved_rb", "QB1-QB3", "infidelity", "ideal-sim", {"depths": NOISE["depths"]}, "qiskit-experiments 0.14.2"),
    ("ghz", "width-5", "fidelity", "ideal-sim", {}, "iqm-benchmarks 3.0.0"),
    ("quantum_volume", "width-4", "heavy_output", all_to_all(4), {}, "qiskit-experiments 0.14.2"),
)


def run() -> str:
    with tempfile.TemporaryDirectory() as scratch:
        Path(scratch, "noise.json").write_text(json.dumps(NOISE))
        theirs = in_peer("qiskit-experiments", Path(scratch)) | in_peer("iqm-benchmarks", Path(scratch), "iqm_ghz")
    rows = []
    for name, case, metric, device, options, peer in TASKS:

        def measure(name=name, case=case, metric=metric, device=device, options=options) -> Estimate:
            return Lab(device, FAULTS).measure(name, case, **options).metrics[metric]

        ours, seconds, found = measure(), cpu_seconds(measure, repeats=8), theirs[name]
        other = Estimate.symmetric(found["value"], found["stderr"])
        overlap = "yes" if ours.low <= other.high and other.low <= ours.high else "no"
        times = f"{found['seconds']:.1f} s", f"{seconds:.3f} s", f"{found['seconds'] / seconds:.0f}"
        rows.append((f"`{name}` {case} `{metric}`", peer, other, ours, overlap, *times))
    return table(("Figure", "Peer", "Its value", "Ours", "They overlap", "Its CPU time", "Ours", "Ratio"), rows)
