"""Benchmarks by name: the built-in ones, and a project's own."""

import importlib
from collections.abc import Iterator, Mapping
from functools import cache
from pathlib import Path

from pytest_qbench.errors import InputError
from pytest_qbench.inputs.imports import load_object
from pytest_qbench.inputs.names import plain_key, unknown
from pytest_qbench.protocols import FIRST_BENCHMARKS, builtin_names
from pytest_qbench.protocols.interface.benchmark import Benchmark


@cache
def built_in(name: str) -> Benchmark:
    """The built-in benchmark of one of the `builtin_names`."""
    return importlib.import_module(f"pytest_qbench.protocols.{name}").BENCHMARK


class Registry:
    """The benchmarks that a project can run. Index it by name, in any letter case, or iterate over it."""

    def __init__(self, own: Mapping[str, str] | None = None, root: Path = Path()) -> None:
        """`own` maps names to the `module:attribute` of a project's benchmarks; `root` is the project's folder."""
        self._benchmarks = {name: built_in(name) for name in builtin_names()}
        # Built-in ones that are newer than the project's own of that name.
        self.replaced = self._benchmarks.keys() & (own or {}).keys()
        for name, reference in (own or {}).items():
            benchmark = load_object(reference, root)
            if name in FIRST_BENCHMARKS:
                raise InputError(f"{reference}: the name {name!r} belongs to a built-in benchmark")
            if not isinstance(benchmark, Benchmark) or benchmark.name != name or name != plain_key(name):
                raise InputError(f"{reference} is not a Benchmark with the lower-case name {plain_key(name)!r}")
            self._benchmarks[name] = benchmark

    def __getitem__(self, name: str) -> Benchmark:
        if plain_key(name) not in self._benchmarks:
            raise InputError(unknown("benchmark", name, self._benchmarks))
        return self._benchmarks[plain_key(name)]

    def __iter__(self) -> Iterator[Benchmark]:
        return iter(self._benchmarks.values())
