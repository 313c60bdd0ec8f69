"""A comparison that is a gate by itself: as text, Markdown, JUnit XML and a page."""

from pathlib import Path
from xml.etree import ElementTree

from pytest_qbench.circuits.parts import Place
from pytest_qbench.inputs.text import printable
from pytest_qbench.report import comparison_words as words
from pytest_qbench.report import overview
from pytest_qbench.report.chip import verdict_map
from pytest_qbench.report.colouring import Colouring, of_changes
from pytest_qbench.report.columns import table
from pytest_qbench.report.links import folders_of, home_of, run_links
from pytest_qbench.report.markdown import as_text
from pytest_qbench.report.rendering import rendered
from pytest_qbench.report.scales import change_gauges
from pytest_qbench.report.sheet import COLUMNS
from pytest_qbench.storage.comparison import Change, Comparison, Method
from pytest_qbench.storage.sides import FOLDER
from pytest_qbench.tracking.history import History

_MOST_ROWS, _MOST_MARKDOWN_ROWS, _MOST_LINES = 200, 40, 10


def summary(comparison: Comparison, report: str) -> list[str]:
    """For a terminal, with the verdict last. `report` is the path of the page."""
    changes = words.ordered(comparison)
    rows = [words.cells(change, comparison) for change in changes[:_MOST_ROWS]]
    lines = [*_sides(comparison), ""]
    lines += [*table([words.header(comparison), *rows]), ""] if rows else []
    if len(changes) > len(rows):
        lines.append(f"{len(changes) - len(rows)} further metrics are in the report.")
    if comparison.rounds:
        lines.append(f"Comparison {comparison.id}, seed {comparison.seed}: {overview.cost_line(comparison.cost)}")
    if report:
        lines.append(f"Report: {report}")
    for change in (comparison.having("worse") or comparison.having("undecided"))[:_MOST_LINES]:
        lines.append(f"{change.answer.upper()} {change.benchmark} {change.where}: {words.sentence(change, comparison)}")
    verdict = f"{words.headline(comparison)} - {words.tally(comparison)}".removesuffix(" - ")
    return [printable(line) for line in (*lines, *words.remarks(comparison), verdict)]


def markdown(comparison: Comparison) -> str:
    """For a pull request or a CI job's page."""
    lines = [f"## {overview.SYMBOLS[comparison.verdict]} {words.headline(comparison)}", "", words.tally(comparison), ""]
    lines += [f"- {as_text(line)}" for line in (*_sides(comparison), *words.remarks(comparison))]
    if changes := words.ordered(comparison)[:_MOST_MARKDOWN_ROWS]:
        header = words.header(comparison)
        rows = [list(map(as_text, words.cells(change, comparison))) for change in changes]
        lines += ["", *("| " + " | ".join(row) + " |" for row in (header, ["---"] * len(header), *rows))]
    return "\n".join([*lines, ""])


def junit(comparison: Comparison) -> str:
    """A test for each change that is judged, and `qbench::gate` for the comparison as a whole."""
    changes = [change for change in comparison.changes if change.unseen or not change.reason]
    name = "qbench compare" if comparison.method is Method.RUNS else "qbench ab"
    suite = ElementTree.Element("testsuite", name=name, tests=str(len(changes) + 1))
    properties = ElementTree.SubElement(suite, "properties")
    facts = {"verdict": comparison.verdict, "answer": comparison.answer, "accepted": str(comparison.accepted).lower()}
    facts |= {"a": comparison.a.name, "b": comparison.b.name}
    facts["moved"] = "; ".join(knob.message for knob in comparison.knobs)
    for key, value in facts.items():
        ElementTree.SubElement(properties, "property", name=f"qbench.ab.{key}", value=printable(value))
    for change in changes:
        title = printable(f"{change.name}[{change.where}]")
        case = ElementTree.SubElement(suite, "testcase", classname=printable(change.benchmark), name=title)
        if change.answer != "not worse":
            message = f"{words.word(change)}: {words.sentence(change, comparison)}"
            ElementTree.SubElement(case, "failure", message=printable(message))
    gate = ElementTree.SubElement(suite, "testcase", classname="qbench", name="gate")
    if not comparison.accepted:
        tag = "error" if comparison.verdict == "error" else "failure"
        outcome = ElementTree.SubElement(gate, tag, message=words.headline(comparison))
        outcome.text = "\n".join(map(printable, words.remarks(comparison)))
    suite.attrib |= {f"{tag}s": str(len(suite.findall(f"testcase/{tag}"))) for tag in ("failure", "error")}
    root = ElementTree.Element("testsuites")
    root.append(suite)
    return ElementTree.tostring(root, encoding="utf-8", xml_declaration=True).decode() + "\n"


def page(comparison: Comparison, path: Path | None = None, out: Path | None = None) -> str:
    """The page, with the gravest changes first. At a `path` among the runs in `out`, it links to them."""
    changes = words.ordered(comparison)
    verdicts = {frozenset(one.qubits): words.WORDS[words.word(one)] for one in reversed(changes) if one.qubits}
    return rendered(
        "comparison.html",
        home_of(path, out) if out else None,
        links=run_links(path, out, _folders(comparison, out)) if out else {},
        comparison=comparison,
        changes=changes,
        gauges=change_gauges(changes, [None if one.reason else words.allowance(one, comparison) for one in changes]),
        chip=verdict_map(comparison.device, verdicts, all_pairs=False) if comparison.device else None,
        colourings=_colourings(changes),
    )


def _folders(comparison: Comparison, out: Path) -> dict[str, str]:
    """Of its runs, by their ids."""
    ids = {*comparison.a.runs, *comparison.b.runs}
    if comparison.method is Method.ROUNDS:
        return {run_id: f"{FOLDER}/{comparison.id}/{run_id}" for run_id in ids}
    return folders_of(run for run in History(out).runs() if run.run_id in ids) if ids else {}


def _sides(comparison: Comparison) -> list[str]:
    """What was compared. The sides of rounds have their devices in their names."""
    lines = [f"A: {comparison.a.name}", f"B: {comparison.b.name}"]
    if comparison.device and comparison.method is not Method.ROUNDS:
        lines.append(f"Device: {overview.device_label(comparison.device.name, comparison.device.emulated)}")
    return lines


def _colourings(changes: list[Change]) -> list[Colouring]:
    """One for each main figure that was compared."""
    found: dict[str, Colouring] = {}
    for column in (column for column in COLUMNS if column.main and column.unit == "%"):
        factors: dict[Place, float] = {
            one.qubits: one.b / one.a
            for one in reversed(changes)
            if column.holds(one) and not one.reason and one.a and one.b and min(one.a, one.b) > 0
        }
        if factors:
            found.setdefault(column.key, of_changes(column.title, f"Change of {column.title}.", factors))
    return list(found.values())
