import warnings
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context

import numpy as np
import pytest
import xarray as xr

import mcssa_framework as mc
from helpers import KNOWN, assert_rate, red_noise, wave

X = red_noise(100) + wave(100, 0.2)


@pytest.mark.parametrize("alternative", ["greater", "two-sided"])
@pytest.mark.parametrize(
    "options",
    [
        {"basis": "empirical"},
        {"correction": "none"},
        {"correction": "bonferroni:rule=quantile"},
        {"noise": "ar1:fit=ml,matched=false", "correction": "max:rule=quantile"},
    ],
    ids=str,
)
def test_p_values_bounds_and_verdict_follow_the_corrected_level(options, alternative):
    with warnings.catch_warnings(action="error"):
        result = mc.detect(
            X,
            12,
            alternative=alternative,
            alpha=0.2,
            n_surrogates=39,
            calibrate=39,
            rng=0,
            **options,
        )
    outside = (result.contribution > result.upper) | (result.contribution < result.lower)
    np.testing.assert_array_equal(result.significant, outside)
    np.testing.assert_array_equal(result.significant, result.p_value <= 0.2)
    np.testing.assert_allclose(result.p_value * 40, np.round(result.p_value * 40))
    assert "Calibrated by 39" in " ".join(result.mcssa.summary().split())


def test_a_conservative_test_is_loosened_and_a_liberal_one_tightened():
    common = {"alpha": 0.2, "n_surrogates": 99, "rng": 0}
    for options, direction in (
        (mc.paper("MT1est"), 1),
        ({"noise": KNOWN, "correction": "none"}, -1),
    ):
        plain, fixed = (mc.detect(X, 10, calibrate=m, **common, **options) for m in (None, 299))
        assert direction * (fixed.corrected_alpha - 0.2) > 0.1
        assert (direction * (plain.upper - fixed.upper) > 0).all()


@pytest.mark.filterwarnings("ignore::mcssa_framework.NoiseWarning")
def test_calibration_repairs_a_test_whose_p_values_sit_at_their_floor():
    options = {"noise": KNOWN, "correction": "none", "alpha": 0.25, "n_surrogates": 5, "workers": 1}
    plain, fixed = (
        sum(
            bool(mc.detect(red_noise(40, seed=i), 20, calibrate=m, rng=i, **options).reject)
            for i in range(250)
        )
        for m in (None, 3)
    )
    assert plain > 250 * 0.4
    assert_rate(fixed, 250, 0.25)


def test_processes_give_the_same_result():
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        for noise in ("ar1", "arfima"):
            options = {"noise": noise, "n_surrogates": 19, "calibrate": 19, "rng": 0}
            xr.testing.assert_identical(
                mc.detect(X, workers=pool, **options), mc.detect(X, **options)
            )


class Scripted:
    """Noise whose plain draws can be told from its surrogates. It notes what it is fitted to."""

    def __init__(self):
        self.parameters, self.sizes = {}, []

    def fit_to(self, x, context, rng):
        self.sizes.append(x.std())
        return self

    def sample(self, count, rng):
        return rng.normal(size=(count, len(X)))

    def simulate(self, count, rng):
        return 100 * self.sample(count, rng)


@pytest.mark.filterwarnings("ignore::mcssa_framework.NoiseWarning")
def test_null_runs_are_plain_draws_and_not_matched_surrogates():
    mc.detect(X, 5, noise=(noise := Scripted()), n_surrogates=19, calibrate=19, workers=1, rng=0)
    assert len(noise.sizes) == 20
    assert min(noise.sizes[1:]) > 50


@pytest.mark.filterwarnings("ignore::mcssa_framework.NoiseWarning")
def test_a_deficit_wins_a_tie_in_a_two_sided_calibration():
    # With so few surrogates, most null runs share the smallest p-value with the data.
    options = {"noise": KNOWN, "statistic": "log-projection", "correction": "none", "alpha": 0.2}
    result = mc.detect(
        red_noise(100) / 50,
        20,
        alternative="two-sided",
        n_surrogates=9,
        calibrate=39,
        rng=0,
        **options,
    )
    np.testing.assert_allclose(result.p_value, 1 / 40)
    assert (result.contribution < result.lower).all()


class Constant:
    def bind(self, vectors, null, context, rng):
        return lambda batch: np.ones((len(batch), len(vectors.frequency)))


def test_a_null_run_that_ties_with_the_data_counts_against_it():
    result = mc.detect(X, 5, statistic=Constant(), n_surrogates=19, calibrate=19, rng=0)
    assert (result.p_value == 1).all()


@pytest.mark.filterwarnings("ignore::mcssa_framework.MCSSAWarning")
def test_weights_decide_ties_in_a_calibration():
    # The line lifts two vectors beyond all 4 surrogates, so only their weighted scores differ.
    x, options = red_noise(100) + wave(100, 0.2, 0.9), {"noise": KNOWN, "alpha": 0.2, "rng": 0}
    favoured, slighted = (
        mc.detect(
            x,
            10,
            weights=lambda f, w=w: np.where(abs(f - 0.2) < 0.06, w, 1),
            correction="none",
            n_surrogates=4,
            calibrate=49,
            **options,
        ).p_global
        for w in (100, 0.01)
    )
    assert favoured < slighted
