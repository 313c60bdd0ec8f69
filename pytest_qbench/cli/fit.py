"""`qbench fit`."""

from argparse import Namespace
from pathlib import Path

from pytest_qbench.circuits.importing.experiment_files import read_experiment_file
from pytest_qbench.cli.common import deliver, number_between, show
from pytest_qbench.diagnosis.twin import twin_of_fit
from pytest_qbench.errors import InputError
from pytest_qbench.inputs.text import display_path
from pytest_qbench.report import chip_table
from pytest_qbench.runs.ending import NOT_ACCEPTED
from pytest_qbench.runs.foreign_fit import LONGEST_NS, SHORTEST_NS, fit_foreign
from pytest_qbench.runs.outputs import require_writable


def fit(args: Namespace) -> int:
    """Print the model that a file's circuits and counts give. Returns 1 if no place of it can be trusted."""
    path = Path(args.file)
    given = {"--prx-ns": args.prx_ns, "--cz-ns": args.cz_ns, "--dt-ns": args.dt_ns}
    durations = [
        None if text is None else number_between(text, name, SHORTEST_NS, LONGEST_NS) for name, text in given.items()
    ]
    for option, output in (("--json", args.json), ("--twin", args.twin)):
        if output and Path(output).resolve() == path.resolve():
            raise InputError(f"{option} would overwrite the counts; give it another file")
        if output:
            require_writable(option, Path(output))
    if args.twin and Path(args.twin).exists() and not args.force:
        raise InputError(f"{args.twin} exists; add --force to replace it")
    experiment, names = read_experiment_file(path)
    try:
        found = fit_foreign(experiment, names, *durations)
    except InputError as error:
        raise InputError(f"{display_path(path)}: {error}") from None
    show(chip_table.as_text(found.chip, found.used, found.notes))
    if args.json:
        deliver(chip_table.as_json(found.chip, found.used, found.notes), args.json)
    if all(known.problem for known in found.chip.places.values()):
        return NOT_ACCEPTED
    if args.twin:
        deliver(twin_of_fit(found.chip, path.name, found.chip.parameters.layout.topology).text, args.twin)
    return 0
