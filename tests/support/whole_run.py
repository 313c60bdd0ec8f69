"""A whole run of the built-in suites with its jobs, its folder and its diagnosis, but without pytest or a page."""

from pathlib import Path

from pytest_qbench.config.settings import Settings
from pytest_qbench.runs.level import measure_first_round, measure_level
from pytest_qbench.runs.run import Run
from tests.support.seeds import varied


def whole_run(folder, device, faults=(), seed=0, level="health", benchmarks=(), first_round=False, added=(), **options):
    """The record. `device` is a built-in profile, or the text of one."""
    folder = Path(folder)
    if "\n" in device:
        (folder / "chip.toml").write_text(device, encoding="utf-8")
        device = str(folder / "chip.toml")
    settings = Settings(device=device, fault=faults, seed=varied(seed), level=level, out=folder / "reports", **options)
    run = Run(settings, folder, lambda line: None)
    measure_level(run, executor := run.start(), benchmarks, added)
    if first_round:
        measure_first_round(run, executor)
    record = run.finish([], [], complete=True)
    assert not [note for note in record.notes if "diagnosis stopped" in note], record.notes
    return record
