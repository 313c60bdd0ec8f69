"""What tests of the gates share: stored runs made from one real result, and the check that all outputs agree."""

import json
import re
from datetime import UTC, datetime, timedelta
from html import unescape
from xml.etree import ElementTree

from pytest_qbench.measuring.verdict import conclude
from pytest_qbench.runs.level import measure_level
from pytest_qbench.storage.files import read_model
from pytest_qbench.storage.record import RunRecord
from tests.support.project import ROOT

PAIR = (ROOT / "tests/formats/project-2/pair.toml").read_text()
FILES = "--json=out.json", "--junitxml=out.xml", "--html=out.html"


def health():
    """A whole, accepted health run on `PAIR`, with a lab's own `t1_ms` among its metrics."""
    record = read_model(ROOT / "tests/formats/project-2/reports/baselines/release.json", RunRecord)
    return record.model_copy(update={"comparison": None, "history": None, "labels": {}})


def store(project, name, days_ago=1.0, *, times=None, change=None, only=None, record=None, **fields):
    """Store a copy of a run under this name.

    `times` has a factor for some (case, metric), `change` has other fields for them, and `only` names benchmarks.
    """
    record = (record or health()).model_copy(deep=True)
    record.metrics = [
        one.scaled((times or {}).get((one.case, one.name), 1)).model_copy(
            update=(change or {}).get((one.case, one.name), {})
        )
        for one in record.metrics
        if only is None or one.benchmark in only
    ]
    created = datetime.now(UTC) - timedelta(days=days_ago)
    record = record.model_copy(update={"run_id": name, "created": created} | fields)
    conclude(record, allow_inconclusive=False)
    project.write(f"reports/{name}/result.json", record.model_dump_json())
    return record


def redate(result, days):
    """Move a stored result's date, as a wrong clock would have set it."""
    document = json.loads(result.read_text())
    document["created"] = (datetime.fromisoformat(document["created"]) + timedelta(days=days)).isoformat()
    result.write_text(json.dumps(document))


def told(project, outcome, page="out.html"):
    """The result document in out.json, once the status, the last line, out.xml and the page are seen to agree."""
    result = json.loads((project.folder / "out.json").read_text())
    suite = ElementTree.parse(project.folder / "out.xml").find("testsuite")
    lines = [line for line in outcome.text.splitlines() if line.startswith(("ACCEPTED", "NOT ACCEPTED"))]
    says = {
        "status": outcome.status == 0,
        "line": bool(lines) and lines[-1].startswith("ACCEPTED"),
        "junit": int(suite.get("failures")) + int(suite.get("errors")) == 0,
    }
    if page:
        heading = unescape(re.search(r"<h1>(.*?)</h1>", (project.folder / page).read_text(), re.DOTALL)[1])
        says["page"] = "ACCEPTED" in heading and "NOT ACCEPTED" not in heading
        assert not lines or lines[-1].partition(" - ")[0] in heading, outcome.text
    assert says == dict.fromkeys(says, result["accepted"]), outcome.text
    if outcome.status != 2:  # an interrupt may find a run that has failed already
        assert (outcome.status in (3, 4, 5)) == (result["verdict"] == "error"), outcome.text
    return result


def rows(result):
    """Each row of a comparison's document, by (case, metric)."""
    changes = result["differences"] if "differences" in result else result["comparison"]["changes"]
    return {(change["case"], change["name"]): change for change in changes}


def only_measuring(monkeypatch, *benchmarks):
    """`qbench ab` then takes these benchmarks in place of its level's, and adds nothing to any round."""
    for module in ("alternating", "sides_plan"):
        monkeypatch.setattr(
            f"pytest_qbench.runs.{module}.measure_level", lambda *given, added: measure_level(*given, benchmarks)
        )
    for module in ("level", "sides_plan"):
        monkeypatch.setattr(f"pytest_qbench.runs.{module}.first_round_cases", lambda *_: [])
    monkeypatch.setattr("pytest_qbench.runs.sides_plan.added_in_comparisons", lambda *_: [])
