"""One plan for the whole chip: probes and random sequences on every qubit and coupler, with the neighbours at rest."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from pytest_qbench.circuits.batch import VISIT
from pytest_qbench.circuits.durations import Durations
from pytest_qbench.circuits.topology import Pair, Topology
from pytest_qbench.circuits.turns import turns
from pytest_qbench.protocols.estimators.patch_circuits import PatchCircuit, decay, echo, on_chip, reference
from pytest_qbench.protocols.estimators.random_sequences import random_halves, random_sequences
from pytest_qbench.protocols.estimators.references import reference_bits
from pytest_qbench.protocols.estimators.waits import stretched
from pytest_qbench.protocols.gate_errors import swap
from pytest_qbench.protocols.gate_errors.probes import COUPLER_PROBES, QUBIT_PROBES, Probe
from pytest_qbench.protocols.interface.case import Case, Context, Options
from pytest_qbench.protocols.interface.plan import Plan

_USUAL_SAMPLES = 8
_SHOTS = 184
_SHOTS_AT_FULL = 552
_DECAY_US, _ECHO_US = (1.92, 30.08), (1.28, 12.8)
_MOST_PULSES, _MOST_CZS = 1000, 100
_USUAL_CZ_US = 0.06
_IDLES_IN_A_RUN = 4
# The kind and the name of the case that stands for all pairs on a resonator that are not measured.
PAIRS = "pairs"
# The kinds of scope that hold one turn: of qubits, of pairs with their knobs, and of pairs for their infidelity alone.
NO_PAIR, ONE_PAIR, PLAIN_PAIR = "no pair", "one pair", "plain pair"


class _Entry(NamedTuple):
    """A circuit with its columns: its sort, its length in gates or µs, and how a probe's circuit ends."""

    circuit: PatchCircuit
    sort: str
    length: float
    quarter: int = 0


def design(case: Case, options: Options, context: Context, rng: np.random.Generator) -> Plan:
    """The circuits of all turns, in random order, so that drift cannot pass for decay.

    The columns "turn", "sort", "length" and "quarter" describe each circuit. The table "couplers" [coupler, 2] holds
    positions of qubits; "turns" [place] has each qubit's turn and then each coupler's; "durations" are in µs.
    "timed_hardware" is there if the device is no emulator, and states those durations. Plans of earlier releases lack
    "random_phases". On a resonator the MOVEs' circuits come last, and "untested" [pair, 2] has movers and targets.
    """
    chip = context.topology.restricted(case.qubits)
    couplers = [pair for pair in case.payload or chip.couplers if len(pair) == 2 and pair not in context.uncalibrated]
    position = {qubit: index for index, qubit in enumerate(chip.qubits)}
    singles = np.arange(len(chip.qubits))[:, None]
    pairs = np.array([[position[qubit] for qubit in pair] for pair in couplers], int).reshape(-1, 2)
    qubit_turns = np.array(turns(chip, [(qubit,) for qubit in chip.qubits], context.parallel))
    qubit_turns *= case.kind != PLAIN_PAIR  # without probes, a pair's qubits may as well get their pulses together
    coupler_turns = np.array(turns(chip, couplers, context.parallel), int) + qubit_turns.max() + 1
    all_turns = np.concatenate([qubit_turns, coupler_turns])
    pulses, czs = _deeper(context)
    area = len(chip.qubits) * (all_turns.max() + 1) * max(3 * pulses, 12 * czs)
    usual = _SHOTS_AT_FULL if context.level == "full" else _SHOTS
    samples, shots = context.size(options, samples=_USUAL_SAMPLES, shots=usual, full_samples=16, area=area)
    share = samples / _USUAL_SAMPLES
    entries: list[tuple[_Entry, int, np.ndarray]] = []
    for turn in np.unique(qubit_turns):
        places = singles[qubit_turns == turn]
        entries += [(entry, turn, places) for entry in _on_qubits(rng, len(places), share, context, case.kind)]
    for turn in np.unique(coupler_turns):
        places = pairs[coupler_turns == turn]
        entries += [(entry, turn, places) for entry in _on_couplers(rng, len(places), share, context, case.kind)]
    entries = [entries[index] for index in rng.permutation(len(entries))]
    resonator = None if case.kind == NO_PAIR else context.resonator
    movers = [position[qubit] for qubit in chip.qubits if resonator and qubit in resonator.movers]
    visits = [
        (entry, -1, singles[at : at + 1]) for at in movers for entry in _on_a_mover(rng, _depths(context)[1], share)
    ]
    entries += [visits[index] for index in rng.permutation(len(visits))] if visits else []
    columns = {name: np.array([getattr(entry, name) for entry, _, _ in entries]) for name in _Entry._fields[1:]}
    columns |= {"turn": np.array([turn for _, turn, _ in entries]), "block": np.arange(len(entries))}
    circuits = on_chip(chip.qubits, [(entry.circuit, places) for entry, _, places in entries])
    circuits.partners[circuits.idling() & (columns["sort"] == "visits").repeat(circuits.steps)[:, None]] = VISIT
    tables = {"couplers": pairs, "turns": all_turns, **context.durations.tables(chip.qubits)}
    if resonator and (untested := untested_pairs(chip, context)):
        tables["untested"] = np.array([[position[qubit] for qubit in pair] for pair in untested])
    tables["random_phases"] = np.array([True])
    if context.timed and not context.emulated:
        tables["timed_hardware"] = np.array([True])
    return Plan(circuits, shots, columns, {}, tables)


