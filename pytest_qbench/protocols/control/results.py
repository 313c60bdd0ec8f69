"""Are the counts those of these circuits: in order, fresh, whole and independent? Also in the largest jobs.

A *tag* only prepares a bit pattern, and differs from the tag before it. A *coin* puts every qubit on the equator.
An *end* fills one qubit with pulses, and sets a tag on the others in its last step.
"""

import math
from collections.abc import Iterator

import numpy as np
from scipy.special import betainc

from pytest_qbench.circuits.counts import Counts
from pytest_qbench.inputs.names import plural
from pytest_qbench.protocols.control.layout import ChipCircuit, Sites, Tally, in_a_row, plan_of
from pytest_qbench.protocols.control.timing import MOST_STEPS
from pytest_qbench.protocols.estimators.patch_circuits import HALF_X, PatchCircuit, Step
from pytest_qbench.protocols.interface.benchmark import Analysis
from pytest_qbench.protocols.interface.case import Case, Context, Options
from pytest_qbench.protocols.interface.plan import Plan
from pytest_qbench.stats.estimate import NO_SIGNAL, Estimate

RESULTS, MOST_CIRCUITS, MOST_SHOTS, LONGEST = "results", "capacity-circuits", "capacity-shots", "capacity-length"
_TAGS, _FIRST_TAGS = 70, 24
_ENDS = (48, 96, 192, 384, MOST_STEPS + 24)
_REPEATS_ERROR, _MOST_COINS, _COIN_QUBITS = 0.07, 400, 20
# A circuit is another's if this share of its bits is wrong, and the readout would do that with at most this chance.
_WRONG_SHARE, _BY_CHANCE = 0.3, 1e-7
_MOST_MISSING = 0.25  # of the shots; a provider may drop a few
_NO_LINE = f"{NO_SIGNAL}: no qubit reads back what is prepared on it"


