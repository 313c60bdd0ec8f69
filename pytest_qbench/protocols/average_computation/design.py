"""Circuits of random ensemble members, with readout calibration among them."""

from dataclasses import asdict
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import BeforeValidator, Field

from pytest_qbench.circuits.batch import NO_GATE, CircuitBatch
from pytest_qbench.circuits.cliffords import EULER, HADAMARD, INVERSE, PREPARE, PRODUCT, UNITARIES
from pytest_qbench.circuits.paulis import PAULIS
from pytest_qbench.circuits.pulses import euler
from pytest_qbench.errors import InputError
from pytest_qbench.inputs.names import unknown
from pytest_qbench.inputs.values import Count
from pytest_qbench.protocols.average_computation.brickwork import Brickwork
from pytest_qbench.protocols.average_computation.ensembles import BUILT_IN, Members
from pytest_qbench.protocols.average_computation.solver import correlators
from pytest_qbench.protocols.average_computation.targets import as_matrices, gates_of
from pytest_qbench.protocols.interface.case import Case, Context, Options
from pytest_qbench.protocols.interface.plan import Plan, fingerprint

# Below this root mean square of the exact correlators, no affordable number of shots sees them.
MIN_SIGNAL = 0.02
CALIBRATION = 9


class AverageOptions(Options):
    """`gates` is a built-in target, one gate for every brick, or a list with a gate or a row of gates per layer."""

    gates: Annotated[Any, BeforeValidator(as_matrices)] = None
    ensemble: Any = "reflection"
    layers: Annotated[Count, Field(le=1000)] | None = None
    correlator: Literal["one_body", "two_body"] = "one_body"


def ensembles_of(case: Case, options: AverageOptions) -> tuple[Brickwork, Members, str]:
    """The layout, every gate's members, and a name that changes with the target."""
    given = (case.kind or "heisenberg") if options.gates is None else options.gates
    width, body = len(case.qubits), 1 if options.correlator == "one_body" else 2
    layers = options.layers or (len(given) if isinstance(given, list) else max(1, width // body - 1))
    brickwork = Brickwork(width, layers, body)
    gates, ensemble = gates_of(given, brickwork), options.ensemble
    if not gates:
        raise InputError("no gate fits on this chain")
    if not callable(ensemble) and str(ensemble) not in BUILT_IN:
        raise InputError(f"ensemble: {unknown('ensemble', str(ensemble), BUILT_IN)}, or give a function")
    members = Members.of(gates, ensemble if callable(ensemble) else BUILT_IN[ensemble])
    digest = fingerprint([gates, asdict(brickwork), ensemble, case.digest])[:8]
    return brickwork, members, f"{given if isinstance(given, str) else 'own gates'} {digest}"


def design(case: Case, options: AverageOptions, context: Context, rng: np.random.Generator) -> Plan:
    """Blocks of one circuit for each of the nine correlators, and two that calibrate the readout.

    Raises InputError if the exact correlators are too small to measure.
    """
    brickwork, members, target = ensembles_of(case, options)
    exact = correlators(brickwork, members.tables())
    if (signal := np.sqrt(np.mean(exact**2))) < MIN_SIGNAL:
        raise InputError(
            f"this target carries no signal to the end of {case.name}: its exact correlators are about {signal:.1g}. "
            "Gates like CZ carry none; use gates closer to SWAP, or fewer layers"
        )
    samples, shots = context.size(
        options, samples=30, shots=128, full_samples=60, area=27 * brickwork.layers * brickwork.width
    )
    correlator = np.tile(np.arange(9), samples)
    circuits, signs = correlator_circuits(case.qubits, brickwork, members, correlator, rng)
    pattern = rng.integers(2, size=(samples, 1, brickwork.width))
    patterns = np.concatenate([pattern, 1 - pattern], axis=1).reshape(-1, 1, brickwork.width)
    calibration = CircuitBatch.from_gates(case.qubits, EULER[patterns])
    expected = (1 - 2 * patterns[:, 0, brickwork.measured]).prod(axis=1)
    strata = [
        (circuits, {"correlator": correlator, "sign": signs}),
        (calibration, {"correlator": CALIBRATION, "sign": expected}),
    ]
    meta = {"brickwork": asdict(brickwork), "target": target, "exact": exact.tolist()}
    return Plan.interleaved(strata, samples, shots, meta, members.tables())


def correlator_circuits(
    qubits: tuple[str, ...], brickwork: Brickwork, members: Members, correlator: np.ndarray, rng: np.random.Generator
) -> tuple[CircuitBatch, np.ndarray]:
    """Draw one circuit for each entry of correlator[circuit], an index into the flattened 3 × 3 table.

    Returns:
        The circuits on the chain `qubits`, and the sign [circuit] by which to multiply each measured parity.
    """
    count, width = len(correlator), brickwork.width
    gates = np.tile(PAULIS[0], (count, 3 * brickwork.layers + 2, width, 1, 1))
    partners = np.full(gates.shape[1:3], NO_GATE, np.int16)

    def apply(step: int, qubit: int, gate: np.ndarray) -> None:
        gates[:, step, qubit] = gate @ gates[:, step, qubit]

    for left in brickwork.bell_pairs:
        for step, qubit in ((0, left), (0, left + 1), (1, left + 1)):
            apply(step, qubit, UNITARIES[HADAMARD])
        partners[0, [left, left + 1]] = left + 1, left
    # A random Pauli makes a qubit at the chain's end look like part of an endless one.
    # A ray that turns there would not survive that, and contraction does not need it.
    scrambled = [(0, qubit) for qubit in brickwork.unpaired]
    if brickwork.fits:
        scrambled += [(1 + 3 * layer, qubit) for layer in range(brickwork.layers) for qubit in brickwork.resting(layer)]
    for step, qubit in scrambled:
        apply(step, qubit, PAULIS[rng.integers(4, size=count)])
    for (layer, left), kind in zip(brickwork.gates, members.kinds, strict=True):
        drawn = members.layers[kind, rng.choice(members.chances.shape[1], count, p=members.chances[kind])]
        for step, side in np.ndindex(4, 2):
            apply(1 + 3 * layer + step, left + side, drawn[:, step, side])
        partners[1 + 3 * layer : 4 + 3 * layer, [left, left + 1]] = left + 1, left
    # Random signs on the probe and before the readout cancel all but the correlator itself.
    paulis, flips = 1 + np.array(np.divmod(correlator, 3)), rng.integers(2, size=(2, count))
    states = PRODUCT[PREPARE[paulis], flips]
    for qubit, state in zip(brickwork.measured, states, strict=False):
        apply(-1, qubit, UNITARIES[INVERSE[state]])
    if brickwork.body == 1:
        apply(0, 0, UNITARIES[states[1]])
    return CircuitBatch.from_gates(qubits, euler(gates), partners), (1 - 2 * flips).prod(axis=0)
