"""Fit the error model to an experiment that was run elsewhere."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from numbers import Real

import numpy as np

from pytest_qbench.circuits.durations import Durations
from pytest_qbench.circuits.importing.experiments import Played, cut
from pytest_qbench.circuits.topology import Topology, place_name
from pytest_qbench.errors import InputError
from pytest_qbench.model.chip_fit import ChipFit
from pytest_qbench.model.data import Dataset
from pytest_qbench.model.parameters import Parameters
from pytest_qbench.model.ramsey import fringe_of
from pytest_qbench.model.unplanned import fit_unplanned, lengths_of

USUAL_PRX_NS, USUAL_CZ_NS, SHORTEST_NS, LONGEST_NS = 40.0, 60.0, 0.001, 10_000_000
# These are per unit of time, so it takes delays or the gates' durations to know them.
_RATES = ("relaxation", "dephasing", "slow_dephasing", "detuning", "static_zz")


@dataclass(frozen=True)
class ForeignFit:
    """The fitted `chip`, the share of the shots that it `used`, and `notes` on the rest and on what it assumed."""

    chip: ChipFit
    used: float
    notes: list[str]


def fit_foreign(
    experiment: Sequence[Played],
    names: Sequence[str],
    prx_ns: float | None = None,
    cz_ns: float | None = None,
    dt_ns: float | None = None,
) -> ForeignFit:
    """Qubit n is called names[n]. The durations are of a pulse, of a CZ or an idle gate, and of dt, where known."""
    for name, value in (("prx_ns", prx_ns), ("cz_ns", cz_ns), ("dt_ns", dt_ns)):
        if value is not None and not (isinstance(value, Real) and SHORTEST_NS <= value <= LONGEST_NS):
            raise InputError(f"{name}: expected {SHORTEST_NS} to {LONGEST_NS:,} ns, not {value!r:.40}")
    if not (experiment := [one.timed(dt_ns) for one in experiment if one.shots]):
        raise InputError("the counts hold no shot")
    notes = []
    if any("2" in outcome for one in experiment for outcome in one.counts if one.counts[outcome]):
        notes.append("The outcome 2 is counted as 1.")
    parts = cut([replace(one, counts=_in_two_levels(one)) for one in experiment], dict(enumerate(names)))
    reasons = [
        f"{_percent(shots / parts.shots)} of the shots are left out, as {reason}."
        for reason, shots in parts.left_out.items()
    ]
    if not parts.circuits:
        raise InputError(" ".join(["none of the shots can be fitted.", *reasons]))
    qubits = tuple(names[qubit] for qubit in sorted({qubit for group in parts.circuits for qubit in group}))
    pairs = tuple((names[group[0]], names[group[1]]) for group in parts.circuits if len(group) == 2)
    durations = Durations((prx_ns or USUAL_PRX_NS) / 1000, (cz_ns or USUAL_CZ_NS) / 1000, skips_empty=True)
    datasets = [Dataset(*own, np.zeros(0, int), of_one_place=True) for own in parts.circuits.values()]
    datasets = [replace(one, family=np.log2(lengths_of(one)).round().astype(int)) for one in datasets]
    singles = [one for one in datasets if len(one.circuits.qubits) == 1]
    fringes = {one.circuits.qubits: fringe for one in singles if (fringe := fringe_of(one, durations))}
    start = Parameters.perfect(Topology(qubits, pairs), durations, extended=True)
    chip = fit_unplanned(datasets, start.changed({("detuning", at): one.hertz for at, one in fringes.items()})).chip
    for place, fringe in fringes.items():
        if fringe.rival is not None:
            chip = replace(chip, undetermined=chip.undetermined | {("detuning", place)})
            notes.append(
                f"The detuning of {place[0]} is about {fringe.hertz / 1000:+.0f} or {fringe.rival / 1000:+.0f} kHz. "
                "Ramsey circuits that end a quarter turn apart would tell."
            )
    if not (prx_ns and cz_ns):
        timed = {qubit for one in datasets if one.circuits.delays.any() for qubit in one.circuits.qubits}
        untimed = {
            (kind, place) for kind, place in chip.parameters.layout.names if kind in _RATES and timed.isdisjoint(place)
        }
        # A detuned qubit gains a phase during each pulse, and how much depends on its duration.
        untimed |= {("pulse_phase", place) for place in fringes if not prx_ns}
        chip = replace(chip, undetermined=chip.undetermined | untimed)
    flipped = {
        qubit
        for one in datasets
        for qubit, angles in zip(one.circuits.qubits, one.circuits.pulses[..., 0].T, strict=True)
        if (angles > np.pi / 2 + 1e-3).any()
    }
    chip = replace(chip, halves_only=frozenset(qubits) - flipped)
    return ForeignFit(chip, 1 - sum(parts.left_out.values()) / parts.shots, [*reasons, *notes, *_mixed(chip)])


def _mixed(chip: ChipFit) -> Iterator[str]:
    """Notes on figures that hold more than their names say."""
    for place in chip.places:
        if chip.determines("cz_noise", place) and not all(chip.determines("pulse_noise", (one,)) for one in place):
            yield f"The error of CZ on {place_name(place)} includes its share of the pulses."
        if chip.determines("dephasing", place) and not chip.determines("relaxation", place):
            yield f"The dephasing of {place_name(place)} includes its relaxation, so it is 1/T2."


def _percent(share: float) -> str:
    return "Under 1%" if share < 0.01 else f"{share:.0%}"


def _in_two_levels(played: Played) -> dict[str, int]:
    counts: dict[str, int] = {}
    for outcome, shots in played.counts.items():
        counts[outcome.replace("2", "1")] = counts.get(outcome.replace("2", "1"), 0) + shots
    return counts
