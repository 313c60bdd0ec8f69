"""Threshold files: read them, and find the limit for a metric."""

import math
import os
from dataclasses import dataclass, field
from fnmatch import fnmatchcase
from functools import partial
from pathlib import Path
from typing import Annotated, Any

from pydantic import Field

from pytest_qbench.acceptance.chip_limits import ChipFields
from pytest_qbench.acceptance.datasheet import Datasheet
from pytest_qbench.acceptance.rule import Limit, limit_on, require_possible
from pytest_qbench.errors import InputError
from pytest_qbench.inputs import toml
from pytest_qbench.inputs.names import matches, place_key, plain_key, specificity, spelt_alike, split_place, unknown
from pytest_qbench.inputs.packaged import packaged
from pytest_qbench.inputs.values import Fraction, Number, Table, within
from pytest_qbench.protocols.interface.benchmark import Benchmark, Bound
from pytest_qbench.protocols.interface.budget import Budget
from pytest_qbench.protocols.interface.metric_spec import MetricSpec
from pytest_qbench.protocols.interface.quantities import Loss
from pytest_qbench.protocols.interface.registry import Registry

FORMAT = 1
DERIVED = "budget: "
# How the names of the files that come with the package start.
PACKAGED = "pytest_qbench/thresholds/"
# Unless the file says otherwise, a regression must use up this part of what the budget allows.
TOLERANCE_SHARE = 0.05
_SECTIONS = ("budget", "derived_from", "regression")


class EntryFields(Table):
    """What a threshold file says of one metric. `min`, `max` and `tolerance` are in the metric's unit."""

    min: Number | None = None
    max: Number | None = None
    from_budget: bool = False
    unchecked: bool = False
    tolerance: Number | None = None
    source: str = ""
    target: str | None = None
    ideal: tuple[Number, ...] = ()

    @property
    def has_numbers(self) -> bool:
        return self.min is not None or self.max is not None

    @property
    def only_tolerance(self) -> bool:
        """Whether it says nothing about a limit. No derived entry is like that."""
        return not (self.has_numbers or self.from_budget or self.unchecked)

    @property
    def derived(self) -> bool:
        """Whether `qbench thresholds derive` wrote it."""
        return self.source.startswith(DERIVED)


class RegressionFields(Table):
    """The `[regression]` table."""

    false_alarm: Annotated[Fraction, Field(gt=0, le=0.5)] = 0.02


@dataclass(frozen=True)
class Entry:
    """One line of a threshold file. `keys` end in its benchmark, case pattern and metric, as they are written."""

    keys: tuple[str, ...]
    benchmark: str
    metric: str
    fields: EntryFields
    aliases: dict[str, str] = field(default_factory=dict, compare=False)
    quantity: str = ""

    @property
    def pattern(self) -> str:
        return self.keys[-2]

    def fits(self, benchmark: Benchmark, case: str) -> bool:
        """A name that a user chose may hold dashes that part nothing, so it also matches as a whole."""
        pattern, case = spelt_alike(self.pattern, case, self.aliases)
        whole = benchmark.open_ended and fnmatchcase(case.lower(), pattern.strip().lower())
        return self.benchmark == benchmark.name and (
            whole or matches(pattern, case) or self._fits_kind(benchmark, case)
        )

    def _fits_kind(self, benchmark: Benchmark, case: str) -> bool:
        """For a tolerance alone, `cz-*` is any CZ. For a limit it never was, and released files keep their meaning."""
        kind, *places = split_place(self.pattern.lower())
        is_kind = self.fields.only_tolerance and places == ["*"] and any(kind in one.kinds for one in benchmark.metrics)
        return is_kind and split_place(case.lower())[0] == kind


@dataclass(frozen=True)
class MedianEntry:
    """A limit on the median of a metric, over the cases that `entry` fits."""

    entry: Entry
    benchmark: Benchmark

    @property
    def spec(self) -> MetricSpec:
        return self.benchmark.metric(self.entry.metric)


@dataclass(frozen=True)
class Ruling:
    """What the file says of one metric. `stale` is the place of a limit that was derived for another target.

    `tolerance_stated` means that the tolerance has an entry of its own, without a limit.
    """

    limit: Limit | None
    tolerance: float
    stale: str | None = None
    tolerance_stated: bool = False


