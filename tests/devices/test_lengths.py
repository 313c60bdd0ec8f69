"""From a device's own durations to the model, and into comparisons."""

from pathlib import Path

import numpy as np
import pytest

from pytest_qbench.circuits.durations import Durations
from pytest_qbench.config.setup import context_on
from pytest_qbench.devices.catalog import open_device
from pytest_qbench.devices.info import DeviceInfo
from pytest_qbench.devices.lengths import Lengths
from pytest_qbench.protocols.gate_errors.design import design, durations_of
from pytest_qbench.protocols.interface.case import Case, Options
from pytest_qbench.storage.metrics import MetricRecord
from pytest_qbench.storage.record import RunRecord
from pytest_qbench.tracking.circumstances import Circumstances, gates_of, switched
from tests.devices.emulators.test_layer_times import CHAIN
from tests.support.lab import profile_of
from tests.support.server import IqmServer
from tests.support.timed_chips import UnevenChip
from tests.support.transmons import Chip, Coupler, Qubit
from tests.support.whole_run import whole_run

PAIRS = ("A", "B"), ("B", "C"), ("C", "D")


def device(**more):
    return DeviceInfo(name="lab", emulated=True, qubits=tuple("ABCD"), couplers=PAIRS, prx_ns=40, cz_ns=60, **more)


def run_of(info):
    return RunRecord(run_id="run", seed=0, verdict="pass", device=info)


@pytest.mark.parametrize(
    ("implementation", "timing", "first", "last"),
    [
        ("drag_crf", "", [20, 20, 20, 20], [200, 200, 200, 200]),
        ("drag_crf_sx", "", [20, 40, 40, 20], [200, 400, 400, 200]),
        ("drag_crf_sx", "[timing]\nprx_ns = 30\ncz_ns = 100", [30, 60, 60, 30], [30, 60, 60, 30]),
    ],
)
def test_an_iqm_server_gives_each_places_own(monkeypatch, implementation, timing, first, last):
    with IqmServer(CHAIN) as server:
        monkeypatch.setenv("IQM_TOKEN", server.token)
        server.implementations["prx"] = implementation
        info = open_device(profile_of(server.profile() + timing), Path.cwd()).info
    durations = DeviceInfo.model_validate_json(info.model_dump_json()).durations
    for qubit, truth in (("A", first), ("D", last)):
        assert [1000 * durations.of_pulse(qubit, angle) for angle in (np.pi / 2, np.pi, 1, 0)] == pytest.approx(truth)
    assert [1000 * durations.of_gate(pair) for pair in PAIRS] == pytest.approx([40, 300, 180])
    assert (info.prx_ns, info.cz_ns, durations.skips_empty) == ((30, 100, True) if timing else (200, 300, True))


def test_a_plan_carries_those_of_its_own_places_and_has_the_same_circuits():
    lengths = Lengths(
        qubits={"A": (1, 2, 3, 4), "C": (20, 40, 40, 0)}, couplers={"A-B": 9, "C-D": 30}, skips_empty=True
    )
    uneven, even = (
        design(Case.on("BCD"), Options(), context_on(info, info.topology, level="health"), np.random.default_rng(0))
        for info in (device(lengths=lengths), device())
    )
    assert durations_of(uneven) == Durations(0.04, 0.06, (("C", 0.02, 0.04, 0.04, 0),), (("C", "D", 0.03),), True)
    assert (durations_of(even), set(even.tables)) == (
        Durations(0.04, 0.06),
        {"couplers", "turns", "durations", "random_phases"},
    )
    assert np.array_equal(uneven.circuits.pulses, even.circuits.pulses, equal_nan=True)


@pytest.mark.slow
def test_a_short_cz_beside_a_long_one_keeps_its_cause(tmp_path):
    times = {("QB1", "QB2"): 0.04, ("QB2", "QB3"): 0.12}
    plain = Chip.uniform(Qubit(t1_us=100, t2_us=100), Coupler(depolarizing=0.0002), list(times), cz_us=0.12)
    chip = UnevenChip(**vars(plain), own_cz_us=times).changed("QB1", t1_us=20, t2_us=5)
    chip = chip.changed(("QB1", "QB2"), depolarizing=0.01)
    limits = tmp_path / "limits.toml"
    limits.write_text('format = 1\n[budget]\ncz_infidelity = "0.7%"\nidle_infidelity = "2%"\n')
    cause = whole_run(tmp_path, chip.profile(), thresholds=limits, benchmarks=["gate_errors"]).diagnosis[0]
    # Taken for as long as its neighbour, the CZ would have all of this put down to the dephasing of QB1.
    assert (cause.kind, cause.qubits, cause.value) == ("cz_noise", ("QB1", "QB2"), pytest.approx(0.0075, abs=0.004))


def test_a_changed_length_is_named_for_its_own_place_alone():
    metrics = [
        MetricRecord(
            benchmark="any",
            case=case,
            qubits=case.split("-")[1:],
            name="error",
            quantity=f"{case.split('-')[0]}_infidelity",
        )
        for case in ("cz-A-B", "cz-B-C", "cz-C-D", "prx-A", "prx-D", "idle-D")
    ]
    before = run_of(device(lengths=Lengths(couplers={"A-B": 40, "C-D": 50})))
    after = run_of(device(lengths=Lengths(qubits={"D": (40, 80, 80, 40)}, couplers={"A-B": 44, "C-D": 50, "B-C": 56})))

    def named(old):
        found = {one.case: Circumstances(old).differences(one, Circumstances(after), one) for one in metrics}
        return {case: changes for case, changes in found.items() if changes}

    assert named(before) == {
        "cz-A-B": ["CZ length: 40 ns → 44 ns"],
        "cz-B-C": ["CZ length: 60 ns → 56 ns"],
        "prx-D": ["PRX length: 40 ns → 40 ns (π: 80 ns)"],
    }
    assert "CZ length of B-C: 60 ns → 56 ns" in switched(gates_of(before), gates_of(after))
    # An older run knew only the slowest gate's length, which says nothing of the others'.
    assert (named(run_of(device())), switched(gates_of(run_of(device())), gates_of(after))) == ({}, [])


def test_many_changed_lengths_are_counted():
    lengths = Lengths(), Lengths(qubits=dict.fromkeys("ABCD", (20, 20, 20, 20)))
    *named, rest = switched(*(gates_of(run_of(device(lengths=one))) for one in lengths))
    assert (len(named), rest) == (2, "the lengths of 2 more gates")
