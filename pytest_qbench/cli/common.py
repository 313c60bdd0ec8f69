"""What the commands share."""

import sys
from argparse import Namespace
from collections.abc import Iterable
from datetime import date
from pathlib import Path

from pytest_qbench.config.settings import Settings, load_settings, project_root
from pytest_qbench.errors import InputError
from pytest_qbench.inputs.text import display_path
from pytest_qbench.inputs.values import number, within
from pytest_qbench.runs.outputs import void_result
from pytest_qbench.writing import write_atomically


def project(args: Namespace, *keys: str) -> tuple[Path, Settings]:
    """The project's folder and settings, with these arguments overriding them."""
    root = project_root(Path.cwd())
    return root, load_settings(root, {key: getattr(args, key) for key in keys if getattr(args, key) is not None}, "--")


def require_known(args: Namespace) -> None:
    """Raise InputError for what the command line has beyond the command's options."""
    if args.unknown:
        raise InputError(f"unrecognized arguments: {' '.join(args.unknown)}")


def number_between(text: str, option: str, least: float, most: float) -> float:
    """What was typed for an option, such as "20%". Raises InputError outside the range."""
    try:
        return within(number(text), least, most)
    except ValueError as error:
        raise InputError(f"{option}: {error}") from None


def whole_number(text: str, option: str, least: int, most: int) -> int:
    """The same, without a fraction."""
    if (value := number_between(text, option, least, most)) != int(value):
        raise InputError(f"{option}: expected a whole number")
    return int(value)


def day_of(text: str | None, option: str) -> date | None:
    """What was typed for an option that takes a date, if anything."""
    try:
        return None if text is None else date.fromisoformat(text.strip())
    except ValueError:
        raise InputError(f"{option}: expected a date as YYYY-MM-DD, found {text!r}") from None


def show(lines: Iterable[str]) -> None:
    """Print lines for a person. A character that the console lacks is shown as an escape."""
    encoding = sys.stdout.encoding or "utf-8"
    sys.stdout.write("".join(f"{line}\n" for line in lines).encode(encoding, "backslashreplace").decode(encoding))


def deliver_page(html: str, path: Path, out: Path) -> None:
    """Write a page and, if it lies among the runs in `out`, the index that links to it."""
    deliver(html, path)
    if path.absolute().is_relative_to(out.absolute()):
        refresh_index(out)


def refresh_index(out: Path) -> None:
    """And the status beside it."""
    from pytest_qbench.report.index import write_index
    from pytest_qbench.tracking.history import History

    write_index(History(out))


def deliver(text: str, output: str | Path | None) -> None:
    """Write a document to the file `output` or else to standard output; as UTF-8, whatever the console has."""
    if output is not None:
        write_atomically(Path(output), text)
        show([f"Wrote {display_path(Path(output))}"])
    elif hasattr(sys.stdout, "buffer"):
        sys.stdout.flush()
        sys.stdout.buffer.write(text.encode(errors="backslashreplace"))
        sys.stdout.buffer.flush()
    else:
        sys.stdout.write(text)


def void_json(args: Namespace, purpose: str, unfinished: str) -> None:
    """For a command that makes a new result of a stored run: let no older `--json` file pass for that result."""
    if args.json and Path(args.json).resolve() == Path(args.run).resolve():
        raise InputError(f"--json would overwrite the run that is to be {purpose}; give it another file")
    if args.json:
        void_result("--json", Path(args.json), "", unfinished)
