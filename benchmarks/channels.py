"""The joint test of several channels: python benchmarks/channels.py [PART ...]

All parts take about 25 minutes of one core. The exit code is 1 if a figure misses its target.
Records have 300 steps and the window is 30, unless a case says otherwise.
"""

import resource
import time
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from multiprocessing import get_context

import numpy as np
import xarray as xr

import mcssa_framework as mc
from bench import analyse, main
from noises import red

N, WINDOW = 300, 30
LEVEL, CONFIRMED = (0.035, 0.07), (0, 0.08)


def sources(phis, n, rng):
    """Independent red noises of variance 1, one a column."""
    return np.transpose([red(n, rng, phi) * np.sqrt(1 - phi**2) for phi in phis])


def unlike(count):
    return np.linspace(0.1, 0.92, count)


def mixed(phis, n, rng):
    return sources(phis, n, rng) @ rng.standard_normal((len(phis), len(phis)))


def many(count, n, rng):
    """500 channels from so many sources of unlike memory, whose variances fall as 1 / rank."""
    patterns = rng.standard_normal((count, 500)) / np.sqrt(np.arange(1, count + 1))[:, None]
    return sources(rng.uniform(0.1, 0.92, count), n, rng) @ patterns


def rate(bench, case, draw, runs, target=None, **options):
    # With 19 surrogates a test at 0.05 is as exact as with 999, and only its power is less.
    options = {"true_noise": draw, "channels": True, "n_surrogates": 19} | options
    found = bench.simulate(case, N, WINDOW, runs, **options)
    bench.show(case, found.reject.values, target)
    return found


def level(bench):
    for count in (2, 4, 8, 20):
        for memory, phis in (("like", [0.7] * count), ("unlike", unlike(count))):
            rate(bench, f"{count} channels, {memory} memory", partial(mixed, phis), 1000, LEVEL)
    for count in (30, 500):
        case = f"500 channels of {count} sources, n_pcs=10"
        rate(bench, case, partial(many, count), 1000, LEVEL, n_pcs=10)


def gaps(bench):
    rng, draw = np.random.default_rng(0), partial(mixed, unlike(4))
    patterns = {
        "10% missing in each": rng.random((N, 4)) < 0.1,
        "10% missing in all at once": rng.random(N) < 0.1,
        "one starts 40% late": (np.arange(N)[:, None] < 0.4 * N) & (np.arange(4) == 0),
    }
    for name, missing in patterns.items():
        rate(bench, f"4 channels, {name}", draw, 1000, LEVEL, missing=missing)
    case, missing = "500 channels of 30 sources, 10% missing", rng.random((N, 500)) < 0.1
    rate(bench, case, partial(many, 30), 300, LEVEL, missing=missing)


def lagging(lag, n, rng):
    """The second of four channels repeats the first, with noise of its own half as large."""
    x = sources([0.7] * 4, n + lag, rng)
    x[lag:, 1] = x[:-lag, 0] + 0.5 * x[lag:, 1]
    return x[lag:]


def with_error(n, rng):
    x = mixed(unlike(4), n, rng)
    return x + 0.5 * x.std(axis=0) * rng.standard_normal(x.shape)


def inexact(bench):
    cases = {f"one channel lags another by {lag}": partial(lagging, lag) for lag in (1, 5)}
    for case, draw in (cases | {"white error on each channel": with_error}).items():
        rate(bench, case, draw, 500)


def travelling(count, n, rng):
    turns = 0.13 * np.arange(n)[:, None] + np.arange(count) / count + rng.random()
    wave = 0.25 * np.sqrt(4 / count) * np.cos(2 * np.pi * turns)
    return (sources(unlike(count), n, rng) + wave) @ rng.standard_normal((count, count))


def power(bench):
    for count, least in ((4, 0.85), (8, 0.5)):
        draw, case = partial(travelling, count), f"power, {count} channels"
        rate(bench, case, draw, 500, (least, 1), n_surrogates=199)
        rate(bench, f"{case}: projection", draw, 200, n_surrogates=199, statistic="projection")


def published(bench):
    own = partial(rate, bench, draw=partial(mixed, unlike(4)), basis="empirical")
    for statistic in ("procrustes", "projection"):
        own(f"space-time vectors, {statistic}", runs=200, statistic=statistic)


