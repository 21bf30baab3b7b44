"""`analyse`, with no option given: python benchmarks/analysis.py [PART ...]

All parts take about 45 minutes on two cores. The exit code is 1 if a figure misses its target.
"""

import resource
import time
import warnings
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from multiprocessing import get_context

import numpy as np
from scipy.signal import sawtooth
from scipy.stats import zscore

import mcssa_framework as mc
from bench import analyse, main, wave
from noises import NOISES, PROCESSED, red, resonance, seasonal_variance

EACH, POOLED, COVERS = (0, 0.075), (0.04, 0.06), (0.9, 0.98)


def unit_red(n, rng):
    return red(n, rng) * np.sqrt(1 - 0.7**2)


def line(n, rng, frequency, amplitude):
    return wave(n, frequency, amplitude, rng.uniform(0, 2 * np.pi))


def confirmed_rows(x, rng, **options):
    rows = analyse(x, rng, **options).mcssa.table()
    return rows[rows.confirmed]


def confirms(draw, n, rng):
    monthly = {"dt": "1 month"} if draw in (seasonal_variance, seasons_on_a_curve) else {}
    return bool(analyse(draw(n, rng), rng, **monthly).confirmed.any())


def seasons_on_a_curve(n, rng):
    """By month: a curved trend, and a season that grows."""
    t = np.arange(n)
    return red(n, rng) + (t / 60) ** 2 + wave(n, 1 / 12, 5) * (1 + t / 2000)


def false_alarms(bench, cases, runs):
    found = [
        bench.show(case, bench.each(case, partial(confirms, *each), runs), EACH)
        for case, each in cases.items()
    ]
    return np.concatenate(found)


def level(bench):
    for n in (200, 1000):
        cases = {f"N = {n}, {name}": (draw, n) for name, draw in NOISES.items()}
        bench.show(f"N = {n}, pooled", false_alarms(bench, cases, 200), POOLED)


def processed(bench):
    cases = PROCESSED | {"Seasons on a curved trend": (seasons_on_a_curve, 600)}
    bench.show("Pooled", false_alarms(bench, cases, 200), POOLED)


CYCLES = {
    "steady": (0.88, lambda rng: line(600, rng, 0.2, 0.33)),
    "wandering": (0.89, lambda rng: 0.42 * zscore(resonance(600, rng, 0.2, 0.01))),
}


def finds(name, rng):
    x = red(600, rng) + CYCLES[name][1](rng)
    rows = confirmed_rows(x, rng, n_surrogates=499)
    default = mc.detect(x, 60, n_surrogates=199, cross_check=False, workers=1, rng=rng)
    return bool((abs(rows.frequency - 0.2) < 0.02).any()), bool(default.reject)


def power(bench):
    for name, (target, _) in CYCLES.items():
        ours, default = bench.each(name, partial(finds, name), 250).T
        bench.show(f"{name}: analyse", ours, (target, 1))
        bench.show(f"{name}: the default detect", default)


GAPS = {
    "complete": lambda n, rng: np.zeros(n, bool),
    "30% missing at random": lambda n, rng: rng.random(n) < 0.3,
    "weekends missing": lambda n, rng: np.arange(n) % 7 >= 5,
    "one long gap": lambda n, rng: abs(np.arange(n) / n - rng.uniform(0.3, 0.7)) < 0.15,
}


def finds_slow_line(amplitude, gaps, rng):
    cycles = rng.uniform(2.5, 6)
    x = unit_red(400, rng) + line(400, rng, cycles / 400, amplitude)
    rows = confirmed_rows(np.where(GAPS[gaps](400, rng), np.nan, x), rng)
    return bool((abs(400 * rows.frequency - cycles) < 0.5).any())


def few_cycles(bench):
    cases = [(size, "complete") for size in (3, 10, 100, 10_000)]
    for size, gaps in [*cases, (10, "30% missing at random"), (10, "one long gap")]:
        case = f"2.5 to 6 cycles, amplitude {size}, {gaps}"
        found = bench.each(case, partial(finds_slow_line, size, gaps), 50)
        bench.show(case, found, (0.95, 1) if size >= 10 else None)


def rows_of_resonance(n, width, gaps, rng):
    x = unit_red(n, rng) + 3 * resonance(n, rng, 0.2, width)
    return len(confirmed_rows(np.where(GAPS[gaps](n, rng), np.nan, x), rng))


