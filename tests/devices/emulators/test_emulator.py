import numpy as np
import pytest
from qiskit.quantum_info import DensityMatrix
from scipy.stats import chisquare, unitary_group

from pytest_qbench.circuits.batch import CircuitBatch
from pytest_qbench.circuits.cliffords import EULER
from pytest_qbench.circuits.counts import Counts
from pytest_qbench.circuits.pulses import euler
from pytest_qbench.circuits.samplers import random_layers
from pytest_qbench.devices.base import Job, JobPart
from pytest_qbench.devices.emulators.emulator import Emulator, _streams
from pytest_qbench.devices.emulators.engines import aer, pauli_vector, stabilizer, trajectories
from pytest_qbench.devices.emulators.engines.register import Register
from pytest_qbench.devices.errors import RefusedError
from pytest_qbench.errors import InputError
from tests.support import exact
from tests.support.lab import Lab, profile_of

QUBITS = ("QB1", "QB2", "QB3", "QB4", "QB5")
STAR = ((0, 2), (1, 2), (2, 3), (2, 4))
PAULI_FAULTS = [
    "cz-pauli:QB3-QB1:XI=0.1,YZ=0.05",
    "prx-pauli:QB2:Y=0.05",
    "idle-pauli:QB4-QB5:ZX=0.2",
    "layer-pauli:QB1:X=0.03",
]
OTHER_FAULTS = [
    "cz-zx:QB2-QB3:0.3",
    "zz:QB1-QB2:0.2",
    "idle-y:QB4:0.3",
    "overrotation:*:0.05",
    "non-clifford:QB3:0.1",
    "t1:QB5:1",
]


def circuits(count, clifford=False):
    """Of unequal depth, with idle gates and with qubits that get no pulse."""
    rng, batches = np.random.default_rng(0), []
    for depth in range(2, 2 + count):
        gates, partners = random_layers(rng, 1, depth, 5, STAR, 0.3)
        angles = EULER[gates] if clifford else euler(unitary_group.rvs(2, gates.size, rng)).reshape(*gates.shape, 3)
        angles[rng.random(gates.shape) < 0.15] = np.nan, 0, 0
        partners = np.where((partners < 0) & (rng.random(gates.shape) < 0.4), np.arange(5), partners)
        batches.append(CircuitBatch.from_gates(QUBITS, angles, partners))
    return CircuitBatch.concatenate(batches)


def register(batch, profile, faults):
    noise = Emulator(profile_of(profile), faults).stages[0]
    return Register(batch, noise.layer_times(batch), noise)


def test_the_fast_kernel_equals_aer():
    noisy = register(circuits(6), "iqm-adonis-sim", PAULI_FAULTS + OTHER_FAULTS)
    assert np.abs(pauli_vector.probabilities(noisy) - aer.probabilities(noisy)).max() < 1e-9


def test_circuits_that_begin_alike_get_the_probabilities_that_each_has_alone():
    batch = Lab().measure("ghz", 5, samples=4).fidelity.measurement.plan.circuits
    together, *alone = (
        pauli_vector.probabilities(register(part, "iqm-adonis-sim", PAULI_FAULTS + OTHER_FAULTS))
        for part in (batch, *(batch.window(index, index + 1) for index in range(len(batch))))
    )
    assert together == pytest.approx(np.concatenate(alone), abs=1e-12)


def test_profile_and_faults_mean_what_qiskits_channels_mean():
    batch = circuits(2).window(1, 2)
    faults = ["cz-zx:QB3-QB1:0.3", "prx-pauli:QB2:X=0.1", "idle-y:QB4:0.3", "overrotation:QB3:0.05"]
    chip = exact.Chip(
        "iqm-adonis-sim",
        cz={"QB1-QB3": exact.rotation("XZ", 0.3)},
        prx={"QB2": exact.pauli_channel(X=0.1)},
        idle={"QB4": exact.rotation("Y", 0.3)},
        gain={"QB3": 0.05},
    )
    state = DensityMatrix.from_label("0" * 5).evolve(chip.channel_of(QUBITS, batch.pulses, batch.partners))
    ours = pauli_vector.probabilities(register(batch, "iqm-adonis-sim", faults))[0]
    assert ours == pytest.approx(state.reverse_qargs().probabilities(), abs=1e-9)


@pytest.mark.parametrize("engine", ["stim", "trajectories", "aer"])
@pytest.mark.slow
def test_the_wide_engines_sample_the_exact_distribution(engine):
    faults = PAULI_FAULTS + OTHER_FAULTS[:3] * (engine == "aer")
    noisy = register(circuits(3, clifford=engine == "stim"), "ideal-sim", [*faults, "layer-depolarizing:*:0.05"])
    randomness = [np.random.default_rng(n) for n in range(3)] if engine == "trajectories" else range(3)
    sample = {"stim": stabilizer, "trajectories": trajectories, "aer": aer}[engine].sample
    shots = sample(noisy, 6000, randomness) @ 2 ** np.arange(5)[::-1]
    for outcomes, truth in zip(shots, pauli_vector.probabilities(noisy), strict=True):
        assert chisquare(np.bincount(outcomes, minlength=32), 6000 * truth).pvalue > 1e-3


