"""Bias and interval coverage of each metric, against exact values from Qiskit."""

import importlib
from collections.abc import Callable
from dataclasses import dataclass, field
from itertools import repeat
from typing import Any

import numpy as np

from benchmarks.common import in_parallel, table
from tests.support import exact
from tests.support.exact import Chip
from tests.support.lab import COUPLERS, REGISTER, Lab

PAIR, CHAIN = "QB1-QB3", "QB1-QB3-QB2"
QUBITS = PAIR.split("-")
READOUT = ("readout-0:*:0.02", "readout-1:*:0.08")
ZZ = {"cz": {PAIR: exact.rotation("ZZ", 0.2)}}


@dataclass(frozen=True)
class Study:
    benchmark: str
    case: str
    noise: str
    truths: Callable[[], dict[str, float]]
    device: str = "iqm-spark-sim"
    faults: tuple[str, ...] = ()
    repeats: int = 400
    options: dict[str, Any] = field(default_factory=dict)


def layer(case: str, device: str = "iqm-spark-sim", **noise: Any) -> dict[str, float]:
    f, u, fidelity = Chip(device, **noise).random_layer(case)
    size = 2 ** len(case.split("-"))
    ceiling = f**2 + (size**2 - 2) * ((1 - fidelity) / (size - 1)) ** 2
    return {"layer_fidelity": fidelity, "unitarity": u, "pauli_excess": u - ceiling}


def misread(qubit: str) -> dict[str, float]:
    """The pulse that prepares 0 or 1 errs too, by (1 − Λ_ZZ)/2 on average."""
    zero, one = Chip().readout_error(qubit)
    flipped = (1 - exact.transfer_matrix(Chip().prx_noise(qubit))[3, 3]) / 2
    return {"assignment_error": (zero + one) / 2 + flipped * (1 - zero - one)}


def circuit(name: str) -> dict[str, float]:
    return {"process_fidelity": Chip().circuit_fidelity(Lab().measure("mcfe", name).process_fidelity.measurement.plan)}


def pauli(channel: Any, pairs: dict[str, str]) -> dict[str, float]:
    rates = exact.pauli_rates(channel)
    clean = rates.pop("I" * channel.num_qubits)
    largest = max(rate + rates.get(pairs.get(label, ""), 0) for label, rate in rates.items())
    return {"process_infidelity": 1 - clean, "largest_error_rate": largest}


def gate(channel: Any) -> dict[str, float]:
    return {"unitarity": exact.unitarity(channel), "average_fidelity": exact.fidelity(channel), "crosstalk": 0.0}


def shadow_element() -> dict[str, float]:
    """With depolarizing CZs alone, which commute with everything: 1 to 4 of them."""
    return {"average_fidelity": 1 - 0.75 * (1 - np.dot([1, 9, 9, 1], 0.987 ** np.arange(1, 5)) / 20)}


