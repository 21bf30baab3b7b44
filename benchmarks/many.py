"""Stacks of records and ensembles of ages: python benchmarks/many.py [PART ...]

All parts take about 30 minutes on two cores. The exit code is 1 if a figure misses its target.
"""

import time
from functools import partial

import numpy as np

import mcssa_framework as mc
import uneven
from analysis import line
from bench import analyse, main
from noises import red


def stack(n, count, common, rng):
    """The first tenth of the records have a cycle. All share so much of their noise's variance."""
    own, shared = np.array([red(n, rng) for _ in range(count)]), red(n, rng)
    x = (1 - common) ** 0.5 * own + common**0.5 * shared
    x[: count // 10] += [line(n, rng, rng.uniform(0.1, 0.4), 1) for _ in range(count // 10)]
    return x.T


def discoveries(common, rng):
    found = mc.analyse(stack(120, 200, common, rng), dim="time", workers=1, rng=rng)
    confirmed = found.confirmed.any("oscillation").values
    return confirmed[20:].sum() / max(confirmed.sum(), 1), confirmed[:20].mean()


def false_discoveries(bench):
    for case, common in (("Independent", 0), ("Half of the noise in common", 0.5)):
        false, power = bench.each(case, partial(discoveries, common), 32).T
        error = false.std(ddof=1) / len(false) ** 0.5
        bench.figure(f"{case}: false discovery rate (error {error:.3f})", false.mean(), (0, 0.06))
        bench.figure(f"{case}: share of the cycles found", power.mean())


def seconds(work):
    start = time.perf_counter()
    work()
    return time.perf_counter() - start


def age_model(n, rng, error):
    """Ages a step apart, whose rate wanders by this share, with a memory of a twentieth of them."""
    rate = red(n, rng, 1 - 20 / n) * np.sqrt(1 - (1 - 20 / n) ** 2)
    return np.cumsum(np.exp(error * rate))


def dated(rng, amplitude, members, n=200):
    """The record at the members' median ages; and the members. The true ages are one more."""
    true, *ensemble = (age_model(n, rng, 0.06) for _ in range(members + 1))
    x = uneven.red(true, rng) + amplitude * np.sin(2 * np.pi * (true / 12 + rng.random()))
    return uneven.series(np.median(ensemble, axis=0), x), np.transpose(ensemble)


def with_ages(amplitude, rng):
    x, ages = dated(rng, amplitude, 30)
    found = [analyse(x, rng, ages=own).mcssa.table() for own in (ages, None)[: 1 + bool(amplitude)]]
    rows = [own[own.confirmed][:1] for own in found]
    return [len(rows[0]), *(((x.period_lower <= 12) & (x.period_upper >= 12)).any() for x in rows)]


def ages(bench):
    bench.show("Level", bench.each("level", partial(with_ages, 0), 400)[:, 0], (0, 0.06))
    found = bench.each("coverage", partial(with_ages, 1.5), 80).astype(bool)
    _, covered, without = found[bench.show("A cycle is confirmed", found[:, 0])].T
    bench.show("The period is in its interval", covered, (0.9, 1))
    bench.show("The same, with the ages taken as exact", without)


def speed(bench):
    x = stack(300, round(1000 * bench.share), 0, rng := np.random.default_rng(0))
    mc.analyse(x[:, 0])  # Imports are not to count.
    some = x.T[:: x.shape[1] // 10]
    alone = seconds(lambda: [mc.analyse(each, rng=0) for each in some]) * x.shape[1] / len(some)
    for name, workers in (("by default", None), ("on one core", 1)):
        together = seconds(partial(mc.analyse, x, dim="time", workers=workers, rng=0))
        case = f"{x.shape[1]} records, {name}: times as fast as one call each"
        bench.figure(case, alone / together, None if workers else (10, np.inf))
    x, ages = dated(rng, 1.5, 100, 300)
    ratio = seconds(lambda: mc.analyse(x, ages=ages, rng=0)) / seconds(lambda: mc.analyse(x, rng=0))
    bench.figure("100 members: time over one analysis", ratio, (0, 20))


if __name__ == "__main__":
    main(__doc__, false_discoveries, ages, speed)
