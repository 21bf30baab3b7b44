"""`episodes`, and the strength of a row of `analyse`: python benchmarks/episodes.py [PART ...]

All parts take about 45 minutes on two cores. The exit code is 1 if a figure misses its target.
"""

import resource
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from multiprocessing import get_context

import numpy as np

import mcssa_framework as mc
import uneven
from analysis import GAPS, line
from bench import analyse, main
from noises import NOISES, one_outlier, red

N = 512


def gappy(gaps, n, rng):
    return np.where(GAPS[gaps](n, rng), np.nan, red(n, rng))


def at_times(times, n, rng):
    t = uneven.TIMES[times](n, rng)
    return uneven.series(t, uneven.NOISES["red plus white"](t, rng))


CASES = (
    NOISES
    | {"One gross outlier": one_outlier}
    | {f"Red, {name}": partial(gappy, name) for name in list(GAPS)[1:]}
    | {f"Red plus white, times: {name}": partial(at_times, name) for name in uneven.TIMES}
)


def episodes(x, rng, n_surrogates=19):
    return mc.episodes(x, n_surrogates=n_surrogates, workers=1, rng=rng)


def rejects(case, rng):
    return bool(episodes(CASES[case](N, rng), rng).reject)


def level(bench):
    found = [
        bench.show(case, bench.each(case, partial(rejects, case), 500), (0, 0.08)) for case in CASES
    ]
    bench.show("Pooled", found, (0.035, 0.06))


def burst(rng, frequency, amplitude, cycles, start=None):
    """Returns it with its first and last time."""
    length = cycles / frequency
    start = rng.uniform(0.1 * N, 0.9 * N - length) if start is None else start
    inside = (np.arange(N) >= start) & (np.arange(N) < start + length)
    return inside * line(N, rng, frequency, amplitude), start, start + length


def near(rows, frequency, start, end):
    return rows[(abs(rows.period * frequency - 1) < 0.15) & (rows.end > start) & (rows.start < end)]


def finds_faint(rng):
    wave, *times = burst(rng, 0.12, 1.6, 8)
    return len(near(episodes(red(N, rng) + wave, rng, 199).mcssa.table(), 0.12, *times)) > 0


def dates_strong(amplitude, cycles, rng):
    """Whether one row has both ends within two cycles; and whether there is no other."""
    wave, *times = burst(rng, 0.12, amplitude, cycles)
    every = episodes(red(N, rng) + wave, rng).mcssa.table()
    rows = near(every, 0.12, *times)
    right = len(rows) == 1 and np.abs(rows[["start", "end"]].values - times).max() <= 2 / 0.12
    return right, len(every) == 1


def tells_apart(first, second, pause, rng):
    one = burst(rng, first, 3, 170 * first, 60)
    other = burst(rng, second, 3, 170 * second, one[2] + pause)
    rows = episodes(red(N, rng) + one[0] + other[0], rng).mcssa.table()
    each = len(near(rows, first, *one[1:])), len(near(rows, second, *other[1:]))
    return each == (1, 1) and len(rows) == 2


def bursts(bench):
    bench.show("A faint burst of 8 cycles", bench.each("faint", finds_faint, 200), (0.65, 1))
    for amplitude, cycles in ((4, 8), (4, 25), (30, 12)):
        case = f"Amplitude {amplitude}, {cycles} cycles"
        right, alone = bench.each(case, partial(dates_strong, amplitude, cycles), 60).T
        bench.show(f"{case}: both ends within two cycles", right, (0.9, 1))
        bench.show(f"{case}: no other row", alone)
    for shape in ((0.1, 0.2, 0), (0.12, 0.08, 0), (0.15, 0.15, 60)):
        case = "Frequency {}, then {} after {} steps: just two rows".format(*shape)
        bench.show(case, bench.each(case, partial(tells_apart, *shape), 60), (0.9, 1))


def claims_change(noise, shape, rng):
    t = np.arange(400)
    x = NOISES[noise](400, rng)
    found = analyse(x / x.std() + SHAPES[shape](t, rng), rng)
    return bool((found.p_change[abs(found.frequency - 0.2) < 0.02] <= 0.05).any())


SHAPES = {
    "a faint steady line": lambda t, rng: line(len(t), rng, 0.2, 0.5),
    "a strong steady line": lambda t, rng: line(len(t), rng, 0.2, 5),
    "a wandering phase": lambda t, rng: (
        2 * np.sin(np.cumsum(0.4 * np.pi + rng.normal(0, 0.1, len(t))))
    ),
    "a line that doubles": lambda t, rng: line(len(t), rng, 0.2, 0.7) * (1 + t / len(t)),
}


def strength(bench):
    for shape in SHAPES:
        for noise in ("Red", "GARCH innovations", "Growing variance"):
            found = bench.each(
                case := f"{shape}, {noise}", partial(claims_change, noise, shape), 100
            )
            bench.show(
                f"A change is claimed: {case}", found, (0, 0.075) if "steady" in shape else None
            )


def gigabytes(n):
    rng = np.random.default_rng(0)
    mc.episodes(red(n, rng) + line(n, rng, 0.1, 1) * (np.arange(n) < n / 3), n_surrogates=99, rng=0)
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6


def memory(bench):
    with ProcessPoolExecutor(1, get_context("spawn")) as fresh:
        bench.figure("N = 100,000: GB", fresh.submit(gigabytes, 100_000).result(), (0, 1))


if __name__ == "__main__":
    main(__doc__, level, bursts, strength, memory)
