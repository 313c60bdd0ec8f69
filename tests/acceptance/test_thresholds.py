"""Which limit a threshold file gives, without measuring anything."""

import re

import pytest

from pytest_qbench.acceptance.rule import Limit
from pytest_qbench.acceptance.thresholds import (
    Ruling,
    Thresholds,
    budget_limit,
    default_file,
    default_tolerance,
    read_budget,
)
from pytest_qbench.errors import InputError
from pytest_qbench.inputs import toml
from pytest_qbench.protocols.interface.benchmark import Bound
from pytest_qbench.protocols.interface.quantities import Loss
from pytest_qbench.protocols.interface.registry import Registry

REGISTRY = Registry()
BOUND = Bound("the budget", min=0.96, target="today")


def document(*lines):
    """The first of `lines` is line 2."""
    return toml.parse("\n".join(["format = 1", *lines]), "t.toml")


def ruling(entries, metric="unitarity", bound=BOUND, aliases=None):
    """For QB1-QB3, under one entry per pattern. The entries are on lines 3, 5 and so on."""
    tables = (f'[rm_unitarity."{pattern}"]\n{metric} = {entry}' for pattern, entry in entries.items())
    thresholds = Thresholds(document(*tables), REGISTRY, aliases)
    return thresholds.ruling(REGISTRY["rm_unitarity"], "QB1-QB3", metric, bound)


def test_a_bare_number_limits_the_bad_side():
    assert ruling({"*": 0.9}).limit == Limit(0.9, None, "t.toml:3")
    assert ruling({"*": 0.0}, "pauli_excess").limit == Limit(None, 0.0, "t.toml:3")


def test_each_kind_of_entry_gives_its_ruling():
    full = '{ min = 0.8, max = 0.9, tolerance = 0.03, source = "contract" }'
    assert ruling({"*": full}) == Ruling(Limit(0.8, 0.9, "t.toml:3", "contract"), 0.03)
    assert ruling({"*": "{ from_budget = true }"}) == Ruling(Limit(0.96, None, "t.toml:3", "the budget"), 0.002)
    assert ruling({"*": "{ from_budget = true }"}, bound=None) == Ruling(None, 0.0)
    assert ruling({"*": "{ unchecked = true }"}) == Ruling(None, 0.002)
    assert ruling({"*": 0.9, "QB1-*": "{ tolerance = 0 }"}) == Ruling(Limit(0.9, None, "t.toml:3"), 0.0, None, True)
    assert ruling({"*": "{ tolerance = 0.1 }"}) == Ruling(None, 0.1, tolerance_stated=True)
    assert not ruling({"*": "{ tolerance = 0.1 }", "QB1-*": "{ unchecked = true }"}).tolerance_stated
    assert ruling({"*": "{ unchecked = true }", "QB1-*": "{ tolerance = 0.1 }"}).tolerance_stated


def test_an_entry_applies_only_to_its_benchmark_metric_and_case():
    lines = '[mirror_rb."*"]', "layer_fidelity = 0.9", '[rm_unitarity."*"]', "unitarity = 0.9"
    thresholds = Thresholds(document(*lines), REGISTRY)
    assert thresholds.ruling(REGISTRY["rm_unitarity"], "QB1-QB3", "layer_fidelity", BOUND).limit is None
    assert ruling({"QB2-*": 0.9, "QB*": 0.9}).limit is None
    assert ruling({"Q2-Q0": 0.9}, aliases={"Q0": "QB1", "Q2": "QB3"}).limit.min == 0.9


def test_a_users_own_circuit_matches_by_its_whole_name_or_else_gets_the_budget():
    thresholds = Thresholds(document('[mcfe." VQE*"]', "process_fidelity = 0.5"), REGISTRY)
    named, other = (thresholds.ruling(REGISTRY["mcfe"], case, "process_fidelity", BOUND) for case in ("Vqe-2q", "qft"))
    assert named.limit.min == 0.5
    assert other == Ruling(Limit(0.96, None, "the budget of t.toml", "the budget"), 0.002)


