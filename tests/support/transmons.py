"""Chips with transmon effects, as profiles for the emulator and as exact truths.

The truths come from Qiskit's channels and SciPy's matrix exponential. Nothing here calls the package under test.
"""

from dataclasses import dataclass, field, replace
from itertools import pairwise

import numpy as np
from qiskit.quantum_info import Operator, SuperOp, average_gate_fidelity, process_fidelity
from qiskit_aer.noise import thermal_relaxation_error
from scipy.linalg import expm
from scipy.optimize import brentq

from tests.support import exact

STAR = [("QB1", "QB3"), ("QB2", "QB3"), ("QB3", "QB4"), ("QB3", "QB5")]
_NODES, _WEIGHTS = np.polynomial.hermite_e.hermegauss(3)


@dataclass(frozen=True)
class Qubit:
    t1_us: float = 40.0
    t2_us: float = 30.0
    t2_star_us: float | None = None
    depolarizing: float = 0.0002
    detuning_hz: float = 0.0
    thermal: float = 0.0
    readout_0: float = 0.01
    readout_1: float = 0.03
    amplitude: float = 0.0

    @property
    def spread(self):
        """Of the detuning that is new in each shot, in rad/µs."""
        return np.sqrt(2 * (1 - self.t2_star_us / self.t2_us)) / self.t2_star_us if self.t2_star_us else 0.0

    def wait(self, time):
        """The channel of so many µs."""
        turns = [exact.rotation("Z", -shift * time) for shift in self._shifts()]
        return _mixed(turns).compose(self._relaxation(time))

    def pulse_infidelity(self, time):
        total = 0.0
        for angle, share in ((np.pi / 2, 0.8), (np.pi, 0.2)):
            drive = angle / 2 * np.array([[0, 1], [1, 0]])
            turns = [
                expm(-1j * (drive * (1 + self.amplitude) + np.diag([0, shift * time]))) for shift in self._shifts()
            ]
            channel = _mixed([SuperOp(Operator(turn)) for turn in turns]).compose(
                exact.depolarizing(self.depolarizing, 1)
            )
            total += share * average_gate_fidelity(
                channel.compose(self._relaxation(time)), Operator(expm(-1j * drive)), False
            )
        return 1 - total

    def _shifts(self):
        return 2e-6 * np.pi * self.detuning_hz + self.spread * _NODES

    def _relaxation(self, time):
        return SuperOp(thermal_relaxation_error(self.t1_us, self.t2_us, time, self.thermal).to_quantumchannel())


def _mixed(channels):
    return SuperOp(np.average([channel.data for channel in channels], axis=0, weights=_WEIGHTS))


@dataclass(frozen=True)
class Coupler:
    depolarizing: float = 0.003
    leakage: float = 0.0
    static_zz_hz: float = 0.0
    conditional_phase: float = 0.0
    z: tuple[float, float] = (0.0, 0.0)
    swap: float = 0.0
    coherent_leakage: float = 0.0

    def infidelity(self, first, second, time):
        """With F = (d·F_e + the chance of not leaking)/(d + 1), where F_e is that of the computational block."""
        leakage = self.leakage + self.coherent_leakage
        # Qiskit's first qubit is the least significant.
        error = SuperOp(Operator(np.diag([1, 1, 1, np.sqrt(1 - 4 * leakage) * np.exp(1j * self.conditional_phase)])))
        for label, angle in (("ZI", self.z[0]), ("IZ", self.z[1]), ("XX", self.swap), ("YY", self.swap)):
            error = error.compose(exact.rotation(label, angle))
        error = error.compose(exact.depolarizing(self.depolarizing, 2))
        error = error.compose(exact.side_by_side(qubit.wait(time) for qubit in (first, second)))
        return 1 - (4 * process_fidelity(error, require_cp=False, require_tp=False) + 1 - leakage) / 5