class Thresholds:
    """A threshold file, read and checked against the benchmarks in `registry`."""

    def __init__(self, document: toml.Document, registry: Registry, aliases: dict[str, str] | None = None) -> None:
        """`aliases` are the device's other names for its qubits."""
        self.document, self._aliases = document, aliases or {}
        self.budget, self.regression = Budget(), RegressionFields()
        self.chip, self.datasheet = ChipFields(), Datasheet()
        self.entries: list[Entry] = []
        self.medians: list[MedianEntry] = []
        self._seen: set[Any] = set()
        origin = None
        for key, table in document.body(FORMAT).items():
            self._once([key], plain_key(key) if plain_key(key) in _SECTIONS else key)
            if plain_key(key) == "budget":
                self.budget = document.validate(Budget, table, [key])
            elif plain_key(key) == "derived_from":
                origin = document.validate(Budget, table, [key])
            elif plain_key(key) == "regression":
                self.regression = document.validate(RegressionFields, table, [key])
            elif plain_key(key) == "chip" and all(known.name != "chip" for known in registry):
                self._once([key], ("chip",))
                self._read_chip(key, table, registry)
            elif plain_key(key) == "datasheet" and all(known.name != "datasheet" for known in registry):
                self._once([key], ("datasheet",))
                self.datasheet = document.validate(Datasheet, table, [key])
            elif not (key in registry.replaced and document.name.startswith(PACKAGED)):
                self.entries += self._read_benchmark((), key, table, registry)
        if origin:
            self._require_same_budget(origin)
        self.budget = self.datasheet.completing(self.budget)

    def _require_same_budget(self, origin: Budget) -> None:
        for name, was in origin.model_dump(include={*origin.model_fields_set, "idle_infidelity"}).items():
            if getattr(self.budget, name) != was:
                source = "without it" if was is None else f"from {was:g}"
                cause = f"the limits below were derived {source}; run `qbench thresholds derive --force` again"
                raise self.document.error(["budget", name], cause)

    def ruling(self, benchmark: Benchmark, case: str, metric: str, bound: Bound | None) -> Ruling:
        """A user's entry wins over a derived one, then the more specific, then the stricter."""
        entries = [entry for entry in self.entries if entry.metric == metric and entry.fits(benchmark, case)]
        entries.sort(key=_precedence, reverse=True)
        stated = (entry.fields.tolerance for entry in entries if entry.fields.tolerance is not None)
        spec = benchmark.metric(metric)
        tolerance = next(stated, default_tolerance(bound, spec.actual_loss) or spec.tolerance)
        # `unchecked` on a closer match takes a place out of the comparison, as it does with a limit.
        first = next((one.fields for one in entries if one.fields.tolerance is not None or one.fields.unchecked), None)
        ruled = partial(Ruling, tolerance=tolerance, tolerance_stated=bool(first and first.only_tolerance))
        stale = None
        for entry in entries:
            fields, place = entry.fields, self.document.location(entry.keys)
            if is_stale(fields, bound):
                stale = stale or place
            elif fields.unchecked:
                return ruled(None)
            elif fields.has_numbers:
                return ruled(limit_on(spec, fields.min, fields.max, place, fields.source), stale=stale)
            elif fields.from_budget and bound:
                return ruled(budget_limit(bound, place), stale=stale)
        if (benchmark.open_ended or benchmark.budget_by_default) and bound:
            return ruled(budget_limit(bound, f"the budget of {self.document.name}"), stale=stale)
        return ruled(None, stale=stale)

    def _once(self, keys: list[str], identity: Any) -> None:
        if identity in self._seen:
            raise self.document.error(keys, "is given twice, in different spellings")
        self._seen.add(identity)

    def _read_chip(self, key: str, table: Any, registry: Registry) -> None:
        self.chip = self.document.validate(ChipFields, table, [key])
        for name, cases in self.chip.median.items():
            for entry in self._read_benchmark((key, "median"), name, cases, registry):
                self.medians.append(MedianEntry(entry, registry[name]))
                if not (entry.fields.has_numbers or entry.fields.from_budget) or not self.medians[-1].spec.better:
                    raise self.document.error(entry.keys, "a median needs a min, a max or from_budget = true")

    def _read_benchmark(self, above: tuple[str, ...], key: str, cases: Any, registry: Registry) -> list[Entry]:
        """The entries of the table `key`, which is inside the tables `above`."""
        document, entries = self.document, []
        try:
            benchmark = registry[key]
        except InputError:
            names = ["budget", "chip", "datasheet", "regression", *(known.name for known in registry)]
            raise document.error([*above, key], unknown("benchmark", key, names)) from None
        specs = {spec.name: spec for spec in benchmark.metrics}
        if not isinstance(cases, dict):
            raise document.error([*above, key], f'expected a table such as [{benchmark.name}."*"]')
        for pattern, metrics in cases.items():
            if plain_key(pattern) in specs or not isinstance(metrics, dict):
                raise document.error(
                    [*above, key, pattern], f'a case is missing: write [{benchmark.name}."*"] above it'
                )
            for name, value in metrics.items():
                keys = (*above, key, pattern, name)
                if plain_key(name) not in specs:
                    raise document.error(keys, unknown("metric", name, specs))
                self._once(list(keys), (above, benchmark.name, place_key(pattern), plain_key(name)))
                fields = self._read_entry(keys, specs[plain_key(name)], value)
                quantity = specs[plain_key(name)].quantity
                entries.append(Entry(keys, benchmark.name, plain_key(name), fields, self._aliases, quantity))
        return entries

    def _read_entry(self, keys: tuple[str, ...], spec: MetricSpec, value: Any) -> EntryFields:
        side = {"higher": "min", "lower": "max", None: None}[spec.better]
        if not isinstance(value, dict) and side:
            value = {side: value}
        fields = self.document.validate(EntryFields, value, keys)
        try:
            stated = [fields.has_numbers, fields.from_budget, fields.unchecked].count(True)
            if stated > 1 or not (stated or fields.tolerance is not None):
                raise ValueError("give one of: min or max, from_budget = true, unchecked = true")
            require_possible(spec, fields.min, fields.max)
            within(fields.tolerance or 0.0, 0, max(1, spec.bounds[1]))
            if side and fields.has_numbers and getattr(fields, side) is None:
                raise ValueError(f"{spec.better} is better for {spec.name}, so its limit is a {side}")
        except ValueError as error:
            raise self.document.error(keys, str(error)) from None
        return fields


