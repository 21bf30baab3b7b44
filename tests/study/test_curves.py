"""Curves must say what a plain study would say at each of their points."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import mcssa_framework as mc
from mcssa_framework._numerics.intervals import quantile_interval
from mcssa_framework.study._power import _REACH, _first_step

RED = "ar1:phi=0.7,delta=1"
SMALL = {"true_noise": RED, "noise": RED, "n_surrogates": 19, "alpha": 0.2, "workers": 1, "rng": 0}


def test_power_curve_puts_each_sinusoid_at_its_labels():
    options = SMALL | {"n_runs": 10, "dt": "3 months"}
    study = mc.study.power_curve(
        40, 4, frequency=[1.2, 0.2], amplitude=[0, 1, 9], phase=2, **options
    )
    assert study.power.dims == ("frequency", "amplitude")
    assert study.period.values.tolist() == [1 / 1.2, 5]
    assert study.period.units == "years"
    for amplitude, signal in ((0, None), (1, mc.study.sinusoid(1.2, 1, phase=2))):
        alone = mc.study.rejection_rate(40, 4, signal=signal, **options)
        point = study.sel(frequency=1.2, amplitude=amplitude)
        assert np.array_equal(point.p_global, alone.p_global)
        assert (point.power, point.power_lower) == (alone.rate, alone.rate_lower)
    assert (study.power.sel(amplitude=9) == 1).all()


def test_detectable_amplitude_is_where_the_power_crosses():
    options = SMALL | {"n_runs": 20, "frequency": 0.2}
    study = mc.study.detectable_amplitude(40, 4, power=0.6, **options)
    lower, found, upper = (float(study[f"amplitude{part}"]) for part in ("_lower", "", "_upper"))
    curve = mc.study.power_curve(40, 4, amplitude=[lower, found / 1.04, found, upper], **options)
    assert curve.power_upper[0] < 0.6 <= curve.power_lower[3]
    assert curve.power[1] < 0.6 <= curve.power[2] == study.power
    assert np.array_equal(curve.p_global[2], study.p_global)


def test_detectable_amplitude_scales_with_the_noise():
    def found(noise):
        options = SMALL | {"true_noise": noise, "noise": noise, "n_runs": 5}
        return mc.study.detectable_amplitude(40, 4, frequency=[0.1, 0.4], **options).amplitude

    usual = found(RED)
    assert usual[0] > usual[1]  # Red noise hides slow cycles best.
    assert np.allclose(found("ar1:phi=0.7,delta=1e6"), 1e6 * usual)


@pytest.mark.parametrize(
    ("test", "expected", "message"),
    [({"remove_periods": 5}, np.inf, "not reached"), ({"noise": "white:delta=0.01"}, 0, "liberal")],
)
def test_a_power_that_is_never_or_always_reached(test, expected, message):
    with pytest.warns(mc.MCSSAWarning, match=message):
        study = mc.study.detectable_amplitude(40, 4, frequency=0.2, n_runs=6, **SMALL | test)
    assert study.amplitude == expected
    assert study.mcssa.plot().lines
    assert ("not reached" in study.mcssa.summary()) == bool(expected)


@given(st.integers(-400, 400), st.integers(-_REACH, _REACH), st.integers(1, 40))
def test_search_finds_the_first_step(first, start, stride):
    expected = -_REACH - 1 if first <= -_REACH else min(first, _REACH + 1)
    assert _first_step(lambda step: step >= first, start, stride) == expected


@pytest.mark.parametrize(
    "test",
    [
        {"correction": "max"},
        {"correction": "max:rule=quantile"},
        {"correction": "bonferroni:rule=quantile", "alternative": "two-sided"},
        {"correction": "max:rule=quantile", "calibrate": 4},
    ],
    ids=["rank", "quantile", "bonferroni", "calibrated"],
)
@pytest.mark.filterwarnings("ignore:No nominal level")
def test_critical_levels_give_the_tests_own_verdict_at_any_level(test):
    options = SMALL | test | {"n_runs": 20}
    study = mc.study.corrected_level(40, 4, **options)
    assert (study.reject == (study.critical_level <= 0.2)).all()
    level = float(study.critical_level[study.critical_level < 1].max())
    for alpha in (level, level - 0.001):
        again = mc.study.rejection_rate(40, 4, **options | {"alpha": alpha})
        assert (again.reject == (study.critical_level <= alpha)).all()
        assert again.rate == study.type_i_error.sel(level=alpha, method="ffill")
    by_p_value = test["correction"] == "max" or "calibrate" in test
    assert np.allclose(study.critical_level, study.p_global) == by_p_value


def test_corrected_level_holds_on_new_series():
    options = SMALL | {"correction": "none", "n_surrogates": 99, "n_runs": 150}
    study = mc.study.corrected_level(40, 4, **options)
    corrected = float(study.corrected_alpha)
    assert study.corrected_alpha_lower <= corrected <= study.corrected_alpha_upper < 0.2
    above = study.type_i_error.where(study.level > corrected).min()
    assert study.type_i_error.sel(level=corrected) <= 0.2 < above
    fresh = mc.study.rejection_rate(40, 4, **options | {"alpha": corrected, "rng": 1})
    assert abs(fresh.rate - 0.2) < 3.5 * np.sqrt(2 * 0.2 * 0.8 / 150)


def test_no_level_mends_a_test_that_always_rejects():
    with pytest.warns(mc.LevelWarning, match="No nominal level"):
        study = mc.study.corrected_level(40, 4, n_runs=5, **SMALL | {"noise": "white:delta=0.01"})
    assert study.corrected_alpha.isnull()
    assert "No nominal level" in study.mcssa.summary()


def test_quantile_interval_covers():
    samples = np.random.default_rng(0).random((2000, 100))
    lower, upper = np.transpose([quantile_interval(one, 0.2, 0.9) for one in samples])
    # The 14th and 28th of 100 are the closest order statistics with 5% or less beyond each.
    expected = stats.binom.cdf(27, 100, 0.2) - stats.binom.cdf(13, 100, 0.2)
    covered = np.mean((lower <= 0.2) & (upper >= 0.2))
    assert abs(covered - expected) < 3.5 * np.sqrt(expected * (1 - expected) / 2000)
    assert np.array_equal([lower, upper], np.sort(samples)[:, [13, 27]].T)


def test_roc_area_is_the_mann_whitney_statistic():
    signal, options = mc.study.sinusoid(0.2, 0.8), SMALL | {"n_runs": 30}
    study = mc.study.roc(40, 4, signal=signal, **options)
    noise, with_signal = study.p_global.values
    assert study.auc == pytest.approx(stats.mannwhitneyu(noise, with_signal).statistic / 900)
    assert study.auc > 0.6
    options["alpha"] = float(study.corrected_alpha)
    assert study.corrected_power == mc.study.rejection_rate(40, 4, signal=signal, **options).rate