@dataclass(frozen=True)
class Chip:
    qubits: dict[str, Qubit]
    couplers: dict[tuple[str, str], Coupler]
    prx_us: float = 0.02
    cz_us: float = 0.04
    readout_ns: float = 0.0
    faults: tuple[str, ...] = field(default=())

    @staticmethod
    def uniform(qubit=None, coupler=None, pairs=STAR, **others):
        names = sorted({name for pair in pairs for name in pair}, key=lambda name: int(name[2:]))
        return Chip(dict.fromkeys(names, qubit or Qubit()), dict.fromkeys(pairs, coupler or Coupler()), **others)

    @staticmethod
    def random(rng, pairs=STAR, warmest=0.04):
        """Every standing effect at a typical size, and small errors of all knobs."""

        def qubit():
            t1 = rng.uniform(13, 50)
            t2 = rng.uniform(7, min(25, 1.5 * t1))
            return Qubit(
                t1_us=t1,
                t2_us=t2,
                t2_star_us=rng.uniform(3, min(10, t2)),
                depolarizing=rng.uniform(0, 0.001),
                detuning_hz=rng.normal(0, 30e3),
                thermal=rng.uniform(0.01, warmest),
                readout_0=rng.uniform(0.002, 0.008),
                readout_1=rng.uniform(0.002, 0.012),
                amplitude=rng.normal(0, 0.004),
            )

        def coupler():
            return Coupler(
                depolarizing=rng.uniform(0.001, 0.008),
                leakage=rng.uniform(0.0003, 0.0025),
                static_zz_hz=rng.choice([-1, 1]) * rng.uniform(10e3, 100e3),
                conditional_phase=rng.normal(0, 0.02),
                z=tuple(rng.normal(0, 0.015, 2)),
            )

        plain = Chip.uniform(pairs=pairs)
        return Chip({name: qubit() for name in plain.qubits}, {pair: coupler() for pair in pairs}, readout_ns=600)

    def changed(self, place, **values):
        if isinstance(place, str):
            return replace(self, qubits=self.qubits | {place: replace(self.qubits[place], **values)})
        return replace(self, couplers=self.couplers | {place: replace(self.couplers[place], **values)})

    def tuned(self, case, infidelity, knob, most):
        """With a knob of the case's place raised from its value, up to `most`, until the gate has this infidelity."""
        _, *names = case.split("-")
        place = names[0] if len(names) == 1 else tuple(names)
        least = getattr((self.qubits | self.couplers)[place], knob)
        value = brentq(
            lambda value: self.changed(place, **{knob: value}).infidelity(case) - infidelity, least, most, rtol=1e-5
        )
        return self.changed(place, **{knob: value})

    def infidelity(self, case):
        gate, *names = case.split("-")
        qubits = [self.qubits[name] for name in names]
        if gate == "cz":
            return self.couplers[tuple(names)].infidelity(*qubits, self.cz_us)
        return (
            qubits[0].pulse_infidelity(self.prx_us) if gate == "prx" else 1 - exact.fidelity(qubits[0].wait(self.cz_us))
        )

    def truths(self):
        """By benchmark, case and metric."""
        found = {}
        for name, qubit in self.qubits.items():
            found["coherence", name] = {
                "t1_us": qubit.t1_us,
                "t2_echo_us": qubit.t2_us,
                "t2_star_us": qubit.t2_star_us or qubit.t2_us,
            }
            found["gate_errors", f"prx-{name}"] = {"amplitude_error": qubit.amplitude}
            found["gate_errors", f"idle-{name}"] = {"detuning_hz": qubit.detuning_hz}
        for pair, coupler in self.couplers.items():
            found["gate_errors", "-".join(["cz", *pair])] = {
                "conditional_phase": coupler.conditional_phase,
                "leakage": coupler.leakage + coupler.coherent_leakage,
                "static_zz_hz": coupler.static_zz_hz,
            }
        for (benchmark, case), metrics in found.items():
            if benchmark == "gate_errors":
                metrics["infidelity"] = self.infidelity(case)
        return {(*subject, name): value for subject, metrics in found.items() for name, value in metrics.items()}

    def finer_truths(self):
        """Those that the full level adds, or is meant to measure to a milliradian."""
        found = {}
        for pair, coupler in self.couplers.items():
            own = {"cz_z_first": coupler.z[0], "cz_z_second": coupler.z[1], "swap_angle": abs(coupler.swap)}
            found |= {("gate_errors", "-".join(["cz", *pair]), name): value for name, value in own.items()}
        return found

    def profile(self):
        errors, rows = list(self.faults), {"qubit": [], "coupler": []}
        for name, qubit in self.qubits.items():
            keys = {key: value for key, value in vars(qubit).items() if value and key != "amplitude"}
            rows["qubit"].append(_row(name, keys))
            errors += [f"overrotation:{name}:{qubit.amplitude:.12f}"] * bool(qubit.amplitude)
        for pair, coupler in self.couplers.items():
            name = "-".join(pair)
            keys = {
                key: getattr(coupler, key)
                for key in ("depolarizing", "leakage", "static_zz_hz")
                if getattr(coupler, key)
            }
            rows["coupler"].append(_row(name, keys))
            sizes = coupler.conditional_phase, *coupler.z, coupler.swap, coupler.coherent_leakage
            kinds = "cz-phase", "cz-zi", "cz-iz", "cz-swap", "coherent-leakage"
            errors += [f"{kind}:{name}:{size:.12f}" for kind, size in zip(kinds, sizes, strict=True) if size]
        lines = [
            "format = 1",
            f"qubits = {list(self.qubits)}",
            f"couplers = {['-'.join(pair) for pair in self.couplers]}",
            f"errors = {errors}",
            f"[timing]\nprx_ns = {1000 * self.prx_us}\ncz_ns = {1000 * self.cz_us}\nreadout_ns = {self.readout_ns}",
        ]
        return "\n".join([*lines, *(f"[{table}]\n" + "".join(rows[table]) for table in rows)])


def _row(name, keys):
    return f"{name} = {{ {', '.join(f'{key} = {float(value)!r}' for key, value in keys.items())} }}\n"


def grid(rows, columns):
    """The couplers of a square grid."""
    names = np.array([f"QB{n}" for n in range(1, rows * columns + 1)]).reshape(rows, columns).tolist()
    across = [(row[at], row[at + 1]) for row in names for at in range(columns - 1)]
    return across + [pair for upper, lower in pairwise(names) for pair in zip(upper, lower, strict=True)]
