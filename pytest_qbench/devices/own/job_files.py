"""A job as the files that a lab's script reads: JSON, and OpenQASM 3."""

import json
import re
from collections.abc import Sequence
from functools import cache

from pytest_qbench.circuits.plain import Circuit, Operation

FORMAT = 1
_HEADER = """\
OPENQASM 3.0;
include "stdgates.inc";
gate prx(a, b) q { U(a, b - pi / 2, pi / 2 - b) q; }
"""


def job_json(circuits: Sequence[Circuit], shots: int) -> str:
    """The text of `NAME.job.json`, with each circuit on a line of its own."""

    @cache
    def text(operation: Operation) -> str:
        return json.dumps(operation._asdict(), separators=(",", ":"))

    lines = (
        '{"layers":[' + ",".join(f"[{','.join(map(text, layer))}]" for layer in circuit.layers) + "]}"
        for circuit in circuits
    )
    return f'{{"format": {FORMAT}, "shots": {shots}, "circuits": [\n' + ",\n".join(lines) + "\n]}\n"


def qasm_of(circuit: Circuit, qubits: Sequence[str], shots: int) -> str:
    """One program. `q[i]` is the device's qubit `qubits[i]`, and `c[i]` the counts' character i, from the left."""
    wire = {qubit: f"q[{at}]" for at, qubit in enumerate(qubits)}
    legend = ", ".join(f"{wire[qubit]} is {re.sub(r'[^A-Za-z0-9_]', '?', qubit)}" for qubit in qubits)
    lines = [
        f"// {shots} shots. {legend}. In the counts, c[0] is the first character of a key.",
        f"qubit[{len(qubits)}] q;",
        f"bit[{len(circuit.measured)}] c;",
    ]
    bits = iter(range(len(circuit.measured)))
    for layer in circuit.layers:
        for name, on, params in layer:
            wires = ", ".join(wire[qubit] for qubit in on)
            if name == "measure":
                lines.append(f"c[{next(bits)}] = measure {wires};")
            elif name == "delay":
                lines.append(f"delay[{params[0]:.12g}ns] {wires};")
            elif name in ("prx", "cc_prx"):
                pulse = f"prx({params[0]!r}, {params[1]!r}) {wires};"
                lines.append(pulse if name == "prx" else f"if (c[{params[2]}]) {{ {pulse} }}")
            else:
                lines.append(f"{name} {wires};")
        lines.append("barrier q;")
    return _HEADER + "\n".join(lines[:-1]) + "\n"
