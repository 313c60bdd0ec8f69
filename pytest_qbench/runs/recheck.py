"""Measure again only what a stored run did not pass, until each part of it is decided."""

import math
from collections.abc import Iterator
from itertools import product

from pytest_qbench.circuits.parts import Place
from pytest_qbench.circuits.topology import place_name
from pytest_qbench.diagnosis.corrections import KNOBS
from pytest_qbench.diagnosis.sources import in_words
from pytest_qbench.errors import InputError, UncalibratedError
from pytest_qbench.measuring.measurer import Measurer
from pytest_qbench.protocols.interface.case import Case
from pytest_qbench.protocols.interface.quantities import Loss
from pytest_qbench.protocols.interface.result import Result
from pytest_qbench.runs.misses import Miss
from pytest_qbench.storage.metrics import MetricRecord, Numbers, kind_of
from pytest_qbench.storage.recheck import Progress, Rechecked
from pytest_qbench.storage.record import RunRecord

_CLEAR = 3.0  # standard errors
# A knob has doubled if it is within this share of its old size from twice that.
_ABOUT = 0.35
_OF_WAITING = ("t1", "t2_echo", "t2_star", "idle_infidelity")


class Rechecker:
    """Measures the `misses` of a `run`. `rows` grows as it goes, so that an interrupted one still has them."""

    def __init__(self, measurer: Measurer, run: RunRecord, misses: list[Miss]) -> None:
        self._measurer, self._run, self._misses = measurer, run, misses
        self.rows = [
            Rechecked(**one.metric.subject(), name=one.metric.name, before=Numbers.of(one.metric)) for one in misses
        ]
        self.knobs: list[str] = []
        self.doubled: list[str] = []

    def measure(self) -> None:
        """Once a cause shows to be still there, the rest of what it explains is left out."""
        for miss in self._misses:
            if case := self._case(miss.metric):
                self._measurer.expect(miss.metric.benchmark, case, early=not miss.cause)
        if doubt := self._doubt():
            for row in self.rows:
                row.reason = doubt
            return
        failing: set[Place] = set()
        for miss, row in zip(self._misses, self.rows, strict=True):
            if doubt and miss.metric.about != "run":
                row.reason = doubt
            elif miss.cause and miss.cause.kind != "unexplained" and miss.cause.qubits in failing:
                row.reason = f"{place_name(miss.cause.qubits) or 'a check of the run'} still fails"
            elif (verdict := self._judged(miss, row)) == "fail":
                failing.add(() if miss.metric.about == "run" else miss.metric.qubits)
            elif verdict is None:
                row.reason = row.reason or "only its own test knows its options"
            if miss.metric.about == "run" and row.outcome not in ("mended", "not measured"):
                doubt = doubt or f"{row.benchmark} {row.case} does not pass"
        for place in dict.fromkeys(miss.cause.qubits for miss in self._misses if miss.cause and not doubt):
            self.knobs += self._turned(place, must_know=place in failing)

    def _doubt(self) -> str:
        """Why a good figure would prove no repair: gates that are optimised away, or delays that are not played."""
        metrics, measurer = [miss.metric for miss in self._misses], self._measurer
        pulsed = {one.qubits for one in metrics if one.quantity == "prx_infidelity"}  # those need no delay to show
        needed = {"delays" for one in metrics if one.quantity in _OF_WAITING and one.qubits not in pulsed}
        needed |= {"recompiled" for one in metrics if not one.quantity.startswith("readout_error")}
        needed -= {one.quantity for one in metrics}
        for benchmark in (one for one in measurer.project.registry if one.of_the_run):
            for spec, case in product(benchmark.metrics, measurer.cases(benchmark.name)):
                if spec.quantity in needed and case.kind in spec.kinds:
                    measurer.expect(benchmark.name, case, early=False)
                    measurer.test, result = f"{benchmark.name} {case.name}", self._quietly(benchmark.name, case)
                    check = result.metrics.get(spec.name) if result else None
                    if check and any(one.troubled for one in measurer.check(check, location="recheck")):
                        return f"{measurer.test} does not pass"
        return ""

    def _case(self, metric: MetricRecord) -> Case | None:
        if metric.options or metric.benchmark not in {one.name for one in self._measurer.project.registry}:
            return None
        listed = (case for case in self._measurer.cases(metric.benchmark) if case.name == metric.case)
        own = Case(metric.case, metric.qubits, kind_of(metric.case, metric.qubits))
        return next(listed, own if metric.about == "parts" else None)

    def _judged(self, miss: Miss, row: Rechecked) -> str | None:
        """Fill in its row, and give its worst verdict; None if it cannot be measured."""
        metric, measurer = miss.metric, self._measurer
        if not (case := self._case(metric)):
            return None
        measurer.test = f"{metric.benchmark} {metric.case}"
        try:
            result = measurer.measure(metric.benchmark, case)
        except UncalibratedError:  # it has left its finding
            row.outcome = "unchanged" if metric.lost else "worse"
            return "fail"
        except InputError as error:
            row.reason = str(error)
            return None
        if not (own := result.metrics.get(metric.name)):
            row.reason = "this device does not allow that check"
            return None
        found = []
        if metric.troubled:
            limit = {"min": metric.min, "max": metric.max} if metric.limit_in_test else {}
            found += measurer.check(own, **limit, location=metric.limit_place or "recheck")
        for other in miss.since:
            found += measurer.check(own, min=other.min, max=other.max, location=other.limit_place or "a later run")
        if miss.halfway is not None and not any(one.verdict == "fail" for one in found):
            side = "min" if metric.better == "higher" else "max"
            found += measurer.check(own, **{side: miss.halfway}, location="halfway back from the regression")
        measurer.check_what_fails(result)
        verdicts = {one.verdict for one in found}
        row.after, row.outcome = (
            Numbers.of(found[-1]),
            "mended" if verdicts == {"pass"} else _progress(metric, found[-1]),
        )
        return "fail" if "fail" in verdicts else "pass" if row.outcome == "mended" else "inconclusive"

    def _turned(self, place: Place, *, must_know: bool) -> Iterator[str]:
        """A sentence on each knob of a cause's place that was clearly off. It costs shots only if one `must_know`."""
        for before in (one for one in self._run.metrics if one.qubits == place and one.quantity in KNOBS):
            was, case = before.estimate(), self._case(before)
            if not (was and case and before.sound) or abs(was.value) < 4 * _CLEAR * was.stderr:
                continue
            if not (must_know or any(row.qubits == place and row.benchmark == before.benchmark for row in self.rows)):
                continue
            self._measurer.expect(before.benchmark, case, early=False)
            if (result := self._quietly(before.benchmark, case)) and (now := result.metrics.get(before.name)):
                if not math.isfinite(now.value):
                    yield f"{before.name} of {place_name(place)} cannot be measured now: {now.problem}."
                    continue
                unit = KNOBS[before.quantity].unit or "fraction"
                then, since = (in_words(one.value, one.low, one.high, unit, signed=True) for one in (was, now))
                line = f"{before.name} of {place_name(place)} went from {then} to {since}."
                twice = math.remainder(2 * was.value, math.tau) if before.unit == "rad" else 2 * was.value
                if not now.problem and abs(now.value - twice) < _ABOUT * abs(was.value) > _CLEAR * now.stderr:
                    line += " It has doubled: this machine's sign is the other way round."
                    line += " Undo the change, and then apply its opposite."
                    self.doubled.append(before.quantity)
                yield line

    def _quietly(self, benchmark: str, case: Case) -> Result | None:
        try:
            return self._measurer.measure(benchmark, case)
        except (InputError, UncalibratedError):
            return None


def _progress(before: MetricRecord, after: MetricRecord) -> Progress:
    """Of a metric that does not pass yet."""
    was, now = before.estimate(), after.like(before).estimate()
    if before.lost or after.lost or not (was and now):
        return "unchanged" if before.lost == after.lost else "better" if before.lost else "worse"
    growth = abs(now.value) - abs(was.value) if before.signed or before.loss is Loss.SIZE else now.value - was.value
    if before.better is None:  # a check, which is good between its limits
        growth = _outside(before, now.value) - _outside(before, was.value)
    if abs(growth) < _CLEAR * math.hypot(was.stderr, now.stderr):
        return "unchanged"
    return "worse" if (growth > 0) != (before.better == "higher") else "better"


def _outside(metric: MetricRecord, value: float) -> float:
    return max(0.0 if metric.min is None else metric.min - value, 0.0 if metric.max is None else value - metric.max)
