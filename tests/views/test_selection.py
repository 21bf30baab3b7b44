"""Selections, combinations, tables and styles of the results of detect and extract."""

import numpy as np
import pytest
import xarray as xr

import mcssa_framework as mc
from helpers import red_noise, wave

X = red_noise(360) + wave(360, 1 / 40, 4) + wave(360, 0.2, 2)
QUICK = {"dt": "1 month", "n_surrogates": 39, "rng": 0}
JOIN = {"coords": "different", "compat": "equals", "join": "outer", "data_vars": "all"}


@pytest.fixture(scope="module")
def runs():
    return [mc.detect(X, window, **QUICK) for window in ("5 years", 90)]


@pytest.fixture(scope="module")
def lists(runs):
    return [mc.extract(X, runs[0]), mc.extract(X, mc.detect(X, 60, band="2-5 years", **QUICK))]


def test_runs_of_different_windows_stay_themselves(runs):
    both = xr.concat(runs, "run", **JOIN)
    assert runs[0].window == 60
    for k, run in enumerate(runs):
        assert both.isel(run=k).mcssa.summary() == run.mcssa.summary()
        assert both.isel(run=k).mcssa.plot().has_data()
        xr.testing.assert_equal(mc.extract(X, both.isel(run=k)), mc.extract(X, run))
    assert len(both.mcssa.table()) == 150


def test_lists_stay_themselves(lists):
    both = xr.concat(lists, "run", **JOIN)
    assert [both.isel(run=k).mcssa.summary() for k in (0, 1)] == [x.mcssa.summary() for x in lists]
    row = lists[0].sel(oscillation=1)
    assert len(row.mcssa.summary().split("\n\n")[0].splitlines()) == 3
    assert len(row.mcssa.plot().texts) == len(row.mcssa.table()) == 1


CUTS = [
    lambda r, dim: r.isel({dim: 0}),
    lambda r, dim: r.isel({dim: []}),
    lambda r, dim: r.isel({dim: slice(None, None, -1)}),
    lambda r, dim: r.where(r.p_value < 0.05),
    lambda r, dim: r.where(r.p_value < 0.05, drop=True),
    lambda r, dim: r[["p_value"]],
    lambda r, dim: r.p_value.assign_attrs(r.attrs),
    lambda r, dim: r.drop_vars("frequency"),
    lambda r, dim: r.drop_dims(dim),
    lambda r, dim: r.isel(time=0, lag=0, missing_dims="ignore"),
    lambda r, dim: r.swap_dims({dim: "period"}),
    lambda r, dim: xr.concat([r, r], dim, data_vars="all"),
    lambda r, dim: xr.concat([r, r], "run", data_vars="all"),
]


@pytest.mark.parametrize("cut", CUTS, ids=range(len(CUTS)))
def test_every_cut_works_or_is_refused_in_our_words(runs, lists, cut):
    for result, dim in ((runs[0], "vector"), (lists[0], "oscillation")):
        view = cut(result, dim).mcssa
        for call in (view.summary, view.table, view.plot, lambda v=view: v.near("40 months")):
            try:
                outcome = call()
            except mc.InputError as error:
                outcome = str(error)
            assert outcome is not None


def test_near_and_between_take_units(runs, lists, result):
    run = runs[0]
    xr.testing.assert_identical(run.mcssa.near("40 months"), run.mcssa.near(0.3))
    inside = run.mcssa.between("2-5 years")
    assert (
        inside.vector.values.tolist()
        == np.flatnonzero((run.period >= 2) & (run.period <= 5)).tolist()
    )
    xr.testing.assert_identical(run.mcssa.between(0.2, 0.5), inside)
    assert lists[0].mcssa.near("5 months").period == pytest.approx(5 / 12, rel=0.01)
    assert lists[0].mcssa.between("2-5 years").sizes["oscillation"] == 1
    cells = result.mcssa.between("5-7 months")
    assert cells.significant.any("vector")[2, 2:].values.tolist() == [True, False]


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda r: r.mcssa.near(8), "A bare number is a frequency"),
        (lambda r: r.mcssa.near(-1), "outside"),
        (lambda r: r.mcssa.near("1 month"), "outside"),
        (lambda r: r.mcssa.between((8, 12)), "outside"),
        (lambda r: r.mcssa.between("100-200 years"), "No vector"),
        (lambda r: r.sel(vector=[]).mcssa.summary(), "between"),
        (lambda r: mc.detect(X, "40 years", **QUICK), "480 steps"),
    ],
    ids=range(7),
)
def test_what_is_out_of_range_is_refused(runs, call, message):
    with pytest.raises(mc.InputError, match=message):
        call(runs[0])


def test_tables_are_tidy(runs, lists, result):
    study = mc.study.power_curve(
        40,
        true_noise="white:delta=1",
        frequency=[0.1, 0.2],
        amplitude=[1, 2, 3],
        n_runs=2,
        n_surrogates=19,
    )
    for each, rows, column in (
        (runs[0], 60, "p_value"),
        (lists[0], 2, "amplitude_upper"),
        (result, 12, "p_global"),
        (result.isel(lat=1, lon=1), 24, "contribution"),
        (study, 6, "power"),
    ):
        table = each.mcssa.table()
        assert len(table) == rows
        np.testing.assert_array_equal(table[column], each[column].values.ravel())


def test_figures_take_titles_labels_and_colours(runs, lists):
    for each in (runs[0], lists[0]):
        ax = each.mcssa.plot(title="Mine", xlabel="a", ylabel="b", color="#00ff00", label="Lake")
        assert (ax.get_title("left"), ax.get_xlabel(), ax.get_ylabel()) == ("Mine", "a", "b")
        assert "Lake" in ax.get_legend_handles_labels()[1]
        assert "#00ff00" in [artist.get_color() for artist in (*ax.lines, *ax.texts)]


def test_figures_show_the_tables_periods_and_a_floor_as_a_bound(runs, lists):
    periods = [" ".join(line.split()[:2]) for line in lists[0].mcssa.summary().splitlines()[2:4]]
    labelled = runs[0].mcssa.plot(oscillations=lists[0])
    for ax in (labelled, lists[0].mcssa.plot()):
        assert [text.get_text() for text in ax.texts] == periods
    assert "p ≤ 0.025" in labelled.get_title("left")
