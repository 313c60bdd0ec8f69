"""The quick suite on IBM's calibration snapshots, and the URB paper's Burlington values."""

import tempfile
from pathlib import Path

from benchmarks.common import in_parallel, pytest_run, table
from pytest_qbench import Session

FAKES = "qiskit_ibm_runtime.fake_provider"
SNAPSHOTS = {"FakeManilaV2": "Q0,Q1,Q2,Q3,Q4", "FakeTorino": "Q1,Q2,Q3", "FakeBrisbane": "Q0,Q1,Q2"}


def burlington_backend() -> object:
    """The paper's values are those of the snapshot's gate errors without thermal relaxation."""
    from qiskit_aer import AerSimulator
    from qiskit_aer.noise import NoiseModel
    from qiskit_ibm_runtime.fake_provider import FakeBurlingtonV2

    fake = FakeBurlingtonV2()
    return AerSimulator.from_backend(fake, noise_model=NoiseModel.from_backend(fake, thermal_relaxation=False))


def snapshot(name: str) -> tuple[str, ...]:
    with tempfile.TemporaryDirectory() as folder:
        _, result = pytest_run(
            folder, f"--device={FAKES}:{name}", f"--qbench-qubits={SNAPSHOTS[name]}", "--qbench-seed=1"
        )
    tests = [test["verdict"] for test in result["tests"]]
    outcomes = ", ".join(f"{tests.count(verdict)} {verdict}" for verdict in dict.fromkeys(tests))
    troubled = dict.fromkeys(
        f"{one['benchmark']} {one['case']}" for one in result["metrics"] if one["verdict"] in ("fail", "inconclusive")
    )
    return f"`{name}`", SNAPSHOTS[name], outcomes, ", ".join(troubled) or "none"


def burlington(device: str) -> list[str]:
    with tempfile.TemporaryDirectory() as folder, Session(device, seed=1, out=Path(folder), qubits="Q0,Q1") as session:
        options = {"depths": [1, 100], "shots": 4000}
        return [
            str(session.measure("native_urb", case, **(options if case != "cz-Q0-Q1" else {})).unitarity)
            for case in ("idle-Q0", "prx-Q0", "cz-Q0-Q1")
        ]


def run() -> str:
    found = in_parallel(burlington, ["benchmarks.backends:burlington_backend", f"{FAKES}:FakeBurlingtonV2"])
    rows = zip(
        ("id on qubit 0", "u3 on qubit 0", "CNOT on (0, 1)"), (0.998763, "0.997480", 0.97577), *found, strict=True
    )
    return (
        table(("Snapshot", "Qubits", "Tests", "Not passed"), in_parallel(snapshot, SNAPSHOTS))
        + "\n\n"
        + table(("Burlington gate", "Expected unitarity", "Without relaxation", "With relaxation"), rows)
    )
