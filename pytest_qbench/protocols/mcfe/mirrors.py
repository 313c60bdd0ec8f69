"""The three mirror ensembles of Eqs. 11 to 13."""

import numpy as np

from pytest_qbench.circuits.batch import NO_GATE, CircuitBatch
from pytest_qbench.circuits.cliffords import EULER, INVERSE, PREPARE, PRODUCT, UNITARIES, reversed_partners
from pytest_qbench.circuits.paulis import dagger
from pytest_qbench.circuits.samplers import balanced_bases
from pytest_qbench.circuits.twirl import twirl_unitaries
from pytest_qbench.placement.scheduling import Layers
from pytest_qbench.protocols.interface.case import Case, Context, Options
from pytest_qbench.protocols.interface.plan import Plan

# Circuits of M₁, M₂ and M₃ in each block. Coherent errors scatter M₁ the most, and M₂ enters under a root.
SHARES = (3, 2, 1)


def design(case: Case, options: Options, context: Context, rng: np.random.Generator) -> Plan:
    """The three ensembles in the ratio `SHARES`. The column "target" [circuit, qubit] holds the ideal outcomes."""
    workload = case.payload
    layers = workload.layers
    usual, shots = (60, 96) if workload.builtin else (256, 64)
    samples, shots = context.size(
        options, samples=usual, shots=shots, full_samples=3 * usual, area=10 * layers.partners.size
    )
    strata = []
    for ensemble, share in enumerate(SHARES):
        circuits, targets = mirrors(layers, ensemble, samples * share, rng)
        strata.append((circuits, {"ensemble": ensemble, "target": targets}))
    meta = {
        "circuit": case.digest,
        "layout": workload.layout,
        "layers": len(layers.unitaries),
        "czs": layers.cz_count,
        "pulses": layers.pulse_count,
        "swaps": workload.swaps,
    }
    if layers.delays.any():
        meta["idles"] = round(float(layers.delays.sum()) * len(layers.qubits) / max(context.cz_us, 1e-3), 3)
    # These do not change what is measured, and so are no part of `meta`.
    tables = {"note": np.array(workload.notes)} if workload.notes else {}
    if values := workload.source.parameters:
        tables |= {"parameters": np.array(list(values)), "values": np.array(list(values.values()))}
    if workload.predicted is not None and context.errors:
        tables |= {"predicted": np.array([workload.predicted]), "predicted_from": np.array([context.errors.run_id])}
    return Plan.interleaved(strata, samples, shots, meta, tables)


def mirrors(layers: Layers, ensemble: int, count: int, rng: np.random.Generator) -> tuple[CircuitBatch, np.ndarray]:
    """`count` circuits of M₁, M₂ or M₃ (ensemble 0, 1, 2), and their ideal outcomes [circuit, qubit].

    In M₁ the circuit runs as given: not twirled, not merged with its neighbours, the same pulses every time.
    """
    depth, width = layers.partners.shape
    start = _random_states(rng, count, width, balanced=ensemble == 0)[:, None]
    # The gates to choose from: the Cliffords, the circuit's, and their inverses.
    choices = np.concatenate(
        [UNITARIES, *(part.reshape(-1, 2, 2) for part in (layers.unitaries, dagger(layers.unitaries)))]
    )
    forward = len(UNITARIES) + np.arange(depth * width, dtype=np.int32).reshape(depth, width)
    no_czs = np.full((1, width), NO_GATE, np.int16)
    there, back = (forward, layers.partners), (forward[::-1] + depth * width, reversed_partners(layers.partners))
    # Each piece is (indices into `choices`, partners), both ending in [step, qubit].
    prepare, unprepare = (start, no_czs), (INVERSE[start], no_czs)
    if ensemble == 0:
        given, twirled = [prepare, there], [back, unprepare]
    elif ensemble == 1:
        given, twirled = [], [prepare, there, back, unprepare]
    else:
        given, twirled = [], [prepare, unprepare]
    chosen = np.concatenate([np.broadcast_to(gates, (count, *links.shape)) for gates, links in twirled], axis=1)
    gates, targets = twirl_unitaries(rng, choices, chosen, np.concatenate([links for _, links in twirled]))
    if given:
        gates = np.concatenate([EULER[start], np.broadcast_to(layers.gates(), (count, depth, width, 3)), gates], axis=1)
    partners = np.concatenate([links for _, links in given + twirled])
    # The inverse waits between the same layers as the circuit does.
    waits = [layers.delays, np.roll(layers.delays[::-1], -1)] if ensemble < 2 else []
    delays = np.concatenate([[0.0], *waits, [0.0]])
    return CircuitBatch.from_gates(layers.qubits, gates, partners, delays=delays), targets


def _random_states(rng: np.random.Generator, count: int, width: int, *, balanced: bool) -> np.ndarray:
    """The layer L [circuit, qubit]. On |0⟩, a uniform Pauli eigenstate is as good as a uniform Clifford."""
    if balanced:
        blocks_of_three = (count + 2) // 3
        bases = balanced_bases(rng, blocks_of_three, width, 3)[:count]
    else:
        bases = rng.integers(1, 4, (count, width))
    return PRODUCT[PREPARE[bases], rng.integers(2, size=bases.shape)]