def calibrated(bench):
    test = {"basis": "empirical", "statistic": "procrustes", "calibrate": 19}
    rate(bench, "procrustes, calibrated", partial(mixed, unlike(4)), 100, **test)


def confirms(draw, n, rng):
    return bool(analyse(draw(n, rng), rng, channels=True).confirmed.any())


def finds_wave(count, rng):
    found = analyse(travelling(count, N, rng), rng, 199, channels=True)
    return bool((found.confirmed & (abs(found.frequency - 0.13) < 0.01)).any())


def analysis(bench):
    cases = {
        "3 channels of 24 values": (partial(sources, [0.6] * 3), 24),
        "4 channels of 48 values": (partial(mixed, unlike(4)), 48),
        "4 channels": (partial(mixed, unlike(4)), N),
        "white error on each channel": (with_error, N),
        "one channel lags another by 5": (partial(lagging, 5), N),
    }
    for name, case in cases.items():
        found = bench.each(name, partial(confirms, *case), 120)
        bench.show(f"analyse confirms anything: {name}", found, CONFIRMED)
    for count in (4, 8):
        case = f"analyse confirms the wave: {count} channels"
        bench.show(case, bench.each(case, partial(finds_wave, count), 40))


def covered(rng):
    """Whether the intervals hold a steady wave's period, and its amplitude in each channel."""
    amplitude, x = np.array([1.0, 0.7, 0.5, 0.3]), mixed(unlike(4), N, rng)
    turns = np.arange(N)[:, None] / 7.7 + rng.random(4)
    x = x / x.std(axis=0) + amplitude * np.cos(2 * np.pi * turns)
    options = {"n_surrogates": 19, "cross_check": False, "workers": 1, "rng": rng}
    found = mc.extract(x, mc.detect(x, WINDOW, channels=True, **options), workers=1)
    row = found.mcssa.near(1 / 7.7)
    inside = (row.amplitude_lower <= amplitude) & (amplitude <= row.amplitude_upper)
    return [
        found.sizes["oscillation"] > 1,
        row.period_lower <= 7.7 <= row.period_upper,
        *inside.values,
    ]


def oscillations(bench):
    found = bench.each("covered", covered, 100)
    bench.show("extract: a second row beside one wave", found[:, 0])
    bench.show("extract: the period's interval holds it", found[:, 1])
    bench.show("extract: an amplitude's interval holds it", found[:, 2:])


def seconds(x, window, **options):
    start = time.process_time()
    mc.detect(x, window, cross_check=False, workers=1, progress=False, rng=0, **options)
    return time.process_time() - start


def speed(bench):
    for n in (300, 1000):
        x = mixed(unlike(20), n, np.random.default_rng(0))
        for count in (2, 8, 20):
            turns = [
                (seconds(x[:, :count], n // 10, channels=True), seconds(x[:, 0], n // 10))
                for _ in range(5)
            ]
            joint, one = np.median(turns, axis=0)
            bench.figure(
                f"N = {n}, time over {count} times one series'", joint / one / count, (0, 3)
            )


def peak_gigabytes(lazy):
    """Of a whole process that makes a field, tests it, and extracts its wave."""
    rng, lat = np.random.default_rng(0), np.linspace(-80, 80, 100)
    values = sources(unlike(30), 600, rng) @ rng.standard_normal((30, 10_000))
    values += np.cos(2 * np.pi * (np.arange(600)[:, None] / 40 + np.arange(10_000) / 100))
    values += rng.standard_normal(values.shape)
    x = xr.DataArray(values.reshape(600, 100, 100), {"lat": lat}, ("time", "lat", "lon"))
    x = x.chunk(lat=10) if lazy else x
    mc.extract(x, mc.detect(x, 60, channels=("lat", "lon"), n_pcs=10, rng=0))
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * 1024 / 1e9


def memory(bench):
    for lazy in (False, True):
        with ProcessPoolExecutor(1, get_context("spawn")) as fresh:
            peak = fresh.submit(peak_gigabytes, lazy).result()
        bench.figure(f"10,000 cells by 600 months{', with Dask' * lazy}: GB", peak, (0, 1))


if __name__ == "__main__":
    tests = power, level, gaps, inexact, published, calibrated
    main(__doc__, speed, memory, *tests, oscillations, analysis)
