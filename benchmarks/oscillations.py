"""`extract`, after the default `detect`: python benchmarks/oscillations.py [PART ...]

All parts take about five minutes on two cores. The exit code is 1 if a figure misses its target.
"""

import time
from functools import partial

import numpy as np

import mcssa_framework as mc
from bench import main, wave
from noises import red

N, WINDOW = 600, 60


def listed(x, rng, **options):
    result = mc.detect(x, WINDOW, n_surrogates=99, workers=1, rng=rng, **options)
    return mc.extract(x, result, workers=1)


def resolves(amplitudes, rng):
    frequencies = 0.2 + np.array([0, 3 / N])
    pair = zip(frequencies, amplitudes, rng.uniform(0, 7, 2), strict=True)
    found = listed(red(N, rng) + sum(wave(N, *line) for line in pair), rng).frequency.values
    found = np.sort(found[abs(found - 0.2) < 0.02])
    return len(found) == 2 and np.allclose(found, frequencies, atol=0.5 / N)


def pairs(bench):
    for amplitudes in ((1, 1), (3, 1.5)):
        case = f"two rows for amplitudes {amplitudes}"
        bench.show(case, bench.each(case, partial(resolves, amplitudes), 30), (0.9, 1))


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
        found = bench.each(name, partial(has_false_row, name), 100)
        bench.show(f"a false row beside {name}", found, (0, 0.07))


def speed(bench):
    rng = np.random.default_rng(0)
    for n, count in ((1000, 1), (1000, 30), (4000, 100)):
        frequencies = (np.arange(count) + rng.uniform(0.3, 0.7, count)) * 0.45 / count + 0.02
        x = red(n, rng) + sum(wave(n, f, 3, rng.uniform(0, 7)) for f in frequencies)
        result, start = mc.detect(x, workers=1, rng=0), time.process_time()
        mc.detect(x, workers=1, cross_check=False, rng=0)
        middle = time.process_time()
        rows = mc.extract(x, result, workers=1).sizes["oscillation"]
        ratio = (time.process_time() - middle) / (middle - start)
        bench.figure(f"N = {n}, {count} lines, {rows} rows: CPU time over one test", ratio)


if __name__ == "__main__":
    main(__doc__, pairs, false_rows, speed)
