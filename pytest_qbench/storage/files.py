"""Store documents and arrays, and read them without trusting them."""

import contextlib
import io
import zipfile
import zlib
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import TypeVar

import numpy as np
from pydantic import BaseModel, ValidationError

from pytest_qbench.errors import InputError, StorageError
from pytest_qbench.inputs.json_file import load_json
from pytest_qbench.inputs.text import display_path
from pytest_qbench.inputs.toml import first_complaint
from pytest_qbench.writing import write_atomically

MAX_ARRAY_BYTES = 8 * 2**30

Model = TypeVar("Model", bound=BaseModel)


def write_model(path: Path, model: BaseModel, indent: int | None = 1) -> None:
    """Store a model as JSON, atomically. With `indent` None it takes one line."""
    write_atomically(path, model.model_dump_json(indent=indent) + "\n")


def read_model(path: Path, model: type[Model]) -> Model:
    """A stored JSON document. The default of the model's `format` field is the newest that can be read."""
    name = display_path(path)
    try:
        data = load_json(path, "damaged")
    except InputError as error:
        raise StorageError(str(error)) from None
    require_format(name, data.get("format") if isinstance(data, dict) else None, model.model_fields["format"].default)
    try:
        return model.model_validate(data)
    except ValidationError as error:
        keys, cause = first_complaint(error)
        raise StorageError(f"{name}: damaged: {'.'.join(map(str, keys))}: {cause}") from None


def require_format(name: str, version: object, newest: int) -> None:
    """Raise StorageError unless the file `name` states a format `version` from 1 to `newest`."""
    if not isinstance(version, int) or version < 1:
        raise StorageError(f"{name}: not a file of pytest-qbench: it states no format")
    if version > newest:
        raise StorageError(f"{name}: format {version} is newer than this release reads; upgrade pytest-qbench")


def pack_arrays(arrays: Mapping[str, np.ndarray]) -> bytes:
    """An .npz archive of arrays of any shape, compressed lightly: NumPy's own setting is several times slower."""
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        for name, array in arrays.items():
            with archive.open(f"{name}.npy", "w", force_zip64=True) as member:
                np.lib.format.write_array(member, np.asarray(array), allow_pickle=False)
    return buffer.getvalue()


def unpack_arrays(data: bytes) -> dict[str, np.ndarray]:
    """The arrays of an .npz archive, by name. Pickles, and more than `MAX_ARRAY_BYTES`, raise ValueError."""
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        if sum(member.file_size for member in archive.infolist()) > MAX_ARRAY_BYTES:
            raise ValueError(f"it unpacks to more than the limit of {MAX_ARRAY_BYTES // 2**30} GiB")
        return {
            name.removesuffix(".npy"): np.lib.format.read_array(io.BytesIO(archive.read(name)), allow_pickle=False)
            for name in archive.namelist()
        }


@contextlib.contextmanager
def reading(path: Path) -> Iterator[bytes]:
    """The file's bytes. Whatever goes wrong while the block decodes them is reported as damage."""
    try:
        yield path.read_bytes()
    except OSError as error:
        raise StorageError(f"{display_path(path)}: cannot be read: {error.strerror or error}") from None
    except (
        ValueError,
        LookupError,
        TypeError,
        EOFError,
        MemoryError,
        RuntimeError,
        zipfile.error,
        zlib.error,
    ) as error:
        raise StorageError(f"{display_path(path)}: damaged: {error}") from None
