"""The error model on other people's counts, beside their own results."""

import ast
import math
import os
import re
import statistics
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from scipy.optimize import curve_fit

from benchmarks import real_counts_data as data
from benchmarks.common import table
from pytest_qbench import fit
from pytest_qbench.circuits.importing.pygsti import read_pygsti
from pytest_qbench.model.chip_fit import ChipFit
from pytest_qbench.model.signal import FAR_OFF, GARBLED
from pytest_qbench.runs.foreign_fit import fit_foreign
from pytest_qbench.stats.estimate import Estimate, format_interval, is_silent

DATA = Path(os.environ.get("QBENCH_DATA", ""))
COUNTS, QUANTINUUM = DATA / "counts", DATA / "quantinuum"
# By pyGSTi 0.10.2, times 1e5: the mean infidelity of Gx and Gy, that of Gi, and their mean over-rotation in radians.
SANDIA = {"2015-02-09": (3.9, 12.6, 419.5), "2015-03-30": (5.65, 2.9, 3.5)}
SANDIA_GATES = 530  # in the longest circuit of that reference
PUBLISHED = {"H1-1/2023_01_20": 2.15e-3, "H2-1/2024_05_20": 1.36e-3}
# Beyond these, an author's value is taken for a failure of their own unwrapping.
PLAUSIBLE_TURN, PLAUSIBLE_PHASE = 0.05, 0.2


def of_text(text: str, *durations: float) -> ChipFit:
    return fit_foreign(*read_pygsti("data", text), *durations).chip


def shown(estimate: Estimate, factor: float) -> str:
    return format_interval(*(factor * one for one in (estimate.value, estimate.low, estimate.high)))


def sandia_fits() -> Iterator[tuple[str, ChipFit, tuple[float, ...]]]:
    for date, references in SANDIA.items():
        played, names = read_pygsti(date, (COUNTS / f"sandia-{date}.txt").read_text())
        same = [one for one in played if len(one.operations) <= SANDIA_GATES]
        yield date, fit_foreign(same, names).chip, references
        if len(same) < len(played):
            yield f"{date} with its longer circuits", fit_foreign(played, names).chip, references


def sandia() -> Iterator[tuple[str, ...]]:
    place = ("0",)
    for title, chip, references in sandia_fits():
        ours = {
            "π/2 infidelity ×10⁻⁵": (chip.infidelity("prx", place), 1e5),
            "idle infidelity ×10⁻⁵": (chip.infidelity("idle", place), 1e5),
            "over-rotation ×10⁻⁵ rad": (chip.estimate("amplitude", place), 1e5 * math.pi / 2),
        }
        for (name, (estimate, factor)), reference in zip(ours.items(), references, strict=True):
            covers = "covers" if estimate.covers(reference / factor) else "**misses**"
            yield (
                f"Sandia {title}, {name}",
                shown(estimate, factor),
                f"{reference:g}",
                covers,
                f"{chip.misfit(place).ratio:.2f}",
            )


def quantinuum() -> Iterator[tuple[str, ...]]:
    for day, rows in data.load(QUANTINUUM / "rb-circuits.json.gz").items():
        choices = {
            "all zones as one pair": [row | {"qubits": [0, 1]} for row in rows["TQ_RB"]],
            "the mean of the zones": rows["TQ_RB"],
            "the same, with the one-qubit data": rows["TQ_RB"] + rows["SQ_RB"],
        }
        for name, chosen in choices.items():
            chip = fit(*data.quantinuum(chosen))
            pairs = {tuple(f"Q{qubit}" for qubit in row["qubits"]) for row in chosen if len(row["qubits"]) == 2}
            errors = [chip.infidelity("cz", pair) for pair in pairs]
            mean = Estimate.symmetric(
                np.mean([one.value for one in errors]), math.hypot(*(one.stderr for one in errors)) / len(errors)
            )
            title, off = (
                f"Quantinuum {day.partition('/')[0]}, two-qubit infidelity ×10⁻³, {name}",
                mean.value / PUBLISHED[day] - 1,
            )
            yield (
                title,
                shown(mean, 1e3),
                f"{1e3 * PUBLISHED[day]:g}",
                f"{off:+.0%}",
                f"{np.mean([chip.misfit(pair) for pair in pairs]):.2f}",
            )


def plain_rb(rows: list[dict]) -> Estimate:
    """The infidelity per pulse from a decay to one half, with an interval from the scatter of the sequences."""
    pulses = np.array([sum(axis != "z" for axis, _ in row["gates"]) for row in rows])
    zeros = [sum(shots for bits, shots in row["counts"].items() if bits[-1 - row["qubit"]] == "0") for row in rows]
    survival = np.array(zeros) / [sum(row["counts"].values()) for row in rows]

    def error(chosen: np.ndarray) -> float:
        found, _ = curve_fit(
            lambda n, start, rate: 0.5 + start * rate**n, pulses[chosen], survival[chosen], (0.5, 0.99)
        )
        return (1 - found[1]) / 2

    every = np.arange(len(rows))
    left_out = np.array([error(np.delete(every, one)) for one in every])
    return Estimate.symmetric(error(every), left_out.std() * math.sqrt(len(rows) - 1), len(rows) - 2)


