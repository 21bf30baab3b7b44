"""The long simulation studies of level and power: python benchmarks/error_rates.py [PART ...]

All parts take most of an hour on two cores. The exit code is 1 if a rate misses its target.
"""

from functools import partial

import numpy as np
import pandas as pd

import mcssa_framework as mc
from bench import SINUSOIDS, main, wave
from noises import red

NARROW, WIDE = (0.04, 0.06), (0.035, 0.065)


def level(bench):
    for n in (50, 100, 500):
        for window in (n // 10, n // 2):
            for phi in (0, 0.3, 0.7, 0.9, 0.97):
                case = f"N = {n}, L = {window}, phi = {phi}"
                bench.study(case, n, window, 5000, NARROW, true_noise=f"ar1:phi={phi},delta=1")


def variants(bench):
    for name, options in {
        "two-sided": {"alternative": "two-sided"},
        "band 0.1 to 0.3": {"band": (0.1, 0.3)},
        "weights sqrt(f)": {"weights": np.sqrt},
    }.items():
        for n, window, phi in ((50, 25, 0.3), (100, 10, 0.7), (100, 50, 0.97)):
            case, truth = f"{name}, N = {n}, L = {window}, phi = {phi}", f"ar1:phi={phi},delta=1"
            bench.study(case, n, window, 5000, NARROW, true_noise=truth, **options)
    for name in ("log-projection", "periodogram-peak"):
        bench.study(f"{name}, N = 100, L = 10", 100, 10, 5000, NARROW, statistic=name)
    bench.study("MT1est, N = 100, L = 10", 100, 10, 5000, **mc.paper("MT1est"))


def power(bench):
    for name, options, target in (
        ("default", {}, (0.66, 1)),
        ("periodogram-peak", {"statistic": "periodogram-peak"}, None),
        ("MT1est", mc.paper("MT1est"), None),
        ("MT1", mc.paper("MT1", phi=0.7, delta=1), None),
    ):
        run = partial(bench.study, n=100, window=10, runs=2000, alpha=0.2, **options)
        run(f"{name}, level at 0.2", seed_by="level")
        found = [
            run(
                f"{name}, frequency {frequency}, amplitude {amplitude}",
                target=(0.76, 1) if (name, frequency) == ("periodogram-peak", 0.1) else None,
                seed_by=str(frequency),
                signal=wave(100, frequency, amplitude),
            )
            for frequency, amplitude in SINUSOIDS
        ]
        bench.show(f"{name}, mean power", found, target)


def weak_line(rng):
    x, seed = red(500, rng) + wave(500, 0.35, 0.2), int(rng.integers(2**32))
    strong = wave(500, 0.05, 4, rng.uniform(0, 7)) + wave(500, 0.13, 3, rng.uniform(0, 7))
    results = [mc.detect(y, 50, n_surrogates=199, workers=1, rng=seed) for y in (x, x + strong)]
    return [bool(result.mcssa.near(0.35).significant) for result in results]


def lines(bench):
    alone, beside = bench.each("weak", weak_line, 1000).T
    bench.show("weak line alone", alone)
    bench.show("weak line beside two strong ones", beside)


def uneven(density, phi, true_times, rng):
    """Continuous-time red noise, sampled at random and averaged into 240 bins."""
    kept = np.sort(rng.choice(24_000, round(240 * density), replace=False))
    x, options = pd.Series(red(24_000, rng, phi**0.01)[kept], kept / 100), {"resample": 1}
    if not true_times:
        x, options = x.groupby(kept // 100).mean().reindex(range(240)).to_numpy(), {}
    return bool(mc.detect(x, 24, n_surrogates=199, workers=1, rng=rng, **options).reject)


def preparations():
    step = np.arange(240)
    scattered = np.isin(step, np.random.default_rng(0).choice(step[1:-1], 72, replace=False))
    known = {"detrend": "linear", "remove_periods": (12, 6)}
    return {
        "trend and season": known,
        "30% missing, scattered": {"missing": scattered},
        "30% missing, one block": {"missing": (step >= 100) & (step < 172)},
        "trend, season and 30% scattered": known | {"missing": scattered},
    }


def preparation(bench):
    for name, options in preparations().items():
        for phi in (0.3, 0.9):
            truth = f"ar1:phi={phi},delta=1"
            bench.study(f"{name}, phi = {phi}", 240, 24, 2000, WIDE, true_noise=truth, **options)
    for density, phi in ((1.5, 0.3), (1.5, 0.9), (5, 0.7)):
        for true_times in (True, False):
            how = "resample" if true_times else "binned first"
            case = f"{density} samples a bin, phi = {phi}, {how}"
            found = bench.each(case, partial(uneven, density, phi, true_times), 2000)
            bench.show(case, found, WIDE if true_times else None)


def order(bench):
    for truth in ("ar:phi=[0.9,-0.5]", "ar:phi=[0.5,0.25]", "ar1:phi=0.7"):
        options = {"noise": "ar", "true_noise": f"{truth},delta=1", "n_surrogates": 39}
        bench.study(f"ar on {truth}", 200, 20, 1000, WIDE, **options)


def catalogue(bench):
    for noise, truth in (
        ("arma", "white"),
        ("ar:order=2", "ar:phi=[0.5,0.3]"),
        ("arma", "arma:phi=0.8,theta=-0.4"),
        ("arma", "arma:phi=0.5,theta=0.4"),
        ("arfima", "arfima:d=0.3"),
        ("arfima:ar=true", "arfima:d=0.25,phi=0.4"),
    ):
        known = f"{truth}{',' if ':' in truth else ':'}delta=1"
        bench.study(f"{noise} on {truth}", 200, 20, 2000, WIDE, noise=noise, true_noise=known)


def prepared_catalogue(bench):
    for noise, truth in (
        ("arma", "arma:phi=0.8,theta=-0.4"),
        ("arfima", "arfima:d=0.3"),
    ):
        for name, options in preparations().items():
            models = {"noise": noise, "true_noise": f"{truth},delta=1"}
            bench.study(f"{noise}, {name}", 240, 24, 1000, **models, **options)


def calibration(bench):
    run = partial(bench.study, n=100, window=50, runs=1000, basis="empirical", n_surrogates=39)
    run("empirical, N = 100, L = 50")
    run("empirical, N = 100, L = 50, calibrate = 19", target=WIDE, calibrate=19)


if __name__ == "__main__":
    default = (level, variants, power, lines, preparation)
    main(__doc__, *default, order, catalogue, prepared_catalogue, calibration)
