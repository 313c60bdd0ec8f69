"""One fixture per benchmark, and `limits`. `pytest --fixtures` shows the first paragraph of each docstring."""

from functools import partial
from types import ModuleType
from typing import TYPE_CHECKING, Any

import pytest

from pytest_qbench.plugin.foreign_device import FOREIGN

if TYPE_CHECKING:
    from pytest_qbench.measuring.measurer import Measurer
    from pytest_qbench.plugin.limits import Limits

    # isort: split
    # Written by `make fronts`: the benchmarks' types.
    from pytest_qbench.protocols.average_computation.api import AverageComputation
    from pytest_qbench.protocols.chip_layer.api import ChipLayer
    from pytest_qbench.protocols.coherence.api import Coherence
    from pytest_qbench.protocols.control.api import Control
    from pytest_qbench.protocols.crosstalk import Crosstalk
    from pytest_qbench.protocols.gate_errors.api import GateErrors
    from pytest_qbench.protocols.gate_set_shadows.api import GateSetShadows
    from pytest_qbench.protocols.ghz import Ghz
    from pytest_qbench.protocols.interleaved_rb import InterleavedRb
    from pytest_qbench.protocols.mcfe.api import Mcfe
    from pytest_qbench.protocols.mid_circuit.api import MidCircuit
    from pytest_qbench.protocols.mirror_rb import MirrorRb
    from pytest_qbench.protocols.native_urb import NativeUrb
    from pytest_qbench.protocols.pauli_noise.api import PauliNoise
    from pytest_qbench.protocols.quantum_volume import QuantumVolume
    from pytest_qbench.protocols.readout import Readout
    from pytest_qbench.protocols.repetition_code.api import RepetitionCode
    from pytest_qbench.protocols.rm_unitarity.api import RmUnitarity
    from pytest_qbench.protocols.urb import Urb
    # End of the benchmarks' types.

# Where a run that has a device leaves its measurer.
MEASURER = pytest.StashKey["Measurer"]()


# Written by `make fronts`: the fixtures.
@pytest.fixture(scope="session")
def average_computation(request: pytest.FixtureRequest) -> "AverageComputation":
    """Are rotations by angles other than π/2 and π right?
    Takes a chain of coupled qubits, in order, as in `average_computation("QB1-QB3-QB2")`.
    Metrics: signal_ratio, residual. Options: gates, ensemble, layers, correlator, samples, shots, repeat.
    """
    return _measure(request, "average_computation")


@pytest.fixture(scope="session")
def chip_layer(request: pytest.FixtureRequest) -> "ChipLayer":
    """How good is a CZ on every coupler, and is its error coherent?
    Takes the whole chip or some qubits, as in `chip_layer("chip")` or `chip_layer("QB1-QB2-QB3")`.
    Metrics: layer_fidelity, error_per_layered_gate, unitarity, pauli_excess, border_error. Options: depths,
    samples, shots, repeat.
    """
    return _measure(request, "chip_layer")


@pytest.fixture(scope="session")
def coherence(request: pytest.FixtureRequest) -> "Coherence":
    """How long does a qubit keep its state?
    Takes one qubit, as in `coherence("QB1")`.
    Metrics: t1_us, t2_echo_us, t2_star_us. Options: samples, shots, repeat.
    """
    return _measure(request, "coherence")


@pytest.fixture(scope="session")
def control(request: pytest.FixtureRequest) -> "Control":
    """Is what was sent played, and is what comes back what was measured?
    Takes a gate or a check, as in `control("prx-QB1")`, `control("cz-QB1-QB3")` or `control("results")`.
    Metrics: added_infidelity, axis_error, iq_gain, compression, nonlinearity, drag, pulse_leakage,
    early_infidelity, reset_error, cz_memory, spectator_phase, overlap_infidelity, pulse_overlap, misplaced,
    repeats, cut_short, spoilt_shots, delay_mismatch, error_growth. Options: samples, shots, repeat.
    """
    return _measure(request, "control")


