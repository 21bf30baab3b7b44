"""`analyse` with `periods`: python benchmarks/named.py [PART ...]

All parts take about 15 minutes on two cores. The exit code is 1 if a figure misses its target.
"""

from functools import partial

import numpy as np
import pandas as pd
from scipy.signal import detrend
from scipy.stats import zscore

from analysis import line
from bench import analyse, main, wave
from noises import NOISES, red, resonance

# By length: one period, and four. The longest fits into the record twice.
NAMES = {24: ([12], [12, 7, 4.5, 3]), 200: ([10], [100, 23, 7, 2.5])}


def varying(noise, n, rng):
    """A short record of rain can be dry throughout, which is refused."""
    while not np.ptp(x := NOISES[noise](n, rng)):
        pass
    return x


def confirms(n, periods, noise, rng):
    return bool(analyse(varying(noise, n, rng), rng, periods=periods).confirmed.any())


def by_noise(bench, case, trial, runs, target):
    """Shows the mean over the twenty noises, and the one that is furthest towards a miss."""
    found = np.array([bench.each(f"{case}, {name}", partial(trial, name), runs) for name in NOISES])
    worst = (np.argmin if target[0] else np.argmax)(found.mean(axis=1))
    bench.show(f"{case}, pooled", found, target)
    bench.show(f"{case}, at worst ({list(NOISES)[worst]})", found[worst], target)


def level(bench):
    for n, choices in NAMES.items():
        for periods in choices:
            trial = partial(confirms, n, periods)
            by_noise(bench, f"N = {n}, periods {periods}", trial, 100, (0, 0.075))


def sees_a_year(n, noise, rng):
    return bool((analyse(varying(noise, n, rng), rng, dt="1 month").cycle_p_value <= 0.05).any())


def sees_a_day(bins, rng):
    x = red(168, rng) + line(168, rng, 1 / 24 - bins / 168, 10)
    found = analyse(pd.Series(x, pd.date_range("2020", periods=168, freq="h")), rng)
    return found.cycle_p_value.sel(cycle=1).item() <= 0.05


def calendar(bench):
    for bins in (0.3, 1):
        case = f"The day, {bins} Fourier bins from a strong line"
        bench.show(case, bench.each(case, partial(sees_a_day, bins), 300), (0, 0.075))
    for n in (36, 240):
        by_noise(bench, f"The year in {n} months", partial(sees_a_year, n), 30, (0, 1))


CYCLES = {
    "steady, amplitude 0.2": (lambda rng: line(600, rng, 0.2, 0.2), (0.82, 1)),
    "wandering, deviation 0.3": (lambda rng: 0.3 * zscore(resonance(600, rng, 0.2, 0.01)), None),
}


def finds(name, rng):
    x = red(600, rng) + CYCLES[name][0](rng)
    return bool(analyse(x, rng, 199, periods=5).confirmed.item())


def power(bench):
    for name, (_, target) in CYCLES.items():
        bench.show(name, bench.each(name, partial(finds, name), 300), target)


def limit_holds(n, period, noise, rng):
    """The true amplitude is up to five times the standard error that it has in this noise."""
    draws = detrend([NOISES[noise](n, rng) for _ in range(20)])
    amplitude = rng.uniform(0, 5) * np.std(2 * draws @ wave(n, 1 / period, 1) / n)
    x = NOISES[noise](n, rng) + line(n, rng, 1 / period, amplitude)
    return bool(analyse(x, rng, periods=period).amplitude_upper.item() >= amplitude)


def limits(bench):
    for n, period in ((24, 12), (200, 10)):
        trial = partial(limit_holds, n, period)
        by_noise(bench, f"N = {n}, period {period}: the limit holds", trial, 50, (0.93, 1))


def covers(periods, rng):
    phase = rng.uniform(0, 2 * np.pi)
    x = red(200, rng) + 1.2 * np.cos(2 * np.pi * np.arange(200) / 10 + phase)
    row = analyse(x, rng, periods=periods).isel(oscillation=0)
    miss = np.angle(np.exp(1j * (row.phase - phase)))
    return row.amplitude_lower <= 1.2 <= row.amplitude_upper, abs(
        miss
    ) <= row.phase_upper - row.phase


def intervals(bench):
    for periods in ("10", "9-11"):
        found = bench.each(periods, partial(covers, periods), 300)
        for name, covered in zip(("amplitude", "phase"), found.T, strict=True):
            bench.show(f"periods={periods!r}: the {name} is in its interval", covered, (0.9, 0.98))


if __name__ == "__main__":
    main(__doc__, level, calendar, power, limits, intervals)
