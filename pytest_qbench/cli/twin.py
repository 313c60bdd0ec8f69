"""`qbench twin`."""

import sys
from argparse import Namespace
from collections.abc import Sequence
from pathlib import Path

from pytest_qbench.circuits.resonator import Resonator
from pytest_qbench.cli.common import deliver, project
from pytest_qbench.devices.catalog import builtin_profiles, open_device, reachable_profile
from pytest_qbench.devices.claims import Claim
from pytest_qbench.devices.emulators.twin import Twin, chip_of, twin_of
from pytest_qbench.devices.ibm_csv import read_ibm_csv
from pytest_qbench.devices.info import DeviceInfo
from pytest_qbench.devices.iqm.observations import claims_of, is_resonator, unread_figures
from pytest_qbench.devices.star import SEVERAL_RESONATORS, star_claims
from pytest_qbench.diagnosis.twin import twin_of_run
from pytest_qbench.errors import InputError
from pytest_qbench.inputs.imports import is_reference
from pytest_qbench.inputs.json_file import load_json
from pytest_qbench.inputs.text import display_path, printable
from pytest_qbench.inputs.values import number
from pytest_qbench.protocols.interface.registry import Registry
from pytest_qbench.runs.diagnosing import with_model
from pytest_qbench.tracking.store import Store


def twin(args: Namespace) -> None:
    """Write an emulator profile with the figures of a file, a device or a stored run."""
    if args.output and Path(args.output).exists() and not args.force:
        raise InputError(f"{args.output} exists; add --force to replace it")
    durations = {gate: _nanoseconds(gate, text) for gate, text in (("prx", args.prx_ns), ("cz", args.cz_ns)) if text}
    made = _twin(args, args.source.strip(), durations)
    for note in made.notes if args.output else ():  # a printed profile has them as comments
        print(printable(f"Note: {note}"), file=sys.stderr)
    deliver(made.text, args.output)


def _twin(args: Namespace, source: str, durations: dict[str, float]) -> Twin:
    root, settings = project(args, "out")
    if source.lower() in builtin_profiles() or source.lower().endswith(".toml") or is_reference(source):
        device = open_device(reachable_profile(source, emulate_when_offline=False), root)
        return _of_device(device.info.name, device.info, device.claimed, durations)
    path = Path(source)
    if path.suffix.lower() in (".csv", ".tsv"):
        table = read_ibm_csv(path)
        return twin_of(path.name, table.claims, table.chip, table.out, durations)
    if path.is_file() or path.suffix.lower() == ".json":
        document = load_json(path)
        if not (isinstance(document, dict) and "run_id" in document):
            return _of_metric_file(path, document, durations)
    store = Store(settings.out)
    record = store.load(source)
    if not args.claimed:
        if durations:
            raise InputError("a run's model was fitted with the run's own durations; give others only with --claimed")
        return twin_of_run(with_model(record, store, Registry(settings.benchmarks, root)))
    return _of_device(f"{record.device.name} in run {record.run_id}", record.device, record.claimed, durations)


def _of_device(source: str, info: DeviceInfo, claims: Sequence[Claim], durations: dict[str, float]) -> Twin:
    return twin_of(
        source,
        claims,
        info.topology,
        info.uncalibrated,
        durations,
        resonator=info.resonator.name if info.resonator else "",
    )


def _of_metric_file(path: Path, document: object, durations: dict[str, float]) -> Twin:
    observations = document.get("observations") if isinstance(document, dict) else document
    if not isinstance(observations, list):
        raise InputError(f'{display_path(path)}: not an IQM quality-metric set: it has no list of "observations"')
    claims, unread = claims_of(observations, {}), list(unread_figures(observations))
    chip = chip_of([*(claim.qubits for claim in claims), *(place for place, _ in unread)])
    resonators = [name for name in chip.qubits if is_resonator(name)]
    if len(resonators) > 1:
        raise InputError(f"{display_path(path)}: {SEVERAL_RESONATORS}")
    qubits = tuple(name for name in chip.qubits if name not in resonators)
    for name in resonators:
        claims = star_claims(claims, Resonator(name, qubits, qubits, qubits))
    doubts = [note for _, note in unread]
    return twin_of(path.name, claims, chip.restricted(qubits), (), durations, doubts, "".join(resonators))


def _nanoseconds(gate: str, text: str) -> float:
    try:
        if not 1 <= (value := number(text)) <= 1e6:
            raise ValueError(f"expected 1 to 1,000,000 ns, found {text}")
    except ValueError as error:
        raise InputError(f"--{gate}-ns: {error}") from None
    return value
