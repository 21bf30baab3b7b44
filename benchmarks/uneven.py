"""`analyse` at uneven times, with no option given: python benchmarks/uneven.py [PART ...]

All parts take about 20 minutes on two cores. `star` and `speed` need astropy. The exit code is 1 if
a figure misses its target.
"""

import resource
import time
from concurrent.futures import ProcessPoolExecutor
from contextlib import suppress
from functools import partial
from multiprocessing import get_context

import numpy as np
import pandas as pd

import mcssa_framework as mc
from bench import analyse, main
from noises import power_law

_FINE = 8  # Points a step, of the grid on which a power law is drawn.


def core(n, rng):
    """The step triples along it."""
    return np.cumsum(np.linspace(0.5, 1.5, n) * rng.uniform(0.7, 1.3, n))


def random_times(n, rng):
    return np.sort(rng.uniform(0, n, n))


def nightly(n, rng):
    """On half of the nights of eight months a year, within three hours of midnight."""
    nights = np.flatnonzero((np.arange(9 * n) % 365 < 240) & (rng.random(9 * n) < 0.5))[:n]
    return nights + rng.uniform(-0.125, 0.125, n)


def campaigns(n, rng):
    """Four, which cover a fifth of the time."""
    starts = n * (1.25 * np.arange(4) + rng.uniform(0, 0.5, 4))
    return np.sort(np.resize(starts, n) + rng.uniform(0, n / 4, n))


def red(times, rng, shocks=None):
    """Of variance 1, with a memory of five usual steps."""
    decay = np.exp(-np.diff(times) / (5 * np.median(np.diff(times))))
    x = rng.standard_normal(len(times)) if shocks is None else shocks
    for k, phi in enumerate(decay.tolist(), 1):
        x[k] = phi * x[k - 1] + (1 - phi**2) ** 0.5 * x[k]
    return x


def sampled(exponent, times, rng):
    index = np.rint(_FINE * (times - times[0]) / np.median(np.diff(times))).astype(int)
    grid = power_law(exponent, index[-1] + 3, rng)
    place = _FINE * (times - times[0]) / np.median(np.diff(times))
    return np.interp(place, np.arange(len(grid)), grid)


TIMES = {"a core": core, "random": random_times, "nightly": nightly, "campaigns": campaigns}
NOISES = {
    "white": lambda t, rng: rng.standard_normal(len(t)),
    "red": red,
    "red plus white": lambda t, rng: red(t, rng) + 0.7 * rng.standard_normal(len(t)),
    "flicker": partial(sampled, 1),
    "random walk": lambda t, rng: np.cumsum(
        np.diff(t, prepend=0).clip(0) ** 0.5 * rng.normal(size=len(t))
    ),
    "steep": partial(sampled, 3),
    "heavy tails": lambda t, rng: red(t, rng, rng.standard_t(3, len(t))),
}


def series(times, values):
    return pd.Series(values, pd.Index(times, name="JD"))


def confirms(times, noise, n, rng):
    t = TIMES[times](n, rng)
    return bool(analyse(series(t, NOISES[noise](t, rng)), rng).confirmed.any())


def level(bench):
    for n, runs in ((50, 80), (200, 80), (5000, 10)):
        found = np.array(
            [
                [
                    bench.each(f"{n} {times} {noise}", partial(confirms, times, noise, n), runs)
                    for noise in NOISES
                ]
                for times in TIMES
            ]
        )
        if runs > 10:
            worst = np.unravel_index(found.mean(axis=2).argmax(), found.shape[:2])
            name = f"{list(TIMES)[worst[0]]}, {list(NOISES)[worst[1]]}"
            bench.show(f"N = {n}, the highest case ({name})", found[worst], (0, 0.08))
            for names, groups in ((TIMES, found), (NOISES, found.swapaxes(0, 1))):
                for name, group in zip(names, groups, strict=True):
                    bench.show(f"N = {n}, {name}", group, (0, 0.08))
        bench.show(f"N = {n}, pooled", found, (0.04, 0.06))


