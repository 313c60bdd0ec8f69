"""Exact channels from Qiskit alone. Nothing here calls the package under test, except to find a profile file."""

import tomllib
from functools import cache, reduce
from itertools import product
from pathlib import Path

import numpy as np
from qiskit.circuit.library import CZGate, RGate
from qiskit.quantum_info import PTM, Kraus, Operator, Pauli, SuperOp, average_gate_fidelity, process_fidelity
from qiskit_aer.noise import depolarizing_error, thermal_relaxation_error
from scipy.linalg import expm

import pytest_qbench

PROFILES = Path(pytest_qbench.__file__).parent / "devices" / "profiles"


def rotation(label, angle):
    """Labels read left to right in the order of the qubits they are put on."""
    return SuperOp(Operator(expm(-0.5j * angle * Pauli(label[::-1]).to_matrix())))


def pauli_channel(**rates):
    width = len(next(iter(rates)))
    rates = {"I" * width: 1 - sum(rates.values()), **rates}
    return SuperOp(Kraus([np.sqrt(rate) * Pauli(label[::-1]).to_matrix() for label, rate in rates.items()]))


@cache
def depolarizing(chance, width):
    return depolarizing_error(chance, width).to_quantumchannel() if chance else identity(width)


def identity(width):
    return SuperOp(np.eye(4**width))


def transfer_matrix(channel):
    """With the first qubit most significant."""
    width = channel.num_qubits
    tensor = PTM(channel).data.real.reshape([4] * (2 * width))
    return tensor.transpose([*reversed(range(width)), *reversed(range(width, 2 * width))]).reshape(4**width, -1)


def polarization(channel):
    size = channel.dim[0] ** 2
    return (np.trace(SuperOp(channel).data).real - 1) / (size - 1)


def unitarity(channel):
    """The mean square of the transfer matrix without the identity's row and column. Any basis gives that norm."""
    matrix, size = SuperOp(channel).data, channel.dim[0]
    one = np.eye(size).ravel() / np.sqrt(size)
    whole, row, column, corner = (
        np.vdot(part, part).real for part in (matrix, one @ matrix, matrix @ one, one @ matrix @ one)
    )
    return (whole - row - column + corner) / (size**2 - 1)


def fidelity(channel):
    return average_gate_fidelity(channel, require_cp=False)


