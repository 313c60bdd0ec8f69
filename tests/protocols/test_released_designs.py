"""What stored baselines and derived limits know a design by. The figures are those of the first release: keep them."""

from collections import defaultdict

import numpy as np
import pytest

from pytest_qbench.protocols.interface.plan import fingerprint
from tests.support.designs import experiments, spark

# Each benchmark's cases on the Spark at the full level: their names, digests, keys and `meta`.
IDENTITIES = {
    "average_computation": "67d12dd303251bf4",
    "crosstalk": "7c300b262c2373c8",
    "gate_set_shadows": "98958a072c3402cb",
    "mcfe": "67da3f122c47621b",
    "mirror_rb": "58b735d2e14d0962",
    "native_urb": "4d17836eb1bf8d79",
    "pauli_noise": "a932bfbba466fd35",
    "readout": "b4e458f1afdc2ba9",
    "rm_unitarity": "acf67bef1abab3c5",
    "urb": "95311b1b4b1b5dba",
}
# The Clifford benchmarks' pulses and CZs for seed 0, and the emulator's counts.
CIRCUITS_AND_COUNTS = {
    "crosstalk": ("b8a11a323fb3fc0d", "c668f9202eb12b2c"),
    "gate_set_shadows": ("415b516abc302580", "037fa706d7004b08"),
    "mirror_rb": ("c58c8a25c1f4c5f9", "2289b8763d32cc4c"),
    "native_urb": ("10de461a05d1d71e", "03133e278be982c7"),
    "pauli_noise": ("6d0719f75b98d1e9", "fa71baef20560f08"),
    "readout": ("5114d9438c40563f", "e7b1299ac2386228"),
    "rm_unitarity": ("df857371a7d29ef7", "6c8694d2ae6ba616"),
    "urb": ("5ea7ed115449e581", "d3eee0af6992e790"),
}


@pytest.fixture(scope="module")
def lab():
    return spark()


@pytest.fixture(scope="module")
def designed(lab):
    found = defaultdict(list)
    for benchmark, case, experiment in experiments(lab, samples=4, shots=8):
        found[benchmark].append((case, experiment))
    return found


def identity_of(designs):
    return fingerprint(
        [
            [case.name, case.digest, experiment.key, [plan.meta for plan in experiment.plans.values()]]
            for case, experiment in designs
        ]
    )


def circuits_and_counts_of(lab, designs):
    circuits, counts = [], []
    for _, experiment in designs:
        batch, measured = experiment.circuits, lab.run(experiment, [], "")
        circuits.append([np.exp(1j * batch.pulses), batch.partners, batch.offsets])
        counts.append([measured.bits, measured.weights])
    return fingerprint(circuits), fingerprint(counts)


@pytest.mark.parametrize("benchmark_name", IDENTITIES)
def test_stored_baselines_stay_comparable(benchmark_name, designed):
    assert identity_of(designed[benchmark_name]) == IDENTITIES[benchmark_name]


@pytest.mark.parametrize("benchmark_name", CIRCUITS_AND_COUNTS)
def test_a_seed_gives_the_released_clifford_circuits_and_counts(benchmark_name, lab, designed):
    assert circuits_and_counts_of(lab, designed[benchmark_name]) == CIRCUITS_AND_COUNTS[benchmark_name]


def test_derived_limits_still_find_their_targets(designed):
    plans = [plan for _, experiment in designed["average_computation"] for plan in experiment.plans.values()]
    assert {plan.meta["target"] for plan in plans} == {"heisenberg bb76259f", "random 011d04f2"}