EXCHANGED = {"XI": "XZ", "YI": "YZ", "IX": "ZX", "IY": "ZY", "XX": "YY", "XY": "YX"}
PLANTED = {"XI": 0.012, "XZ": 0.003, "IZ": 0.008, "YY": 0.004}
STUDIES = [
    Study("readout", "QB3", "healthy", lambda: misread("QB3")),
    *(
        study
        for case in (PAIR, REGISTER)
        for study in (
            Study("rm_unitarity", case, "healthy", lambda case=case: layer(case)),
            Study(
                "rm_unitarity",
                case,
                "3% CZ depolarizing",
                lambda case=case: layer(case, "ideal-sim", cz=dict.fromkeys(COUPLERS, exact.depolarizing(0.03, 2))),
                "ideal-sim",
                ("cz-depolarizing:*:0.03", *READOUT),
            ),
            Study(
                "rm_unitarity",
                case,
                "ZZ(0.2) on CZ",
                lambda case=case: layer(case, **ZZ),
                faults=(f"cz-zz:{PAIR}:0.2",),
            ),
            Study(
                "rm_unitarity",
                case,
                "T1 of 3 µs",
                lambda case=case: layer(case, "ideal-sim", qubit={"QB1": {"t1_us": 3, "t2_us": 6}}),
                "ideal-sim",
                ("t1:QB1:3", *READOUT),
            ),
        )
    ),
    Study("rm_unitarity", REGISTER, "Adonis", lambda: layer(REGISTER, "iqm-adonis-sim"), "iqm-adonis-sim"),
    *(Study("mcfe", name, "healthy", lambda name=name: circuit(name)) for name in ("ghz", "qft", "qaoa")),
    Study(
        "average_computation", CHAIN, "readout only", lambda: {"signal_ratio": 1, "residual": 0}, "ideal-sim", READOUT
    ),
    Study(
        "average_computation",
        CHAIN,
        "2% CZ depolarizing",
        lambda: {"signal_ratio": 0.98**6, "residual": 0},
        "ideal-sim",
        ("cz-depolarizing:*:0.02", *READOUT),
    ),
    Study("pauli_noise", PAIR, "healthy", lambda: pauli(Chip().layer_error(QUBITS, QUBITS), EXCHANGED)),
    Study(
        "pauli_noise",
        PAIR,
        "ZZ(0.2) on CZ",
        lambda: pauli(Chip(**ZZ).layer_error(QUBITS, QUBITS), EXCHANGED),
        faults=(f"cz-zz:{PAIR}:0.2",),
    ),
    Study(
        "pauli_noise",
        PAIR,
        "planted Paulis",
        lambda: pauli(exact.pauli_channel(**PLANTED), EXCHANGED),
        "ideal-sim",
        (f"cz-pauli:{PAIR}:" + ",".join(f"{label}={rate}" for label, rate in PLANTED.items()), *READOUT),
    ),
    Study(
        "pauli_noise",
        "idle-QB1",
        "healthy",
        lambda: pauli(Chip().prx_noise("QB1").compose(Chip().idle_noise("QB1")), {}),
    ),
    Study("crosstalk", PAIR, "healthy", lambda: {"correlation": 0}, repeats=200),
    Study(
        "crosstalk",
        PAIR,
        "ZZ(0.15) per layer",
        lambda: {"correlation": 2 * np.sin(0.15) ** 2},
        "ideal-sim",
        (f"zz:{PAIR}:0.15", *READOUT),
        200,
    ),
    Study(
        "gate_set_shadows",
        PAIR,
        "1.3% CZ depolarizing",
        shadow_element,
        "ideal-sim",
        ("cz-depolarizing:*:0.013", *READOUT),
        200,
    ),
    *(
        Study(
            "urb",
            "QB1",
            f"depolarizing, p = {p}",
            lambda p=p: {"unitarity": p**2},
            "ideal-sim",
            (f"prx-depolarizing:QB1:{1 - p}",),
            options={"depths": [1, 2, 3, 5], "shots": 1024},
        )
        for p in (0.9, 0.8, 0.7, 0.6)
    ),
    *(
        Study(
            "urb",
            "QB1",
            f"bit flip, p = {p}",
            lambda p=p: {"unitarity": (1 + 2 * (2 * p - 1) ** 2) / 3},
            "ideal-sim",
            (f"prx-pauli:QB1:X={1 - p}",),
            options={"depths": [1, 2, 3, 5], "shots": 1024},
        )
        for p in (0.975, 0.95, 0.9, 0.8)
    ),
    Study(
        "urb", "QB1", "healthy", lambda: {name: value for name, value in gate(Chip().prx_noise("QB1")).items() if value}
    ),
    Study(
        "urb",
        PAIR,
        "healthy",
        lambda: dict(zip(("unitarity", "average_fidelity"), Chip().per_clifford(QUBITS), strict=True)),
    ),
    Study("native_urb", "prx-QB1", "healthy", lambda: gate(Chip().prx_noise("QB1"))),
    Study(
        "native_urb",
        "prx-QB1",
        "bit flip, p = 0.95",
        lambda: gate(exact.pauli_channel(X=0.05)),
        "ideal-sim",
        ("prx-pauli:QB1:X=0.05",),
    ),
    Study("native_urb", "idle-QB1", "healthy", lambda: gate(Chip().idle_noise("QB1"))),
    Study("native_urb", f"cz-{PAIR}", "healthy", lambda: gate(Chip().cz_noise(QUBITS)), repeats=300),
    Study(
        "native_urb",
        f"cz-{PAIR}",
        "ZZ(0.2) on CZ",
        lambda: gate(Chip(**ZZ).cz_noise(QUBITS)),
        faults=(f"cz-zz:{PAIR}:0.2",),
        repeats=300,
    ),
    Study("mirror_rb", REGISTER, "healthy", lambda: {"layer_fidelity": layer(REGISTER)["layer_fidelity"]}),
]


HEADER = "Case", "Noise", "Metric", "Exact", "Bias", "Spread", "Mean stderr", "Covered"


def draw(module: str, index: int, seed: int) -> dict[str, tuple[float, ...]]:
    study = importlib.import_module(module).STUDIES[index]
    result = Lab(study.device, study.faults, seed).measure(study.benchmark, study.case, **study.options)
    return {name: (one.value, one.stderr, one.low, one.high) for name, one in result.metrics.items()}


def rows_of(module: str, index: int) -> list[list[str]]:
    """Of one of that module's `STUDIES`, which cannot themselves be sent to another process."""
    study, rows = importlib.import_module(module).STUDIES[index], []
    draws = in_parallel(draw, repeat(module), repeat(index), range(study.repeats))
    for name, truth in study.truths().items():
        value, stderr, low, high = np.array([one[name] for one in draws]).T
        figures = (
            f"{truth:.5f}",
            f"{np.nanmean(value) - truth:+.5f}",
            f"{np.nanstd(value):.5f}",
            f"{np.nanmean(stderr):.5f}",
        )
        covered = f"{np.mean((low <= truth) & (truth <= high)):.1%} of {study.repeats}"
        case = "register" if study.case == REGISTER else study.case
        rows.append([f"`{study.benchmark}` {case}", study.noise, f"`{name}`", *figures, covered])
    return rows


def run() -> str:
    return table(HEADER, [row for index in range(len(STUDIES)) for row in rows_of(__name__, index)])
