"""`health` on Stars of 16 qubits, through the real client and the loopback server, with one bad MOVE or none."""

import os
import sys
import tempfile

import numpy as np

from benchmarks.common import in_parallel, table
from tests.support.plain_chip import PlainChip
from tests.support.star_server import StarServer
from tests.support.whole_run import whole_run

WIDTH = 16
# Each with its runs, and the range of its size: the infidelity of each single MOVE, or radians.
FAULTS = {"move": (16, (0.008, 0.04)), "move_phase": (8, (0.25, 1.0)), "": (6, (0, 0))}
TITLES = {"move": "a MOVE's noise, 1.6 to 8% there and back", "move_phase": "a MOVE's phase, 0.25 to 1 rad", "": "none"}


def trial(fault: str, seed: int) -> tuple[bool, bool, list[bool], int]:
    """Whether it is accepted, and has just the right causes; which MOVEs' and CZs' intervals cover; its shots."""
    rng = np.random.default_rng([31, list(FAULTS).index(fault), seed])
    with StarServer(WIDTH) as server, tempfile.TemporaryDirectory() as folder:
        os.environ["IQM_TOKEN"], qubits = server.token, server.qubits
        server.star = star = PlainChip(seed=seed)
        star.move |= {qubit: rng.uniform(0.0003, 0.0015) for qubit in qubits}
        star.cz |= {f"{qubit}-COMPR1": rng.uniform(0.002, 0.006) for qubit in qubits}
        star.lifetimes |= {qubit: (t1 := rng.uniform(35, 70), t1 * rng.uniform(0.6, 1.2)) for qubit in qubits}
        bad = qubits[rng.integers(WIDTH)]
        if fault:
            getattr(star, fault)[bad] = rng.uniform(*FAULTS[fault][1])
        record = whole_run(folder, server.profile(), seed=seed)
    covered = [
        one.estimate().covers(
            star.move_infidelity(*one.qubits)
            if len(one.qubits) == 1
            else star.cz_infidelity(*record.device.resonator.roles(*one.qubits), through_resonator=True)
        )
        for one in record.metrics
        if one.quantity in ("move_infidelity", "cz_infidelity")
    ]
    named = [(cause.kind, cause.qubits) for cause in record.diagnosis]
    if not (is_right := named == [("move", (bad,))] * bool(fault)):
        print(fault, seed, bad, named, file=sys.stderr)
    return record.accepted, is_right, covered, server.shots


def run() -> str:
    rows = []
    for fault, (runs, _) in FAULTS.items():
        accepted, right, covered, shots = zip(*in_parallel(trial, [fault] * runs, range(runs)), strict=True)
        shares = (f"{sum(one)} of {runs}" for one in (accepted, right))
        rows.append((TITLES[fault], *shares, f"{np.mean(covered):.1%} of {np.size(covered)}", f"{max(shots):,}"))
    return table(("Fault", "Accepted", "Exactly the right causes", "Intervals that cover", "Shots"), rows)