@pytest.mark.parametrize(
    ("metric", "winner", "loser"),
    [
        ("unitarity", ("QB1-QB3", 0.5), ("QB1-*", 0.9)),
        ("unitarity", ("QB1-*", 0.9), ("QB3-*", 0.8)),
        ("pauli_excess", ("QB1-*", 0.1), ("QB3-*", 0.2)),
        ("coherent_share", ("QB1-*", "{ min = 0.1 }"), ("QB3-*", "{ max = 0.2 }")),
        ("unitarity", ("QB1-*", "{ min = 0.8, max = 0.9 }"), ("QB3-*", 0.8)),
        ("unitarity", ("QB1-*", "{ from_budget = true }"), ("QB3-*", "{ unchecked = true }")),
        ("unitarity", ("*", 0.5), ("QB1-QB3", '{ min = 0.9, source = "budget: old" }')),
        ("unitarity", ("*-*", '{ min = 0.5, source = "budget: old" }'), ("*", "{ from_budget = true }")),
        ("unitarity", ("QB1-*", "{ from_budget = true }"), ("*-*", 0.5)),
    ],
)
def test_a_users_entry_wins_then_the_more_specific_then_the_stricter_in_either_order(metric, winner, loser):
    assert ruling(dict([winner, loser]), metric).limit.location == "t.toml:3"
    assert ruling(dict([loser, winner]), metric).limit.location == "t.toml:5"


def test_a_limit_for_another_target_is_passed_over_and_named():
    stale = {"QB1-QB3": '{ min = 0.5, target = "yesterday" }', "QB1-*": '{ min = 0.6, target = "last week" }'}
    assert ruling(stale) == Ruling(None, 0.002, "t.toml:3")
    assert ruling(stale | {"*": 0.7}) == Ruling(Limit(0.7, None, "t.toml:7"), 0.002, "t.toml:3")
    assert ruling(stale | {"*": "{ from_budget = true }"}).stale == "t.toml:3"
    assert ruling({"*": '{ min = 0.5, target = "today" }'}).limit.min == 0.5
    assert ruling({"*": '{ min = 0.5, target = "today" }'}, bound=None).limit is None


def test_a_users_own_circuit_falls_back_from_a_stale_limit_to_the_budget_and_says_so():
    file = document("[mcfe.qft]", 'process_fidelity = { min = 0.5, target = "yesterday" }')
    found = Thresholds(file, REGISTRY).ruling(REGISTRY["mcfe"], "qft", "process_fidelity", BOUND)
    assert (found.limit.min, found.stale) == (0.96, "t.toml:3")


def test_a_budgets_limit_is_rounded_and_a_twentieth_of_its_allowance_is_tolerated():
    bounds = [Bound("", min=0.987654), Bound("", max=0.012345), Bound("", min=0.00012345), Bound("")]
    limits = [budget_limit(bound, "here") for bound in bounds]
    assert [(one.min, one.max) for one in limits] == [(0.9877, None), (None, 0.012), (0.00012, None), (None, None)]
    assert list(map(default_tolerance, bounds)) == [0.00062, 0.00062, 0.05, 0.0]


def test_the_budget_and_the_false_alarm_rate_are_read():
    lines = "derived_from = { cz_infidelity = 0.01 }", "[Budget]", 'cz_infidelity = "1%"', "readout_error = 0.1"
    file = document(*lines, "[regression]", "false_alarm = 0.001")
    thresholds = Thresholds(file, REGISTRY)
    assert (thresholds.budget.cz_infidelity, thresholds.regression.false_alarm) == (0.01, 0.001)
    assert read_budget(file) == thresholds.budget
    assert Thresholds(document(), REGISTRY).regression.false_alarm == 0.02


def test_a_budget_outside_its_table_is_refused():
    for lines, message in {
        (): "t.toml: there is no [budget] table",
        ("cz_infidelity = 0.01", "[budget]"): "t.toml:2: cz_infidelity: belongs below the line [budget]",
        ("[budget]", "cz_infidelity = 0.9"): "t.toml:3: budget.cz_infidelity: 0.9 is outside",
    }.items():
        with pytest.raises(InputError, match=re.escape(message)):
            read_budget(document(*lines))