@pytest.fixture(scope="session")
def crosstalk(request: pytest.FixtureRequest) -> "Crosstalk":
    """Do two qubits err together while all are driven?
    Takes any two qubits, as in `crosstalk(["QB1", "QB2"])`.
    Metrics: correlation, correlated_error. Options: depths, interleave, aimed, samples, shots, repeat.
    """
    return _measure(request, "crosstalk")


@pytest.fixture(scope="session")
def gate_errors(request: pytest.FixtureRequest) -> "GateErrors":
    """How large is one gate's error, and how far off are its knobs?
    Takes a gate, as in `gate_errors("prx-QB1")`, `gate_errors("idle-QB1")` or `gate_errors("cz-QB1-QB3")`.
    Metrics: infidelity, amplitude_error, pulse_phase, pulse_noise, pulse_leakage, move_noise, idle_noise,
    detuning_hz, conditional_phase, cz_z, cz_z_first, cz_z_second, cz_noise, swap_angle, leakage, static_zz_hz.
    Options: samples, shots, repeat.
    """
    return _measure(request, "gate_errors")


@pytest.fixture(scope="session")
def gate_set_shadows(request: pytest.FixtureRequest) -> "GateSetShadows":
    """Which rotation follows a gate, and how large is it?
    Takes one qubit or a coupler, as in `gate_set_shadows("QB1-QB3")`.
    Metrics: average_fidelity. Options: depths, interleave, median_of, samples, shots, repeat.
    """
    return _measure(request, "gate_set_shadows")


@pytest.fixture(scope="session")
def ghz(request: pytest.FixtureRequest) -> "Ghz":
    """How well can so many qubits be entangled?
    Takes a width or connected qubits, as in `ghz(4)` or `ghz("QB1-QB2-QB3")`.
    Metrics: fidelity, raw_fidelity. Options: samples, shots, repeat.
    """
    return _measure(request, "ghz")


@pytest.fixture(scope="session")
def interleaved_rb(request: pytest.FixtureRequest) -> "InterleavedRb":
    """How good is a CZ, by the method that vendors quote?
    Takes a coupler, as in `interleaved_rb("QB1-QB3")`.
    Metrics: infidelity, clifford_infidelity. Options: depths, samples, shots, repeat.
    """
    return _measure(request, "interleaved_rb")


@pytest.fixture(scope="session")
def mcfe(request: pytest.FixtureRequest) -> "Mcfe":
    """Can the device run this circuit?
    Takes a QuantumCircuit, an OpenQASM file or a workload's name, as in `mcfe("bell.qasm", layout=["QB3", "QB1"])`.
    Metrics: process_fidelity, twirled_fidelity. Options: layout, parameters, samples, shots, repeat.
    """
    return _measure(request, "mcfe")


@pytest.fixture(scope="session")
def mid_circuit(request: pytest.FixtureRequest) -> "MidCircuit":
    """Can a qubit be measured, reset and steered within a circuit?
    Takes one qubit, as in `mid_circuit("QB1")`.
    Metrics: assignment_error, disturbance, reset_error, feedback_error, spectator_error, preparation_error.
    Options: samples, shots, repeat.
    """
    return _measure(request, "mid_circuit")


@pytest.fixture(scope="session")
def mirror_rb(request: pytest.FixtureRequest) -> "MirrorRb":
    """How good is a random layer, at any width?
    Takes any connected qubits, as in `mirror_rb("QB1-QB2-QB3")`.
    Metrics: layer_fidelity. Options: depths, density, samples, shots, repeat.
    """
    return _measure(request, "mirror_rb")


@pytest.fixture(scope="session")
def native_urb(request: pytest.FixtureRequest) -> "NativeUrb":
    """How much coherence does a native gate keep, alone and beside driven neighbours?
    Takes one qubit or a coupler, as in `native_urb("QB1", gate="idle")`.
    Metrics: unitarity, crosstalk, average_fidelity, incoherent_infidelity, coherent_infidelity, best_fidelity,
    diamond_lower, diamond_upper. Options: depths, gate, samples, shots, repeat.
    """
    return _measure(request, "native_urb")


