"""Gate-set shadows: the paper's Fig. 2, the error of a reconstruction, and the cost of post-processing."""

from itertools import product

import numpy as np
from qiskit.quantum_info import random_clifford

from benchmarks.common import cpu_seconds, table
from pytest_qbench.circuits.cliffords import UNITARIES
from pytest_qbench.circuits.paulis import transfer_matrix
from pytest_qbench.protocols.estimators.sequences import local_shadow, two_qubit_shadow
from tests.support import exact
from tests.support.lab import Lab

PAIR = "QB1", "QB3"
GATES = ["prx-depolarizing:*:0.002", "cz-depolarizing:*:0.01", "readout-1:*:0.04"]


def figure_2() -> str:
    lab = Lab("ideal-sim", [*GATES, "cz-zi:QB1-QB3:0.07", "cz-iz:QB1-QB3:0.13"])
    angles = lab.measure("gate_set_shadows", PAIR, samples=1000).learn_rotations(["ZI", "IZ"])
    rows = [("Z rotation of 0.07", angles["ZI"]), ("Z rotation of 0.13", angles["IZ"])]
    for label in ("XX", "ZZ"):
        lab = Lab("ideal-sim", [f"idle-{label}:QB1-QB3:0.4", "readout-1:*:0.04"], qubits=PAIR)
        marginal = lab.measure(
            "crosstalk", PAIR, interleave="idle", depths=[1, 2, 4], samples=15_000, aimed=0
        ).marginal(PAIR)
        block = [4 * a + b for a, b in product((1, 2, 3), repeat=2)]
        error = np.abs(marginal.value - exact.transfer_matrix(exact.rotation(label, 0.4))[np.ix_(block, block)])
        inside = np.sum(error < 1.96 * marginal.stderr)
        rows.append(
            (f"Λ₁₁ of {label}(0.4)", f"{inside} of 81 entries inside their intervals; largest error {error.max():.4f}")
        )
    return table(("Planted", "Found"), rows)


def reconstruction() -> str:
    faults = ["idle-xy:QB1-QB3:0.3", "idle-pauli:QB1-QB3:ZI=0.04,XX=0.02", "readout-1:*:0.05"]
    truth = exact.transfer_matrix(exact.rotation("XY", 0.3).compose(exact.pauli_channel(ZI=0.04, XX=0.02)))[1:, 1:]
    rows = []
    for samples in (300, 3000, 30_000):
        result = Lab("ideal-sim", faults).measure("gate_set_shadows", PAIR, interleave="idle", samples=samples)
        errors = (np.sqrt(np.mean((result.channel(method).value - truth) ** 2)) for method in ("fit", "inversion"))
        rows.append((f"{samples:,}", *(f"{error:.4f}" for error in errors)))
    return table(("Sequences per length", "Error per entry, fit", "Error per entry, linear inversion"), rows)


def all_cliffords() -> np.ndarray:
    """The 11,520 two-qubit Cliffords' transfer matrices: 720 symplectic classes, each with 16 sign patterns."""
    classes: dict[bytes, np.ndarray] = {}
    rng = np.random.default_rng(0)
    while len(classes) < 720:
        drawn = random_clifford(2, seed=rng)
        if drawn.symplectic_matrix.tobytes() not in classes:
            classes[drawn.symplectic_matrix.tobytes()] = transfer_matrix(drawn.to_matrix())
    signs = transfer_matrix(np.array([np.kron(a, b) for a, b in product(UNITARIES[:4], repeat=2)]))
    return (signs[:, None] @ np.array(list(classes.values()))).reshape(-1, 16, 16)[:, 1:, 1:]


def post_processing() -> str:
    turns = transfer_matrix(UNITARIES)[:, 1:, 1:]
    local = np.array([np.kron(a, b) for a, b in product(turns, repeat=2)])
    kinds = (
        ("crosstalk", "576 local Cliffords", local, lambda plan, counts: local_shadow(plan, counts, PAIR)),
        ("gate_set_shadows", "11,520 Cliffords", all_cliffords(), two_qubit_shadow),
    )
    rows = []
    for benchmark, name, probes, shadow_of in kinds:
        seconds = []
        for samples in (15_000, 150_000):
            lab = Lab("ideal-sim", GATES, qubits=PAIR)
            planner, known = lab.measurer.planner, lab.measurer.project.registry[benchmark]
            options = known.options(depths=[1, 2, 4, 8], samples=samples, shots=8)
            experiment = planner.experiment(known, lab.measurer.cases(benchmark)[0], options, 0)
            (plan,), counts = experiment.plans.values(), lab.run(experiment, [], "")

            def work(plan=plan, counts=counts, probes=probes, shadow_of=shadow_of) -> None:
                shadow = shadow_of(plan, counts)
                shadow.resamples.stderr(np.tensordot(shadow.fitted, probes, axes=([1, 2], [1, 2])))

            seconds.append(cpu_seconds(work, 1))
        small, large = seconds
        rows.append((f"`{benchmark}`, {name}", f"{small:.1f} s", f"{large:.1f} s", f"{large / small:.1f}"))
    return table(("Probes", "15,000 per length", "150,000 per length", "Ratio"), rows)


def run() -> str:
    return "\n\n".join([figure_2(), reconstruction(), post_processing()])