REFUSALS = {
    "[redout.QB1]": "t.toml:2: redout: unknown benchmark 'redout'; did you mean 'readout'?",
    "readout = 0.1": "t.toml:2: readout: expected a table such as",
    "[readout]\nerror_0 = { max = 0.1 }": "t.toml:3: readout.error_0: a case is missing",
    "[readout]\nQB1 = 0.1": "t.toml:3: readout.QB1: a case is missing",
    "[readout.QB1]\nasignment_error = 0.1": "t.toml:3: readout.QB1.asignment_error: unknown metric 'asignment_error'",
    "[readout.QB1]\nerror_0 = { mx = 0.1 }": "t.toml:3: readout.QB1.error_0.mx: unknown key",
    "[readout.QB1]\nerror_0 = {}": "t.toml:3: readout.QB1.error_0: give one of",
    "[readout.QB1]\nerror_0 = { max = 0.1, unchecked = true, tolerance = 0 }": "give one of",
    "[readout.QB1]\nerror_0 = { max = 0.1, from_budget = true, tolerance = 0 }": "give one of",
    "[readout.QB1]\nerror_0 = { min = 0.1 }": "lower is better for error_0, so its limit is a max",
    "[readout.QB1]\nerror_0 = 5": "outside 0 to 1",
    "[rm_unitarity.QB1]\nunitarity = -1": "outside 0 to 1",
    "[rm_unitarity.QB1]\ncoherent_share = 0.1": "expected a table",
    "[readout.QB1]\nerror_0 = 0.1\n[readout.qb1]\nError_0 = 0.2": "readout.qb1.Error_0: is given twice",
    "[budget]\n[Budget]": "Budget: is given twice",
    "[budget]\ncz_infidelity = 0.9": "t.toml:3: budget.cz_infidelity: 0.9 is outside",
    "[regression]\nfalse_alarm = 0.6": "t.toml:3: regression.false_alarm: ",
    "derived_from = { cz_infidelity = 0.9 }": "t.toml:2: derived_from.cz_infidelity: 0.9 is outside",
    "derived_from = { cz_infidelity = 0.01 }": "budget.cz_infidelity: the limits below were derived from 0.01",
    "derived_from = {}\n[budget]\nidle_infidelity = 0.01": "idle_infidelity: the limits below were derived without it",
}


def test_a_file_that_could_be_misread_is_refused():
    for text, message in REFUSALS.items():
        with pytest.raises(InputError, match=re.escape(message)):
            Thresholds(document(text), REGISTRY)


def test_a_projects_file_wins_over_a_shipped_one_and_a_devices_over_the_default(tmp_path):
    assert default_file(tmp_path, ["lab", "iqm-spark"]).name == "iqm-spark.toml"
    assert default_file(tmp_path, ["lab"]).name == "default.toml"
    (tmp_path / "thresholds").mkdir()
    for name in ("default", "iqm-spark", "lab"):
        path = tmp_path / "thresholds" / f"{name}.toml"
        path.touch()
        assert default_file(tmp_path, ["lab", "iqm-spark"]) == path


def test_a_line_of_the_budget_itself_is_not_rounded():
    assert budget_limit(Bound("T1", min=12.345, exact=True), "here") == Limit(12.345, None, "here", "T1")
    assert budget_limit(Bound("CZ", max=0.01234, typed=True), "here") == Limit(None, 0.01234, "here", "CZ")
    assert default_tolerance(Bound("T1", min=20, exact=True), Loss.INVERSE) == 1


def test_the_entries_of_all_benchmarks_are_kept():
    file = document('[readout."*"]', "assignment_error = 0.1", '[rm_unitarity."*"]', "unitarity = 0.9")
    assert [entry.benchmark for entry in Thresholds(file, REGISTRY).entries] == ["readout", "rm_unitarity"]
