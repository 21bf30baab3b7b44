import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from statsmodels.stats.multitest import multipletests

import mcssa_framework as mc
import mcssa_plugins
from helpers import KNOWN, assert_rate, red_noise, wave
from mcssa_framework import api

X = red_noise(300) + wave(300, 0.2, 0.8) + wave(300, 0.4, 0.35)
WEIGHTS = np.linspace(1, 2, 12)
RANK_RULES = [
    mcssa_plugins.Max(),
    mcssa_plugins.MaxStepDown(),
    mcssa_plugins.Bonferroni(),
    mcssa_plugins.Holm(),
    mcssa_plugins.Uncorrected(),
    mcssa_plugins.FDRBH(),
    mcssa_plugins.FDRBY(),
]


def run(**options):
    result = mc.detect(X, 12, **{"noise": KNOWN, "keep_surrogates": True, "rng": 0} | options)
    return result, result.contribution.values, result.surrogate_contribution.values


def context(**settings):
    return api.Context(n=10, window=5, prepare=api.Preparation(np.ones(10, bool)), **settings)


def pooled_scores(observed, surrogates, weights=1):
    table = np.vstack([observed, surrogates])
    return weights * (table - table.mean(axis=0)) / table.std(axis=0, ddof=1)


@pytest.mark.parametrize("alternative", ["greater", "two-sided"])
@pytest.mark.parametrize("weights", [None, WEIGHTS])
def test_rank_rule_by_its_definition(alternative, weights):
    result, observed, surrogates = run(alternative=alternative, weights=weights)
    z = pooled_scores(observed, surrogates, 1 if weights is None else weights)
    z = np.abs(z) if alternative == "two-sided" else z
    expected = (1 + (z[1:].max(axis=1)[:, None] >= z[0]).sum(axis=0)) / 1000
    np.testing.assert_allclose(result.p_value, expected)
    assert result.p_global == expected.min()
    # A value on its bound has exactly the critical score.
    on_bound = pooled_scores(result.upper.values, surrogates, result.weight.values)[0]
    np.testing.assert_allclose(on_bound, np.sort(z[1:].max(axis=1))[-50])


@pytest.mark.parametrize("tails", [1, 2])
@pytest.mark.parametrize("weights", [None, WEIGHTS])
def test_algorithms_3_and_4_to_the_letter(tails, weights):
    result, observed, surrogates = run(**mc.paper(f"MT{tails}", phi=0.7, delta=1), weights=weights)
    mean, unit = surrogates.mean(axis=0), surrogates.std(axis=0, ddof=1) / result.weight.values
    z = (surrogates - mean) / unit
    q = np.quantile((np.abs(z) if tails == 2 else z).max(axis=1), 0.95, method="median_unbiased")
    np.testing.assert_allclose(result.upper, mean + q * unit)
    np.testing.assert_allclose(result.lower, mean - q * unit if tails == 2 else 0)
    np.testing.assert_array_equal(
        result.significant, (observed > result.upper) | (observed < result.lower)
    )


@pytest.mark.parametrize(
    ("code", "tail"), [("ST1", 0.05), ("ST2", 0.025), ("BT1", 0.05 / 12), ("BT2", 0.025 / 12)]
)
def test_algorithms_1_and_2_to_the_letter(code, tail):
    result, _, surrogates = run(**mc.paper(code, phi=0.7, delta=1))
    low, high = np.quantile(surrogates, [tail, 1 - tail], axis=0, method="median_unbiased")
    np.testing.assert_allclose(result.upper, high)
    np.testing.assert_allclose(result.lower, low if code.endswith("2") else 0)


@pytest.mark.parametrize(
    ("name", "method"),
    [("bonferroni", "bonferroni"), ("holm", "holm"), ("fdr-bh", "fdr_bh"), ("fdr-by", "fdr_by")],
)
def test_adjusted_p_values_against_statsmodels(name, method):
    result, observed, surrogates = run(correction=name)
    single = (1 + (surrogates >= observed).sum(axis=0)) / 1000
    np.testing.assert_allclose(result.p_single, single)
    np.testing.assert_allclose(result.p_value, multipletests(single, method=method)[1])


def test_step_down_by_its_definition():
    result, observed, surrogates = run(correction="max-stepdown")
    z, left, worst = pooled_scores(observed, surrogates), list(range(12)), 0
    while left:
        k = max(left, key=lambda j: z[0, j])
        worst = max(worst, np.mean(z[:, left].max(axis=1) >= z[0, k]))
        assert result.p_value[k] == pytest.approx(worst)
        left.remove(k)
    assert (result.p_value < run()[0].p_value).any()


@pytest.mark.parametrize("correction", RANK_RULES, ids=lambda c: type(c).__name__)
@given(seed=st.integers(0, 10**6), two_sided=st.booleans(), alpha=st.sampled_from([0.05, 0.2, 0.5]))
def test_bounds_p_values_and_verdicts_agree(correction, seed, two_sided, alpha):
    rng = np.random.default_rng(seed)
    observed = rng.chisquare(5, 6) * rng.choice([0.05, 1, 1, 4, 50], 6)
    settings = context(alpha=alpha, two_sided=two_sided)
    found = correction.decide(
        observed, rng.chisquare(5, (199, 6)), rng.uniform(0.1, 1, 6), settings
    )
    np.testing.assert_array_equal(found.significant, found.p_value <= alpha)
    np.testing.assert_array_equal(
        found.significant, (observed > found.upper) | (observed < found.lower)
    )
    assert np.all((found.p_value > 0) & (found.p_value <= 1))


