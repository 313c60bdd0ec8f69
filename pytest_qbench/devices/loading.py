"""The object that `module:attribute` stands for: a Qiskit backend, or a lab's own device."""

from pathlib import Path
from typing import Any

from pytest_qbench.devices.own.protocol import NEEDED
from pytest_qbench.devices.qiskit.failures import guarded, of_connecting
from pytest_qbench.errors import InputError
from pytest_qbench.inputs.imports import load_object


def load_backend(reference: str, root: Path, secrets: list[str]) -> tuple[Any, bool]:
    """The object, and whether it is a Qiskit backend. A class or a function is called for it.

    `root` is the project's folder, where the module may be. The `secrets` are kept out of messages.
    """
    found = load_object(reference, root)
    if isinstance(found, type) or (callable(found) and not {"target", "qubits"} & set(dir(found))):
        found = guarded(found, f"{reference} cannot be created", of_connecting, secrets)
    names = set(dir(found))
    lacking = [name for name in NEEDED if name not in names and not (name == "run" and {"submit", "poll"} <= names)]
    if (
        lacking
        and guarded(lambda: getattr(found, "target", None), f"{reference} cannot be read", of_connecting, secrets)
        is None
    ):
        raise InputError(
            f"{reference} is not a Qiskit backend (BackendV2), nor a device of your own: "
            f"that has `qubits`, `couplers` and `run`, and this lacks `{'`, `'.join(lacking)}`"
        )
    return found, bool(lacking) or any(kind.__name__ == "BackendV2" for kind in type(found).__mro__)
