"""A run's fitted chip: whole in `chip.npz`, and in brief as `model` in its result document."""

import json
import math
from dataclasses import astuple
from pathlib import Path
from typing import Any

import numpy as np

from pytest_qbench.circuits.durations import Durations
from pytest_qbench.circuits.topology import Topology
from pytest_qbench.inputs.text import display_path
from pytest_qbench.model.chip_fit import ChipFit, PlaceFit
from pytest_qbench.model.misfit import Misfit
from pytest_qbench.model.parameters import Parameters
from pytest_qbench.storage.causes import StoredModel
from pytest_qbench.storage.files import pack_arrays, reading, require_format, unpack_arrays
from pytest_qbench.storage.record import RunRecord
from pytest_qbench.writing import write_atomically

CHIP, FORMAT = "chip.npz", 1


def in_brief(chip: ChipFit) -> StoredModel:
    """Every parameter's value and standard error, on the places that have data."""
    stored: StoredModel = {}
    for place in chip.places:
        estimates = {kind.name: chip.estimate(kind.name, place) for kind in chip.parameters.layout.kinds_of(place)}
        if all(math.isfinite(one.value) for one in estimates.values()):  # or the document could not be read again
            rounded = {name: (float(f"{one.value:.5g}"), float(f"{one.stderr:.2g}")) for name, one in estimates.items()}
            stored["-".join(place)] = rounded
    return stored


def from_brief(record: RunRecord) -> ChipFit | None:
    """The chip as far as a result document holds it, such as a baseline: without correlations and misfits."""
    device, stored = record.device, {tuple(name.split("-")): fitted for name, fitted in record.model.items()}
    stored = {place: fitted for place, fitted in stored.items() if set(place) <= set(device.qubits)}
    if not stored:
        return None
    tied = [(place[0], place[1]) for place in stored if len(place) == 2 and place not in device.couplers]
    perfect = Parameters.perfect(Topology.of(device.qubits, [*device.couplers, *tied]), device.durations)
    layout = perfect.layout
    values, stderrs = np.array([stored.get(place, {}).get(kind, (0.0, 0.0)) for kind, place in layout.names]).T
    places = {}
    for place in (place for place in layout.places if place in stored):
        covariance = np.diag(stderrs[layout.acting_on(place)] ** 2)
        places[place] = PlaceFit(covariance, covariance, np.full(len(covariance), 1e9))
    return ChipFit(Parameters(layout, device.durations, values), places)


def write_chip(folder: Path, chip: ChipFit) -> None:
    """Parameters are stored by name, so that a later model with more of them can read it."""
    layout = chip.parameters.layout
    document = {
        "format": FORMAT,
        "qubits": layout.topology.qubits,
        "couplers": layout.topology.couplers,
        "durations": astuple(chip.parameters.durations),
        "names": layout.names,
        "undetermined": sorted(chip.undetermined),
        "bad_jobs": chip.bad_jobs,
        "places": [
            {"qubits": place, "misfit": known.misfit and astuple(known.misfit), "problem": known.problem}
            for place, known in chip.places.items()
        ],
    }
    arrays = {"document": np.frombuffer(json.dumps(document).encode(), np.uint8), "values": chip.parameters.values}
    for number, (place, known) in enumerate(chip.places.items()):
        arrays[f"{number}/indices"], arrays[f"{number}/dof"] = layout.acting_on(place), known.dof
        # Both are symmetric, so each takes one triangle.
        arrays[f"{number}/covariances"] = np.triu(np.pad(known.noise, ((0, 0), (1, 0))), 1) + np.tril(
            np.pad(known.scatter, ((0, 0), (0, 1)))
        )
    write_atomically(folder / CHIP, pack_arrays(arrays))


def read_chip(folder: Path) -> ChipFit | None:
    """None if the run has no such file. Raises StorageError if it is damaged."""
    if not (path := folder / CHIP).is_file():
        return None
    with reading(path) as data:
        arrays = unpack_arrays(data)
        document = json.loads(arrays["document"].tobytes())
        require_format(display_path(path), document["format"], FORMAT)
        durations = Durations(*map(_frozen, document["durations"]))
        chip = Parameters.perfect(
            Topology(tuple(document["qubits"]), tuple(map(tuple, document["couplers"]))), durations
        )
        position = np.array([chip.layout.index(kind, tuple(place)) for kind, place in document["names"]])
        chip.values[position] = arrays["values"]
        places = {}
        for number, entry in enumerate(document["places"]):
            acting = chip.layout.acting_on(place := tuple(entry["qubits"]))
            at, both = np.searchsorted(acting, position[arrays[f"{number}/indices"]]), arrays[f"{number}/covariances"]
            (noise, scatter), dof = np.zeros((2, len(acting), len(acting))), np.ones(len(acting))
            for whole, half in ((noise, np.triu(both[:, 1:])), (scatter, np.tril(both[:, :-1]))):
                whole[np.ix_(at, at)] = half + half.T - np.diag(half.diagonal())
            dof[at] = arrays[f"{number}/dof"]
            places[place] = PlaceFit(
                noise, scatter, dof, entry["misfit"] and Misfit(*entry["misfit"]), entry["problem"]
            )
        undetermined = frozenset((kind, tuple(place)) for kind, place in document["undetermined"])
        return ChipFit(chip, places, undetermined, tuple(document["bad_jobs"]))


def _frozen(value: Any) -> Any:
    return tuple(map(_frozen, value)) if isinstance(value, list) else value
