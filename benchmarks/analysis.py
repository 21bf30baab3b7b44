"""`analyse`, with no option given: python benchmarks/analysis.py [PART ...]

All parts take about an hour on two cores. The exit code is 1 if a figure misses its target.
"""

import time
from functools import partial
from unittest import mock

import numpy as np
from scipy.stats import zscore

import mcssa_framework as mc
from bench import main, wave
from noises import NOISES, red, resonance, running_mean


def analyse(x, rng, n_surrogates=39, **options):
    """Without the ranking of the nulls, which takes half the time and cannot change a verdict."""
    with mock.patch("mcssa_framework._engine.analysis.bic_of_nulls", return_value=np.zeros(5)):
        return mc.analyse(x, n_surrogates=n_surrogates, workers=1, rng=rng, **options)


def confirmed(draw, n, rng):
    return bool(analyse(draw(n, rng), rng).confirmed.any())


def seasons_on_a_curve(rng):
    """Fifty years by month: a curved trend, and a season that grows."""
    t = np.arange(600)
    x = red(600, rng) + (t / 60) ** 2 + wave(600, 1 / 12, 5) * (1 + t / 2000)
    found = analyse(x, rng, dt="1 month")
    return bool(found.confirmed.any())


def level(bench):
    means = {f"Running mean of {points}": partial(running_mean, points) for points in (2, 5, 12)}
    for n in (200, 1000):
        pooled = []
        for name, draw in (NOISES | means).items():
            case = f"N = {n}, {name}"
            found = bench.each(case, partial(confirmed, draw, n), 400)
            pooled.append(bench.show(case, found, (0, 0.075)))
        bench.show(f"N = {n}, pooled", pooled, (0, 0.075))
    case = "Seasons on a curved trend"
    bench.show(case, bench.each(case, seasons_on_a_curve, 300), (0, 0.075))


CYCLES = {
    "steady": lambda rng: wave(600, 0.2, 0.33, rng.uniform(0, 7)),
    "wandering": lambda rng: 0.42 * resonance(600, rng, 0.2, 0.01),
    "wandering, scaled in each record": lambda rng: 0.42 * zscore(resonance(600, rng, 0.2, 0.01)),
}


def finds(name, rng):
    cycle = CYCLES[name](rng)
    x = red(600, rng) + cycle
    found = analyse(x, rng, 199)
    default = mc.detect(x, 60, n_surrogates=199, cross_check=False, workers=1, rng=rng)
    return bool((found.confirmed & (abs(found.frequency - 0.2) < 0.02)).any()), bool(default.reject)


def power(bench):
    for name, target in zip(CYCLES, (0.8, 0.9, 0.9), strict=True):
        ours, default = bench.each(name, partial(finds, name), 300).T
        bench.show(f"{name}: analyse", ours, (target, 1))
        bench.show(f"{name}: the default detect", default)


def finds_what_it_promised(n, rng):
    """One record says what could be found, and others of the same noise are given that."""
    promise = analyse(red(n, rng), rng, 199).detectable_amplitude
    cycles = [wave(n, 1 / float(a.trial_period), float(a), rng.uniform(0, 7)) for a in promise]
    return [analyse(red(n, rng) + cycle, rng, 199).p_global <= 0.05 for cycle in cycles]


def detectable(bench):
    for n in (100, 600):
        found = bench.each(f"detectable {n}", partial(finds_what_it_promised, n), 75)
        for rank, row in enumerate(found.T):
            bench.show(f"N = {n}: power at the detectable amplitude, period {rank + 1}", row)


def speed(bench):
    rng = np.random.default_rng(0)
    mc.analyse(red(100, rng) + wave(100, 0.1, 3))  # Imports are not to count.
    for n in (1000, 25_000):
        x = red(n, rng) + wave(n, 0.1, 1) + resonance(n, rng, 0.3, 0.005)
        start = time.process_time()
        mc.detect(x, cross_check=False, workers=1, rng=0)
        middle = time.process_time()
        mc.analyse(x, workers=1, rng=0)
        ratio = (time.process_time() - middle) / (middle - start)
        bench.figure(f"N = {n}: CPU time over one default test", ratio, (0, 40))


if __name__ == "__main__":
    main(__doc__, power, speed, detectable, level)
