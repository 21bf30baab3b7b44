"""Rates against theory, the paper and `detect` itself."""

import json
import warnings
from dataclasses import dataclass, field

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import mcssa_framework as mc
from mcssa_framework._numerics.intervals import binomial, paired
from mcssa_framework.api import Decision
from mcssa_plugins import AR1

RED = "ar1:phi=0.7,delta=1"
SMALL = {"true_noise": RED, "noise": RED, "n_surrogates": 19, "alpha": 0.2, "workers": 1, "rng": 0}


def near(rate, expected, n_runs):
    return abs(rate - expected) < 3.5 * np.sqrt(expected * (1 - expected) / n_runs)


@dataclass
class Spy:
    """Known red noise that keeps what it was given."""

    seen: list = field(default_factory=list)

    def fit_to(self, x, context, rng):
        self.seen.append((x.copy(), context))
        return AR1(phi=0.7, delta=1).fit_to(x, context, rng)


def series_of(n=40, n_runs=3, **options):
    spy = Spy()
    mc.study.rejection_rate(
        n, 4, n_runs=n_runs, **SMALL | {"noise": spy, "detrend": None} | options
    )
    return np.array([x for x, _ in spy.seen]), spy.seen[0][1]


def test_few_surrogates_make_the_papers_rule_liberal_and_leave_the_rank_rule_exact():
    tests = {code: mc.paper(code, phi=0.7, delta=1) for code in ("MT1", "BT1")}
    tests["rank"] = tests["MT1"] | {"correction": "max"}
    study = mc.study.compare(200, 200, tests=tests, n_runs=200, **SMALL | {"n_surrogates": 100})
    for name, expected in {"MT1": 0.466, "BT1": 0.864, "rank": 0.2}.items():
        assert near(study.type_i_error.sel(test=name), expected, 200)
    # The verdict is the test's own: no Bonferroni p-value can reach alpha here.
    assert (study.p_global.sel(test="BT1") > 0.2).all()
    rank = study.sel(test="rank")
    assert (rank.reject == (rank.p_global <= 0.2)).all()


def test_power_of_a_third_party_test_matches_the_noncentral_chi_square():
    n, amplitude = 32, 0.5

    class Ordinate:
        def bind(self, vectors, null, context, rng):
            count = len(vectors.frequency)
            return lambda x: np.tile(2 / n * np.abs(np.fft.rfft(x)[:, 8:9]) ** 2, count)

    class ChiSquare:
        def decide(self, observed, surrogates, weights, context):
            upper = np.full_like(observed, -2 * np.log(context.alpha))
            return Decision(
                p_value=np.exp(-observed / 2),
                significant=observed > upper,
                lower=np.zeros_like(upper),
                upper=upper,
            )

    white = "white:delta=1"
    study = mc.study.rejection_rate(
        n,
        2,
        signal=mc.study.sinusoid(0.25, amplitude),
        statistic=Ordinate(),
        correction=ChiSquare(),
        n_runs=300,
        **SMALL | {"true_noise": white, "noise": white, "n_surrogates": 2},
    )
    assert near(study.rate, stats.ncx2.sf(-2 * np.log(0.2), 2, n * amplitude**2 / 2), 300)


def test_rate_and_interval_follow_from_the_runs():
    study = mc.study.rejection_rate(40, 4, n_runs=30, confidence=0.8, **SMALL)
    exact = stats.binomtest(int(study.reject.sum()), 30).proportion_ci(0.8)
    assert study.rate == study.reject.mean()
    assert (study.rate_lower, study.rate_upper) == pytest.approx(exact)


@given(st.integers(1, 2000), st.floats(0, 1), st.floats(0.5, 0.999))
def test_binomial_interval_is_scipys_exact_one(total, share, confidence):
    count = round(share * total)
    exact = stats.binomtest(count, total).proportion_ci(confidence)
    assert binomial(count, total, confidence)[1:] == pytest.approx(exact, abs=1e-9)


def test_true_noise_has_the_stated_law_from_its_first_value():
    x, _ = series_of(n_runs=200, true_noise="ar1:phi=-0.8,delta=3")
    assert x[:, 0].var() == pytest.approx(25, rel=3.5 * np.sqrt(2 / 200))
    innovations = x[:, 1:] + 0.8 * x[:, :-1]
    assert innovations.var() == pytest.approx(9, rel=3.5 * np.sqrt(2 / innovations.size))


