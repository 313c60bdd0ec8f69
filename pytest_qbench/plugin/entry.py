"""The entry point. Without a device it adds options, markers and fixtures that skip, and nothing else."""

from collections.abc import Generator
from pathlib import Path

import pytest

from pytest_qbench.errors import InputError, QbenchError
from pytest_qbench.inputs.names import SETTINGS_TABLE
from pytest_qbench.plugin import fixtures
from pytest_qbench.plugin.foreign_device import FOREIGN, ForeignDevice
from pytest_qbench.plugin.options import add_device_alias, add_options, given_options
from pytest_qbench.protocols import builtin_names


def pytest_addoption(parser: pytest.Parser) -> None:
    add_options(parser)


@pytest.hookimpl(wrapper=True)
def pytest_load_initial_conftests(
    early_config: pytest.Config, parser: pytest.Parser, args: list[str]
) -> Generator[None, None, None]:
    result = yield
    if add_device_alias(parser, args):
        early_config.pluginmanager.register(ForeignDevice(), FOREIGN)
    return result


@pytest.hookimpl(tryfirst=True)
def pytest_configure(config: pytest.Config) -> None:
    try:
        own = _activate(config)
    except InputError as error:
        raise pytest.UsageError(str(error)) from None
    except QbenchError as error:
        pytest.exit(f"qbench error: {error}", pytest.ExitCode.INTERNAL_ERROR)
    names = [*builtin_names(), *own]
    for name in names:
        config.addinivalue_line("markers", f"{name}: runs pytest-qbench's {name} benchmark")
    config.pluginmanager.register(fixtures, "qbench-fixtures")
    config.pluginmanager.register(fixtures.own_fixtures(own), "qbench-own-fixtures")


def _activate(config: pytest.Config) -> list[str]:
    """Register the working plugins if a device is given. Returns the names of the project's own benchmarks."""
    given, workerinput = given_options(config), getattr(config, "workerinput", {})
    start = config.rootpath if (config.rootpath / "pyproject.toml").is_file() else config.invocation_params.dir
    if not (given or "qbench" in workerinput or _mentions_settings(start)):
        return []
    from pytest_qbench.config.settings import flag_of, load_settings, project_root
    from pytest_qbench.plugin.gate_report import void_junit

    root = project_root(start)
    if "qbench" in workerinput:
        from pytest_qbench.plugin.remote import join

        return join(config, root)
    if given and not workerinput:
        void_junit(config)  # before a mistake in the settings can end the run
    settings = load_settings(root, given)
    if settings.device is None and given:
        raise InputError(f"{flag_of(next(iter(given)))} needs a device: add --qbench-device, or --device")
    if settings.device and not workerinput:
        from pytest_qbench.plugin.controller import Controller

        void_junit(config)
        config.pluginmanager.register(Controller(config, settings, root), "qbench-controller")
    return list(settings.benchmarks)


def _mentions_settings(start: Path) -> bool:
    """A look that is cheap, and that no unrelated project's file can upset."""
    for folder in (start, *start.parents):
        try:
            return bool(SETTINGS_TABLE.search((folder / "pyproject.toml").read_text("utf-8", "replace")))
        except OSError:
            continue
    return False
