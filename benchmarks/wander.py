"""Fit the emulators' wander to real daily calibrations, and hold the emulated days against the real ones."""

import numpy as np
from scipy.optimize import curve_fit
from scipy.stats import norm, rankdata

from benchmarks import real_days
from benchmarks.common import table
from pytest_qbench.devices.emulators.wander import PROCESSES, Process, factors

LAGS, QUANTILES = np.arange(1, 31), np.linspace(0.02, 0.98, 49)


def fitted(family: str) -> Process:
    """The shape from the quantiles of the errors, and the memory from the correlations of their normal scores."""
    logs = [np.log(real_days.errors_of(device)[family]) for device in real_days.FITTED]
    centred = np.concatenate([(one - np.median(one, axis=0)).ravel() for one in logs])
    (size, skew), _ = curve_fit(
        lambda z, size, skew: size * np.expm1(skew * z) / skew, norm.ppf(QUANTILES), np.quantile(centred, QUANTILES)
    )
    scores = [norm.ppf((rankdata(one, axis=0) - 0.5) / len(one)) for one in logs]
    memory = [np.mean([(one[lag:] * one[:-lag]).mean() for one in scores]) for lag in LAGS]
    (slow, days), _ = curve_fit(lambda lag, slow, days: slow * np.exp(-lag / days), LAGS, memory, (0.5, 10))
    shared = np.mean([np.corrcoef(one.T)[np.triu_indices(one.shape[1], 1)].mean() for one in scores])
    return Process(*(float(f"{value:.2g}") for value in (size, skew, slow, days, max(shared, 0))))


def steps(series: list[np.ndarray]) -> tuple[str, str, str]:
    """Of errors[day, place] of several devices: how they change from one day to the next."""
    ratios = [errors[1:] / errors[:-1] for errors in series]
    sizes = np.exp(np.abs(np.log(np.concatenate([ratio.ravel() for ratio in ratios]))))
    jumps = np.concatenate([ratio.max(axis=1) >= 1.75 for ratio in ratios])
    return f"{np.median(sizes):.2f}", f"{np.quantile(sizes, 0.9):.2f}", f"{jumps.mean():.0%}"


def run() -> str:
    if not real_days.folder():
        return real_days.NO_DATA
    constants, changes = [], []
    for family, process in PROCESSES.items():
        found = fitted(family)
        constants.append((family, *vars(found).values(), "yes" if found == process else "no"))
        real = [real_days.errors_of(device)[family] for device in (*real_days.FITTED, *real_days.HELD_OUT)]
        places = real[0].shape[1]
        emulated = [np.array([factors(family, places, seed, day) for day in range(340)]) for seed in range(12)]
        changes += [(family, "real", *steps(real)), (family, "emulated", *steps(emulated))]
    first = table(("Family", "Size", "Skew", "Slow share", "Its days", "Shared", "As in the emulators"), constants)
    header = "Family", "Days", "Median factor to the next day", "90th percentile", "Some place 1.75 times worse"
    return f"{first}\n\n{table(header, changes)}"
