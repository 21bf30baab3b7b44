"""Checks of level and power. The longest ones are in benchmarks/error_rates.py.

Levels are checked at alpha = 0.2, where few runs resolve a relative error best.
"""

import numpy as np
import pandas as pd
import pytest

import mcssa_framework as mc
from helpers import assert_at_least, assert_rate, red_noise, wave

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore::mcssa_framework.NoiseWarning")]


def rejections(true_noise, n, window, runs, **options):
    options = {"alpha": 0.2, "n_surrogates": 19, "workers": 1, "rng": 0} | options
    found = mc.study.rejection_rate(n, window, true_noise=true_noise, n_runs=runs, **options)
    return int(found.reject.sum())


@pytest.mark.parametrize(
    ("phi", "n", "window", "options"),
    [
        (0, 50, 25, {}),
        (0.7, 100, 10, {}),
        (0.97, 50, 5, {}),
        (0.7, 100, 10, {"alternative": "two-sided", "band": (0.1, 0.4), "weights": np.sqrt}),
        (0.7, 100, 10, {"statistic": "periodogram-peak"}),
        (0, 50, 10, {"noise": "white"}),
        (
            0.7,
            120,
            24,
            {"detrend": "linear", "remove_periods": 12, "missing": np.arange(120) % 10 // 3 == 1},
        ),
    ],
    ids=str,
)
def test_estimated_noise_has_the_stated_level(phi, n, window, options):
    assert_rate(rejections(f"ar1:phi={phi},delta=1", n, window, 1000, **options), 1000, 0.2)


def test_plugged_in_estimates_do_not():
    count = rejections("ar1:phi=0.7,delta=1", 100, 10, 500, noise="ar1:fit=ml,matched=false")
    assert count < 500 * 0.12


@pytest.mark.parametrize("truth", ["ar:phi=[0.9,-0.5]", "arma:phi=0.8,theta=-0.4", "arfima:d=0.3"])
def test_the_catalogue_has_the_stated_level(truth):
    assert_rate(rejections(truth + ",delta=1", 200, 10, 250, noise=truth.split(":")[0]), 250, 0.2)


def test_resampled_noise_has_the_stated_level():
    count = 0
    for seed in range(250):
        kept = np.sort(np.random.default_rng([1, seed]).choice(2000, 300, replace=False))
        x = pd.Series(red_noise(2000, 0.9, seed)[kept], kept / 10)
        count += bool(mc.detect(x, 10, resample=1, alpha=0.2, n_surrogates=19, rng=seed).reject)
    assert_rate(count, 250, 0.2)


def power(frequency, amplitude, runs, **options):
    signal = wave(100, frequency, amplitude)
    return rejections(
        "ar1:phi=0.7,delta=1", 100, 10, runs, signal=signal, n_surrogates=99, **options
    )


def test_power_of_the_default():
    lines = [(0.03, 1.6), (0.1, 1.0), (0.2, 0.6), (0.3, 0.45), (0.45, 0.38)]
    found = sum(power(*line, 200, rng=seed) for seed, line in enumerate(lines))
    assert_at_least(found, 1000, 0.66)


def test_power_of_the_periodogram_peak():
    assert_at_least(power(0.1, 1.0, 500, statistic="periodogram-peak"), 500, 0.76)


def test_a_weak_line_is_found_as_often_beside_two_strong_ones():
    def found(x, seed):
        return bool(mc.detect(x, 40, band=(0.38, 0.42), n_surrogates=39, rng=seed).reject)

    weak, strong = wave(300, 0.4, 0.25), wave(300, 0.05, 4) + wave(300, 0.13, 3)
    pairs = np.array(
        [
            [found(red_noise(300, seed=i) + weak + extra, i) for extra in (0, strong)]
            for i in range(100)
        ]
    )
    assert 20 < pairs[:, 0].sum() < 90
    assert_at_least(pairs[:, 1].sum(), 100, pairs[:, 0].mean())
