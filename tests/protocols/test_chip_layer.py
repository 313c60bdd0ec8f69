import pytest

from pytest_qbench.protocols.chip_layer.design import disjoint_steps
from tests.support import exact, sold_figures
from tests.support.lab import Lab, agrees, profile_of

SIX = sold_figures.grid(2, 3)


def truths(result, device, between=None, **noise):
    steps = result.unitarity.measurement.plan.meta["steps"]
    return sold_figures.chip_layer(exact.Chip(device, **noise), result.qubits, steps, between)


@pytest.mark.parametrize(("device", "steps"), [("iqm-spark-sim", 4), ("grid-54-sim", 4), (sold_figures.grid(1, 8), 2)])
def test_every_coupler_is_in_one_of_the_fewest_steps(device, steps):
    chip = profile_of(device).topology()
    found = disjoint_steps(chip.edges(chip.qubits))
    assert sorted(edge for step in found for edge in step) == chip.edges(chip.qubits)
    assert [len({qubit for edge in step for qubit in edge}) for step in found] == [2 * len(step) for step in found]
    assert len(found) == steps


def test_ten_qubits_give_the_exact_values_and_no_crossing():
    lab = Lab(device := sold_figures.grid(2, 5))
    result = lab.measure("chip_layer", "chip")
    assert [name for name, truth in truths(result, device).items() if not agrees(result.metrics[name], truth)] == []
    assert (result.crossings, agrees(result.border_error, 0)) == ({}, True)


def test_a_rotation_inside_a_patch_keeps_the_unitarity_and_breaks_the_pauli_bound():
    lab = Lab(SIX, ["cz-zz:*:0.25"])
    result = lab.measure("chip_layer", "chip")
    turned = dict.fromkeys(map("-".join, lab.emulator.info.couplers), exact.rotation("ZZ", 0.25))
    assert [
        name for name, truth in truths(result, SIX, cz=turned).items() if not agrees(result.metrics[name], truth)
    ] == []
    assert lab.judge("chip_layer", "chip")["pauli_excess"].verdict == "fail"


@pytest.mark.parametrize(
    ("fault", "channel"),
    [("zz:QB2-QB5:0.2", exact.rotation("ZZ", 0.2)), ("layer-pauli:QB2-QB5:ZZ=0.01", exact.pauli_channel(ZZ=0.01))],
)
@pytest.mark.slow
def test_an_error_across_a_border_is_named_and_allowed_for(fault, channel):
    result = Lab(SIX, [fault]).measure("chip_layer", "chip")
    assert list(result.crossings) == ["QB2-QB5"]
    assert agrees(result.crossings["QB2-QB5"], 1 - exact.pauli_rates(channel)["II"])
    found = truths(result, SIX, {("QB2", "QB5"): channel})
    assert [name for name, truth in found.items() if not agrees(result.metrics[name], truth)] == []


def test_a_dead_coupler_is_named_and_gives_no_number():
    found = Lab(faults=["cz-dead:QB3-QB4"]).judge("chip_layer", "chip")["layer_fidelity"]
    assert (found.verdict, found.problem.endswith("on QB3-QB4")) == ("inconclusive", True)


def test_a_wide_chip_takes_no_more_shots_than_a_spark():
    def shots(device):
        planner = Lab(device).measurer.planner
        benchmark = Lab().measurer.project.registry["chip_layer"]
        experiment = planner.experiment(benchmark, planner.cases(benchmark)[0], benchmark.options(), 0)
        return experiment.size * experiment.shots

    assert shots("grid-54-sim") == shots("iqm-spark-sim")
