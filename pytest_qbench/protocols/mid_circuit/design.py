"""One plan for the whole chip. All qubits run at once, except where one must watch or listen to another."""

import math
from collections.abc import Sequence
from itertools import count

import numpy as np

from pytest_qbench.circuits.batch import NO_GATE, RESET, CircuitBatch
from pytest_qbench.circuits.mid_circuit import MidCircuitSupport
from pytest_qbench.circuits.topology import Topology
from pytest_qbench.protocols.estimators.patch_circuits import FLIP_X, HALF_X, HALF_Y, REST
from pytest_qbench.protocols.interface.case import Case, Context, Options
from pytest_qbench.protocols.interface.plan import Plan
from pytest_qbench.protocols.mid_circuit.trials import NeighbourState, Script, Sort, Trial

_SAMPLES = 4
_SHOTS = {"health": 216, "quick": 1024, "full": 2048}
_CHAIN, _ROUNDS = 10, 3
RELAYS = 7  # odd, so that inverted feedback does not cancel itself
# A neighbour is watched for about so many µs on either side of its echo, and for at most so many measurements.
_WATCH_US, _MOST_WATCHED = 3.0, 4
# Each probe's opening and closing pulse.
_PROBES = {
    NeighbourState.X: (HALF_Y, HALF_Y),
    NeighbourState.Y: (HALF_X, HALF_X),
    NeighbourState.Z: (REST, REST),
    NeighbourState.SHORT_Z: (REST, REST),
    NeighbourState.COSINE: (HALF_Y, HALF_Y),
    NeighbourState.SINE: (HALF_Y, HALF_X),
    NeighbourState.SHORT_Y: (HALF_X, HALF_X),
    NeighbourState.TO_X: (REST, HALF_Y),
    NeighbourState.TO_Y: (REST, HALF_X),
}


def design(case: Case, options: Options, context: Context, rng: np.random.Generator) -> Plan:
    """The circuits in random order. The column "trials" [circuit, trial, field] has their `Trial`s, padded with zeros.

    The table "watched" is the number of measurements in a long probe, and "unmade" holds what cannot be checked.
    """
    able, samples = context.mid_circuit, options.samples or _SAMPLES
    chip = context.topology.restricted(set(case.qubits) & set(able.measure))
    width, rest = len(chip.qubits), _rest_us(context)
    half = min(max(round(_WATCH_US / max(rest or 0.0, 1e-3)), 1), _MOST_WATCHED)
    context.size(options, samples=samples, shots=2, area=width * 2000)  # refuses what would not fit into memory

    def balanced(circuits: int, values: int) -> np.ndarray:
        return rng.permuted(np.tile(np.arange(circuits)[:, None] % values, width), axis=0)

    scripts = [_chain(chip, variants) for variants in balanced(2 * samples, 4)]
    if able.reset or able.feedback:
        scripts += [_own(chip, able, levels, number) for number, levels in enumerate(balanced(3 * samples, 2))]
    for sources in _relay_turns(chip, able):
        scripts += [_relay(chip, sources, levels, number) for number, levels in enumerate(balanced(samples, 2))]
    for measured in _watch_turns(chip) if rest is not None else ():
        scripts += [_watch(chip, measured, half, rest or 0.0, number) for number in range(samples)]
    scripts = [scripts[index] for index in rng.permutation(len(scripts))]
    trials = np.zeros((len(scripts), max(len(script.trials) for script in scripts), len(Trial._fields)), np.int16)
    for own, script in zip(trials, scripts, strict=True):
        own[: len(script.trials)] = script.trials
    # The health level's few shots are for `qbench ab`, which needs more of them only to hold B to a limit.
    level = "quick" if context.level == "health" and context.budget.limits_mid_circuit else context.level
    shots = max(2, math.ceil((options.shots or _SHOTS[level]) * context.share))
    tables = {"watched": np.array([2 * half]), "unmade": np.array(_unmade(chip, able, rest), str)}
    circuits = CircuitBatch.concatenate([script.circuit() for script in scripts])
    return Plan(circuits, shots, {"trials": trials, "block": np.arange(len(scripts))}, {}, tables)


def _rest_us(context: Context) -> float | None:
    """How long a rest must be to match a measurement; None if that cannot be played. A simulator's may take no time."""
    time = context.mid_circuit.measure_us if context.delays else None
    return 0.0 if time is None and context.emulated else time


def _unmade(chip: Topology, able: MidCircuitSupport, rest: float | None) -> list[str]:
    unmade = []
    if not set(able.reset) >= set(chip.qubits):
        unmade.append(f"since {'some qubits have' if able.reset else 'the device has'} no reset: resets in a circuit")
    if not all(able.hears(qubit, qubit) for qubit in chip.qubits):
        unmade.append(
            f"since {'some qubits have' if able.feedback else 'the device has'} no feedback: conditional pulses"
        )
    if rest is None and chip.couplers:
        cause = "a measurement's duration is not known (set measure_ns under [timing] in a profile)"
        unmade.append(
            f"since {cause if able.measure_us is None else 'the device cannot wait'}: its effect on neighbours"
        )
    return unmade