def one_row(bench):
    cases = [(480, width, gaps, 30) for width in (0.005, 0.05) for gaps in GAPS]
    cases += [(5000, 0.001, "weekends missing", 10), (20_000, 0.01, "complete", 6)]
    for *shape, runs in [*cases, (100_000, 0.01, "complete", 2)]:
        case = "N = {}, width {}, {}".format(*shape)
        rows = bench.each(case, partial(rows_of_resonance, *shape), runs)
        bench.figure(f"{case}: confirmed rows", rows.mean(), (0.95, 1.15))


def beside_wandering(rng):
    x = unit_red(400, rng) + line(400, rng, 0.131, 2) + 3 * resonance(400, rng, 0.1, 0.01)
    return bool((abs(confirmed_rows(x, rng).frequency - 0.131) < 0.5 / 400).any())


def beside_the_year(rng):
    frequency = 1 / 12 + rng.choice([-1, 1]) / 480
    x = unit_red(480, rng) + line(480, rng, 1 / 12, 3) + line(480, rng, frequency, 2)
    rows = confirmed_rows(x, rng, dt="1 month")
    return bool((abs(rows.frequency / 12 - frequency) < 0.5 / 480).any())


def neighbours(bench):
    for case, trial in (
        ("a line beside a wandering cycle", beside_wandering),
        ("a line one Fourier bin from the year", beside_the_year),
    ):
        bench.show(f"{case}: its own row", bench.each(case, trial, 60), (0.9, 1))


def covers(frequency, size, width, rng):
    """Whether it is found; and whether its period and amplitude are in their intervals."""
    n = 400
    cycle = (
        zscore(resonance(n, rng, frequency, width)) if width else line(n, rng, frequency, 2**0.5)
    )
    rows = confirmed_rows(unit_red(n, rng) + size * cycle, rng)
    if not len(rows := rows[abs(rows.frequency - frequency) < max(width, 2 / n)]):
        return [False] * 4
    row = rows.iloc[0]
    return [
        True,
        row.period_lower <= 1 / frequency <= row.period_upper,
        row.amplitude_lower <= size * 2**0.5 <= row.amplitude_upper,
        row.width == 0,
    ]


def intervals(bench):
    lines = [(0.2, 0.3, 0), (0.2, 2, 0), (0.02, 1.5, 0)]
    for shape in [*lines, (0.1, 2, 0.003), (0.2, 1, 0.02), (0.1, 1, 0.025), (0.15, 1.5, 0.05)]:
        case = "frequency {}, deviation {}, width {}".format(*shape)
        found = bench.each(case, partial(covers, *shape), 150)
        _, period, amplitude, steady = found[bench.show(f"{case}: found", found[:, 0])].T
        bench.show(f"{case}: period covered", period, COVERS)
        bench.show(f"{case}: amplitude covered", amplitude, COVERS)
        bench.show(f"{case}: called steady", steady)


SHAPES = {
    "sawtooth": lambda turns: 3 * sawtooth(2 * np.pi * turns),
    "pulse": lambda turns: 5.0 * (turns % 1 < 0.12),
    "eclipse": lambda turns: -4 * dip(turns) - 2 * dip(turns + 0.5),
}


def dip(turns):
    return np.exp(-(((turns % 1 - 0.5) / 0.05) ** 2))


def names_harmonics(shape, rng):
    """Of the confirmed rows but one, the share that is named a harmonic."""
    turns = np.arange(800) / rng.uniform(20, 70) + rng.random()
    rows = confirmed_rows(unit_red(800, rng) + SHAPES[shape](turns), rng)
    return (rows.harmonic_of >= 0).sum() / max(len(rows) - 1, 1)


def names_unrelated(count, rng):
    frequencies = np.exp(rng.uniform(np.log(0.008), np.log(0.45), count))
    x = unit_red(600, rng) + sum(line(600, rng, f, rng.uniform(1, 3)) for f in frequencies)
    return np.arange(count) < (confirmed_rows(x, rng).harmonic_of >= 0).sum()


def harmonics(bench):
    for shape in SHAPES:
        found = bench.each(shape, partial(names_harmonics, shape), 30)
        bench.figure(f"{shape}: mean share of harmonics named", found.mean(), (0.9, 1))
        bench.show(f"{shape}: records with all named", found == 1)
    for count in (2, 4):
        found = bench.each(case := f"{count} unrelated lines", partial(names_unrelated, count), 100)
        bench.show(f"{case}: lines named a harmonic", found, (0, 0.05))
        bench.show(f"{case}: records with any so named", found[:, 0])


