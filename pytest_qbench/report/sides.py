"""A comparison of two sides, as text, Markdown and JUnit XML."""

from xml.etree import ElementTree

from pytest_qbench.inputs.text import printable
from pytest_qbench.report import overview
from pytest_qbench.report.markdown import as_text
from pytest_qbench.report.terminal import table
from pytest_qbench.storage.sides import Difference, SidesResult

HEADER = "benchmark", "case", "metric", "A", "B", "B worse by", "tolerance", "answer"
VERDICTS = {"worse": "fail", "undecided": "inconclusive", "not worse": "pass"}
_MOST_ROWS, _MOST_LINES = 40, 10


def headline(result: SidesResult) -> str:
    """The answer in words."""
    if result.verdict == "error":
        return "NOT ACCEPTED: error, no judgement" + ("" if result.complete else " (incomplete)")
    return {
        "worse": "NOT ACCEPTED: B is worse than A",
        "undecided": "NOT ACCEPTED: undecided",
        "not worse": "ACCEPTED: B is not worse than A by more than the tolerance",
    }[result.answer]


def tally(result: SidesResult) -> str:
    """Such as "EMULATED; 4 rounds; 2 worse, 21 not worse"."""
    counts = [f"{len(result.having(answer))} {answer}" for answer in VERDICTS if result.having(answer)]  # type: ignore[arg-type]
    runs = f"{len(result.a.runs)} and {len(result.b.runs)} runs"
    runs = f"{len(result.a.runs)} of {result.rounds} rounds" if result.rounds else runs
    return "; ".join(filter(None, ["EMULATED" * result.emulated, "PARTIAL" * result.partial, runs, ", ".join(counts)]))


def ordered(result: SidesResult) -> list[Difference]:
    """The gravest first; among those that pass, the whole chip's."""

    def rank(one: Difference) -> tuple[int, bool, float]:
        size = (one.worsening.value or 0.0) / one.tolerance if one.tolerance else 0.0
        return list(VERDICTS).index(one.answer), bool(one.qubits) == (one.answer == "not worse"), -size

    return sorted(result.differences, key=rank)


def cells(one: Difference) -> tuple[str, ...]:
    """A row under `HEADER`."""
    a, b = ("" if value is None else f"{value:.3g}" for value in (one.a, one.b))
    return one.benchmark, one.where, one.name, a, b, one.worsening.interval, f"{one.tolerance:.2g}", one.answer


def sentence(one: Difference) -> str:
    """Why a difference did not pass."""
    if one.problem:
        return f"{one.name}: {one.problem}"
    return (
        f"{one.name} went from {one.a:.3g} to {one.b:.3g}: worse by {one.worsening.interval}, "
        f"where {one.tolerance:.2g} is tolerated"
    )


def remarks(result: SidesResult) -> list[str]:
    """The knobs that moved, the errors and notes, and what to do next."""
    lines = [f"Moved: {knob.message}" for knob in result.knobs[:_MOST_LINES]]
    lines += [f"{len(result.knobs) - len(lines)} more knobs moved."] * (len(result.knobs) > len(lines))
    lines += [*(f"Error: {error}" for error in result.errors), *result.shortfalls]
    lines += [f"Note: {note}" for note in result.notes]
    for name, side in (("A", result.a), ("B", result.b)):
        if missed := len(side.runs) - side.accepted:
            lines.append(
                f"Note: {missed} of {name}'s {len(side.runs)} runs did not pass the limits, which is not judged here."
            )
    if result.rounds and not result.complete:
        lines.append(f"To finish it without repeating any shots, add --resume={result.id}")
    elif result.answer == "undecided" and (repeats := _repeats(result)):
        lines.append(
            f"About {repeats} {'rounds' if result.rounds else 'runs of each'} would decide it, if these values hold."
        )
    return lines


def _repeats(result: SidesResult) -> int | None:
    """None if more data would not help, or only far too many."""
    needed = []
    for one in result.having("undecided"):
        estimate = one.worsening.estimate()
        if one.problem or not estimate:
            return None
        margin = one.tolerance - estimate.value if estimate.value < one.tolerance else estimate.value / 2
        needed.append(((estimate.high - estimate.value) / max(margin, 1e-12)) ** 2)
    return 2 * round(len(result.a.runs) * max(1.0, *needed)) if needed and max(needed) < 25 else None


def summary(result: SidesResult, report: str) -> list[str]:
    """For a terminal, with the verdict last. `report` is the path of the page."""
    shown = ordered(result)[:_MOST_ROWS]
    lines = [f"A: {result.a.name}", f"B: {result.b.name}", ""]
    lines += [*table([HEADER, *map(cells, shown)]), ""] if shown else []
    lines += [f"{len(result.differences) - len(shown)} further metrics are in the report."] * (
        len(result.differences) > len(shown)
    )
    if result.rounds:
        lines.append(f"Comparison {result.id}, seed {result.seed}: {overview.cost_line(result.cost)}")
    lines.append(f"Report: {report}")
    troubled = (result.having("worse") or result.having("undecided"))[:_MOST_LINES]
    lines += [f"{one.answer.upper()} {one.benchmark} {one.where}: {sentence(one)}" for one in troubled]
    return [printable(line) for line in (*lines, *remarks(result), f"{headline(result)} - {tally(result)}")]


def markdown(result: SidesResult) -> str:
    """For a pull request or a CI job's page."""
    lines = [f"## {overview.SYMBOLS[result.verdict]} {headline(result)}", "", tally(result), ""]
    lines += [f"- A: {as_text(result.a.name)}", f"- B: {as_text(result.b.name)}"]
    lines += [f"- {as_text(line)}" for line in remarks(result)]
    if rows := [[as_text(cell) for cell in cells(one)] for one in ordered(result)[:_MOST_ROWS]]:
        lines += ["", *("| " + " | ".join(row) + " |" for row in (HEADER, ["---"] * len(HEADER), *rows))]
    return "\n".join([*lines, ""])


def junit(result: SidesResult) -> str:
    """A test for each difference, and `qbench::gate` for the comparison as a whole."""
    suite = ElementTree.Element("testsuite", name="qbench ab", tests=str(len(result.differences) + 1))
    properties = ElementTree.SubElement(suite, "properties")
    facts = {"verdict": result.verdict, "answer": result.answer, "accepted": str(result.accepted).lower()}
    facts |= {"a": result.a.name, "b": result.b.name, "moved": "; ".join(knob.message for knob in result.knobs)}
    for name, value in facts.items():
        ElementTree.SubElement(properties, "property", name=f"qbench.ab.{name}", value=printable(value))
    for one in result.differences:
        case = ElementTree.SubElement(
            suite, "testcase", classname=one.benchmark, name=printable(f"{one.name}[{one.where}]")
        )
        if one.answer != "not worse":
            ElementTree.SubElement(case, "failure", message=printable(f"{one.answer}: {sentence(one)}"))
    gate = ElementTree.SubElement(suite, "testcase", classname="qbench", name="gate")
    if not result.accepted:
        outcome = ElementTree.SubElement(
            gate, "error" if result.verdict == "error" else "failure", message=headline(result)
        )
        outcome.text = "\n".join(map(printable, remarks(result)))
    suite.attrib |= {f"{tag}s": str(len(suite.findall(f"testcase/{tag}"))) for tag in ("failure", "error")}
    root = ElementTree.Element("testsuites")
    root.append(suite)
    return ElementTree.tostring(root, encoding="utf-8", xml_declaration=True).decode() + "\n"