def design(scope: Case, options: Options, context: Context, rng: np.random.Generator) -> Plan:
    """These need few shots to be sure, and so take the same at every level and in every look."""
    sites, capacity = Sites(scope, context), context.capacity
    shots = options.shots or max(16, 64 // sites.width)
    if scope.name == MOST_SHOTS:
        bits = np.arange(sites.width) % 3 < 2
        tag = ChipCircuit(sites.preparing(bits), "tag", bits=bits)
        return plan_of([tag], options.shots or capacity.shots, {"heralded": np.array([context.heralded])})
    if scope.name == MOST_CIRCUITS:
        return plan_of(_tags(sites, rng, max(capacity.circuits, _FIRST_TAGS)), options.shots or shots // 2, {})
    if scope.name == LONGEST:
        return plan_of([*_tags(sites, rng, _FIRST_TAGS), *_ends(sites, [capacity.steps])], shots, {})
    # With few qubits two shots often agree by chance, so it takes more coins to see copies.
    count = min(max(math.ceil(2 / (2**sites.width - 1) / _REPEATS_ERROR**2), 12), _MOST_COINS)
    coin = ChipCircuit(sites.played(PatchCircuit.of([Step((HALF_X,))]), sites.every), "coin")
    tags, ends = _tags(sites, rng, _TAGS), _ends(sites, sorted({min(one, capacity.steps) for one in _ENDS}))
    return plan_of([*tags[:32], *[coin] * count, *tags[32:52], *ends, *tags[52:]], shots, {})


def _tags(sites: Sites, rng: np.random.Generator, count: int) -> list[ChipCircuit]:
    bits, tags = np.zeros(sites.width, bool), []
    for _ in range(count):
        changed = rng.permutation(sites.width) < (math.ceil(0.55 * sites.width) if sites.width > 2 else 0)
        bits = bits ^ (changed if changed.any() else rng.random(sites.width) < 0.7)
        tags.append(ChipCircuit(sites.preparing(bits), "tag", bits=bits))
    return tags


def _ends(sites: Sites, lengths: list[int]) -> Iterator[ChipCircuit]:
    bits = sites.every[:, 0] != sites.filler
    for steps in lengths if bits.any() else []:
        yield ChipCircuit(in_a_row(sites.filled(steps - 1), sites.preparing(bits)), "end", steps, bits=bits)


def analyse(plan: Plan, counts: Counts, case: Case) -> Analysis:
    """The metrics that the plan's sorts of circuit give."""
    tally, found = Tally(plan, counts), Analysis({})
    if case.name == MOST_SHOTS:
        return _spoilt_shots(tally)
    copies = 1.0
    if "coin" in plan["sort"]:
        found.estimates["repeats"] = repeats = _repeats(tally)
        copies += max(0.0, np.nan_to_num(repeats.value))
        found.hints["repeats"] = (
            f"Each shot is reported about {copies:.2g} times."
            if copies > 1
            else "Equal circuits come back with equal counts, without the shot noise of a new measurement."
        )
    lines, wrong = _lines(tally), {}
    for name, sort in (("misplaced", "tag"), ("cut_short", "end")):
        own = np.flatnonzero(plan["sort"] == sort)
        if case.name != (LONGEST if sort == "tag" else MOST_CIRCUITS) and own.size:
            used = lines & (plan["bits"][own[0]] | (sort == "tag"))
            wrong[name] = own[_is_wrong(tally, own, used, copies)] if used.any() else None
    for name, circuits in wrong.items():
        # A count of what was seen has no error bar. Its standard error only says that one is a large step.
        count = math.nan if circuits is None else len(circuits)
        found.estimates[name] = Estimate.missing(_NO_LINE) if circuits is None else Estimate(count, 0.1, count, count)
        if circuits is not None and count:
            found.hints[name] = (_misplaced if name == "misplaced" else _cut_short)(tally, circuits, lines)
    if "end" not in plan["sort"] and case.name != MOST_CIRCUITS:
        found.not_checked.append("since it takes two qubits: whether the end of a long circuit is played")
    return found


def _lines(tally: Tally) -> np.ndarray:
    """The readout lines [qubit] that can tell tags apart, by the first few.

    A line that is dead, or follows another qubit, is that qubit's fault. But if most lines swing between 0 and 1 and
    follow no qubit, the tags themselves are out of order.
    """
    first = np.flatnonzero(tally.plan["sort"] == "tag")[:_FIRST_TAGS]
    ones, bits = tally.ones[first], tally.plan["bits"][first]
    swings = np.abs(ones - 0.5).mean(axis=0) > 0.3
    swings &= (ones > 0.5).any(axis=0) & (ones < 0.5).any(axis=0)
    agreement = ((ones > 0.5)[:, :, None] == bits[:, None]).mean(axis=0)
    own = swings & (agreement.diagonal() > 0.75)
    astray = swings & ~own & (np.abs(agreement - 0.5).max(axis=1) < 0.45)
    return own | astray if astray.sum() > own.sum() else own


def _is_wrong(tally: Tally, circuits: np.ndarray, lines: np.ndarray, copies: float) -> np.ndarray:
    """Which of circuits[circuit] miss their bits on these lines[qubit] by more than the readout does."""
    first = np.flatnonzero(tally.plan["sort"] == "tag")[:_FIRST_TAGS]
    errors, bits = (one[np.ix_(first, lines)] for one in (np.minimum(tally.ones, 1 - tally.ones), tally.plan["bits"]))
    # Ones may be far worse than zeros, and a tag may have nothing else.
    usual = max(0.02, *(float(errors[own].mean()) for own in (bits, ~bits) if own.any()))
    share = np.abs(tally.ones - tally.plan["bits"])[np.ix_(circuits, lines)].mean(axis=1)
    trials = tally.shots[circuits] * lines.sum() / copies
    chance = betainc(np.maximum(share * trials, 1e-9), (1 - share) * trials + 1, usual)
    return (share > _WRONG_SHARE) & (chance < _BY_CHANCE)


def _misplaced(tally: Tally, wrong: np.ndarray, lines: np.ndarray) -> str:
    plan = tally.plan
    tags = int((plan["sort"] == "tag").sum())
    for lag in (1, -1, 2, -2, 3, -3):
        others = (wrong - lag) % len(tally.ones)
        if np.mean(np.abs(tally.ones[wrong] - plan["bits"][others])[:, lines].mean(axis=1) < 0.2) > 0.6:
            where = f"{plural(abs(lag), 'place')} {'before' if lag > 0 else 'after'}"
            return (
                f"{len(wrong)} of {tags} circuits with a known outcome returned the counts of the circuit {where} them."
            )
    return f"{len(wrong)} of {tags} circuits with a known outcome returned another, the first as number {wrong[0] + 1}."


def _cut_short(tally: Tally, wrong: np.ndarray, lines: np.ndarray) -> str:
    lengths = tally.plan["number"]
    shortest = lengths[wrong].min()
    whole = lengths[(tally.plan["sort"] == "end") & (lengths < shortest)]
    return f"The end of a circuit of {shortest:,} steps is not played" + (
        f"; that of one of {whole.max():,} is." if whole.size else "."
    )


def _repeats(tally: Tally) -> Estimate:
    """The copies of each shot: how much more often two shots agree within one coin than between two."""
    coins = tally.counts.take(np.flatnonzero(tally.plan["sort"] == "coin"))
    liveliest = np.argsort(np.abs(coins.ones().mean(axis=0) - 0.5), kind="stable")[:_COIN_QUBITS]
    outcome = np.unique(coins.bits[:, liveliest] @ (1 << np.arange(len(liveliest))), return_inverse=True)[1]
    table = np.zeros((len(coins), outcome.max() + 1))
    np.add.at(table, (coins.circuit, outcome), coins.weights)
    shots, squares = np.maximum(coins.shots, 2), (table**2).sum(axis=1)
    between = ((table.sum(axis=0) ** 2).sum() - squares.sum()) / (shots.sum() ** 2 - (shots**2).sum())
    if between > 0.8:
        return Estimate.missing(f"{NO_SIGNAL}: no qubit gives a random bit after a π/2 pulse")
    copies = ((squares - shots) / shots - (shots - 1) * between) / (1 - between)
    spread = max(math.sqrt(2 * between / (1 - between)), 0.05)
    # A coin that came back as another circuit is the tags' business.
    middle = np.median(copies)
    copies = copies[copies < middle + 8 * max(spread, float(np.median(np.abs(copies - middle))))]
    return Estimate.symmetric(float(copies.mean()), max(spread, float(copies.std())) / math.sqrt(len(copies)))


def _spoilt_shots(tally: Tally) -> Analysis:
    """A spoilt shot is wrong on many qubits at once, and a misread one is not: so their errors' covariance tells."""
    counts, shots = tally.counts, float(tally.shots.sum())
    errors = counts.bits ^ tally.plan["bits"][0]
    rates, width = counts.weights @ errors / shots, errors.shape[1]
    hint = f"Of {shots:,.0f} shots of one circuit, many are wrong on all qubits at once."
    asked = tally.plan.shots * len(counts)
    if (missing := 1 - shots / asked) > _MOST_MISSING and not tally.plan.tables["heralded"][0]:
        hint = f"Of {asked:,} shots of one circuit, only {shots:,.0f} came back."
        return Analysis({"spoilt_shots": Estimate.symmetric(missing, 1 / asked)}, {"spoilt_shots": hint})
    if rates.min() > 0.45:
        return Analysis({"spoilt_shots": Estimate.missing(_NO_LINE)}, {"spoilt_shots": hint})
    if width == 1:
        return Analysis({}, not_checked=["since it takes two qubits: whether some of many shots are spoilt"])
    # An empty or a full buffer is wrong in every shot, and so has no covariance. One qubit alone may just be dead.
    for bit in (False, True):
        if len(own := rates[tally.plan["bits"][0] == bit]) > 1 and (wrong := float(np.quantile(own, 0.25))) > 0.6:
            hint = (
                f"Of {shots:,.0f} shots of one circuit, {wrong:.0%} read {int(not bit)} wherever {bit:d} was prepared."
            )
            return Analysis({"spoilt_shots": Estimate.symmetric(wrong, shots**-0.5)}, {"spoilt_shots": hint})
    centred = errors - rates
    together = 4 * (centred.sum(axis=1) ** 2 - (centred**2).sum(axis=1)) / (width * (width - 1))
    mean = float(counts.weights @ together / shots)
    stderr = math.sqrt((counts.weights @ (together - mean) ** 2 + 1) / shots**2)
    return Analysis({"spoilt_shots": Estimate.symmetric(mean, stderr)}, {"spoilt_shots": hint})
