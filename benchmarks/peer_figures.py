"""Interleaved RB, GHZ and quantum volume on one noise, by qbench and by the tools that vendors use."""

import json
import tempfile
from pathlib import Path
from typing import Any

from benchmarks.common import cpu_seconds, table
from benchmarks.peers import in_peer
from pytest_qbench.devices.emulators.emulator import Emulator
from pytest_qbench.stats.estimate import Estimate
from tests.support.lab import Lab, all_to_all, profile_of

NOISE = {"cz": 0.012, "readout": 0.02, "depths": [1, 4, 9, 19]}
FAULTS = [f"cz-depolarizing:*:{NOISE['cz']}", f"readout:*:{NOISE['readout']}"]
REPEATS = 8  # as of the peer's GHZ state
TASKS = (
    ("interleaved_rb", "QB1-QB3", "infidelity", "ideal-sim", {"depths": NOISE["depths"]}, "qiskit-experiments 0.14.2"),
    ("ghz", "width-5", "fidelity", "ideal-sim", {}, "iqm-benchmarks 3.0.0"),
    ("quantum_volume", "width-4", "heavy_output", all_to_all(4), {}, "qiskit-experiments 0.14.2"),
)


def our_seconds(device: str, name: str, case: str, options: dict[str, Any]) -> tuple[float, float]:
    """For what the peers do too, the making of the emulator included; and for reading the threshold file."""
    labs = [Lab(device, FAULTS) for _ in range(REPEATS)]
    measuring = cpu_seconds(lambda: labs.pop().measure(name, case, **options), REPEATS)
    making = cpu_seconds(lambda: Emulator(profile_of(device), FAULTS), REPEATS)
    return making + measuring, cpu_seconds(lambda: Lab(device, FAULTS), REPEATS) - making


def run() -> str:
    with tempfile.TemporaryDirectory() as scratch:
        Path(scratch, "noise.json").write_text(json.dumps(NOISE))
        theirs = in_peer("qiskit-experiments", Path(scratch)) | in_peer("iqm-benchmarks", Path(scratch), "iqm_ghz")
    rows = []
    for name, case, metric, device, options, peer in TASKS:
        ours, found = Lab(device, FAULTS).measure(name, case, **options).metrics[metric], theirs[name]
        seconds, reading = our_seconds(device, name, case, options)
        other = Estimate.symmetric(found["value"], found["stderr"])
        overlap = "yes" if ours.low <= other.high and other.low <= ours.high else "no"
        times = f"{found['seconds']:.2f} s", f"{seconds:.3f} s"
        ratios = (f"{found['seconds'] / own:.0f}" for own in (seconds, seconds + reading))
        rows.append((f"`{name}` {case} `{metric}`", peer, other, ours, overlap, *times, *ratios))
    header = "Figure", "Peer", "Its value", "Ours", "They overlap", "Its CPU time", "Ours", "Ratio", "With our limits"
    return table(header, rows)