def _started(chip: Topology, levels: np.ndarray) -> Script:
    """One that prepares levels[qubit], and reads them twice."""
    script, every = Script(chip.qubits), range(len(levels))
    script.step(np.flatnonzero(levels).tolist(), FLIP_X, every)
    script.step(then=every)
    for qubit, level in enumerate(levels.tolist()):
        script.note(Sort.START, qubit, level)
    return script


def _chain(chip: Topology, variants: np.ndarray) -> Script:
    script, every = _started(chip, variants // 2), range(len(variants))
    for _ in range(_CHAIN - 2):
        script.step(then=every)
    script.step(np.flatnonzero(variants % 2).tolist(), FLIP_X, every)
    for qubit, variant in enumerate(variants.tolist()):
        script.note(Sort.CHAIN, qubit, variant, _CHAIN + 1)
    return script


def _own(chip: Topology, able: MidCircuitSupport, levels: np.ndarray, number: int) -> Script:
    """Each qubit's reset, and its feedback on itself. The order changes with `number`, so that leakage is shared."""
    script = _started(chip, levels)
    resets = [at for at, qubit in enumerate(chip.qubits) if qubit in able.reset]
    hearing = [at for at, qubit in enumerate(chip.qubits) if able.hears(qubit, qubit)]
    for _ in range(_ROUNDS if resets else 0):
        script.step(resets, HALF_X, resets, action=RESET)
        script.step(then=resets)
        for qubit in resets:
            script.note(Sort.RESET, qubit, readings=1)
    sorts = np.roll([Sort.KEEP, Sort.FLIP, Sort.FEEDBACK] * _ROUNDS, number).tolist()
    for sort in map(Sort, sorts if hearing else ()):
        script.step(hearing, HALF_X, hearing)
        pulsed = [] if sort is Sort.KEEP else hearing
        script.step(pulsed, FLIP_X, hearing, sources=hearing if sort is Sort.FEEDBACK else NO_GATE)
        for qubit in hearing:
            script.note(sort, qubit)
    return script


def _relay_turns(chip: Topology, able: MidCircuitSupport) -> list[dict[int, int]]:
    """In each, some qubits with the other one that each listens to: one of its own, as far as there are enough."""
    every = range(len(chip.qubits))
    heard = {at: [one for one in every if one != at and able.hears(chip.qubits[at], chip.qubits[one])] for at in every}
    left, turns = [at for at in every if heard[at]], []
    while left:
        sources: dict[int, int] = {}
        for target in left:
            used = set(sources.values())
            if target not in used and (free := [one for one in heard[target] if one not in sources]):
                sources[target] = min(free, key=lambda one: (one in used, (one - target) % len(every)))
        turns.append(sources)
        left = [target for target in left if target not in sources]
    return turns


def _relay(chip: Topology, sources: dict[int, int], levels: np.ndarray, number: int) -> Script:
    """Targets are flipped by random outcomes, which should leave them at their parity; and by as many plain pulses."""
    script, targets, speakers = _started(chip, levels), list(sources), sorted(set(sources.values()))
    for is_plain in np.roll([0, 1, 1, 0], 2 * number).tolist():
        script.step(targets, HALF_X, targets)
        before = script.readings.copy()
        for relay in range(RELAYS):
            script.step(speakers, HALF_X, speakers)
            then = targets if relay == RELAYS - 1 else []
            if is_plain:
                script.step(targets if relay % 2 == 0 else [], FLIP_X, then)
            else:
                script.step(targets, FLIP_X, then, sources=list(sources.values()))
        for target, source in sources.items():
            heard = {"heard_from": before[source], "heard_to": script.readings[source]}
            script.note(Sort.RELAY, target, is_plain, other=source, **({} if is_plain else heard))
    return script


def _watch_turns(chip: Topology) -> list[list[int]]:
    """The qubits that are measured together are four couplers apart, so that their neighbours do not touch."""
    turn_of: dict[str, int] = {}
    for qubit in (qubit for qubit in chip.qubits if chip.neighbours[qubit]):
        near = {qubit}
        for _ in range(3):
            near |= {other for one in near for other in chip.neighbours[one]}
        taken = {turn_of.get(one) for one in near}
        turn_of[qubit] = next(turn for turn in count() if turn not in taken)
    turns = sorted(set(turn_of.values()))
    return [[chip.position[qubit] for qubit, own in turn_of.items() if own == turn] for turn in turns]


def _watch(chip: Topology, measured: Sequence[int], half: int, rest_us: float, number: int) -> Script:
    """Neighbours hold each probe through an echo. That cancels a steady phase, unless only one side measures."""
    script = Script(chip.qubits)
    watched = {chip.position[other]: at for at in measured for other in chip.neighbours[chip.qubits[at]]}
    watchers = list(watched)
    for probe, (opening, closing) in _PROBES.items():
        for rests in (number + probe) % 2, (number + probe + 1) % 2:
            is_long = probe <= NeighbourState.Z
            script.step(watchers, HALF_X, watchers)
            for side, pulse in enumerate((opening, FLIP_X)):
                for repeat in range(half if is_long else 1):
                    is_measured = not rests and (is_long or not side)
                    then, delay = (measured, 0.0) if is_measured else ([], rest_us)
                    script.step([] if repeat else watchers, pulse, then, delay=delay)
            script.step(watchers, closing, watchers)
            for watcher, source in watched.items():
                script.note(Sort.WATCH, watcher, 2 * probe + rests, other=source)
    return script
