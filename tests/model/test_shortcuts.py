"""Each fast route of the model against the plain one."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import mcssa_framework as mc
from helpers import quick_analysis, red_noise, resonance, wave
from mcssa_framework._model import refine, search
from mcssa_framework._model.approximation import band_power, whittles
from mcssa_framework._model.harmonic_sums import HarmonicSums
from mcssa_framework._model.penalties import FAMILY
from mcssa_framework._model.record import Record
from mcssa_framework._model.resonance_grid import ResonanceGrid
from mcssa_framework._model.sampling import Sampling
from mcssa_framework._model.terms import OSCILLATIONS, Line, Resonance, stationary_kinds
from mcssa_framework._model.terms.resonance import _may_merge
from mcssa_framework._model.terms.trend import Trend
from mcssa_plugins.statistics._likelihood_ratio import LikelihoodRatio


def fitted(x):
    sampling = Sampling(np.arange(float(len(x))))
    return search.best_fit(
        Record(sampling, x[None] / x.std()), [Trend(0), *stationary_kinds(None), *OSCILLATIONS]
    )


@given(seed=st.integers(0, 999), n=st.integers(24, 150))
def test_a_resonances_gain_is_that_of_a_weighted_mean_of_the_periodogram(seed, n):
    rng, sampling = np.random.default_rng(seed), Sampling(np.arange(float(n)))
    count = len(sampling.frequency)
    weight = np.full(count, n * sampling.shares[1])
    power = weight * rng.exponential(3, (2, count))
    grid = ResonanceGrid(sampling, weight, 1, np.ones(count, bool))
    centres, halves, gains = grid.centres, grid.half_widths, grid.log_ratios(power)
    inside = (centres >= 2 * halves) & (centres + halves <= 0.5)
    assert not gains[:, ~inside].any()
    for place in np.flatnonzero(inside):
        stride = round(halves[place] * sampling.size / 2)
        steps = np.arange(count) // stride - round(centres[place] * sampling.size) // stride
        shape = (abs(steps) <= 8) / (1 + (steps / 2) ** 2)
        ratio = np.maximum(power @ shape / (weight @ shape), 1)
        values = (weight @ shape) ** 2 / (weight @ shape**2) * grid.boost[place]
        assert_allclose(gains[:, place], values * (ratio - 1 - np.log(ratio)), 1e-4, 1e-4)


@given(seed=st.integers(0, 999), size=st.sampled_from([2, 4, 8, 16, 32]))
def test_a_family_gains_the_sum_of_its_members(seed, size):
    rng, sampling = np.random.default_rng(seed), Sampling(np.arange(2000.0))
    ratios = np.zeros((2, len(sampling.frequency)))
    step, members = rng.integers(40, 90), rng.uniform(4, 8, size)
    ratios[1, step * np.arange(1, size + 1)] = members
    found = HarmonicSums(sampling, np.ones(ratios.shape[1], bool), 1).best(ratios, 9)
    # The ratio of two variances: of one ordinate in so many `cycles`, and of the others.
    cycles, mean = min(step / 3, 1000 / size), members.mean()
    gain = -2 * size * (np.log(mean) + (cycles - 1) * np.log((cycles - mean) / (cycles - 1)))
    (k,) = np.flatnonzero(found.size == size)
    assert_allclose(found.log_ratio[:, k], [0, gain - FAMILY - 2 * np.log(size / 2)], rtol=1e-5)
    assert found.frequency[1, k] == pytest.approx(step / sampling.size)


def test_whittles_step_for_a_resolved_peak_is_near_the_exact_one(monkeypatch):
    best = fitted(red_noise(1500) + resonance(1500, 0.3, 0.04, 1))
    parameters = refine.directions(
        best, [best.model.covariance_terms.index(*best.model.of(Resonance))]
    )
    model = best.model
    for each in parameters:
        model = each.moved(model, 0.15)
    fit = best.with_model(model)
    score, information = refine.score_and_information(fit, parameters)
    monkeypatch.setattr(refine, "_RESOLVED", np.inf)
    exact_score, exact_information = refine.score_and_information(fit, parameters)
    deviations = np.sqrt(np.diag(exact_information))
    assert 0 < np.abs((score - exact_score) / deviations).max() < 0.3
    assert np.abs(exact_score / deviations).max() > 1.5
    assert_allclose(np.sqrt(np.diag(information)), deviations, rtol=0.1)


def test_few_shapes_fit_as_well_as_many():
    fit = fitted(red_noise(5000))
    whittle, power = whittles(fit)[0], band_power(fit, 0)
    many, few = whittle.fit(power), whittle.sparing_fit(power)
    assert np.count_nonzero(few.amounts) < np.count_nonzero(many.amounts)
    assert few.deviance <= many.deviance + 0.1


def test_holding_far_lines_hides_no_change(monkeypatch):
    """One of twenty lines wanders so slowly that it first passes for a steady one."""
    frequencies = np.linspace(0.05, 0.45, 20) + np.random.default_rng(0).uniform(-3e-3, 3e-3, 20)
    phase = np.cumsum(np.random.default_rng(3).normal(0, 0.03, 800))
    x = red_noise(800) + sum(wave(800, frequency, 3) for frequency in frequencies[1:])
    x += 6 * np.cos(2 * np.pi * frequencies[0] * np.arange(800) + phase)
    held = fitted(x)
    monkeypatch.setattr(search, "far_terms", lambda *_: [])
    free = fitted(x)
    assert len(held.model.of(Resonance)) == len(free.model.of(Resonance)) == 1
    assert held.deviance < free.deviance + 0.1


@pytest.mark.parametrize("channels", [1, 2])
def test_the_likelihood_ratios_own_surrogates_are_the_unmatched_ones(channels):
    class Plain:
        def bind(self, *arguments):
            measure = LikelihoodRatio().bind(*arguments)
            return lambda batch: measure(batch)

        bind_jointly = bind

    x = np.transpose([red_noise(120, seed=seed) for seed in range(channels)]).squeeze()
    x[[30, 31, 77]] = np.nan
    options = {"n_surrogates": 19, "rng": 0, "keep_surrogates": True, "remove_periods": 12}
    options |= {"channels": True} if channels > 1 else {}
    fast = mc.detect(x, 12, noise="smooth", statistic="likelihood-ratio", **options)
    plain = mc.detect(x, 12, noise="smooth:matched=false", statistic=Plain(), **options)
    assert fast.surrogate_contribution.max() > 5
    assert_allclose(fast.surrogate_contribution, plain.surrogate_contribution, atol=0.01)


@pytest.mark.parametrize("phi", [0, 0.7, 0.98])
def test_the_quick_refits_of_surrogates_are_nearly_as_good_as_full_ones(phi):
    fit = fitted(red_noise(400, phi))
    (whittle,), (series,) = whittles(fit), fit.series
    shocks = np.random.default_rng(0).standard_normal((60, 400))
    shocks[-1] = np.cumsum(shocks[-1])  # One that is far from the fitted noise.
    power = whittle.sums(whittle.power(series.covariance.weigh(series.project(shocks))))
    lacking = [
        quick - whittle.fit(row).deviance
        for quick, row in zip(whittle.refits(power).deviances, power, strict=True)
    ]
    assert np.mean(lacking) < 0.2
    assert -0.1 < min(lacking) <= max(lacking) < 2


def test_threads_do_not_change_the_analysis_of_a_long_record():
    times = np.sort(np.random.default_rng(0).uniform(0, 300, 300))
    for x in (red_noise(2100), pd.Series(red_noise(300), times)):
        one, two = (quick_analysis(x, 499, workers=count) for count in (1, 2))
        xr.testing.assert_identical(one, two)


def test_threads_do_not_change_the_fit_or_the_comparisons():
    x = red_noise(3300) + wave(3300, 0.1) + resonance(3300, 0.3, 0.0005, 1)
    x[np.random.default_rng(0).random(3300) < 0.05] = np.nan
    one, three = (mc.analyse(x, n_surrogates=19, rng=0, workers=count) for count in (1, 3))
    assert one.width.values.any()
    assert one.p_by_null.notnull().all()
    xr.testing.assert_identical(one, three)


@pytest.mark.parametrize("seed", range(4))
def test_the_screen_of_mergers_hides_none_that_pays(seed):
    """Against the exact likelihood, for two lines: in a wandering peak, and on their own."""
    for extra, is_close in (
        (resonance(600, 0.2, 0.01, seed), True),
        (wave(600, 0.19, 3) + wave(600, 0.21, 3), False),
    ):
        x, sampling = red_noise(600, seed=seed + 9) + extra, Sampling(np.arange(600.0))
        kinds = [Trend(0), *stationary_kinds(None), Line()]
        fit = search.best_fit(Record(sampling, x[None] / x.std()), kinds)
        pair = sorted(fit.model.of(Line), key=lambda line: -line.mean_squares(fit).sum())[:2]
        peak = next(Resonance()._in_place_of(fit, pair))
        merged = refine.refined(fit.with_model(fit.model.changed([peak], pair)))
        assert (merged.penalised_deviance < fit.penalised_deviance + 10) == is_close
        assert _may_merge(fit, pair) == is_close


def test_a_search_shows_its_progress(capsys):
    quick_analysis(red_noise(100) + wave(100, 0.2, 3), progress=True)
    assert "Changes of the model: 1" in capsys.readouterr().err
