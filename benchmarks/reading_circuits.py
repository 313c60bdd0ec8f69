"""How long OpenQASM 3 takes to read beside OpenQASM 2, and how soon a file that is too large is refused."""

import contextlib
import tempfile
import time
from pathlib import Path

import numpy as np

from benchmarks.common import cpu_seconds, table
from pytest_qbench.circuits.importing.choices import Choices
from pytest_qbench.circuits.importing.files import read_circuit
from pytest_qbench.errors import InputError
from tests.support.scheduled import workload

HEADERS = (
    'OPENQASM 2.0;\ninclude "qelib1.inc";\nqreg q[{}];\n',
    'OPENQASM 3.0;\ninclude "stdgates.inc";\nqubit[{}] q;\n',
)
LAYERS = {
    "Fractions of π": lambda rng, a, b: f"rx({rng.integers(1, 8)}*pi/8) {a};\nrz(pi/4) {b};\ncz {a}, {b};\n",
    "Decimal angles": lambda rng, a, b: f"rz({rng.normal()}) {a};\nsx {a};\ncx {a}, {b};\n",
    "Multiples of π, as Cirq writes them": lambda rng, a, b: f"rz(pi*{rng.normal():.10f}) {a};\nh {b};\ncz {a}, {b};\n",
    "Gates with a definition": lambda rng, a, b: f"rzz({rng.normal()}) {a}, {b};\nh {a};\nswap {a}, {b};\n",
}
TOO_LARGE = {
    "30,000 gates on two qubits": "rx(3*pi/8) q[0];\nrz(pi/4) q[1];\ncz q[0], q[1];\n" * 10_000,
    "The same in a box": "box {\n" + "rx(3*pi/8) q[0];\nrz(pi/4) q[1];\ncz q[0], q[1];\n" * 10_000 + "}",
    "30,000 gates with modifiers": "inv @ rx((3*pi)/8) q[0];\nctrl @ z q[0], q[1];\n" * 15_000,
    "30,000 gates and delays": "x q[0];\ndelay[100ns] q[0];\ncz q[0], q[1];\n" * 10_000,
    "199,000 gates": "h q[0];\ncz q[0], q[1];\n" * 99_500,
    "300,000 gates": "h q[0];\ncz q[0], q[1];\n" * 150_000,
    "Loops for a billion gates": "for int i in [1:100000] { for int j in [1:10000] { cz q[0], q[1]; } }",
}


def ratio(kind: str, gates: int) -> tuple[object, ...]:
    rng = np.random.default_rng(0)
    pairs = (rng.choice(49, 2, replace=False) for _ in range(gates // 3))
    body = "".join(LAYERS[kind](rng, f"q[{a}]", f"q[{b}]") for a, b in pairs)
    two, three = (cpu_seconds(lambda h=header: read_circuit("c", h.format(49) + body, Choices())) for header in HEADERS)
    return kind, f"{gates:,}", f"{1e3 * two:.0f} ms", f"{1e3 * three:.0f} ms", f"{three / two:.1f}"


def refusal(kind: str) -> tuple[object, ...]:
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        size = Path("c.qasm").write_text(HEADERS[1].format(2) + TOO_LARGE[kind])
        start = time.process_time()
        try:
            workload(Path("c.qasm"))
        except InputError as error:
            if "limit" not in str(error):
                raise
            return kind, f"{size / 1e3:,.1f} kB", f"{time.process_time() - start:.1f} s"
    raise AssertionError(f"{kind} was not refused")


def run() -> str:
    ratios = [ratio(kind, gates) for kind in LAYERS for gates in (300, 15_000)]
    speed = table(("Circuit on 49 qubits", "Gates", "OpenQASM 2", "OpenQASM 3", "Ratio"), ratios)
    return speed + "\n\n" + table(("OpenQASM 3 over a limit", "Size", "Refused after"), map(refusal, TOO_LARGE))
