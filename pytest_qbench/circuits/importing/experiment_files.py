"""A file of circuits with their counts: pyGSTi's text, or JSON with OpenQASM."""

from pathlib import Path

from pytest_qbench.circuits.importing.experiments import Played
from pytest_qbench.circuits.importing.pygsti import read_pygsti
from pytest_qbench.errors import InputError
from pytest_qbench.inputs.json_file import MAX_BYTES, parse_json
from pytest_qbench.inputs.text import display_path, read_text


def read_experiment_file(path: Path) -> tuple[list[Played], list[str]]:
    """The circuits, and the name of each numbered qubit."""
    name, text = display_path(path), read_text(path, MAX_BYTES)
    start = "".join(text[:200].split())
    if path.suffix.lower() == ".json" or start.startswith(('[{"', '{"')):
        return _of_json(name, parse_json(text, name, "not valid JSON"))
    played, labels = read_pygsti(name, text)
    return played, [f"Q{label}" if label.isdigit() else label for label in labels]


def _of_json(name: str, rows: object) -> tuple[list[Played], list[str]]:
    from qiskit import qasm2
    from qiskit.exceptions import QiskitError

    from pytest_qbench.circuits.importing.qiskit_experiments import read_experiment

    if not (isinstance(rows, list) and all(isinstance(row, dict) and isinstance(row.get("qasm"), str) for row in rows)):
        raise InputError(f'{name}: expected a list of {{"qasm": "OPENQASM 2.0; …", "counts": {{…}}}}')
    circuits = []
    for number, row in enumerate(rows):
        try:
            known = qasm2.LEGACY_CUSTOM_INSTRUCTIONS
            circuits.append(qasm2.loads(row["qasm"], include_path=(), custom_instructions=known))
        except (QiskitError, RecursionError) as error:
            raise InputError(f"{name}: circuit {number}: not OpenQASM 2: {str(error)[:200]}") from None
    try:
        played = read_experiment(circuits, [row.get("counts") for row in rows])
    except InputError as error:
        raise InputError(f"{name}: {error}") from None
    return played, [f"Q{number}" for number in range(max(circuit.num_qubits for circuit in circuits))]
