"""The slow, pure steps of a run, made once for all tests and all workers.

Many tests make the same run and differ only in how it is judged or shown. A step's result is stored under a hash of
all of its arguments, so a test gets exactly what it would have computed, as a copy of its own.
"""

import hashlib
import pickle
import uuid
from dataclasses import fields, is_dataclass
from functools import lru_cache
from weakref import WeakKeyDictionary

import numpy as np
from pydantic import BaseModel

from pytest_qbench.acceptance import derive
from pytest_qbench.circuits.batch import CircuitBatch
from pytest_qbench.devices.emulators.emulator import Emulator
from pytest_qbench.model.data import Chunk
from pytest_qbench.model.fit import fit
from pytest_qbench.model.pieces import Piece
from pytest_qbench.report import chip

_BATCHES = WeakKeyDictionary()  # each job of an experiment names its whole batch


class UnshareableError(Exception):
    """An argument whose content cannot be hashed, such as a function that a test has written."""


def digest(value):
    """A hash of everything that the value holds."""
    if isinstance(value, CircuitBatch):
        if value not in _BATCHES:
            _BATCHES[value] = _hash(value)
        return _BATCHES[value]
    return _hash(value)


def _hash(value):
    if value is None or isinstance(value, str | int | float | np.generic):
        content = repr(value).encode()
    elif isinstance(value, np.ndarray) and not value.dtype.hasobject:
        content = f"{value.dtype}{value.shape}".encode() + value.tobytes()
    elif isinstance(value, Piece):  # its schedule follows from the circuits
        content = digest(value.patches)
    elif isinstance(value, list | tuple):
        content = b"".join(map(digest, value))
    elif isinstance(value, set | frozenset):
        content = b"".join(sorted(map(digest, value)))
    elif isinstance(value, dict):
        content = digest(list(value.items()))
    elif isinstance(value, BaseModel):
        content = value.model_dump_json().encode()
    elif isinstance(value, Chunk):
        content = digest([value.place, value.job, value.shares, value.slopes])
    elif is_dataclass(type(value)):
        content = digest([getattr(value, field.name) for field in fields(value)])
    elif _is_packaged(value):
        content = f"{value.__module__}.{value.__qualname__}".encode()
    else:
        raise UnshareableError
    return hashlib.sha256(type(value).__name__.encode() + b":" + content).digest()


def _is_packaged(value):
    """Whether it is a function or class that its name in the package identifies."""
    module, name = getattr(value, "__module__", ""), getattr(value, "__qualname__", "<none>")
    return module.startswith("pytest_qbench.") and "<" not in name


class SharedSteps:
    def __init__(self, folder):
        self.folder = folder
        folder.mkdir(exist_ok=True)
        self._run, self._fit = self._shared(Emulator.run, _emulated), self._shared(fit)
        self._positions = self._shared(chip._positions)
        self._smallest_plan = lru_cache(maxsize=64)(self._shared(derive._smallest_plan.__wrapped__))

    def install(self, monkeypatch):
        """Share the emulator's counts, the error model's fits, the designs that limits come from, and chips' maps."""
        monkeypatch.setattr(Emulator, "run", self._run)
        monkeypatch.setattr("pytest_qbench.diagnosis.run_fit.fit", self._fit)
        monkeypatch.setattr("pytest_qbench.protocols.gate_errors.fitting.fit", self._fit)
        monkeypatch.setattr(derive, "_smallest_plan", self._smallest_plan)
        monkeypatch.setattr(chip, "_positions", self._positions)

    def _shared(self, step, inputs=lambda *args, **keywords: (args, keywords)):
        def shared(*args, **keywords):
            try:
                path = self.folder / f"{step.__name__}-{digest(inputs(*args, **keywords)).hex()}"
            except UnshareableError:
                return step(*args, **keywords)
            if path.exists():
                return pickle.loads(path.read_bytes())
            result = step(*args, **keywords)
            scratch = self.folder / uuid.uuid4().hex  # another worker must not read half a file
            scratch.write_bytes(pickle.dumps(result))
            scratch.replace(path)
            return result

        return shared


def _emulated(emulator, part, shots):
    """All that decides the counts. The clock does so if the chip's errors wander."""
    return emulator._profile.fields, emulator._faults, emulator._seconds, part, shots