class Chip:
    """A profile's noise. `prx`, `cz` and `idle` map a place to a further channel; `qubit` overrides its figures."""

    def __init__(self, profile="iqm-spark-sim", prx=None, cz=None, idle=None, qubit=None, gain=None):
        self.data = tomllib.loads(profile if "\n" in profile else (PROFILES / f"{profile}.toml").read_text("utf-8"))
        self.extra = {"prx": prx or {}, "cz": cz or {}, "idle": idle or {}}
        self.overrides, self.gain = qubit or {}, gain or {}
        self.timing = self.data.get("timing", {"prx_ns": 40, "cz_ns": 60})

    def figures(self, kind, name):
        tables = self.data.get(kind, {})
        return tables.get("*", {}) | tables.get(name, {}) | self.overrides.get(name, {})

    def readout_error(self, qubit):
        figures = self.figures("qubit", qubit)
        return figures.get("readout_0", 0), figures.get("readout_1", 0)

    def relaxation(self, qubit, gate):
        figures = self.figures("qubit", qubit)
        if "t1_us" not in figures:
            return identity(1)
        error = thermal_relaxation_error(figures["t1_us"], figures["t2_us"], self.timing[f"{gate}_ns"] / 1000)
        return error.to_quantumchannel()

    def prx_noise(self, qubit, driven=True):
        gate = depolarizing(self.figures("qubit", qubit).get("depolarizing", 0), 1)
        gate = gate.compose(self.extra["prx"].get(qubit, identity(1))) if driven else identity(1)
        return gate.compose(self.relaxation(qubit, "prx"))

    def idle_noise(self, qubit):
        return self.extra["idle"].get(qubit, identity(1)).compose(self.relaxation(qubit, "cz"))

    def cz_noise(self, pair, relaxed=True):
        name = "-".join(pair)
        gate = depolarizing(self.figures("coupler", name).get("depolarizing", 0), 2)
        gate = gate.compose(self.extra["cz"].get(name, identity(2)))
        return gate.compose(side_by_side(self.relaxation(qubit, "cz") for qubit in pair)) if relaxed else gate

    def layer_error(self, qubits, pair=None):
        """The error of a one-qubit layer and, if there is a pair, its CZ."""
        if not pair:
            return side_by_side(self.prx_noise(qubit) for qubit in qubits)
        pulses = side_by_side(self.prx_noise(qubit) for qubit in pair)
        busy = pulses.compose(CZGate(), front=True).compose(CZGate()).compose(self.cz_noise(pair))
        resting = side_by_side(
            identity(1) if qubit in pair else self.prx_noise(qubit).compose(self.relaxation(qubit, "cz"))
            for qubit in qubits
        )
        return resting.compose(busy, [qubits.index(qubit) for qubit in pair])

    def random_layer(self, case):
        """(f, u, average fidelity) of the edge-grab layers on a star: at most one CZ, with the chance n/4."""
        qubits = case.split("-")
        pairs = [pair for name in self.data["couplers"] if set(pair := name.split("-")) <= set(qubits)]
        chance = min(1, len(qubits) / 4) if pairs else 0
        layers = [(chance / len(pairs), self.layer_error(qubits, pair)) for pair in pairs]
        layers += [(1 - chance, self.layer_error(qubits))] * (chance < 1)
        f, u = (sum(weight * measure(error) for weight, error in layers) for measure in (polarization, unitarity))
        return f, u, 1 - (1 - f) * (1 - 2.0 ** -len(qubits))

    def channel_of(self, qubits, pulses, partners, noisy=True):
        """Steps of (angle, phase) pulses and CZ partners, as one channel or, without noise, one unitary."""
        width = len(qubits)
        total = identity(width) if noisy else Operator(np.eye(2**width))
        for row, links in zip(pulses, partners, strict=True):
            timed = any(link >= 0 for link in links)
            gates = {}
            for at, (qubit, (angle, phase)) in enumerate(zip(qubits, row, strict=True)):
                gain = 1 + self.gain.get(qubit, 0) * noisy
                gate = Operator(RGate(np.nan_to_num(angle) * gain, phase))
                gates[at] = SuperOp(gate).compose(self.prx_noise(qubit, np.isfinite(angle))) if noisy else gate
            for at, to in enumerate(links):
                if to > at:
                    gate = gates[at].expand(gates[to]).compose(CZGate())
                    total = total.compose(
                        gate.compose(self.cz_noise((qubits[at], qubits[to]))) if noisy else gate, [at, int(to)]
                    )
                elif to < 0 or to == at:
                    after = self.idle_noise(qubits[at]) if to == at else self.relaxation(qubits[at], "cz")
                    total = total.compose(gates[at].compose(after) if noisy and timed else gates[at], [at])
        return total

    def circuit_fidelity(self, plan):
        """The process fidelity of the pulses that an MCFE plan plays for the circuit as given."""
        first = plan.circuits.offsets[np.argmax(plan["ensemble"] == 0)] + 1
        rows = slice(first, first + plan.meta["layers"])
        steps = plan.circuits.qubits, plan.circuits.pulses[rows], plan.circuits.partners[rows]
        noisy, ideal = self.channel_of(*steps), self.channel_of(*steps, noisy=False)
        return process_fidelity(noisy, ideal, require_cp=False, require_tp=False)

    def per_clifford(self, pair):
        """(unitarity, average fidelity) per two-qubit Clifford: 0 to 3 CZs, with Hadamards between them."""
        hadamards = Operator.from_label("HH")
        layer, cz = (
            side_by_side(self.prx_noise(qubit) for qubit in pair),
            SuperOp(CZGate()).compose(self.cz_noise(pair)),
        )
        noisy, ideal = [layer, layer.compose(cz)], [identity(2), SuperOp(CZGate())]
        for _ in range(2):
            noisy.append(noisy[-1].compose(hadamards).compose(layer).compose(cz))
            ideal.append(ideal[-1].compose(hadamards).compose(CZGate()))
        errors = [channel.compose(gate.adjoint()) for channel, gate in zip(noisy, ideal, strict=True)]
        return np.dot([1, 9, 9, 1], [(unitarity(error), fidelity(error)) for error in errors]) / 20


def side_by_side(channels):
    return reduce(lambda first, second: first.expand(second), channels)


def pauli_rates(channel):
    width = channel.num_qubits
    labels = ["".join(letters) for letters in product("IXYZ", repeat=width)]
    return {label: process_fidelity(channel, Operator(Pauli(label[::-1]))) for label in labels}
