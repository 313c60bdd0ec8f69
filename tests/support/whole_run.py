"""A whole run of the built-in suites with its jobs, its folder and its diagnosis, but without pytest or a page."""

from pathlib import Path

from pytest_qbench.config.settings import Settings
from pytest_qbench.errors import UncalibratedError
from pytest_qbench.measuring.measurer import Measurer
from pytest_qbench.runs.run import Run


def whole_run(folder, device, faults=(), seed=0, level="health", benchmarks=(), **options):
    """The record. `device` is a built-in profile, or the text of one."""
    folder = Path(folder)
    if "\n" in device:
        (folder / "chip.toml").write_text(device, encoding="utf-8")
        device = str(folder / "chip.toml")
    settings = Settings(device=device, fault=faults, seed=seed, level=level, out=folder / "reports", **options)
    run = Run(settings, folder, lambda line: None)
    executor = run.start()
    measurer = Measurer(run.project, executor)
    names = benchmarks or [known.name for known in run.project.registry if known.runs_at(level)]
    cases = [(name, case) for name in names for case in measurer.cases(name)]
    for name, case in cases:
        measurer.expect(name, case)
    for name, case in cases:
        try:
            measurer.check(measurer.measure(name, case), location="test")
        except UncalibratedError:
            continue
    run.collector.add(measurer.drain())
    record = run.finish([], [], complete=True)
    assert not [note for note in record.notes if "diagnosis stopped" in note], record.notes
    return record