def tuna() -> Iterator[tuple[str, ...]]:
    rows = data.load(COUNTS / "tuna9-rb-2026-02-15.json.gz")["circuits"]
    chip = fit(*data.tuna(rows))
    for qubit in range(9):
        ours, plain = chip.infidelity("prx", f"Q{qubit}"), plain_rb([row for row in rows if row["qubit"] == qubit])
        width = f"{(ours.high - ours.low) / (plain.high - plain.low):.1f} times as wide"
        width += "" if ours.covers(plain.value) else ", **misses**"
        yield (
            f"Tuna-9 Q{qubit}, pulse infidelity ×10⁻³",
            shown(ours, 1e3),
            shown(plain, 1e3),
            width,
            f"{chip.misfit(f'Q{qubit}'):.1f}",
        )


def lifetimes() -> Iterator[tuple[str, ...]]:
    for name, scan in data.load(COUNTS / "qibocal-t1-2024-07-28.json").items():
        chip, published = fit(*data.t1_scan(scan)), scan["qibocal_t1_ns"][0] / 1000
        rate = chip.parameter("relaxation", "Q0")
        ours, covers = format_interval(1 / rate.value, 1 / rate.high, 1 / rate.low), rate.covers(1 / published)
        yield (
            f"Qibocal, T1 in µs, {name}",
            ours,
            f"{published:.2f}",
            "covers" if covers else "**misses**",
            f"{chip.misfit('Q0'):.2f}",
        )


def authors_value(series: dict, run: dict, place: tuple[str, ...]) -> float | None:
    """A pulse's relative over-rotation, or a CZ's conditional phase, of the same round; None if it is implausible."""
    given = series["authors_estimates"]
    if len(place) == 1:
        rows, key, factor, most = (
            [row for row in given["single_qb_data"] if row["qid"] == place[0]],
            "overrot",
            1,
            PLAUSIBLE_TURN,
        )
    else:
        rows, key, factor, most = (
            [row for row in given["two_qb_data"] if ast.literal_eval(row["qids"]) == place],
            "ZZ",
            -2,
            PLAUSIBLE_PHASE,
        )
    row = min(rows, key=lambda row: abs(float(row["timestamp"]) - run["unix_time"]))
    value = factor * float(row[key])
    return value if abs(float(row["timestamp"]) - run["unix_time"]) < 120 and abs(value) <= most else None


def has_failed(series: dict, run: dict) -> bool:
    """Without any model: in the round's pulse experiment on its last qubit, two pulses read as four do."""
    qubit = re.findall(r"Q\d", run["kind"])[-1]
    pulses = [one for one in series["runs"] if one["kind"] == f"{qubit}_xgate"]
    counts = min(pulses, key=lambda one: abs(one["unix_time"] - run["unix_time"]))["counts"]
    two, four = (1 - counts[index]["0"] / sum(counts[index].values()) for index in (1, 3))
    return two - four < 0.2


def transmon_row(series: dict, kind: str) -> tuple[object, ...]:
    place = tuple(re.findall(r"Q\d", kind))
    covered, like_for_like, widths, misfits, refused = [], [], [], [], {True: [], False: []}
    for run in (run for run in series["runs"] if run["kind"] == kind):
        chip, failed = of_text(data.transmon_text(series, [run]), 30, 400), has_failed(series, run)
        problem = chip.places[place].problem
        refused[failed].append(is_silent(problem) or problem in (GARBLED, FAR_OFF))
        if failed:
            continue
        misfits.append(chip.misfit(place).ratio)
        if (reference := authors_value(series, run, place)) is not None:
            ours, tilted = chip.estimate("amplitude" if len(place) == 1 else "conditional_phase", place), 0.0
            if len(place) == 1:  # they measure the whole turn, which a phase in each pulse adds to
                half = math.cos((1 + ours.value) * math.pi / 4) * math.cos(chip.parameters["pulse_phase", place] / 2)
                tilted = math.acos(half) / (math.pi / 4) - 1 - ours.value
            covered.append(ours.covers(reference))
            like_for_like.append(ours.covers(reference - tilted))
            widths.append((ours.high - ours.low) / 2)
    low, middle, high = np.percentile(misfits, [10, 50, 90])
    return (
        f"{'-'.join(place)}, {'π/2 turn' if len(place) == 1 else 'CZ phase'}",
        *(f"{sum(flags)} of {len(flags)}" for flags in (like_for_like, covered)),
        f"±{statistics.median(widths):.2g}",
        f"{middle:.0f} ({low:.1f} to {high:.0f})",
        *(f"{sum(refused[failed])} of {len(refused[failed])}" for failed in (True, False)),
    )


def run() -> str:
    if not COUNTS.is_dir():
        return "Not measured: there is no `counts` in the folder that `QBENCH_DATA` names."
    rows = [*sandia(), *quantinuum(), *tuna(), *lifetimes()]
    series = data.load(COUNTS / "transmon-rpe-2024-11.json.gz")
    transmons = [transmon_row(series, kind) for kind in ("Q0_xgate", "Q1_xgate", "Q2_xgate", "Q0_Q1_cz", "Q1_Q2_cz")]
    header = (
        "Angle",
        "Covered",
        "Covered, without the tilt",
        "Median half width",
        "Misfit: median (10% to 90%)",
        "Failed rounds refused",
        "Working rounds refused",
    )
    return table(("Data", "Ours", "Reference", "Agreement", "Misfit"), rows) + "\n\n" + table(header, transmons)
