"""`qbench best`: the best pairs, chains and placements, by the latest measured errors."""

import json
from argparse import Namespace
from pathlib import Path

from pytest_qbench.circuits.importing.choices import Choices
from pytest_qbench.circuits.importing.files import circuit_text, read_circuit
from pytest_qbench.circuits.importing.logical import LogicalCircuit
from pytest_qbench.circuits.parts import find_parts, parts_text, without
from pytest_qbench.cli.common import project, show, whole_number
from pytest_qbench.devices.catalog import find_profile
from pytest_qbench.diagnosis.measured_errors import measured_errors
from pytest_qbench.errors import InputError
from pytest_qbench.inputs.text import display_path, printable
from pytest_qbench.measuring.usable import Parts
from pytest_qbench.placement.chains import best_chains
from pytest_qbench.placement.chip_errors import ChipErrors
from pytest_qbench.placement.ranking import best_placements
from pytest_qbench.protocols.interface.registry import Registry
from pytest_qbench.report import overview
from pytest_qbench.report.columns import table
from pytest_qbench.runs.diagnosing import with_model
from pytest_qbench.runs.latest_errors import latest_measured
from pytest_qbench.tracking.store import Store
from pytest_qbench.writing import write_atomically

_USUAL_WIDTHS = (2, 3, 5)


def best(args: Namespace) -> None:
    """Print the ranking, and where its figures come from."""
    root, settings = project(args, "out", "device", "exclude", "parameter")
    count, store, registry = (
        whole_number(args.top, "--top", 1, 1000),
        Store(settings.out),
        Registry(settings.benchmarks, root),
    )
    if args.run:
        record = with_model(store.load(args.run), store, registry)
    else:
        record = latest_measured(store, registry, *_named(settings.device))
    chip = record.device.reach
    try:
        errors = measured_errors(record).within(without(chip, find_parts(chip, settings.exclude)))
    except InputError as error:
        raise InputError(f"--exclude: {error}" if record.model else str(error)) from None
    lines = [f"{overview.device_line(record)}, as measured in run {record.run_id}, {errors.age}"]
    if out := (record.usable or Parts(record).usable()).out:
        lines.append(f"Left out: {parts_text(part.qubits for part in out)}")
    parameters: dict[str, float] = {}
    if args.circuit:
        choices = Choices(True, record.device.dt_ns, tuple(settings.parameter.items()))
        name = display_path(Path(args.circuit))
        source = read_circuit(name, circuit_text(Path(args.circuit), choices), choices)
        try:
            if args.parameter:  # the project's own may be those of its other circuits
                choices.require_used([list(source.parameters)])
            places, rows = _placements(source, errors, count)
        except InputError as error:
            raise InputError(f"{name}: {error}") from None
        lines, parameters = [*lines, *(f"{name}: {note}." for note in source.notes(choices))], source.parameters
    else:
        widths = [whole_number(args.width, "--width", 1, len(chip.qubits))] if args.width else _USUAL_WIDTHS
        places, rows = _chains(errors, list(widths), count)
    if args.json:
        document = {
            "format": 1,
            "device": record.device.name,
            "run_id": record.run_id,
            "age": errors.age,
            "places": places,
            **({"parameters": parameters} if parameters else {}),
        }
        write_atomically(Path(args.json), json.dumps(document, indent=1) + "\n")
    show([*map(printable, lines), "", *rows])


def _named(device: str | None) -> tuple[str | None, bool | None]:
    """The device's name in the history, and whether it is emulated, as far as its profile says."""
    if not device:
        return None, None
    try:
        profile = find_profile(device)
    except InputError:  # a name as the history has it
        return device, None
    return profile.name or None, {"emulator": True, "iqm": False}.get(profile.fields.kind)


def _placements(source: LogicalCircuit, errors: ChipErrors, count: int) -> tuple[list[dict[str, object]], list[str]]:
    found = best_placements(source.steps, errors.topology, errors, count)
    rows = [("fidelity", "readout", "CZs", "SWAPs", "layout")]
    places: list[dict[str, object]] = []
    for one in found:
        layout, readout = (
            {source.labels[wire]: qubit for wire, qubit in one.layout.items()},
            errors.read_rightly(one.layers.qubits),
        )
        places.append(
            {
                "qubits": one.layers.qubits,
                "layout": layout,
                "fidelity": one.predicted,
                "readout": readout,
                "swaps": one.swaps,
            }
        )
        wires = " ".join(f"{wire}={qubit}" for wire, qubit in layout.items())
        rows.append((f"{one.predicted:.3f}", f"{readout:.3f}", str(one.layers.cz_count), str(one.swaps), wires))
    meaning = "Fidelity is the circuit's predicted process fidelity. Readout is the chance that no qubit is misread."
    advice = ["To measure it on the first, add --qbench-layout=best to pytest."]
    if found[0].layers.midway:
        meaning = "Fidelity is the predicted chance of no error before the final readout, with every branch taken."
        advice = ["Readout is the chance that no qubit is misread at the end."]
        if not all(qubit.mid for qubit in errors.qubits):
            advice.append("That run has no mid_circuit, so its errors are guessed from the final readout and T1.")
    return places, [*table(rows), "", meaning, *advice]


def _chains(errors: ChipErrors, widths: list[int], count: int) -> tuple[list[dict[str, object]], list[str]]:
    found = [chain for width in widths for chain in best_chains(errors, width, count)]
    if not found:
        raise InputError(f"the usable qubits of run {errors.run_id} hold no chain of {widths[0]}")
    places: list[dict[str, object]] = [
        {"qubits": chain, "fidelity": fidelity, "readout": errors.read_rightly(chain)} for chain, fidelity in found
    ]
    rows = [
        (str(len(chain)), f"{fidelity:.4f}", f"{errors.read_rightly(chain):.3f}", "-".join(chain))
        for chain, fidelity in found
    ]
    meaning = (
        "Fidelity is that of a pulse on each qubit and a CZ on each link. Readout is the chance that none is misread."
    )
    return places, [*table([("qubits", "fidelity", "readout", "chain"), *rows]), "", meaning]
