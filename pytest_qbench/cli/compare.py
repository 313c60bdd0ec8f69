"""`qbench compare`."""

from argparse import Namespace
from pathlib import Path

from pytest_qbench.cli.ab import throughput_of, tolerance_of
from pytest_qbench.cli.common import project, require_known
from pytest_qbench.cli.comparison_files import ComparisonFiles
from pytest_qbench.errors import InputError
from pytest_qbench.storage.comparison import Method
from pytest_qbench.tracking.comparison import compare_runs
from pytest_qbench.tracking.groups import compare_groups
from pytest_qbench.tracking.store import Store


def compare(args: Namespace) -> int:
    """Judge one stored run against another, or one group against another. Returns the exit status."""
    by_label = ["=" in one and not Path(one).exists() for one in (args.before, args.after)]
    if args.json and Path(args.json).resolve() in (Path(args.before).resolve(), Path(args.after).resolve()):
        raise InputError("--json would overwrite a run that is to be compared; give it another file")
    files = ComparisonFiles(args, Method.GROUPS if all(by_label) else Method.RUNS)
    store = Store(project(args, "out")[1].out)
    if args.html:
        files.store_in(store.out, None, None, void=False)
    else:
        files.store_in(store.out, store.out / "compare.json", store.out / "compare.html", void=True)
    require_known(args)
    only = [name.strip() for names in args.only or () for name in names.split(",")]
    if all(by_label):
        tolerance, throughput = tolerance_of(args), throughput_of(args)
        return files.deliver(compare_groups(store, args.before, args.after, args.device, tolerance, only, throughput))
    if any(by_label):
        raise InputError("give two runs, or two labels such as firmware=A firmware=B")
    if given := [
        name.replace("_", "-") for name in ("device", "tolerance", "throughput_tolerance") if getattr(args, name)
    ]:
        raise InputError(f"--{given[0]} is for two groups of runs, such as firmware=A firmware=B")
    before = store.load(args.before)
    store.require_certain(args.after)
    return files.deliver(compare_runs(before, store.load(args.after), only))