@pytest.fixture(scope="session")
def pauli_noise(request: pytest.FixtureRequest) -> "PauliNoise":
    """Which Pauli errors does a CZ or an idle gate make?
    Takes a coupler, or up to three idle qubits, as in `pauli_noise("QB1-QB3")`.
    Metrics: process_infidelity, largest_error_rate. Options: depths, gate, frame, samples, shots, repeat.
    """
    return _measure(request, "pauli_noise")


@pytest.fixture(scope="session")
def quantum_volume(request: pytest.FixtureRequest) -> "QuantumVolume":
    """Do square random circuits of this width give their likelier outcomes?
    Takes a width or connected qubits, as in `quantum_volume(3)` or `quantum_volume("QB1-QB2-QB3")`.
    Metrics: heavy_output. Options: samples, shots, repeat.
    """
    return _measure(request, "quantum_volume")


@pytest.fixture(scope="session")
def readout(request: pytest.FixtureRequest) -> "Readout":
    """Does a qubit read back what was prepared?
    Takes one qubit, as in `readout("QB1")`.
    Metrics: assignment_error, error_0, error_1. Options: samples, shots, repeat.
    """
    return _measure(request, "readout")


@pytest.fixture(scope="session")
def repetition_code(request: pytest.FixtureRequest) -> "RepetitionCode":
    """How well does a repetition code keep a bit?
    Takes a code and its distance, as in `repetition_code("bit-flip-3")` or `repetition_code("phase-flip-5")`.
    Metrics: logical_error_per_round, detection_fraction, suppression. Options: depths, layout, reset, samples,
    shots, repeat.
    """
    return _measure(request, "repetition_code")


@pytest.fixture(scope="session")
def rm_unitarity(request: pytest.FixtureRequest) -> "RmUnitarity":
    """How good is a random layer, and is its error coherent?
    Takes up to 20 connected qubits, as in `rm_unitarity(["QB1", "QB3"], depths=[1, 4, 16])`.
    Metrics: layer_fidelity, polarization, unitarity, pauli_excess, coherent_share. Options: depths, density, bases,
    twirl, estimator, median_of, samples, shots, repeat.
    """
    return _measure(request, "rm_unitarity")


@pytest.fixture(scope="session")
def urb(request: pytest.FixtureRequest) -> "Urb":
    """How much coherence does a random Clifford keep?
    Takes one qubit or a coupler, as in `urb("QB1")`.
    Metrics: unitarity, average_fidelity, incoherent_infidelity, coherent_infidelity, best_fidelity, diamond_lower,
    diamond_upper. Options: depths, samples, shots, repeat.
    """
    return _measure(request, "urb")


# End of the fixtures.


@pytest.fixture(scope="session")
def limits(request: pytest.FixtureRequest) -> "Limits":
    """Judges metrics: the test fails unless each one's whole interval is inside its limit.
    `limits.check(result)` uses the threshold file, and `limits.check(result.layer_fidelity, min=0.98)` your own limit.
    """
    measurer = _measurer(request)
    from pytest_qbench.plugin.limits import Limits  # only now, so that a run without a device loads nothing heavy

    return Limits(measurer)


def own_fixtures(benchmarks: list[str]) -> ModuleType:
    """A plugin with a fixture for each of a project's own benchmarks."""
    plugin = ModuleType("pytest_qbench.own_fixtures")
    for name in benchmarks:
        setattr(plugin, name, _own_fixture(name))
    return plugin


def _own_fixture(name: str) -> object:
    def measure(request: pytest.FixtureRequest) -> Any:
        return _measure(request, name)

    measure.__doc__ = (
        f"This project's own benchmark: `{name}(case_or_qubits, **options)` measures, and returns a result."
    )
    return pytest.fixture(measure, scope="session", name=name)


def _measure(request: pytest.FixtureRequest, benchmark: str) -> Any:
    return partial(_measurer(request).measure, benchmark)


def _measurer(request: pytest.FixtureRequest) -> "Measurer":
    if MEASURER not in request.config.stash:
        if foreign := request.config.pluginmanager.get_plugin(FOREIGN):
            foreign.wanted = True
        pytest.skip("needs a quantum device: give --qbench-device, such as --qbench-device=iqm-spark-sim")
    return request.config.stash[MEASURER]
