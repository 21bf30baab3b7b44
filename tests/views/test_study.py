"""Saving, words and pictures."""

from functools import cache

import numpy as np
import pytest
import xarray as xr

import mcssa_framework as mc

RED = "ar1:phi=0.7,delta=1"
SMALL = {"true_noise": RED, "noise": RED, "n_surrogates": 19, "alpha": 0.2, "workers": 1, "rng": 0}
SIGNAL = mc.study.sinusoid(0.2, 1)
TESTS = {"max": {}, "wrong $": {"noise": "white:delta=0.1"}}
STUDIES = {
    "rejection_rate": ({"missing": np.arange(40) == 7, "dt": "1 month"}, "rate"),
    "power_curve": ({"frequency": [0.3, 0.1], "amplitude": [0.5, 1, 2]}, "power"),
    "detectable_amplitude": ({"frequency": [0.2]}, "amplitude"),
    "corrected_level": ({}, "corrected_alpha"),
    "roc": ({"signal": SIGNAL}, "auc"),
    "compare": ({"tests": TESTS, "signal": SIGNAL}, "power"),
}


@cache
def study(name):
    return getattr(mc.study, name)(40, 4, n_runs=12, **SMALL, **STUDIES[name][0])


@pytest.mark.parametrize("name", STUDIES)
def test_result_survives_netcdf_with_its_summary_and_plot(name, tmp_path):
    study(name).to_netcdf(tmp_path / "study.nc", engine="h5netcdf")
    loaded = xr.load_dataset(tmp_path / "study.nc", engine="h5netcdf")
    assert loaded.identical(study(name))
    assert (loaded.mcssa_kind, loaded.format_version) == ("study", 1)
    assert loaded.reject.dtype == bool
    assert all(variable.long_name for variable in loaded.data_vars.values())

    value, text = np.ravel(loaded[STUDIES[name][1]])[0], loaded.mcssa.summary()
    assert f"{value:.3f}" in text or f" {value:g} (" in text
    assert f"true noise {RED}; seed 0" in text
    ax = loaded.mcssa.plot(label="mine", color="red")
    assert any("mine" in label for label in ax.get_legend_handles_labels()[1])
    assert "red" in [line.get_color() for line in ax.lines]
    drawn = np.concatenate([np.ravel(line.get_xydata()) for line in ax.lines])
    assert name == "roc" or value in drawn


@pytest.mark.parametrize(
    ("noise", "word"),
    [("white:delta=0.1", "liberal"), ("white:delta=10", "conservative"), (RED, "consistent")],
)
def test_summary_judges_the_level(noise, word):
    result = mc.study.rejection_rate(40, 4, n_runs=30, **SMALL | {"noise": noise})
    assert word in result.mcssa.summary()


def test_summary_warns_against_comparing_a_liberal_tests_power():
    assert "not comparable" in study("compare").mcssa.summary()
    assert "not comparable" not in study("compare").sel(test="max").mcssa.summary()


@pytest.mark.parametrize(("x", "n_curves"), [(None, 2), ("frequency", 3), ("period", 3)])
def test_power_curve_axes(x, n_curves):
    result, along = study("power_curve"), x or "amplitude"
    ax = result.mcssa.plot(x=x)
    assert len(ax.get_legend_handles_labels()[0]) == n_curves
    first = result.isel(**{"amplitude" if x else "frequency": 0}).sortby(along)
    assert np.array_equal(ax.lines[0].get_data(), [first[along], first.power])
    assert ax.get_xlabel().startswith(along.capitalize())


def test_roc_plots_overlay():
    ax = study("roc").mcssa.plot()
    assert np.array_equal(ax.lines[0].get_data(), [study("roc").type_i_error, study("roc").power])
    count = len(ax.lines)
    assert study("roc").mcssa.plot(ax) is ax
    assert ax.lines[count].get_color() != ax.lines[0].get_color()


def test_views_refuse_what_they_cannot_show():
    with pytest.raises(mc.InputError, match="several studies, along 'seed'"):
        xr.concat([study("rejection_rate")] * 2, "seed").mcssa.summary()
    for part in (study("roc").isel(level=0), study("roc")[["power"]], study("roc").power):
        with pytest.raises(mc.InputError, match="only part of a study"):
            part.assign_attrs(study("roc").attrs).mcssa.plot()
    with pytest.raises(mc.InputError, match="x applies to"):
        study("roc").mcssa.plot(x="period")
    with pytest.raises(mc.InputError, match="x cannot be 'size'"):
        study("power_curve").mcssa.plot(x="size")