NOISE_AHEAD = {
    "red noise": unit_red,
    "a random walk": lambda n, rng: 0.3 * rng.normal(size=n).cumsum(),
}


def forecast_covers(noise, width, rng):
    cycle = 1.4 * resonance(324, rng, 0.08, width) if width else line(324, rng, 0.08, 2)
    x = NOISE_AHEAD[noise](324, rng) + cycle
    ahead = mc.forecast(analyse(x[:300], rng), 24, confidence=0.9, n_surrogates=399, rng=rng)
    return float(np.mean((ahead.lower <= x[300:]) & (x[300:] <= ahead.upper)))


def forecasts(bench):
    for noise, width in (("red noise", 0), ("a random walk", 0), ("red noise", 0.005)):
        case = f"90% intervals, a {'wandering' if width else 'steady'} cycle on {noise}"
        shares = bench.each(case, partial(forecast_covers, noise, width), 200)
        bench.figure(
            f"{case} (error {shares.std() / len(shares) ** 0.5:.3f})", shares.mean(), (0.86, 0.94)
        )


def finds_what_it_promised(n, rng):
    """One record says what could be found, and others of the same noise are given that."""
    promise = mc.analyse(red(n, rng), n_surrogates=99, compare=(), workers=1, rng=rng)
    cycles = [
        line(n, rng, 1 / float(a.trial_period), float(a)) for a in promise.detectable_amplitude
    ]
    return [analyse(red(n, rng) + cycle, rng, 99).confirmed.any() for cycle in cycles]


def detectable(bench):
    for n in (100, 600):
        found = bench.each(f"detectable {n}", partial(finds_what_it_promised, n), 25)
        bench.show(f"N = {n}: power at the detectable amplitude, over its periods", found)


def with_oscillations(n, kind, rng):
    x = red(n, rng)
    if kind.startswith("30"):
        frequencies = np.linspace(0.02, 0.47, 30) + rng.uniform(-0.004, 0.004, 30)
        x += sum(line(n, rng, frequency, 2) for frequency in frequencies)
    elif kind.startswith("2"):
        x += wave(n, 0.1, 1) + resonance(n, rng, 0.3, 0.05 if "broad" in kind else 0.005)
    return np.where(GAPS["30% missing at random"](n, rng), np.nan, x) if "gaps" in kind else x


def seconds(function, x, **options):
    """Elapsed, with all cores, since that is what users wait for."""
    start = time.perf_counter()
    function(x, rng=0, progress=False, **options)
    return time.perf_counter() - start


def tests_and_megabytes(n, kind):
    x = with_oscillations(n, kind, np.random.default_rng(0))
    warnings.simplefilter("ignore")
    mc.analyse(np.nan_to_num(x[:100]), n_surrogates=19)  # Imports are not to count.
    test = partial(seconds, mc.detect, red(n, np.random.default_rng(1)), cross_check=False)
    rounds = 7 if n < 10_000 else 1
    ratios = [2 * seconds(mc.analyse, x) / (test() + test()) for _ in range(rounds)]
    return np.median(ratios), resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e3


def speed(bench):
    kinds = ("0", "2, narrow", "2, broad", "2, narrow, with gaps", "30")
    cases = [(1200, kind) for kind in kinds] + [(n, kinds[1]) for n in (30_000, 100_000)]
    with ProcessPoolExecutor(1, get_context("spawn"), max_tasks_per_child=1) as fresh:
        found = fresh.map(tests_and_megabytes, *zip(*cases[::-1], strict=True))
        for (n, kind), (ratio, size) in zip(cases[::-1], found, strict=True):
            case = f"N = {n}, oscillations: {kind}"
            bench.figure(f"{case}: time in default tests", ratio, (0, 8))
            bench.figure(f"{case}: MB", size, (0, 700))


def joint_speed(bench):
    rng = np.random.default_rng(0)
    x = np.transpose([red(600, rng) + line(600, rng, 0.1, 1) for _ in range(30)])
    mc.analyse(x[:100, 0], n_surrogates=19)
    for count in (3, 10, 30):
        ratio = np.median(
            [
                seconds(mc.analyse, x[:, :count], channels=True) / seconds(mc.analyse, x[:, k])
                for k in range(3)
            ]
        )
        bench.figure(f"{count} channels: time over one series", ratio, (0, count))


if __name__ == "__main__":
    tests = level, processed, power, few_cycles, detectable
    main(__doc__, *tests, one_row, neighbours, intervals, harmonics, forecasts, speed, joint_speed)
