"""On a twin of Garnet: limits for the chip as a whole, and placements against the best that there is."""

import os
import tempfile
import time
from itertools import repeat
from pathlib import Path

import numpy as np
from qiskit import QuantumCircuit
from qiskit.quantum_info import SuperOp

from benchmarks.common import in_parallel, python, table
from benchmarks.sites import GARNET
from pytest_qbench.circuits.importing.unroll import unroll
from pytest_qbench.circuits.topology import Topology
from pytest_qbench.devices.catalog import find_profile
from pytest_qbench.diagnosis.measured_errors import measured_errors
from pytest_qbench.placement.chip_errors import ChipErrors, QubitErrors
from pytest_qbench.placement.cost import Losses
from pytest_qbench.placement.ranking import best_placements
from pytest_qbench.placement.routing import place, routings
from pytest_qbench.placement.scheduling import Layers
from tests.support import exact
from tests.support.docs import files_of
from tests.support.lab import profile_of
from tests.support.whole_run import whole_run

CIRCUITS, ROUTINGS = 20, 400


class Twin(exact.Chip):
    """A profile that gives each gate's whole infidelity."""

    def figures(self, kind: str, name: str) -> dict[str, float]:
        given, qubits = super().figures(kind, name), name.split("-")
        gate, bare = "prx" if kind == "qubit" else "cz", exact.Chip.figures
        times = [bare(self, "qubit", qubit) for qubit in qubits]
        duration = self.timing[f"{gate}_ns"] / 1000
        kept = np.prod([1 + 2 * np.exp(-duration / one["t2_us"]) + np.exp(-duration / one["t1_us"]) for one in times])
        relaxed, wanted = (kept - 1) / (4 ** len(qubits) - 1), 1 - given["infidelity"] / (1 - 0.5 ** len(qubits))
        return given | {"depolarizing": max(0.0, 1 - wanted / relaxed)}

    def fidelity(self, layers: Layers) -> float:
        angles = layers.gates()
        frames = np.cumsum(angles[..., 2], axis=0) - angles[..., 2]
        steps = layers.qubits, np.stack([angles[..., 0], angles[..., 1] - frames], axis=-1), layers.partners
        real, ideal = (SuperOp(self.channel_of(*steps, noisy=noisy)).data for noisy in (True, False))
        return float(np.vdot(ideal, real).real) / len(real)

    def errors(self, chip: Topology) -> ChipErrors:
        qubits = tuple(
            QubitErrors(
                one, *(1 - exact.fidelity(noise(one)) for noise in (self.prx_noise, self.idle_noise)), 0, 0, 1, 1
            )
            for one in chip.qubits
        )
        couplers = tuple((*pair, 1 - exact.fidelity(self.cz_noise(pair))) for pair in chip.couplers)
        return ChipErrors(qubits, couplers, self.timing["prx_ns"] / 1000, self.timing["cz_ns"] / 1000)


def drawn(seed: int, width: int, czs: int) -> QuantumCircuit:
    """Odd seeds join any two qubits, and even ones only those of a random tree."""
    rng, circuit = np.random.default_rng(seed), QuantumCircuit(width)
    tree = [(int(rng.integers(max(0, qubit - 2), qubit)), qubit) for qubit in range(1, width)]
    for number in range(czs):
        free = seed % 2 and number >= len(tree)
        pair = rng.choice(width, 2, replace=False).tolist() if free else tree[number % len(tree)]
        for qubit in pair:
            circuit.u(*rng.uniform(0, np.pi, 3), qubit)
        circuit.cz(*pair)
    return circuit


def embeddings(layers: Layers, chip: Topology) -> list[dict[str, str]]:
    """Every way to put a routed circuit on the chip, by trying each qubit in turn."""
    own = Topology.of(layers.qubits, layers.couplers)
    order, partial = own.grow(own.qubits[0], len(own.qubits)), [{}]
    for qubit in order:
        partial = [
            done | {qubit: there}
            for done in partial
            for there in chip.qubits
            if there not in done.values()
            and all(chip.coupled(there, done[one]) for one in own.neighbours[qubit] if one in done)
        ]
    return partial