def untested_pairs(chip: Topology, context: Context) -> list[Pair]:
    """Those on a resonator, as (mover, target), that have no circuits of their own."""
    if not context.resonator:
        return []
    pairs = context.resonator.pairs(qubit for qubit in chip.qubits if (qubit,) not in context.uncalibrated)
    known = context.resonator.roles
    targets = {roles[1] for pair in chip.couplers if (roles := known(*pair))}
    return [pair for pair in pairs if pair[1] in targets and not (context.chip or chip).coupled(*pair)]


def durations_of(plan: Plan) -> Durations:
    """Those that a plan was designed for."""
    return Durations.from_tables(plan.tables, plan.circuits.qubits)


def _depths(context: Context) -> tuple[int, int]:
    """The pulses, and the CZs, after which a gate at the budget's limit has lost about two thirds of its signal."""
    budget = context.budget
    pulses = 2 * round(0.3 / budget.one_qubit_infidelity)
    return min(max(pulses, 16), _MOST_PULSES), min(max(round(0.7 / budget.cz_infidelity), 12), _MOST_CZS)


def _deeper(context: Context) -> tuple[int, int]:
    """The same for a device that is known to be far better than its budget, as far as its circuits may be long."""
    (pulses, czs), budget, steps = _depths(context), context.budget, context.capacity.steps
    more_pulses = min(
        pulses * context.tuning.depth("prx_infidelity", budget.one_qubit_infidelity), _MOST_PULSES, steps - 1
    )
    more_czs = min(czs * context.tuning.depth("cz_infidelity", budget.cz_infidelity), steps // 7)
    return max(pulses, more_pulses), max(czs, more_czs)


def _on_qubits(rng: np.random.Generator, places: int, share: float, context: Context, kind: str) -> Iterator[_Entry]:
    """One turn's circuits for so many qubits, in a scope of this kind. `share` scales the random sequences.

    The shorter ones follow the budget alone, in case the device is much worse today than it was.
    """
    (pulses, _), (deep, _) = _depths(context), _deeper(context)
    for bits in reference_bits(places):
        yield _Entry(reference(bits), "reference", 0)
    if kind != PLAIN_PAIR:
        yield from _probes(QUBIT_PROBES, context.delays, context.level)
    sorts = [("halves and flips", 0, {pulses // 8: 2, deep // 2: 4 if kind == PLAIN_PAIR else 6})]
    # A pair's probes wait too, so even a pair alone needs its qubits' lifetimes.
    waits = ("decay", decay, _DECAY_US, "t1"), ("echo", echo, _ECHO_US, "t2_echo")
    for sort, circuit, ladder, lifetime in waits if context.delays and kind != PLAIN_PAIR else ():
        yield from (_Entry(circuit(us), sort, us) for us in stretched(ladder, context.tuning.delays(lifetime)))
    # Two mixes of pulses tell the π pulse's error from that of the π/2 pulse.
    for depth, count in {PLAIN_PAIR: {}, ONE_PAIR: {deep: 2}}.get(kind, {pulses // 20 + 2: 2, deep: 6}).items():
        halves = random_halves(rng, math.ceil(count * share), places, depth)
        yield from (_Entry(one, "halves", depth) for one in halves)
    if context.idles and kind not in (ONE_PAIR, PLAIN_PAIR):
        # Between runs of idle gates there are fewer pulses, whose error would blur that of a good idle gate.
        sorts += [("idles", 1, {pulses // 16 + 1: 2, deep // 3: 3}), ("idle runs", _IDLES_IN_A_RUN, {deep // 8: 3})]
    for sort, idles, depths in sorts:
        own_share = share * _more_idles(context) if idles else share
        for depth, count in depths.items():
            circuits = random_sequences(rng, math.ceil(count * own_share), places, 1, depth, gated=bool(idles))
            yield from (_Entry(one.with_each_gate(max(idles, 1)), sort, depth) for one in circuits)


def _more_idles(context: Context) -> float:
    """The factor on the idle sequences. An idle gate's error, and so its error bar, grows with the CZ's duration."""
    return 1.0 if context.level == "health" else min(max(context.cz_us / _USUAL_CZ_US, 1.0), 2.0) ** 2


def _on_couplers(rng: np.random.Generator, places: int, share: float, context: Context, kind: str) -> Iterator[_Entry]:
    """The same for so many couplers. The longest sequences are for leakage, which outlasts the signal."""
    (_, czs), (_, deep) = _depths(context), _deeper(context)
    depths = {2: 4, czs: 8, 3 * czs: 4}
    if kind != PLAIN_PAIR:
        yield from _probes(COUPLER_PROBES, context.delays and not context.parallel.shared_bus, context.level)
        if context.level == "full":
            yield from (_Entry(circuit, swap.SORT, length, number) for circuit, length, number in swap.circuits())
        longer = {czs // 4: 2, czs: 12, 3 * czs: 8} if deep == czs else {czs // 2: 6, deep: 10, 3 * deep: 6}
        depths = {2: 2, **longer}
    for depth, count in depths.items():
        circuits = random_sequences(rng, math.ceil(count * share), places, 2, depth, gated=True)
        yield from (_Entry(circuit, "czs", depth) for circuit in circuits)


def _on_a_mover(rng: np.random.Generator, czs: int, share: float) -> Iterator[_Entry]:
    """Random sequences whose idle gates are to become visits to the resonator. It takes one qubit at a time."""
    for depth, count in {3: 2, czs // 3: 2, czs: 4, 3 * czs: 4}.items():
        circuits = random_sequences(rng, math.ceil(count * share), 1, 1, depth, gated=True)
        yield from (_Entry(circuit, "visits", depth) for circuit in circuits)


def _probes(probes: dict[str, Probe], waits: bool, level: str) -> Iterator[_Entry]:
    for sort, probe in probes.items():
        longest = {max(probe.rungs): probe.at_full} if level == "full" and probe.at_full else {}
        for length, quarters in (probe.rungs | longest).items() if waits or not probe.waits else ():
            yield from (_Entry(probe.circuit(length, quarter), sort, length, quarter) for quarter in quarters)