@pytest.mark.parametrize("equal_width", [False, True])
@pytest.mark.parametrize("two_sided", [False, True])
def test_rank_rule_is_exact(two_sided, equal_width):
    """Whichever of 20 series plays the data, exactly alpha of the choices are rejected."""
    table = np.random.default_rng(0).chisquare(1, (20, 30)) * np.arange(1, 31)
    settings = context(alpha=0.2, two_sided=two_sided, equal_width=equal_width)
    verdicts = [
        mcssa_plugins.Max()
        .decide(row, np.delete(table, i, 0), np.ones(30), settings)
        .significant.any()
        for i, row in enumerate(table)
    ]
    assert sum(verdicts) == 4


@pytest.mark.parametrize("correction", ["max", "max:rule=quantile", "max-stepdown"])
def test_equal_width(correction):
    result, _, _ = run(weights="equal-width", alternative="two-sided", correction=correction)
    assert np.ptp((result.upper - result.lower).values) < 1e-12
    np.testing.assert_allclose(result.weight, result.null_std)


@pytest.mark.parametrize("correction", ["max", "bonferroni", "bonferroni:rule=quantile", "holm"])
def test_a_larger_weight_lowers_the_bound(correction):
    weights = np.where(np.arange(12) == 2, 3.0, 1.0)
    plain, favoured = (run(correction=correction, weights=w)[0] for w in (None, weights))
    assert favoured.upper[2] < plain.upper[2]
    assert favoured.upper[7] > plain.upper[7]


def test_band_and_zero_weights_are_the_same_test():
    banded, _, _ = run(band=(0.1, 0.3))
    inside = (banded.frequency >= 0.1) & (banded.frequency <= 0.3)
    for weights in (
        inside.values,
        lambda f: (f > 0.1) & (f < 0.3),
        lambda f: 1 if 0.1 < f < 0.3 else 0,
    ):
        np.testing.assert_array_equal(run(weights=weights)[0].p_value, banded.p_value)
    np.testing.assert_array_equal(banded.tested, inside)
    assert not banded.significant[~inside].any()
    assert (banded.upper < run()[0].upper)[inside].all()


@pytest.mark.parametrize(
    ("options", "needed"),
    [
        ({}, 19),
        ({"correction": "max-stepdown", "alpha": 0.01}, 99),
        ({"correction": "none", "alternative": "two-sided"}, 39),
        ({"correction": "bonferroni"}, 239),
        ({"correction": "holm", "alternative": "two-sided"}, 479),
    ],
)
def test_too_few_surrogates_are_refused_with_the_exact_number(options, needed):
    with pytest.raises(mc.InputError, match=f"at least {needed}\\."):
        run(n_surrogates=needed - 1, **options)
    assert mc.detect(X + wave(300, 0.2, 5), 12, n_surrogates=needed, **options).reject


def test_false_discovery_rate_says_when_a_lone_vector_is_out_of_reach():
    with pytest.warns(mc.LevelWarning, match="at least 239"):
        run(correction="fdr-bh", n_surrogates=99)


def test_weights_that_cannot_act_are_not_ignored_silently():
    with pytest.warns(mc.MCSSAWarning, match="on or off"):
        run(correction="none", weights=WEIGHTS)
    with pytest.raises(mc.InputError, match="equal-width"):
        run(correction="holm", weights="equal-width")


@pytest.mark.filterwarnings("ignore::mcssa_framework.NoiseWarning")
def test_uncorrected_vectors_each_have_the_level():
    options = {"noise": KNOWN, "correction": "none", "alpha": 0.2, "n_surrogates": 9}
    flags = [
        mc.detect(red_noise(60, seed=i), 6, rng=i, **options).significant.values for i in range(400)
    ]
    for count in np.sum(flags, axis=0):
        assert_rate(count, 400, 0.2)


@pytest.mark.parametrize("two_sided", [False, True])
@pytest.mark.parametrize(
    "name", ["Max", "MaxStepDown", "Uncorrected", "Bonferroni", "Holm", "FDRBH"]
)
def test_a_surrogate_that_ties_with_the_data_counts_against_it(name, two_sided):
    surrogates = np.repeat([[-1.0], [0.0], [1.0]], [4, 12, 3], axis=0)
    context = mc.api.Context(n=9, window=2, prepare=None, alpha=0.1, two_sided=two_sided)
    for value, tied in ((1.0, 3), (-1.0, 4))[: 1 + two_sided]:
        found = getattr(mcssa_plugins, name)().decide(
            np.array([value]), surrogates, np.ones(1), context
        )
        assert found.p_value[0] >= (1 + tied) / 20 * (1 + (two_sided and "Max" not in name))
        assert not found.significant[0]
