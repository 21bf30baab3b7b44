"""The list of oscillations: python benchmarks/oscillations.py [PART ...]

All parts take about ten minutes on two cores. The exit code is 1 if a figure misses its target.
"""

import time
from functools import partial

import numpy as np

import mcssa_framework as mc
from bench import main, wave
from noises import long_memory, red, resonance

N, WINDOW = 600, 60


def listed(x, rng, **options):
    result = mc.detect(x, WINDOW, n_surrogates=99, workers=1, rng=rng, **options)
    return mc.extract(x, result, workers=1)


def covers(noise, frequency, amplitude, rng):
    """Whether the line is found; then whether it is in each interval, and is called steady."""
    found = listed(noise(N, rng) + wave(N, frequency, amplitude, rng.uniform(0, 7)), rng)
    found = found.sel(oscillation=abs(found.frequency - frequency) < 0.5 / WINDOW)
    if not found.sizes["oscillation"]:
        return [False] * 4
    row = found.isel(oscillation=0)
    return [
        True,
        bool(row.period_lower <= 1 / frequency <= row.period_upper),
        bool(row.amplitude_lower <= amplitude <= row.amplitude_upper),
        bool(row.width == 0),
    ]


def coverage(bench):
    for noise, frequency, amplitude in (
        (red, 0.2, 0.43),
        (red, 0.2, 2.0),
        (red, 0.03, 1.4),
        (long_memory, 0.13, 0.65),
        (long_memory, 0.02, 2.5),
    ):
        case = f"{noise.__name__}, frequency {frequency}, amplitude {amplitude}"
        found = bench.each(case, partial(covers, noise, frequency, amplitude), 500)
        bench.show(f"{case}: found", found[:, 0], (0.9, 1))
        _, period, size, steady = found[found[:, 0]].T
        bench.show(f"{case}: period covered", period, (0.92, 0.98))
        bench.show(f"{case}: amplitude covered", size, (0.92, 0.98))
        bench.show(f"{case}: called steady", steady)


def rows_of_resonance(frequency, deviation, damping, rng):
    found = listed(red(N, rng) + deviation * resonance(N, rng, frequency, damping), rng)
    inside = (found.period_lower <= 1 / frequency) & (found.period_upper >= 1 / frequency)
    return found.sizes["oscillation"], bool(inside.any())


def wandering(bench):
    for shape in ((0.2, 0.42, 0.01), (0.2, 1.5, 0.01), (0.08, 2.0, 0.005), (0.15, 1.0, 0.03)):
        case = "frequency {}, deviation {}, width {}".format(*shape)
        rows, inside = bench.each(case, partial(rows_of_resonance, *shape), 400).T
        bench.show(f"{case}: found", rows > 0)
        bench.figure(f"{case}: rows, where found", rows[rows > 0].mean(), (1, 1.2))
        bench.show(f"{case}: centre covered", inside[rows > 0], (0.9, 1))


def resolves(amplitudes, rng):
    frequencies = 0.2 + np.array([0, 3 / N])
    pair = zip(frequencies, amplitudes, rng.uniform(0, 7, 2), strict=True)
    found = listed(red(N, rng) + sum(wave(N, *line) for line in pair), rng).frequency.values
    found = np.sort(found[abs(found - 0.2) < 0.02])
    return len(found) == 2 and np.allclose(found, frequencies, atol=0.5 / N)


def pairs(bench):
    for amplitudes in ((1, 1), (3, 1.5)):
        case = f"two rows for amplitudes {amplitudes}"
        bench.show(case, bench.each(case, partial(resolves, amplitudes), 300), (0.9, 1))


BESIDE = {
    "nothing": (0, []),
    "a strong line": (wave(N, 0.11, 10), [0.11]),
    "a trend": (np.arange(N) / 60, []),
    "a curved trend and a line": ((np.arange(N) / 150) ** 2 + wave(N, 0.11, 2), [0.11]),
}


def has_false_row(name, rng):
    signal, true = BESIDE[name]
    found = listed(red(N, rng) + signal, rng).frequency.values
    return len(found) > sum(np.any(abs(found - frequency) < 1 / N) for frequency in true)


def false_rows(bench):
    for name in BESIDE:
        found = bench.each(name, partial(has_false_row, name), 1000)
        bench.show(f"a false row beside {name}", found, (0, 0.07))


def speed(bench):
    rng = np.random.default_rng(0)
    for n, count in ((1000, 1), (1000, 30), (4000, 100), (24_000, 100)):
        frequencies = (np.arange(count) + rng.uniform(0.3, 0.7, count)) * 0.45 / count + 0.02
        x = red(n, rng) + sum(wave(n, f, 3, rng.uniform(0, 7)) for f in frequencies)
        result, start = mc.detect(x, workers=1, rng=0), time.process_time()
        mc.detect(x, workers=1, cross_check=False, rng=0)
        middle = time.process_time()
        rows = mc.extract(x, result, workers=1).sizes["oscillation"]
        ratio = (time.process_time() - middle) / (middle - start)
        bench.figure(f"N = {n}, {count} lines, {rows} rows: CPU time over one test", ratio, (0, 15))


if __name__ == "__main__":
    main(__doc__, coverage, wandering, pairs, false_rows, speed)