def test_counts_do_not_depend_on_how_a_batch_is_cut_into_jobs():
    emulator, batch = Emulator(profile_of("iqm-spark-sim"), ["cz-drift:*:0.3"]), circuits(9)
    whole = emulator.run(JobPart(batch, 0, 9, (5,)), 50)
    pieces = Counts.concatenate([emulator.run(JobPart(batch, *span, (5,)), 50) for span in ((0, 2), (2, 9))])
    assert np.array_equal(whole.parities(), pieces.parities())
    assert not np.array_equal(whole.parities(), emulator.run(JobPart(batch, 0, 9, (6,)), 50).parities())


def test_the_spark_profile_has_the_stated_infidelities():
    chip = exact.Chip()
    assert [1 - exact.fidelity(chip.prx_noise(qubit)) for qubit in QUBITS] == pytest.approx([0.001] * 5, rel=0.1)
    pairs = [name.split("-") for name in chip.data["couplers"]]
    assert [1 - exact.fidelity(chip.cz_noise(pair)) for pair in pairs] == pytest.approx([0.01] * 4, rel=0.1)


def wide_job(profile, benchmark, target, **options):
    lab = Lab(profile)
    plan = lab.measure(benchmark, target, samples=4, **options).metrics.popitem()[1].measurement.plan
    return lab.emulator, Job((JobPart(plan.circuits, 0, 2),), 4)


def test_the_emulator_says_when_it_approximates():
    # Deep enough that each circuit joins more qubits than a density matrix holds.
    emulator, job = wide_job("grid-20-sim", "mirror_rb", "QB1..QB20", depths=[2, 8, 32])
    assert "T1 decay is Pauli-twirled" in emulator.poll(emulator.submit(job), job).notes[0]
    emulator, job = wide_job("grid-20-sim", "mirror_rb", ["QB1", "QB2"])
    assert emulator.poll(emulator.submit(job), job).notes == ()


def test_what_it_cannot_simulate_is_refused():
    with pytest.raises(RefusedError, match="at most 22 joined qubits, not 54"):
        Lab("grid-54-sim", ["overrotation:QB1:0.1"]).measure("mirror_rb", "QB1..QB54")


@pytest.mark.parametrize(
    ("spec", "cause"),
    [
        ("cz-zz:QB1-QB2:0.1", "unknown coupler"),
        ("cz-zz:QB1-QB9:0.1", "unknown qubit 'QB9'"),
        ("cz-zz:QB1-QB3", "expected KIND:PLACE:VALUE"),
        ("cz-z:QB1-QB3:0.1", "Paulis of 2 letters"),
        ("cz-depolarising:*:0.1", "cz-depolarizing"),
        ("cz-depolarizing:*:15", '"15%"'),
        ("cz-zz:QB1-QB3:0,2", "decimals with a point"),
        ("cz-zz:QB1-QB3:nan", "finite"),
        ("cz-pauli:*:XI=0.7,ZZ=0.7", "at most 1"),
        ("t2:QB1:500", "twice the T1"),
        ("readout:QB1-QB2:0.1", "needs one qubit"),
        ("cz-dead:QB1-QB3:1", "takes no value"),
    ],
)
def test_a_bad_fault_names_its_cause(spec, cause):
    with pytest.raises(InputError) as error:
        Emulator(profile_of("iqm-spark-sim"), [spec])
    assert spec in str(error.value)
    assert cause in str(error.value)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('qubits = ["A", "B"]\ncouplers = ["A-C"]', "test.toml:3: couplers: unknown qubit 'C'"),
        ('qubits = ["A"]\n[qubit.A]\nt1_uss = 3', "test.toml:4: qubit.A.t1_uss: unknown key 't1_uss'"),
        ('qubits = ["A"]\n[qubit.B]\nt1_us = 3', "test.toml:3: qubit.B: unknown qubit"),
        ('qubits = ["A"]\n[qubit.A]\nt1_us = 3\nt2_us = 7', "test.toml:5: qubit.A.t2_us: T2 cannot exceed"),
        ('qubits = ["A"]\n[qubit.A]\nreadout_0 = 2', 'for 2 percent write 0.02 or "2%"'),
        ('qubits = ["A"]\nerrors = ["t1:B:3"]', "test.toml:3: errors: fault"),
        ('qubits = ["A", "a"]', "named twice"),
        ("grid = [1000, 1000]", "limit of 2000 qubits"),
        ('qubits = ["A"]\n[server]\nurl = "x"', 'belongs in a profile with kind = "iqm"'),
        ("", "give either qubits and couplers, or a grid"),
    ],
)
def test_a_bad_profile_names_its_line(text, message):
    with pytest.raises(InputError) as error:
        Emulator(profile_of(f"format = 1\n{text}"))
    assert message in str(error.value)


@pytest.mark.parametrize("stream", [(0,), (1, 2**32 - 1, 0), (2**32, 0xABCDEF0123456789, 7), (2**70,)])
def test_each_circuit_has_numpys_stream_for_its_seed_and_index(stream):
    found = [rng.random() for rng in _streams(stream, np.array([0, 5]))]
    assert found == [np.random.default_rng([*stream, index]).random() for index in (0, 5)]
