"""An alarm opens, may get worse, and recovers. On made-up mornings; benchmarks/history_gate.py replays real ones."""

import math
from datetime import UTC, datetime, timedelta

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from pytest_qbench.report.alarm_words import of_run
from pytest_qbench.storage.known import KnownIssue
from pytest_qbench.tracking.alarms import Ledger
from pytest_qbench.tracking.devices import alarms_of
from pytest_qbench.tracking.families import FAMILIES
from pytest_qbench.tracking.history import History
from pytest_qbench.tracking.tracks import Moment, follow
from tests.support.mornings import STAR, Mornings, alarms, run_with

ONE, OTHER = "QB1-QB3", "QB3-QB4"
GOOD_CHIP = {"chip_checks": [{"name": "", "value": 1, "low": 1, "high": 1, "verdict": "pass", "message": ""}]}


@pytest.fixture
def days(project):
    mornings = Mornings(project.folder / "reports")
    mornings.add(10)
    return mornings


def test_a_fault_is_red_once_under_new_and_throughout_by_default(project, days):
    records = [days.add(gate="new", cz={ONE: 5.5}) for _ in range(6)]
    assert [record.accepted for record in records] == [True, True, False, True, True, True]
    assert "Open alarm: The CZ error on QB1-QB3 is 5.5 times its usual level. Its alarm is 3 days old." in of_run(
        records[-1]
    )
    assert {change.status for change in records[-1].comparison.changes if change.case == ONE} == {"not compared"}
    assert days.add(gate="all", cz={ONE: 5.5}).accepted is False
    assert of_run(days.add(gate="all")) == ["Recovered: CZ on QB1-QB3 is back at its usual level, after 5 days."]
    days.add(5)
    assert alarms(project) == [("cz", ONE, 12, 17, [12])]
    text = project.qbench("history").text
    assert "CZ on QB1-QB3, up to 5.5 times its usual level: opened with run run-012; recovered with run run-017" in text
    assert ("step of +0.04" in text, "recovery of -0.04" in text) == (True, True), text


def test_reruns_that_day_fail_too_unless_it_was_mended(project, days):
    assert [days.add(gate="new", hours=hours, cz=2).accepted for hours in (24, 1, 14, 9)] == [False] * 3 + [True]
    assert [days.add(gate="new", hours=hours, cz=cz).accepted for hours, cz in ((24, 4), (1, 1.1))] == [False, True]
    assert alarms(project) == [("cz", "", 10, 15, [10, 11, 12, 14])]


@pytest.mark.parametrize(
    ("first", "second", "expected"),
    [
        ({ONE: 3}, {ONE: 9}, [("cz", ONE, 12, None, [12, 22])]),
        ({ONE: 3}, {ONE: 3, OTHER: 3}, [("cz", ONE, 12, None, [12]), ("cz", OTHER, 22, None, [22])]),
        (
            {ONE: 3},
            dict.fromkeys(map("-".join, STAR), 2) | {ONE: 6},
            [("cz", ONE, 12, None, [12]), ("cz", "", 20, None, [20])],
        ),
        (2, 4, [("cz", "", 10, None, [10, 20])]),
        (
            2,
            dict.fromkeys(map("-".join, STAR), 2) | {ONE: 6},
            [("cz", "", 10, None, [10]), ("cz", ONE, 22, None, [22])],
        ),
    ],
)
def test_the_next_fault_does_not_hide_behind_the_first(project, days, first, second, expected):
    days.add(10, cz=first)
    days.add(6, cz=second)
    assert alarms(project) == expected


def test_a_bad_qubit_is_one_alarm_for_all_that_it_moves(project, days):
    days.add(6, cz={ONE: 3}, prx={"QB1": 6}, readout={"QB1": 5})
    days.add(4)
    days.add(6, cz=2, prx={"QB3": 6})
    assert alarms(project) == [("prx", "QB1", 12, 16, [12]), ("cz", "", 20, None, [20])]


def test_a_level_around_the_limit_does_not_flap(project, days):
    for factor in [2.5] * 3 + [2.1, 2.6, 1.9, 2.4, 1.4, 2.5, 2.5, 2.5] * 2:
        days.add(cz={ONE: factor})
    assert alarms(project) == [("cz", ONE, 12, None, [12])]


def test_a_slide_is_told_again_only_once_it_has_gone_as_far_again(project, days):
    for day in range(100):
        days.add(cz=1.01**day)
    ((family, place, _, recovered, tripped),) = alarms(project)
    assert (family, place, recovered) == ("cz", "", None)
    assert [1.01 ** (run - 10) for run in tripped] == pytest.approx([1.5, 1.5**2], rel=0.06)


def test_three_doubled_czs_of_four_trip_and_three_that_are_a_little_worse_do_not(days):
    three = [ONE, OTHER, "QB2-QB3"]
    assert [days.add(gate="all", cz=dict.fromkeys(three, factor)).accepted for factor in (1.6, 2)] == [True, False]


def test_a_part_that_is_out_is_no_error_of_one(project):
    days, dead = Mornings(project.folder / "reports"), 1 / 0.009
    days.add(4, cz={ONE: dead})
    days.add(8)
    assert [days.add(gate="new", cz={ONE: factor}).accepted for factor in (3, 3, 3, 1)] == [True, True, False, True]
    record = days.add(5, gate="new", cz={OTHER: dead})
    assert (record.history.events[0].peak, "could not be measured" in record.history.events[0].message) == (None, True)
    assert "signal lost" in project.qbench("history").text
    assert days.add(gate="new", cz=dict.fromkeys(map("-".join, STAR), 1.5) | {OTHER: dead}).accepted is False


