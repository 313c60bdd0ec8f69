"""What pytest's own options mean for a run: which tests were chosen, and whether any will measure."""

import difflib
import re
from collections.abc import Sequence

import pytest

# Options with which no test runs, by pytest's name for each, with its spellings.
_LISTINGS = {
    "collectonly": ("--collect-only", "--collectonly", "--co"),
    "showfixtures": ("--fixtures", "--funcargs"),
    "show_fixtures_per_test": ("--fixtures-per-test",),
    "setupplan": ("--setup-plan", "--setupplan"),
    "setuponly": ("--setup-only", "--setuponly"),
}
_FILTERS = {"markexpr": "-m", "keyword": "-k"}
_OMISSIONS = {"deselect": "--deselect", "ignore": "--ignore", "ignore_glob": "--ignore-glob"}
FORKED = "pytest-forked runs each test in a copy of the process, where shots and results would be lost; use -n instead"


def listing(config: pytest.Config) -> Sequence[str]:
    """The spellings of the option that only lists tests or fixtures; none in a run that measures."""
    return next((flags for name, flags in _LISTINGS.items() if config.getoption(name, False)), ())


def was_typed(config: pytest.Config, flags: Sequence[str]) -> bool:
    """Whether one of them is on the command line itself, and not in `addopts`, PYTEST_ADDOPTS or the settings."""
    return any(str(argument) in flags for argument in config.invocation_params.args)


def stops_early(config: pytest.Config) -> bool:
    """Whether a failure ends the run, as with -x."""
    return bool(config.getoption("maxfail", 0) or config.getoption("stepwise", False))


def selection(config: pytest.Config) -> list[str]:
    """The paths and options that choose tests, as words of a command line."""
    words = [*config.args] if config.args_source == pytest.Config.ArgsSource.ARGS else []
    for name, flag in _FILTERS.items():
        words += [flag, config.getoption(name)] if config.getoption(name, "") else []
    return words + [
        f"{flag}={value}" for name, flag in _OMISSIONS.items() for value in config.getoption(name, None) or ()
    ]


def is_filtered(config: pytest.Config) -> bool:
    return any(config.getoption(name, None) for name in (*_FILTERS, *_OMISSIONS))


def remembered_selection(config: pytest.Config, tests: Sequence[str]) -> list[str]:
    """Words that choose `tests` again, if pytest's cache chose them: tomorrow --lf would choose others."""
    flag = next((f"--{name}" for name in ("lf", "stepwise") if config.getoption(name, False)), None)
    if flag is None:
        return []
    names = dict.fromkeys(test.rpartition("::")[2] for test in tests)
    plain = names and all(re.fullmatch(r"[\w\[\].+-]+", name) for name in names)
    return ["-k", " or ".join(names)] if plain else [flag]


def mistyped_markers(config: pytest.Config, benchmarks: list[str], others: set[str]) -> list[str]:
    """A suggestion for each name in -m that no test has, and that is close to a benchmark's."""
    known = {*benchmarks, *others, *(re.split(r"[:(]", line)[0].strip() for line in config.getini("markers"))}
    names = [name for name in dict.fromkeys(re.findall(r"\w+", config.option.markexpr)) if name not in known]
    close = {name: difflib.get_close_matches(name.lower(), benchmarks, 1) for name in names}
    return [f"No test is marked {name}; did you mean {found[0]}?" for name, found in close.items() if found]
