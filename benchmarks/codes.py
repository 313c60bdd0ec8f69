"""`repetition_code` against Stim and PyMatching run directly, and its prediction on random realistic chips."""

import tempfile
from itertools import product

import numpy as np

from benchmarks.common import in_parallel, table
from tests.support import codes
from tests.support.lab import Lab
from tests.support.planting import healthy_chip
from tests.support.whole_run import whole_run

NOISE, SEEDS, CHIPS = (0.02, 0.02, 0.01), 8, 8
BENCHMARKS = ("readout", "coherence", "gate_errors", "mid_circuit", "repetition_code")
LINE = [(f"QB{n}", f"QB{n + 1}") for n in range(1, 5)]


def against_stim(distance: int, kind: str) -> tuple[str, ...]:
    truth = codes.error_per_round(distance, *NOISE, of_phases=kind == "phase-flip", shots=1_000_000)
    labs = (Lab(codes.profile(2 * distance - 1, *NOISE), seed=seed) for seed in range(SEEDS))
    found = [lab.measure("repetition_code", f"{kind}-{distance}").logical_error_per_round for lab in labs]
    values = [one.value for one in found]
    mean = f"{np.mean(values):.5f} ± {np.std(values, ddof=1) / SEEDS**0.5:.5f}"
    return f"`{kind}-{distance}`", f"{truth:.5f}", mean, f"{sum(one.covers(truth) for one in found)} of {SEEDS}"


def predicted(shape: str, fault: str, seed: int) -> tuple[list[float], bool]:
    """Each code's prediction over its measured error, and whether the run notes a gap."""
    rng = np.random.default_rng([30, seed, shape == "star"])
    chip = healthy_chip(rng) if shape == "star" else healthy_chip(rng, LINE)
    with tempfile.TemporaryDirectory() as folder:
        record = whole_run(folder, chip.profile(), [fault] if fault else [], seed, "full", BENCHMARKS)
    own = [one for one in record.metrics if one.name == "logical_error_per_round"]
    return [one.predicted / one.value for one in own], any("The gap" in note for note in record.notes)


def row(shape: str, fault: str) -> tuple[str, ...]:
    ratios, gaps = zip(*in_parallel(predicted, [shape] * CHIPS, [fault] * CHIPS, range(CHIPS)), strict=True)
    spans = (f"{np.median(own):.2f} ({min(own):.2f} to {max(own):.2f})" for own in np.transpose(ratios))
    close = f"{np.count_nonzero(np.abs(np.array(ratios) - 1) <= 0.25)} of {np.size(ratios)}"
    return shape, f"`{fault}`" if fault else "none", *spans, close, f"{sum(gaps)} of {CHIPS}"


def run() -> str:
    direct = in_parallel(against_stim, *zip(*product((3, 5), ("bit-flip", "phase-flip")), strict=True))
    rows = [row("star", ""), row("line", ""), row("line", "measure-correlated:QB1-QB3:1%")]
    header = "Chip", "Fault", "Predicted / measured, `bit-flip-3`", "`phase-flip-3`", "Within 25%", "A gap is noted"
    return f"{table(('Code', 'Stim directly', 'Measured', 'Covered'), direct)}\n\n{table(header, rows)}"