def test_under_limits_on_the_chip_one_place_is_a_notice_and_the_whole_chip_is_not(project, days):
    record = days.add(3, gate="new", by_chip=True, fields=GOOD_CHIP, cz={ONE: 3})
    assert (record.accepted, of_run(record)[0].startswith("Notice: The CZ error on QB1-QB3")) == (True, True)
    assert days.add(gate="all", by_chip=True, fields=GOOD_CHIP, cz={ONE: 3}).accepted is False
    assert days.add(gate="new", by_chip=True, fields=GOOD_CHIP, cz={ONE: 3}, readout=2).accepted is False
    assert alarms(project) == [("cz", ONE, 12, None, []), ("readout", "", 14, None, [14])]


def test_an_alarm_is_red_when_its_known_issue_runs_out(project, days):
    issue = KnownIssue(id="a", device="lab", emulated=False, qubits=STAR[0], reason="why", created=days.time)
    days.add(5, fields={"known": [issue]}, cz={ONE: 3})
    days.add(3, cz={ONE: 3})
    assert alarms(project) == [("cz", ONE, 12, None, [15])]


def test_an_accepted_level_ends_the_alarm_and_does_not_outlive_the_repair(project, days):
    days.add(4, gate="new", cz={ONE: 4})
    assert project.qbench("baseline", "accept", "--reason=for now").status == 0
    assert "The new level of CZ on QB1-QB3 was accepted" in of_run(days.add(gate="all", cz={ONE: 4}))[0]
    days.add(3)
    days.add(3, cz={ONE: 4})
    assert alarms(project) == [("cz", ONE, 12, 14, [12]), ("cz", ONE, 20, None, [20])]


def test_an_alarm_that_is_older_than_the_runs_that_the_gate_usually_reads_keeps_its_age(days, monkeypatch):
    monkeypatch.setattr("pytest_qbench.tracking.replay._NEWEST", 40)
    days.add(25)
    days.add(60, cz={ONE: 3})
    assert [alarm.opened for alarm in days.add(gate="new", cz={ONE: 3}).history.events] == ["run-037"]


def test_the_gate_and_the_list_agree_on_every_run(days):
    rng = np.random.default_rng(0)
    red = []
    for _ in range(8):
        factors = {
            "cz": dict(zip(map("-".join, STAR), rng.choice([1, 1, 2, 3, 8], 4), strict=True)),
            "prx": rng.choice([1, 2]),
        }
        records = [days.add(gate="new", hours=int(rng.choice([2, 24])), **factors) for _ in range(4)]
        red += [record.run_id for record in records if not record.accepted]
    history = History(days.out)
    assert 3 < len(red) < 30
    assert sorted({run for alarm in alarms_of(history, history.runs()) for run in alarm.tripped}) == red


@given(
    st.lists(
        st.tuples(
            st.lists(st.sampled_from([1, 1, 1.5, 3, 9, math.inf, math.nan]), min_size=4, max_size=4), st.integers(1, 5)
        ),
        max_size=8,
    )
)
def test_whatever_trips_has_an_open_alarm_that_was_red_once_and_all_end_with_a_repair(stretches):
    rows = [[1] * 4] * 10 + [row for row, runs in stretches for _ in range(runs)] + [[1] * 4] * 10
    start = datetime(2026, 1, 1, tzinfo=UTC)
    moments = [Moment(f"{day:03}", start + timedelta(days=day)) for day in range(len(rows))]
    track = follow(FAMILIES[0], STAR, np.log(0.01 * np.array(rows)), moments, {})
    found = Ledger(moments, [track]).alarms
    assert all(alarm.recovered and alarm.tripped[0] == alarm.opened for alarm in found)
    for moment, day in zip(moments, track.days, strict=True):
        assert not day.judgement.trips or any(one.opened <= moment.run_id < one.recovered for one in found)


def test_a_run_without_the_gate_does_not_use_up_the_news(days):
    days.add(gate="new")
    days.add(hours=4, cz=2)
    assert [days.add(gate="new", hours=hours, cz=2).accepted for hours in (20, 24)] == [False, True]


@pytest.mark.parametrize(("part", "cz"), [(("QB3",), 3), (STAR[0], {ONE: 4})])
def test_an_ended_issue_hands_its_alarm_back_to_the_first_run_that_measures_it(days, part, cz):
    issue = KnownIssue(id="a", device="lab", emulated=False, qubits=part, reason="why", created=days.time)
    days.add(3, gate="new", cz=cz)
    days.add(3, gate="new", fields={"known": [issue]}, cz=cz)
    days.time += timedelta(days=1)
    days.store(run_with("readout", days.time, {"readout": {("QB1",): 0.02}}))
    assert [days.add(gate="new", cz=cz).accepted for _ in range(2)] == [False, True]


def test_a_fault_that_begins_a_day_after_its_neighbour_is_another(project, days):
    days.add(readout={"QB1": 5})
    days.add(2, readout={"QB1": 5}, cz={ONE: 6})
    days.add(2, cz={ONE: 6})
    assert alarms(project) == [("readout", "QB1", 12, 13, [12]), ("cz", ONE, 13, None, [13])]


def test_an_alarm_outlasts_a_run_with_other_options_and_not_seven(project, days):
    days.add(2, cz=2)
    for number in range(7):
        assert alarms(project) == [("cz", "", 10, None, [10])]
        record = run_with(f"run-{12 + number:03}", days.time + timedelta(days=1 + number), {"cz": {STAR[0]: 0.01}})
        record.device = record.device.model_copy(update={"run_options": {"heralding": "zeros"}})
        days.store(record)
    assert alarms(project) == [("cz", "", 10, 18, [10])]
