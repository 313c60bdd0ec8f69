"""Where each code runs, and its circuits."""

import re
from dataclasses import replace
from functools import lru_cache
from itertools import product
from typing import Any

import numpy as np

from pytest_qbench.circuits.mid_circuit import MidCircuitSupport
from pytest_qbench.circuits.topology import Topology
from pytest_qbench.errors import InputError
from pytest_qbench.inputs.values import Names
from pytest_qbench.placement.chains import best_for_rounds, best_star
from pytest_qbench.placement.chip_errors import ChipErrors
from pytest_qbench.placement.chip_state import ChipState
from pytest_qbench.protocols.interface.case import Case, Context, Lengths, Options
from pytest_qbench.protocols.interface.plan import Plan
from pytest_qbench.protocols.repetition_code.code import Code

KINDS = BIT_FLIP, PHASE_FLIP = "bit-flip", "phase-flip"
MOST_DISTANCE = 25
_MOST_ROUNDS = 200


class RepetitionCodeOptions(Options):
    """`depths` count rounds, `layout` names the qubits, and `reset` resets each ancilla after its measurement."""

    depths: Lengths = (2, 4, 8, 12)
    layout: Names = ()
    reset: bool = False


def cases(context: Context) -> list[Case]:
    """Both codes, at each odd distance that fits."""
    working = ChipState(context.chip or context.topology, context.topology, context.uncalibrated, None).working
    places = _places(
        working.restricted(context.mid_circuit.measure), context.errors or context.claimed, context.mid_circuit
    )
    return [Case(f"{kind}-{distance}", qubits, kind) for distance, qubits in places.items() for kind in KINDS]


@lru_cache(maxsize=8)
def _places(chip: Topology, known: ChipErrors | None, able: MidCircuitSupport) -> dict[int, tuple[str, ...]]:
    """By distance. Where no chain is long enough for 3, as on a star, three qubits share an ancilla."""
    errors = replace(known.within(chip), mid_circuit=able) if known else ChipErrors.typical(chip, able)
    chains = best_for_rounds(errors, 2 * MOST_DISTANCE - 1)
    places = {len(chain) // 2 + 1: chain for chain in chains[4::4]} or {3: best_star(errors, 3)}
    return {distance: qubits for distance, qubits in places.items() if qubits}


def resolve(target: Any, options: RepetitionCodeOptions, context: Context) -> Case:
    """The case for a name such as "bit-flip-3", on the best qubits or on those of the option `layout`."""
    name = str(target).strip().lower().replace("_", "-")
    if (
        not (found := re.fullmatch(rf"({'|'.join(KINDS)})-(\d{{1,3}})", name))
        or not int(found[2]) % 2
        or found[2] == "1"
    ):
        raise InputError(f'expected a code and an odd distance from 3, such as "bit-flip-3", found {target!r:.60}')
    kind, distance = found[1], int(found[2])
    if options.layout:
        return Case(f"{kind}-{distance}", _laid_out(context.topology.find(options.layout), distance, context), kind)
    fitting = [case for case in cases(context) if case.kind == kind]
    if not (case := next((case for case in fitting if case.name == f"{kind}-{distance}"), None)):
        need = f"a chain of {2 * distance - 1} qubits" if context.mid_circuit.measure else "mid-circuit measurements"
        raise InputError(f"{name} needs {need}; this device has {', '.join(map(str, fitting)) or 'no such code'}")
    return case


def _laid_out(qubits: tuple[str, ...], distance: int, context: Context) -> tuple[str, ...]:
    if len(qubits) != 2 * distance - 1 and (len(qubits), distance) != (4, 3):
        shared = ", or three data qubits and then their ancilla" if distance == 3 else ""
        raise InputError(f"layout: expected a chain of {2 * distance - 1} qubits{shared}")
    for check in Code(qubits, of_phases=False, resets=False).checks:
        for data in check[1:]:
            if not context.topology.coupled(qubits[check.ancilla], qubits[data]):
                raise InputError(f"layout: no coupler under test joins {qubits[check.ancilla]} and {qubits[data]}")
    return qubits


def design(case: Case, options: RepetitionCodeOptions, context: Context, rng: np.random.Generator) -> Plan:
    """Each circuit holds a random string: the column "prepared" [circuit, qubit]. "depth" indexes the rounds.

    Half of them are "shortened". Leaving two qubits out of the analysis alone would flatter the longer code, since the
    shorter one would still suffer from their CZs.
    """
    if options.depths[-1] > _MOST_ROUNDS:
        raise InputError(f"depths: more rounds than the limit of {_MOST_ROUNDS}")
    code = Code(case.qubits, case.kind == PHASE_FLIP, options.reset)
    samples, shots = context.size(options, samples=16, shots=512, area=16 * sum(options.depths) * len(case.qubits))
    strata = []
    for shortened, (depth, rounds) in product((False, True), enumerate(options.depths)):
        prepared = rng.integers(2, size=(samples, len(case.qubits))).astype(bool)
        circuits = replace(code, shortened=shortened).circuits(rounds, prepared)
        strata.append((circuits, {"depth": depth, "shortened": shortened, "prepared": prepared}))
    meta = {"code": case.name, "depths": options.depths, "reset": options.reset, "shared ancilla": code.shares_ancilla}
    return Plan.interleaved(strata, samples, shots, meta | ({"layout": case.qubits} if options.layout else {}))


def code_of(plan: Plan) -> Code:
    """The one that a plan holds."""
    return Code(plan.circuits.qubits, plan.meta["code"].startswith(PHASE_FLIP), plan.meta["reset"])