def test_true_noise_by_text_object_and_function():
    assert np.array_equal(series_of()[0], series_of(true_noise=AR1(phi=0.7, delta=1))[0])
    x, _ = series_of(true_noise=lambda n, rng: rng.uniform(5, 6, n))
    assert 5 < x.min() < x.max() < 6
    assert len(np.unique(x)) == x.size


def test_signals_are_added_to_the_same_noise():
    noise, _ = series_of()
    t = np.arange(40) / 4
    wave = 2 * np.sin(2 * np.pi * 0.5 * t + 1)
    for signal in (
        wave,
        lambda t, rng: 2 * np.sin(np.pi * t + 1),
        mc.study.sinusoid(0.5, 2, phase=1),
    ):
        x, context = series_of(signal=signal, dt="3 months")
        assert np.allclose(x - noise, wave)
        assert context.step == 0.25


def test_each_run_draws_its_own_phase():
    added = series_of(signal=mc.study.sinusoid(0.1, 2))[0] - series_of()[0]
    coefficient = np.fft.rfft(added)[:, 4] / 20
    assert np.allclose(np.abs(coefficient), 2)
    assert len(np.unique(np.angle(coefficient).round(6))) == 3


def test_gaps_reach_the_test_and_those_at_the_ends_are_cut():
    missing = np.isin(np.arange(40), [0, 1, 10, 11, 39])
    wave = np.sin(np.arange(40))
    x, context = series_of(missing=missing, signal=wave)
    assert np.array_equal(context.prepare.observed, ~missing[2:39])
    assert np.allclose(x[:, ~missing[2:39]], (series_of()[0] + wave)[:, ~missing])


def test_compare_runs_each_test_as_if_alone():
    signal = mc.study.sinusoid(0.2, 0.8)
    tests = {"short": {}, "long": {"window": 20, "alpha": 0.1}}
    study = mc.study.compare(40, 4, tests=tests, signal=signal, n_runs=30, **SMALL)
    alone = mc.study.rejection_rate(40, 20, signal=signal, n_runs=30, **SMALL | {"alpha": 0.1})
    assert np.array_equal(study.p_global.sel(test="long", hypothesis="signal"), alone.p_global)
    assert study.power.sel(test="long") == alone.rate
    assert study.alpha.values.tolist() == [0.2, 0.1]
    assert json.loads(study.tests)["long"]["window"] == 20
    for name in ("power", "type_i_error"):
        difference = study[f"{name}_difference"].sel(test="long", baseline="short")
        assert difference != 0
        assert float(difference) == pytest.approx(float(study[name][1] - study[name][0]))


def test_paired_difference_has_mcnemars_p_value_and_its_coverage():
    rng, covered = np.random.default_rng(0), 0
    for _ in range(1000):
        u = rng.random(200)
        reject = np.stack([u < 0.5, (u > 0.1) & (u < 0.54)])
        _, lower, upper, p = paired(reject, 0.9)
        covered += lower[0, 1] <= 0.06 <= upper[0, 1]
    assert near(covered / 1000, 0.9, 1000)
    wins, differing = (reject[0] & ~reject[1]).sum(), (reject[0] != reject[1]).sum()
    assert p[0, 1] == pytest.approx(stats.binomtest(wins, differing).pvalue)
    assert (lower[0, 0], upper[0, 0], p[0, 0]) == (0, 0, 1)


def test_each_distinct_warning_is_given_once():
    class Chatty(Spy):
        def fit_to(self, x, context, rng):
            context.warn(mc.NoiseWarning(f"The first value is {x[0]:.3f}."))
            return super().fit_to(x, context, rng)

    with warnings.catch_warnings(record=True, action="always") as caught:
        study = mc.study.rejection_rate(
            40, 4, n_runs=25, **SMALL | {"noise": Chatty(), "basis": "empirical"}
        )
    assert [one.category for one in caught] == [mc.NoiseWarning, mc.LevelWarning]
    assert {one.filename for one in caught} == {__file__}
    assert json.loads(study.warnings) == [str(one.message) for one in caught]


def test_runs_with_nothing_to_test_count_as_not_rejected():
    options = SMALL | {"noise": "ar1:fit=ml,matched=false"}
    # The fitted phi moves the second vector's frequency in and out of this band.
    with pytest.warns(mc.MCSSAWarning, match=r"In \d+ of 20 runs, band"):
        study = mc.study.rejection_rate(40, 4, band=(0.155, 0.2), n_runs=20, **options)
    assert not study.reject.where(study.p_global == 1, False).any()
    assert study.p_global.notnull().all()
    with pytest.raises(mc.InputError, match="holds no vector"):
        mc.study.rejection_rate(40, 4, band=(0.49, 0.5), n_runs=3, **options)
