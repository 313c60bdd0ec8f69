"""The `[chip]` and `[datasheet]` tables: how they are read, and what they do to the budget."""

import re
import tomllib

import pytest

from pytest_qbench.acceptance.datasheet import Datasheet
from pytest_qbench.acceptance.derive import derive
from pytest_qbench.acceptance.thresholds import Thresholds, read_datasheet
from pytest_qbench.errors import InputError
from pytest_qbench.protocols.interface.budget import Budget
from tests.acceptance.test_derive_and_audit import TOY, audited, chain
from tests.acceptance.test_thresholds import REGISTRY, document


def read(*lines):
    return Thresholds(document(*lines), REGISTRY)


def test_a_median_is_kept_apart_from_the_limits_on_single_parts():
    file = read("[Chip]", 'usable_qubits = "80%"', '[Chip.median.readout."*"]', "assignment_error = 0.03")
    (median,) = file.medians
    assert (file.chip.sizes, file.entries) == ({"usable_qubits": 0.8, "usable_couplers": 0.5}, [])
    assert (median.benchmark.name, median.spec.name, median.entry.fields.max) == ("readout", "assignment_error", 0.03)
    assert file.document.location(median.entry.keys) == "t.toml:5"
    assert read('[chip.median.readout."*"]', "assignment_error = { from_budget = true }").medians


def test_the_datasheet_sets_the_widths_that_the_budget_leaves_open():
    file = read("[budget]", "ghz_qubits = 3", "[Datasheet]", "ghz_qubits = 5", "quantum_volume = 8")
    assert (file.budget.ghz_qubits, file.budget.quantum_volume, file.datasheet.ghz_qubits) == (3, 8, 5)


@pytest.mark.parametrize(
    ("lines", "message"),
    [
        (["[chip]", "usable_qubits = 0"], "t.toml:3: chip.usable_qubits"),
        (["[chip]", "[CHIP]"], "CHIP: is given twice"),
        (["[datasheet]", "[DATASHEET]"], "DATASHEET: is given twice"),
        (['[chip.median.readout."*"]', "assignment_error = { unchecked = true }"], "error: a median needs a min"),
        (
            ["[datasheet]", "cz_fidelity = 0.01"],
            "t.toml:3: datasheet.cz_fidelity: 0.01 is outside 0.75 to 0.999999; give",
        ),
        (["[datasheet]", "cz_fidelity = 1"], "1 is outside 0.75 to 0.999999"),
        (["[datashet]"], "did you mean 'datasheet'"),
    ],
)
def test_a_bad_table_is_refused_with_its_place(lines, message):
    with pytest.raises(InputError, match=re.escape(message)):
        read(*lines)


def test_the_audit_refuses_a_median_over_no_case():
    audited('[chip.median.toy."cz-*-*"]\nerror = 0.1')
    with pytest.raises(InputError, match=r"t\.toml:2: chip\.median\.toy\.QB4: matches no case that has error"):
        audited("[chip.median.toy.QB4]\nerror = 0.1")


def test_a_guarantee_of_every_part_is_its_line_and_a_median_only_makes_room():
    def lines(**figures):
        budget = Datasheet(**figures).applied_to(Budget(cz_infidelity=0.02))
        return budget.cz_infidelity, budget.t1_us

    assert lines(cz_fidelity=0.995, median_cz_fidelity=0.9, t1_us=30) == (0.005, 30)
    medians = [lines(median_cz_fidelity=median, median_t1_us=30) for median in (0.995, 0.97, 0.75)]
    assert medians == [(0.02, None), (0.06, None), (0.25, None)]


def test_a_datasheet_is_read_from_any_file_that_has_one():
    assert read_datasheet(document("[DataSheet]", "t1_us = 30"), required=True) == Datasheet(t1_us=30)
    assert read_datasheet(document("[budget]"), required=False) == Datasheet()
    for lines, message in (
        (["[datasheet]", 'name = "Spark"'], "there is no [datasheet] table with a figure"),
        (["T1_us = 30"], "t.toml:2: T1_us: belongs below the line [datasheet]"),
        (["[DataSheet]", "t1_us = -1"], "t.toml:3: DataSheet.t1_us"),
    ):
        with pytest.raises(InputError, match=re.escape(message)):
            read_datasheet(document(*lines), required=True)


def test_a_derived_file_holds_the_datasheet_as_it_was_given():
    given = {"name": 'Spark "Ä"', "cz_fidelity": 0.99}
    file = tomllib.loads(derive([TOY], chain(3), "chip", Datasheet(**given)))
    assert (file["datasheet"], file["budget"]["cz_infidelity"]) == (given, 0.01)
