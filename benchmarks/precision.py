"""Standard errors at the usual sizes, and the verdicts that single benchmarks must get right."""

import numpy as np
from qiskit import QuantumCircuit

from benchmarks.common import in_parallel, table
from tests.support.lab import COUPLERS, REGISTER, Lab

SEEDS = 100
PAULI = ["cz-pauli:*:ZI=0.006,XX=0.005,IY=0.003", "prx-pauli:*:Z=0.001,X=0.0005", "readout-1:*:0.04"]


def stderrs(seed: int) -> dict[str, float]:
    lab, turned = Lab(seed=seed), Lab(faults=["cz-zz:*:0.2"], seed=seed)
    ours, paper = (lab.measure("rm_unitarity", REGISTER, estimator=name) for name in ("control_variate", "paper"))
    five = QuantumCircuit(2)
    five.h([0, 1])
    five.cz([0] * 5, [1] * 5)
    found = {
        "`rm_unitarity`, five qubits, u": ours.unitarity,
        "the paper's estimator on the same data, u": paper.unitarity,
        "`rm_unitarity`, five qubits, f": ours.polarization,
        "the paper's estimator on the same data, f": paper.polarization,
        "`mcfe`, five CZs": lab.measure("mcfe", five).process_fidelity,
        "`mcfe`, five CZs, each with ZZ(0.2)": turned.measure("mcfe", five).process_fidelity,
        "`average_computation`, `signal_ratio`": lab.measure("average_computation", "QB1-QB3-QB2").signal_ratio,
        "`pauli_noise`, the worst coupler": max(
            (lab.measure("pauli_noise", case).process_infidelity for case in COUPLERS), key=lambda one: one.stderr
        ),
        "`native_urb`, CZ": lab.measure("native_urb", "cz-QB1-QB3").unitarity,
        "`mirror_rb`, five qubits": lab.measure("mirror_rb", REGISTER).layer_fidelity,
    }
    return {name: estimate.stderr for name, estimate in found.items()}


def verdicts(seed: int) -> dict[str, bool]:
    def of(benchmark: str, metric: str, device: str = "iqm-spark-sim", *faults: str) -> list[str]:
        return [one.verdict for one in Lab(device, faults, seed).suite(benchmark).metrics if one.name == metric]

    mirror, rm = (Lab(seed=seed).measure(name, REGISTER).layer_fidelity for name in ("mirror_rb", "rm_unitarity"))
    coherent = of("rm_unitarity", "pauli_excess", "iqm-spark-sim", "cz-zz:QB1-QB3:0.2")
    local = of("crosstalk", "correlation", "iqm-spark-sim", "detuning:QB1:0.03", "overrotation:QB3:0.02")
    return {
        "`cz-zz:QB1-QB3:0.2`: `pauli_excess` fails there, and passes on the other couplers": coherent[:4]
        == ["fail", "pass", "pass", "pass"],
        "Pauli noise alone: `pauli_excess` passes everywhere": set(
            of("rm_unitarity", "pauli_excess", "ideal-sim", *PAULI)
        )
        == {"pass"},
        "Local noise alone, partly coherent: `crosstalk` passes on all pairs": set(local) == {"pass"},
        "`zz:QB1-QB2:0.15`: `crosstalk` fails there, and passes on the other nine pairs": of(
            "crosstalk", "correlation", "iqm-spark-sim", "zz:QB1-QB2:0.15"
        )
        == ["fail"] + ["pass"] * 9,
        "The intervals of `mirror_rb` and `rm_unitarity` overlap": mirror.low <= rm.high and rm.low <= mirror.high,
    }


def run() -> str:
    errors, right = in_parallel(stderrs, range(SEEDS)), in_parallel(verdicts, range(20))
    spread = {name: np.array([one[name] for one in errors]) for name in errors[0]}
    sizes = [(name, f"{np.sqrt(np.mean(values**2)):.4f}", f"{values.max():.4f}") for name, values in spread.items()]
    counts = [(name, f"{sum(one[name] for one in right)} of {len(right)}") for name in right[0]]
    return (
        table(("Standard error of", "Root mean square", f"Largest of {SEEDS}"), sizes)
        + "\n\n"
        + table(("Outcome", "Seeds"), counts)
    )
