import re
import warnings

import numpy as np
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st

import mcssa_framework as mc

pytestmark = pytest.mark.filterwarnings("ignore::mcssa_framework.LevelWarning")


def with_p_values(result, p):
    return xr.Dataset({"p_global": ("cell", np.array(p, float))}, attrs=result.attrs)


@given(
    ranks=st.lists(st.none() | st.integers(1, 60), min_size=1, max_size=20),
    percent=st.sampled_from([1, 5, 10]),
)
def test_against_the_definition_in_whole_numbers(result, ranks, percent):
    p = [np.nan if rank is None else rank / 1000 for rank in ranks]
    found = mc.field_significance(with_p_values(result, p), alpha=percent / 100)
    ordered = sorted(filter(None, ranks))
    passing = [r for k, r in enumerate(ordered, 1) if r * len(ordered) <= 10 * percent * k]
    expected = [rank is not None and rank <= max(passing, default=0) for rank in ranks]
    assert found.field_significant.values.tolist() == expected
    assert found.field_size == len(ordered)
    np.testing.assert_array_equal(found.p_field.isnull(), np.isnan(p))


@pytest.mark.parametrize(("method", "factor"), [("fdr-bh", 1), ("fdr-by", 1 + 1 / 2 + 1 / 3)])
def test_adjusted_values(result, method, factor):
    cells = with_p_values(result, [0.04, np.nan, 0.01, 0.03])
    found = mc.field_significance(cells, method=method)
    np.testing.assert_allclose(found.p_field, factor * np.array([0.04, np.nan, 0.03, 0.04]))
    assert (found.field_method, found.field_alpha) == (method, result.alpha)
    assert "p_field" not in cells


@pytest.mark.parametrize(
    ("method", "options"),
    [
        ("fdr-bh", {}),
        ("fdr-by", {}),
        ("fdr-bh", {"correction": "bonferroni", "alternative": "two-sided"}),
    ],
)
def test_the_number_of_surrogates_asked_for_is_just_enough(run, method, options):
    values = np.random.default_rng(2).normal(size=(4, 80))
    values[0] += 5 * np.sin(np.arange(80))
    values[3] = np.nan
    x = xr.DataArray(values, dims=("site", "time"))

    def attempt(count):
        found = run(
            x,
            2,
            noise="white:delta=1",
            basis=np.array([[1.0, 1], [1, 0]]),
            n_surrogates=count,
            alpha=0.2,
            **options,
        )
        with warnings.catch_warnings(record=True, action="always") as caught:
            found = mc.field_significance(found, alpha=0.02, method=method)
        return bool(found.field_significant[0]), " ".join(str(w.message) for w in caught)

    needed = int(re.search(r"across 3 cells.*at least (\d+)", attempt(19)[1])[1])
    assert attempt(needed) == (True, "")
    significant, words = attempt(needed - 1)
    assert not significant
    assert f"at least {needed}." in words


def test_bad_arguments(field, run, result):
    for wrong in (result.isel(lat=1, lon=1), run(field[:, 1, 1]), result.p_global, None):
        with pytest.raises(mc.InputError, match="for a field"):
            mc.field_significance(wrong)
    with pytest.raises(mc.InputError, match="correction='none'"):
        mc.field_significance(run(field[:, 1], correction="none"))
    with pytest.raises(mc.InputError, match="alpha"):
        mc.field_significance(result, alpha=5)
    with pytest.raises(mc.InputError, match="fdr-bh"):
        mc.field_significance(result, method="bh")
