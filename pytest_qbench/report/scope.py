"""In words: how much of the machine a verdict covers, and how much of the run its baseline could judge."""

from pytest_qbench.storage.record import Coverage, RunRecord

_MOST_NAMES = 6
UNRECORDED = "The release that made this run did not record how much it covered."


def scope(record: RunRecord) -> str:
    """For the verdict's line, such as "PARTIAL, 5 of 24 cases". Empty if the verdict covers everything."""
    parts = []
    if record.recheck:
        parts.append(f"PARTIAL, only what run {record.recheck.of} did not pass")
    elif record.coverage and record.partial:
        coverage, total = record.coverage, sum(record.coverage.cases.values())
        covered = total - sum(map(len, coverage.missing.values()))
        tested = len(record.device.qubits) - len(coverage.unselected)
        on = f" on {tested} of {len(record.device.qubits)} qubits" if coverage.unselected else ""
        rest = " of the rest" if record.excluded else ""
        parts.append(f"PARTIAL, {covered} of {total} cases{rest}{on}")
    if untested := record.device.untested:
        parts.append(f"{' and '.join(untested)} gates are not tested")
    elif len(record.device.qubits) > 1 and not record.device.couplers:
        parts.append("no two-qubit gate, so only single qubits are tested")
    if record.comparison and record.comparison.unjudged:
        total = record.comparison.unjudged + len(record.comparison.having("worse", "not worse", "undecided"))
        parts.append(f"the baseline could not judge {record.comparison.unjudged} of {total} metrics")
    return "; ".join(parts)


def coverage_lines(record: RunRecord, most: int | None = _MOST_NAMES) -> list[str]:
    """What a partial run covered, and what it did not, with at `most` so many names in a row."""
    coverage = record.coverage
    if record.recheck or not (coverage and (coverage.missing or coverage.unselected)):
        return []
    covered = [_covered(coverage, name) for name in coverage.cases if not _wholly_missing(coverage, name)]
    missed = [
        name if _wholly_missing(coverage, name) else f"{name} on {_some(cases, most)}"
        for name, cases in coverage.missing.items()
    ]
    if coverage.unselected:
        missed.append(f"anything on {_some(list(coverage.unselected), most)}")
    return [
        f"Covered: {', '.join(covered) or 'no case of the built-in benchmarks'}.",
        f"Not covered: {'; '.join(missed)}.",
    ]


def _wholly_missing(coverage: Coverage, benchmark: str) -> bool:
    return len(coverage.missing.get(benchmark, ())) == coverage.cases[benchmark]


def _covered(coverage: Coverage, benchmark: str) -> str:
    total, missing = coverage.cases[benchmark], len(coverage.missing.get(benchmark, ()))
    return f"{benchmark} ({total - missing} of {total} cases)" if missing else benchmark


def _some(names: list[str], most: int | None) -> str:
    more = f" and {len(names) - most} more" if most and len(names) > most else ""
    return ", ".join(names[:most]) + more
