"""From a case to the experiment that measures it.

Every random stream depends only on the seed and on what is measured, and the cases that run
at the same time depend only on the device. So distributing tests changes no circuit. Nor does selecting them, unless so
few cases of a benchmark are left that each gets circuits of its own.
"""

from collections import defaultdict
from dataclasses import replace

import numpy as np

from pytest_qbench.circuits.topology import place_name
from pytest_qbench.config.setup import Project
from pytest_qbench.errors import InputError, UncalibratedError
from pytest_qbench.measuring.looks import planned_looks
from pytest_qbench.protocols.interface.benchmark import Benchmark
from pytest_qbench.protocols.interface.case import WIDE, Case, Options
from pytest_qbench.protocols.interface.plan import Plan, fingerprint
from pytest_qbench.protocols.interface.qubit_names import renamed_case
from pytest_qbench.storage.experiment import Experiment

# So many places are cheaper each by itself than with the whole chip. A recheck needs less of each, and stops sooner.
_FEW_PLACES, _FEW_IN_A_RECHECK = 3, 12


class Planner:
    """Designs each experiment once, and keeps it."""

    def __init__(self, project: Project) -> None:
        setup = project.setup
        self.context, self._seed, self._share = project.context, setup.seed, setup.share
        self.looks = planned_looks(adaptive=setup.adaptive, capped=setup.capped, eager=setup.mended is not None)
        self.shares: dict[str, float] = {}  # by benchmark, a further factor on its sizes
        self.wanted: dict[str, dict[Case, None]] = defaultdict(dict)  # by benchmark, the cases that are to come
        self._together = len(setup.qubits) > WIDE and not setup.isolated
        self._uncalibrated = {frozenset(place) for place in setup.device.uncalibrated}
        usable = [qubit for qubit in setup.qubits if {qubit} not in self._uncalibrated]
        self._usable = replace(self.context, topology=self.context.topology.restricted(usable))
        self._cases: dict[str, list[Case]] = {}
        self._groups: dict[str, dict[Case, list[Case]]] = {}
        self._experiments: dict[str, Experiment] = {}
        self._keys: dict[tuple[str, Case, int], str] = {}
        self._obstacles: dict[tuple[str, str], str] = {}

    def cases(self, benchmark: Benchmark) -> list[Case]:
        """What the benchmark's suite measures on the qubits under test."""
        if benchmark.name not in self._cases:
            aliases = dict(self.context.topology.aliases)  # a user's own benchmark may say Q0
            self._cases[benchmark.name] = [renamed_case(case, aliases) for case in benchmark.cases(self.context)]
        return self._cases[benchmark.name]

    def scope(self, benchmark: Benchmark, case: Case) -> Case:
        """The case whose circuits are run for `case`. Raises UncalibratedError if a part that it names is out."""
        if missing := [qubit for qubit in case.qubits if {qubit} in self._uncalibrated]:
            raise UncalibratedError(_not_offered(missing[:1]))
        if case.kind == "cz" and set(case.qubits) in self._uncalibrated:  # a plan for the whole chip goes round it
            raise UncalibratedError(_not_offered(list(case.qubits)))
        if benchmark.alone and case in self.wanted[benchmark.name] and self._are_few(benchmark):
            return benchmark.alone(case, self._usable)
        return benchmark.scope(case, self._usable)

    def _are_few(self, benchmark: Benchmark) -> bool:
        wanted = self.wanted[benchmark.name]
        if len(wanted) > 3 * _FEW_IN_A_RECHECK:
            return False
        places, every = (len({case.qubits for case in cases}) for cases in (wanted, self.cases(benchmark)))
        if self.context.mended is None:
            return places <= min(_FEW_PLACES, every // 2)
        return places <= _FEW_IN_A_RECHECK

    def experiment(self, benchmark: Benchmark, scope: Case, options: Options, look: int) -> Experiment:
        """The circuits that look number `look` adds for `scope`, with those of the cases that run beside it."""
        chosen = design_options(options)
        group = [scope] if chosen else self._group(benchmark).get(scope, [scope])
        key = _key(benchmark, group, chosen, look) if chosen else self._usual_key(benchmark, group, look)
        if key not in self._experiments:
            plans, common = {}, int(fingerprint([self._seed, benchmark.name, chosen, look]), 16)
            share = self.looks[look].share * self._share * self.shares.get(benchmark.name, 1.0)
            context = replace(self.context, share=share, common_seed=common)
            for member in group:
                stream = int(fingerprint([benchmark.name, _identity(member), chosen, look]), 16)
                plan = benchmark.design(member, options, context, np.random.default_rng([self._seed, stream]))
                if unable := context.mid_circuit.obstacle(plan.circuits, context.topology.aliases):
                    raise InputError(f"this device {unable}")
                if obstacle := self._obstacle(plan):
                    self._obstacles[key, member.name] = obstacle
                else:
                    plans[member.name] = plan
            self._experiments[key] = Experiment(key, benchmark.name, plans)
        if (key, scope.name) in self._obstacles:
            raise UncalibratedError(self._obstacles[key, scope.name])
        return self._experiments[key]

    def _usual_key(self, benchmark: Benchmark, group: list[Case], look: int) -> str:
        """Kept, because a group may hold hundreds of cases, each of which asks."""
        slot = benchmark.name, group[0], look
        if slot not in self._keys:
            self._keys[slot] = _key(benchmark, group, {}, look)
        return self._keys[slot]

    def reshare(self, shares: dict[str, float]) -> None:
        """Give some benchmarks other sizes. That must come before anything is measured."""
        self.shares = shares
        self.forget()

    def forget(self) -> None:
        """Free the experiments' memory. One that is asked for again is designed again, and comes out the same."""
        self._experiments.clear()

    def _obstacle(self, plan: Plan) -> str | None:
        places = [*((qubit,) for qubit in plan.circuits.qubits), *plan.circuits.couplers] if self._uncalibrated else []
        return next((_not_offered(list(place)) for place in places if frozenset(place) in self._uncalibrated), None)

    def _group(self, benchmark: Benchmark) -> dict[Case, list[Case]]:
        """On a wide device, each standard scope with those that run beside it."""
        if not self._together or benchmark.open_ended or benchmark.chooses_qubits:
            return {}
        if benchmark.name not in self._groups:
            usable = set(self._usable.topology.qubits)
            cases = [case for case in self.cases(benchmark) if usable.issuperset(case.qubits)]
            scopes = dict.fromkeys(benchmark.scope(case, self._usable) for case in cases)
            if self.context.parallel.czs_at_once:  # side by side, each would wait for the others' CZs
                scopes = {scope: None for scope in scopes if len(scope.qubits) == 1}
            self._groups[benchmark.name] = {scope: group for group in disjoint_groups(list(scopes)) for scope in group}
        return self._groups[benchmark.name]


def _key(benchmark: Benchmark, group: list[Case], chosen: dict[str, object], look: int) -> str:
    return fingerprint([benchmark.name, [_identity(member) for member in group], chosen, look])


def disjoint_groups(cases: list[Case]) -> list[list[Case]]:
    """First fit. Only cases of like kind and size share circuits, so that their depths line up."""

    def shape(case: Case) -> tuple[str, int]:
        return case.kind, min(len(case.qubits), 3)

    groups: list[list[Case]] = []
    taken: list[set[str]] = []  # each group's qubits
    for case in cases:
        for group, qubits in zip(groups, taken, strict=True):
            if shape(group[0]) == shape(case) and qubits.isdisjoint(case.qubits):
                group.append(case)
                qubits.update(case.qubits)
                break
        else:
            groups.append([case])
            taken.append(set(case.qubits))
    return groups


def chosen_options(options: Options) -> dict[str, object]:
    """Those that differ from the usual."""
    usual = {name: field.get_default(call_default_factory=True) for name, field in type(options).model_fields.items()}
    return {name: value for name, value in options if not (type(value) is type(usual[name]) and value == usual[name])}


def design_options(options: Options) -> dict[str, object]:
    """Those that differ from the usual, and change the circuits."""
    return {name: value for name, value in chosen_options(options).items() if name not in options.analysis_only}


def _identity(case: Case) -> list[object]:
    return [case.name, case.qubits, case.digest]


def _not_offered(place: list[str]) -> str:
    return f"{'qubit' if len(place) == 1 else 'coupler'} {place_name(place)} is not calibrated today"
