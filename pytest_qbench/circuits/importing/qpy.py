"""Read Qiskit's binary format.

Its reader trusts the sizes that a file states, so a damaged one can exhaust the memory or end the process. It therefore
runs in a process of its own, with limits, and hands back only gates as plain numbers.
"""

import contextlib
import io
import json
import subprocess
import sys
from dataclasses import asdict, replace

import numpy as np
from qiskit import qpy

from pytest_qbench.circuits.importing.choices import Choices
from pytest_qbench.circuits.importing.logical import LogicalCircuit
from pytest_qbench.circuits.importing.unroll import MAX_DECLARED_BITS, Instruction, UntimedError
from pytest_qbench.errors import InputError

# No text file can start with this, since `read_text` refuses zero bytes.
TEXT_MARK = "\0qpy"
# Earlier versions hold angles as text or as objects for an algebra system to evaluate.
OLDEST_VERSION = 13
MAX_SECONDS, MAX_BYTES = 60, 4 * 2**30
_LOST_UNIT = "QPY does not keep a delay's unit; export the circuit as OpenQASM 3, with qiskit.qasm3.dump"


def as_text(name: str, data: bytes, choices: Choices) -> str:
    """The circuit in the QPY file `name`, as `from_text` takes it."""
    if len(data) > 6 and data[6] < OLDEST_VERSION:
        raise InputError(f"{name}: QPY version {data[6]} is too old to be read safely; save it again with Qiskit 2")
    try:
        # A delay that reads as dt may have been in any unit.
        question = json.dumps(asdict(replace(choices, dt_ns=None))).encode() + b"\n" + data
        command = [sys.executable, "-P", "-m", __name__]
        done = subprocess.run(command, input=question, capture_output=True, timeout=MAX_SECONDS, check=False)
    except subprocess.TimeoutExpired:
        raise InputError(f"{name}: reading this QPY file takes longer than the limit of {MAX_SECONDS} s") from None
    if (done.returncode or not done.stdout) and b"Delay" in data:
        raise InputError(f"{name}: Qiskit cannot read this file, most likely for its delay: {_LOST_UNIT}")
    if done.returncode or not done.stdout:
        raise InputError(f"{name}: this QPY file is damaged, or needs more than {MAX_BYTES // 2**30} GiB to read")
    answer = json.loads(done.stdout)
    if "error" in answer:
        raise InputError(f"{name}: {answer['error']}")
    return TEXT_MARK + done.stdout.decode()


def from_text(text: str) -> LogicalCircuit:
    """The circuit that `as_text` has read."""
    plain = json.loads(text.removeprefix(TEXT_MARK))
    steps = [
        Instruction(name, tuple(qubits), matrix and np.array(matrix).view(complex).reshape(2, 2), us)
        for name, qubits, matrix, us in plain["steps"]
    ]
    return LogicalCircuit(
        steps, tuple(plain["labels"]), plain["physical"], plain.get("parameters", {}), plain.get("identities", 0)
    )


def _plain(data: bytes, choices: Choices) -> dict[str, object]:
    try:
        circuits = qpy.load(io.BytesIO(data))
    except Exception as error:  # the reader raises many kinds
        raise InputError(f"this QPY file is damaged, or from a newer Qiskit: {str(error)[:200]}") from None
    if len(circuits) != 1:
        raise InputError(f"it holds {len(circuits)} circuits; save each in a file of its own")
    if circuits[0].num_qubits + circuits[0].num_clbits > MAX_DECLARED_BITS:
        raise InputError(f"more qubits and bits than the limit of {MAX_DECLARED_BITS:,}")
    try:
        source = LogicalCircuit.of(circuits[0], choices)
    except UntimedError:
        raise InputError(_LOST_UNIT) from None
    steps = [
        (name, qubits, None if matrix is None else matrix.astype(complex).ravel().view(float).tolist(), us)
        for name, qubits, matrix, us in source.steps
    ]
    more = {key: value for key in ("parameters", "identities") if (value := getattr(source, key))}
    return {"steps": steps, "labels": source.labels, "physical": source.physical, **more}


def _main() -> None:
    with contextlib.suppress(ImportError, ValueError, OSError):  # not every system has such a limit
        import resource

        resource.setrlimit(resource.RLIMIT_DATA, (MAX_BYTES, MAX_BYTES))
    try:
        choices = Choices(**json.loads(sys.stdin.buffer.readline()))
        answer = _plain(sys.stdin.buffer.read(), choices)
    except InputError as error:
        answer = {"error": str(error)}
    json.dump(answer, sys.stdout)


if __name__ == "__main__":
    _main()