def optimum(circuit: QuantumCircuit, chip: Topology, true: ChipErrors) -> Layers:
    """On the whole chip, by the true errors. It is exhaustive for a circuit that needs no SWAP."""
    steps, index, losses = unroll(circuit), chip.qubits.index, Losses(true)
    qubit_losses = np.c_[losses.pulse, losses.rest]
    first = place(steps, 0, chip)
    found: list[tuple[float, Layers, dict[str, str]]] = []
    for layers in (one.layers for one in (first, *routings(steps, chip, ROUTINGS * bool(first.swaps)))):
        pulsed, in_cz = np.isfinite(layers.gates()[..., 0]), layers.partners >= 0
        rests = true.prx_us * (~pulsed).sum(axis=0) + true.cz_us * (~in_cz[:-1]).sum(axis=0)
        czs = [(layers.qubits[a], layers.qubits[b]) for row in layers.partners for a, b in enumerate(row) if b > a]

        def loss(to: dict[str, str], layers=layers, uses=np.c_[pulsed.sum(axis=0), rests], czs=czs) -> float:  # noqa: B008
            on_qubits = (uses * qubit_losses[[index(to[qubit]) for qubit in layers.qubits]]).sum()
            return on_qubits + sum(losses.cz[index(to[a]), index(to[b])] for a, b in czs)

        to = min(embeddings(layers, chip), key=loss)
        found.append((loss(to), layers, to))
    _, layers, to = min(found, key=lambda one: one[0])
    return layers.moved(to, chip.qubits)


def trial(seed: int, profile: str, measured: ChipErrors) -> tuple[int, bool, float, float, float]:
    width, chip, twin = 3 + seed // 5, profile_of(profile).topology(), Twin(profile)
    circuit = drawn(seed, width, 2 * width)
    default, ours = place(unroll(circuit), width, chip), best_placements(unroll(circuit), chip, measured, 1)[0]
    best = optimum(circuit, chip, twin.errors(chip))
    found = twin.fidelity(ours.layers)
    same = best.qubits == ours.layers.qubits and np.array_equal(best.partners, ours.layers.partners)
    same = same and np.allclose(best.unitaries, ours.layers.unitaries)
    return width, bool(default.swaps), twin.fidelity(default.layers), found, found if same else twin.fidelity(best)


def whole_chip(profile: str, faults: list[str]) -> tuple[str, ChipErrors]:
    with tempfile.TemporaryDirectory() as folder:
        limits = Path(folder, "limits.toml")
        limits.write_text(files_of("best-qubits.md")["chip.toml"])
        record = whole_run(folder, profile, faults, 1, thresholds=limits)
    out = ", ".join("-".join(part.qubits) for part in record.usable.out)
    missed = ", ".join(check.name for check in record.chip_checks if check.verdict != "pass")
    return f"accepted, with {out} out" if record.accepted else f"not accepted, for {missed}", measured_errors(record)


def ranking_time() -> float:
    chip, rng = find_profile("grid-54-sim").topology(), np.random.default_rng(0)
    qubits = tuple(QubitErrors(name, *rng.uniform(5e-4, 2e-3, 2), 0, 0, 1, 1) for name in chip.qubits)
    errors = ChipErrors(qubits, tuple((*pair, rng.uniform(0.004, 0.015)) for pair in chip.couplers), 0.02, 0.04)
    start = time.process_time()
    best_placements(unroll(drawn(1, 6, 30)), chip, errors, 5)
    return time.process_time() - start


def run() -> str:
    source = Path(os.environ.get("QBENCH_DATA", "."), GARNET).absolute()
    if not source.is_file():
        return f"Not measured: there is no `{GARNET}` in the folder that `QBENCH_DATA` names."
    with tempfile.TemporaryDirectory() as folder:
        python(folder, "-m", "pytest_qbench", "twin", str(source), "-o", "t.toml")
        profile = Path(folder, "t.toml").read_text()
    (as_is, measured), (worse, _) = in_parallel(whole_chip, repeat(profile), [[], ["cz-infidelity:*:2%"]])
    found = np.array(in_parallel(trial, range(CIRCUITS), repeat(profile), repeat(measured)))
    rows = []
    for name, own in (
        ("needs no SWAP", found[found[:, 1] == 0]),
        ("needs SWAPs", found[found[:, 1] == 1]),
        ("all", found),
    ):
        gaps = own[:, 4] - own[:, 3]
        rows.append(
            (
                name,
                *(f"{mean:.3f}" for mean in own[:, 2:].mean(axis=0)),
                f"{(gaps <= 0.01).sum()} of {len(own)}",
                f"{gaps.max():.4f}",
            )
        )
    header = "Circuit", "Default placement", "`best`", "Optimum", "Within 0.01 of it", "Largest gap"
    return (
        f"{table(header, rows)}\n\n"
        f"With [those limits](best-qubits.md#accept-the-chip-as-a-whole), the twin is {as_is}. "
        f"With 2% more error on every CZ, it is {worse}.\n"
        f"Ranking a circuit of 6 qubits and 30 CZs on 54 qubits takes {ranking_time():.1f} CPU seconds."
    )
