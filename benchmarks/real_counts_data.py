"""Other people's experiments, read from a folder of data as a user would hand them to `pytest_qbench.fit`."""

import gzip
import json
import math
import re
from pathlib import Path

from qiskit import QuantumCircuit

Experiment = tuple[list[QuantumCircuit], list[dict[str, int]]]


def load(path: Path) -> dict:
    return json.loads(gzip.decompress(path.read_bytes()) if path.suffix == ".gz" else path.read_bytes())


def quantinuum(rows: list[dict]) -> Experiment:
    """Each zone on its own qubits."""
    circuits, counts = [], []
    for row in rows:
        qubits = row["qubits"]
        circuit = QuantumCircuit(10, len(qubits))
        for word in row["ops"].split():
            if word == "zz":
                circuit.rzz(math.pi / 2, *qubits)
            else:
                turns, wire = word[1:].split(":")
                getattr(circuit, f"r{word[0]}")(float(turns) * math.pi, qubits[int(wire)])
        circuit.measure(qubits, range(len(qubits)))
        circuits.append(circuit)
        counts.append({bits[::-1]: shots for bits, shots in row["counts"].items()})
    return circuits, counts


def tuna(rows: list[dict]) -> Experiment:
    circuits = []
    for row in rows:
        circuits.append(circuit := QuantumCircuit(9))
        for axis, angle in row["gates"]:
            getattr(circuit, f"r{axis}")(angle, row["qubit"])
        circuit.measure_all()
    return circuits, [row["counts"] for row in rows]


def t1_scan(scan: dict) -> Experiment:
    circuits, counts = [], []
    for wait, share in zip(scan["wait_ns"], scan["share_of_ones"], strict=True):
        circuits.append(circuit := QuantumCircuit(1))
        circuit.x(0)
        circuit.delay(wait, 0, unit="ns")
        ones = round(share * scan["shots"])
        counts.append({"1": ones, "0": scan["shots"] - ones})
    return circuits, counts


def transmon_text(data: dict, runs: list[dict]) -> str:
    """These runs of the series, in pyGSTi's format."""
    lines = []
    for run in runs:
        qubits = ",".join(re.findall(r"Q\d", run["kind"]))
        for circuit, counts in zip(data["designs"][run["design"]], run["counts"], strict=True):
            lines.append(f"{circuit}@({qubits}) " + " ".join(f"{bits}:{shots}" for bits, shots in counts.items()))
    return "\n".join(lines)
