"""Random layers, then a random local measurement basis."""

import math
from typing import Annotated, ClassVar, Literal

import numpy as np
from pydantic import Field

from pytest_qbench.circuits.batch import CircuitBatch
from pytest_qbench.circuits.cliffords import EULER, inverted, propagate, random_cliffords, z_strings
from pytest_qbench.circuits.twirl import twirl_cliffords
from pytest_qbench.errors import InputError
from pytest_qbench.inputs.values import Count, Fraction
from pytest_qbench.protocols.estimators.layer_ensemble import LayerEnsemble
from pytest_qbench.protocols.interface.budget import depth_ladder
from pytest_qbench.protocols.interface.case import Case, Context, Depths, Options
from pytest_qbench.protocols.interface.plan import Plan

MAX_WIDTH = 20


class RmOptions(Options):
    """`bases` is the paper's N_W. With `twirl`, each circuit is the average of that many randomized compilations."""

    depths: Depths | None = None
    density: Annotated[Fraction, Field(gt=0)] = 0.5
    bases: Count = 1
    twirl: bool | Annotated[int, Field(ge=2, le=1000)] = False
    estimator: Literal["control_variate", "paper"] = "control_variate"
    median_of: Count = 1

    analysis_only: ClassVar[tuple[str, ...]] = ("estimator", "median_of")


def design(case: Case, options: RmOptions, context: Context, rng: np.random.Generator) -> Plan:
    """Random layers at each depth, ending in a random one-qubit layer that sets the measurement basis.

    The columns "paulis" [circuit, string, qubit] and "signs" [circuit, string] hold each measured Z, moved back to
    the circuit's start. "flips" [circuit, qubit] holds the bits that a twirl inverts.
    """
    width = len(case.qubits)
    if width > MAX_WIDTH:
        raise InputError(f"{width} qubits are more than the limit of {MAX_WIDTH}, as the analysis costs 2ⁿ")
    ensemble = LayerEnsemble.of(case, context, options.density)
    depths = options.depths or depth_ladder(ensemble.polarization(context.budget), first=2, count=3)
    twirls = 4 if options.twirl is True else options.twirl or 1
    # The shot noise of a purity grows as 2.5^(n/2) / shots.
    usual_shots = min(32768, max(192, 2 ** round(math.log2(48 * 2.5 ** (width / 2)))))
    if options.twirl:
        usual_shots //= 2
    samples, shots = context.size(
        options, samples=120, shots=usual_shots, full_samples=240, area=sum(depths) * width * options.bases * twirls
    )
    if options.median_of > samples // 2:
        raise InputError(f"median_of={options.median_of} needs at least {2 * options.median_of} samples")
    strata = []
    for index, depth in enumerate(depths):
        gates, partners = (part.repeat(options.bases, axis=0) for part in ensemble.sample(rng, samples, depth))
        gates[:, -1] = random_cliffords(rng, len(gates), width)
        paulis, signs = propagate(z_strings(width), *inverted(gates, partners))
        gates, partners, paulis, signs = (part.repeat(twirls, axis=0) for part in (gates, partners, paulis, signs))
        flips = np.zeros((len(gates), width), np.uint8)
        if options.twirl:
            gates, flips = twirl_cliffords(rng, gates, partners)
        columns = {"depth": index, "paulis": paulis, "signs": signs.astype(np.int8), "flips": flips}
        strata.append((CircuitBatch.from_gates(case.qubits, EULER[gates], partners), columns))
    return Plan.interleaved(strata, samples, shots, {**ensemble.meta(), "depths": depths, "twirls": twirls})