WIDTHS = (1, 1.5, 2.5)  # Of the bins, in mean steps.


def finds(times, rng):
    """At the true times, and with each width of bin."""
    t, found = TIMES[times](200, rng), []
    mean_step = np.ptp(t) / 200
    period = 9.3 * mean_step
    x = series(t, NOISES["red plus white"](t, rng) + 0.8 * np.sin(2 * np.pi * t / period))
    for resample in (None, *(width * mean_step for width in WIDTHS)):
        found.append(False)
        with suppress(mc.InputError):  # Most bins are empty.
            rows = analyse(x, rng, 39, resample=resample)
            found[-1] = bool((rows.confirmed & (abs(rows.period / period - 1) < 0.1)).any())
    return found


def power(bench):
    for times in ("a core", "random", "nightly"):
        ours, *binned = bench.each(times, partial(finds, times), 120).T
        best = max(binned, key=np.mean)
        bench.show(f"{times}: at the true times", ours, (best.mean() - 0.05, 1))
        bench.show(f"{times}: the best resample", best)


BAND = 1 / 100, 1 / 0.3


def finds_star(amplitude, rng):
    from astropy.timeseries import LombScargle

    t = nightly(200, rng)
    x = red(t, rng) + amplitude * np.sin(2 * np.pi * (t / 0.6 + rng.random()))
    rows = analyse(series(t, x), rng, band=BAND).mcssa.table()
    frequency, height = LombScargle(t, x).autopower(
        minimum_frequency=BAND[0], maximum_frequency=BAND[1]
    )
    ours = rows.period[rows.confirmed].to_numpy()
    right = abs(np.array([*ours[:1], 0][0]) / 0.6 - 1) < 0.005
    return right, abs(frequency[height.argmax()] * 0.6 - 1) < 0.005, len(ours) > 1


def star(bench):
    for amplitude in (0.95,):
        ours, theirs, more = bench.each(f"star {amplitude}", partial(finds_star, amplitude), 40).T
        bench.show(f"amplitude {amplitude}: astropy's highest peak is right", theirs)
        target = (0.9, 1) if theirs.mean() >= 0.95 else None
        bench.show(f"amplitude {amplitude}: our first row is confirmed and right", ours, target)
        bench.show(f"amplitude {amplitude}: a further row is confirmed", more)


def seconds_and_gigabytes(n, n_surrogates):
    rng = np.random.default_rng(0)
    t = random_times(n, rng)
    x = series(t, red(t, rng) + np.sin(t))
    analyse(x[:50], rng)  # Imports are not to count.
    start = time.process_time()
    analyse(x, rng, n_surrogates)
    return time.process_time() - start, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6


def speed(bench):
    from astropy.timeseries import LombScargle

    def measured(*case):
        with ProcessPoolExecutor(1, get_context("spawn")) as fresh:
            return fresh.submit(seconds_and_gigabytes, *case).result()

    t = random_times(1000, rng := np.random.default_rng(0))
    theirs, start = LombScargle(t, red(t, rng) + np.sin(t)), time.process_time()
    same = {"maximum_frequency": 0.5 / np.median(np.diff(t)), "samples_per_peak": 3}
    theirs.false_alarm_probability(0.1, "bootstrap", method_kwds={"n_bootstraps": 999}, **same)
    ratio = measured(1000, 999)[0] / (time.process_time() - start)
    bench.figure("N = 1,000: time over astropy's bootstrap", ratio, (0, 3))
    (short, _), (long, peak) = (measured(n, 99) for n in (10_000, 100_000))
    bench.figure("N = 100,000 over N = 10,000: time", long / short, (0, 14))
    bench.figure("N = 100,000: GB", peak, (0, 1))


if __name__ == "__main__":
    main(__doc__, level, power, star, speed)
