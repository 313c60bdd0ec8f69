"""The Qibolab adapter, on Qibolab's dummy platform and, for a few short circuits, on its pulse emulator."""

import math
import signal

import numpy as np
import pytest

from pytest_qbench.kit import Circuit, Operation

qibolab = pytest.importorskip("qibolab")
from pytest_qbench.qibolab import Qibolab  # noqa: E402

DEVICE = "--device=pytest_qbench.qibolab:Qibolab"
PI, PULSE_NS, CZ_NS = math.pi, 20, 36


@pytest.fixture(autouse=True)
def seeded_and_with_its_signals():
    handlers = {number: signal.getsignal(number) for number in (signal.SIGINT, signal.SIGTERM)}
    np.random.seed(1)  # Qibolab draws its shots from this
    yield
    for number, handler in handlers.items():
        signal.signal(number, handler)


def prx(qubit, angle, phase=0.0):
    return Operation("prx", (qubit,), (angle, phase))


def circuit(*layers, read=("Q0", "Q1")):
    return Circuit((*map(tuple, layers), tuple(Operation("measure", (qubit,)) for qubit in read)))


def transmons(t1_ns=None):
    """Two qutrits at 4.5 and 5 GHz. A flux pulse takes |11⟩ to |02⟩ and back. With `t1_ns`, only the first."""
    from qibolab.instruments import emulator

    hertz = {0: 4.5e9} if t1_ns else {0: 4.5e9, 1: 5e9}
    decay = {"t1": {(0, 1): t1_ns or 1e6}}  # the emulator fails without any
    parts = {"qubits": {one: {"frequency": own, "anharmonicity": -2e8, **decay} for one, own in hertz.items()}}
    parts["pairs"] = {} if t1_ns else {(0, 1): {"coupling": 1e9 / (2 * 2**0.5 * CZ_NS)}}
    configs = {"hamiltonian": emulator.HamiltonianConfig(transmon_levels=3, **parts)}
    qubits, channels, singles = {one: qibolab.Qubit.default(one) for one in hertz}, {}, {}

    def flat(channel, ns, amplitude):
        return [(channel, qibolab.Pulse(duration=ns, amplitude=amplitude, envelope=qibolab.Rectangular()))]

    for one, qubit in qubits.items():
        channels |= {qubit.drive: qibolab.IqChannel(), qubit.flux: qibolab.DcChannel()}
        channels[qubit.acquisition] = qibolab.AcquisitionChannel()
        configs[qubit.drive] = emulator.DriveEmulatorConfig(frequency=hertz[one], rabi_frequency=1e9 / (2 * PULSE_NS))
        configs[qubit.flux] = emulator.FluxEmulatorConfig(offset=0)
        configs[qubit.acquisition] = qibolab.AcquisitionConfig(delay=0, smearing=0)
        singles[one] = {
            "RX": flat(qubit.drive, PULSE_NS, 1),
            "MZ": [(qubit.acquisition, qibolab.Acquisition(duration=1))],
        }
    pairs = {} if t1_ns else {(0, 1): {"CZ": flat(qubits[1].flux, CZ_NS, math.acos((4.9 / 5.2) ** 2) / PI)}}
    parameters = qibolab.Parameters(native_gates={"single_qubit": singles, "two_qubit": pairs})
    parameters.configs.update(configs)
    instruments = {"emulator": emulator.EmulatorController(address="none", channels=channels)}
    return Qibolab(qibolab.Platform("transmons", parameters, instruments, qubits))


def likeliest(device, *circuits):
    found = device.run(list(circuits), 400)
    assert min(max(counts.values()) for counts in found) > 350
    return [max(counts, key=counts.get) for counts in found]


def test_pulses_have_their_qubits_angles_and_phases():
    half = prx("Q0", PI / 2)
    circuits = [
        circuit([prx("Q0", PI)]),
        circuit([prx("Q0", PI)], read=("Q1", "Q0")),
        circuit([half], [half]),
        circuit([half], [prx("Q0", PI / 2, PI)]),
        circuit([half], [prx("Q0", -PI / 2)]),
        circuit([half], [prx("Q0", PI, PI / 2)], [prx("Q0", PI / 2, PI)]),
    ]
    assert likeliest(transmons(), *circuits) == ["10", "01", "10", "00", "00", "00"]


def test_a_cz_flips_the_phase_only_if_the_other_qubit_is_excited():
    ramsey = [prx("Q0", PI / 2)], [Operation("cz", ("Q1", "Q0"))], [prx("Q0", -PI / 2)]
    assert likeliest(transmons(), circuit(*ramsey), circuit([prx("Q1", PI)], *ramsey)) == ["00", "11"]


def test_a_delay_is_played_before_the_measurement():
    waited = circuit([prx("Q0", PI)], [Operation("delay", ("Q0",), (300.0,))], read=["Q0"])
    (counts,) = transmons(t1_ns=300).run([waited], 4000)
    assert counts["1"] / 4000 == pytest.approx(math.exp(-1), abs=0.04)


def test_the_dummy_platforms_random_bits_are_not_accepted(project, monkeypatch):
    monkeypatch.setenv("QIBO_PLATFORM", "dummy")
    outcome = project.pytest(DEVICE, "--qbench-level=health", "--qbench-qubits=Q0,Q2", "--qbench-seed=1")
    device = project.result()["device"]
    assert (outcome.status, device["name"], device["emulated"], len(device["couplers"])) == (1, "dummy", True, 4)
    assert project.result()["cost"]["shots"] > 50_000


def test_a_pair_with_only_a_cnot_is_a_composite_and_one_without_either_is_not_offered():
    platform = qibolab.create_platform("dummy")
    (first, own), (second, _), *_ = platform.natives.two_qubit.items()
    platform.natives.two_qubit.update({first: type(own)(CNOT=own.CZ), second: type(own)(iSWAP=own.CZ)})
    device, pair = Qibolab(platform), tuple(f"Q{one}" for one in first)
    assert (device.composite, device.uncalibrated) == ("CNOT", [tuple(f"Q{one}" for one in second)])
    assert device.durations["cz"] == pytest.approx(
        own.CZ.duration + 2 * platform.natives.single_qubit[first[1]].R().duration
    )
    assert sum(device.run([circuit([Operation("cz", pair)], read=pair)], 10)[0].values()) == 10


def test_it_leaves_the_signals_alone_and_asks_for_a_platform(project, monkeypatch):
    before = signal.getsignal(signal.SIGTERM)
    assert (Qibolab("dummy").name, signal.getsignal(signal.SIGTERM)) == ("dummy", before)
    monkeypatch.delenv("QIBO_PLATFORM", raising=False)
    assert "name the platform in the variable QIBO_PLATFORM" in project.pytest(DEVICE).text