def is_stale(fields: EntryFields, bound: Bound | None) -> bool:
    """Whether the entry was derived for other circuits than those that `bound` is for."""
    return fields.target is not None and fields.target != (bound and bound.target)


def _precedence(entry: Entry) -> tuple[Any, ...]:
    fields = entry.fields
    low = -math.inf if fields.min is None else fields.min
    high = math.inf if fields.max is None else fields.max
    rank = 0 if fields.from_budget and entry.pattern.strip() == "*" else 1 if fields.derived else 2
    return rank, specificity(entry.pattern), not fields.unchecked, low, -high


def budget_limit(bound: Bound, place: str) -> Limit:
    """Rounded as in a derived file: two digits of a maximum, three of a minimum's distance from one."""
    if bound.exact:
        return Limit(bound.min, bound.max, place, bound.source)
    low = None if bound.min is None else round(1 - float(f"{1 - bound.min:.3g}"), 9) or float(f"{bound.min:.2g}")
    return Limit(low, None if bound.max is None else float(f"{bound.max:.2g}"), place, bound.source)


def default_tolerance(bound: Bound | None, loss: Loss | None = Loss.COMPLEMENT) -> float:
    """A share of the error that the budget allows, in the metric's unit; 0 without a bound."""
    if bound is None:
        return 0.0
    allowance = bound.max or 0.0
    if not allowance and bound.min is not None:
        allowance = (loss or Loss.UNSTATED).error_at(bound.min)
        allowance = min(allowance, abs(bound.min)) if bound.exact else allowance  # a wide chip's fidelity is tiny
    return float(f"{TOLERANCE_SHARE * abs(allowance):.2g}")


def project_file(root: Path, names: list[str]) -> Path | None:
    """The first of the files for these names in a project's thresholds/, else its default.toml."""
    paths = (root / "thresholds" / f"{name}.toml" for name in (*names, "default"))
    return next(filter(os.path.isfile, paths), None)


def default_file(root: Path, names: list[str]) -> Path:
    """The project's file for a device of these `names` or, without one, the packaged file."""
    shipped = packaged("thresholds")
    return project_file(root, names) or project_file(shipped.parent, names) or shipped / "default.toml"


def read_budget(document: toml.Document) -> Budget:
    """The [budget] table of a budget file or of a threshold file."""
    tables = {plain_key(key): table for key, table in document.body(FORMAT).items()}
    if "budget" not in tables:
        raise document.error([], "there is no [budget] table")
    for key in tables:
        if key in Budget.model_fields and not isinstance(tables[key], dict):  # a benchmark may have the same name
            raise document.error([key], "belongs below the line [budget]")
    return document.validate(Budget, tables["budget"], ["budget"])


def read_datasheet(document: toml.Document, *, required: bool) -> Datasheet:
    """The [datasheet] table of a file of its own, or of a threshold file."""
    tables = {plain_key(key): (key, table) for key, table in document.body(FORMAT).items()}
    for name in tables.keys() & Datasheet.model_fields.keys():
        if not isinstance(tables[name][1], dict):
            raise document.error([tables[name][0]], "belongs below the line [datasheet]")
    key, table = tables.get("datasheet", ("datasheet", {}))
    datasheet = document.validate(Datasheet, table, [key])
    if required and not datasheet.figures:
        raise document.error([], "there is no [datasheet] table with a figure in it")
    return datasheet
