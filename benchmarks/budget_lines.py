"""Is each gate held to its own line of the budget? Whole runs at the health level."""

from itertools import repeat

from benchmarks.common import in_parallel, table
from pytest_qbench.protocols.interface.budget import DEFAULT_BUDGET
from tests.support.lab import Lab
from tests.support.transmons import Chip, Coupler, Qubit

OVER, SEEDS = 1.15, 60
LINES = {
    "prx": DEFAULT_BUDGET.one_qubit_infidelity,
    "idle": DEFAULT_BUDGET.idle_infidelity,
    "cz": DEFAULT_BUDGET.cz_infidelity,
}
EXCELLENT = Chip.uniform(Qubit(t1_us=80, t2_us=60, t2_star_us=20), Coupler(depolarizing=0.002, leakage=0.0002))
# The gate, what its error is, and the knob that gives it, with a value that is surely too much.
FAULTS = [
    ("cz-QB1-QB3", "incoherent", "depolarizing", 0.1),
    ("cz-QB1-QB3", "a conditional phase", "conditional_phase", 1.0),
    ("cz-QB1-QB3", "a residual swap, which the model lacks", "swap", 1.0),
    ("cz-QB1-QB3", "leakage", "leakage", 0.1),
    ("cz-QB1-QB3", "coherent leakage", "coherent_leakage", 0.1),
    ("prx-QB3", "incoherent", "depolarizing", 0.1),
    ("prx-QB3", "over-rotation", "amplitude", 0.5),
    ("idle-QB1", "detuning", "detuning_hz", 3e6),
]


def half_way() -> Chip:
    """With pulses so short that an idle at half its line leaves them inside half of theirs."""
    qubit = Qubit(t1_us=15, t2_us=5.8, t2_star_us=4, depolarizing=0.0)
    chip = Chip.uniform(qubit, Coupler(depolarizing=0.0, leakage=0.0002, static_zz_hz=50e3), cz_us=0.058)
    for name in chip.qubits:
        chip = chip.tuned(f"prx-{name}", LINES["prx"] / 2, "depolarizing", 0.1)
    for pair in chip.couplers:
        chip = chip.tuned("-".join(["cz", *pair]), LINES["cz"] / 2, "depolarizing", 0.1)
    assert abs(chip.infidelity("idle-QB1") / LINES["idle"] - 0.5) < 0.02
    return chip


def trial(device: str, seed: int, case: str) -> tuple[bool, bool]:
    """Whether the run is accepted, and whether the case passes."""
    lab = Lab(device, seed=seed, level="health")
    if case and lab.judge("gate_errors", case)["infidelity"].troubled:
        return False, False  # whatever the other benchmarks say
    return lab.suite().accepted, True


def row(title: str, device: str, seeds: int, case: str = "") -> tuple[str, ...]:
    accepted, passed = map(sum, zip(*in_parallel(trial, repeat(device), range(seeds), repeat(case)), strict=True))
    return title, f"{accepted} of {seeds}", f"{passed} of {seeds}" if case else ""


def run() -> str:
    rows = [
        row(f"`{case}` at {OVER} times its line: {what}", chip.profile(), SEEDS, case)
        for case, what, knob, most in FAULTS
        for chip in [EXCELLENT.tuned(case, OVER * LINES[case.split("-")[0]], knob, most)]
    ]
    rows += [
        row("every gate at half its line", half_way().profile(), SEEDS),
        row("`iqm-spark-sim`", "iqm-spark-sim", SEEDS),
    ]
    return table(("Chip", "Accepted", "That gate passes"), rows)
