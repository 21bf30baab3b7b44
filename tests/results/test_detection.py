import json

import matplotlib.pyplot as plt
import numpy as np
import pytest
import xarray as xr

import mcssa_framework as mc
from helpers import KNOWN, red_noise, wave, words

X = xr.DataArray(
    red_noise(240) + wave(240, 1 / 6, 1.5),
    {"time": xr.date_range("1990", periods=240, freq="MS")},
    name="price in $ and $",
    attrs={"units": "K"},
)


@pytest.fixture(scope="module")
def result():
    return mc.detect(X, 24, rng=1)


def test_the_layout(result):
    over_vector = (
        "contribution null_mean null_std lower upper p_value p_single significant tested weight"
    )
    assert all(result[name].dims == ("vector",) for name in over_vector.split())
    assert all(
        result[name].dims == () for name in ("reject", "p_global", "noise_phi", "noise_delta")
    )
    assert result.basis.dims == ("lag", "vector")
    assert "surrogate_contribution" not in result
    assert result.vector.values.tolist() == list(range(24))
    np.testing.assert_allclose(result.period * result.frequency, 1)
    assert (result.frequency.units, result.period.units) == ("cycles per year", "years")
    assert result.noise_provider == f"mcssa-framework {mc.__version__}"


def test_selection(result):
    nearest = result.sel(frequency=2, method="nearest")
    assert nearest.significant
    xr.testing.assert_identical(nearest, result.mcssa.near(2))
    xr.testing.assert_identical(nearest, result.sel(vector=int(nearest.vector)))
    assert (
        result.sel(frequency=slice(1, 3)).sizes["vector"]
        == ((result.frequency > 1) & (result.frequency < 3)).sum()
    )
    assert "Significant: 1 of the 1 selected from 24" in words(nearest)


def test_near_takes_the_stronger_of_repeated_frequencies(result):
    repeated = result.assign_coords(frequency=result.frequency.round())
    assert repeated.mcssa.near(2).p_value == result.p_value.min()


def test_runs_concatenate(result):
    other = mc.detect(X[::-1].assign_coords(time=X.time) + wave(240, 0.4), 24, noise=KNOWN, rng=2)
    both = xr.concat([result, other], "run", coords="different", compat="equals")
    assert both.p_value.dims == ("run", "vector")
    np.testing.assert_array_equal(both.noise_phi, [result.noise_phi, 0.7])
    assert both.mcssa.near(2).significant.all()
    assert words(both.isel(run=0)) == words(result)
    assert words(both.isel(run=1)) == words(other)
    with pytest.raises(mc.InputError, match=r"isel\(run=0\)"):
        both.mcssa.summary()


@pytest.mark.parametrize(
    "options",
    [
        {"rng": None},
        {
            "keep_surrogates": True,
            "band": "3-12 months",
            "weights": np.sqrt,
            "detrend": None,
            "rng": 2**100,
        },
        {
            "calibrate": 19,
            "statistic": "log-projection",
            "remove_periods": ["1 year"],
            "weights": np.ones(24),
        },
        {"resample": "2 months", "weights": "equal-width"},
    ],
    ids=range(4),
)
def test_netcdf_round_trip(options, tmp_path):
    result = mc.detect(X, 24, n_surrogates=39, **options)
    result.to_netcdf(tmp_path / "result.nc")
    loaded = xr.load_dataset(tmp_path / "result.nc")
    xr.testing.assert_identical(loaded, result)
    assert loaded.significant.dtype == bool
    assert loaded.mcssa.summary() == result.mcssa.summary()
    xr.testing.assert_identical(mc.extract(X, loaded), mc.extract(X, result))


def test_the_attributes_repeat_the_run():
    first = mc.detect(
        X, 20, noise="ar1:fit=ml", band="3-12 months", detrend=2, remove_periods="1 year"
    )
    attrs = first.attrs
    options = {
        key: attrs[key]
        for key in (
            "noise",
            "basis",
            "statistic",
            "correction",
            "alternative",
            "alpha",
            "n_surrogates",
        )
    }
    options |= {
        key: json.loads(attrs[key])
        for key in ("band", "weights", "detrend", "remove_periods", "dt", "resample", "calibrate")
    }
    xr.testing.assert_identical(
        first, mc.detect(X, attrs["window"], rng=int(attrs["seed"]), **options)
    )


def test_a_later_format_is_refused(result):
    with pytest.raises(mc.InputError, match="Upgrade"):
        result.assign_attrs(format_version=99).mcssa.summary()


def test_summary(result):
    text, line = words(result), result.mcssa.near(2)
    assert text.startswith(
        "The series differs from ar1 noise, with the family-wise error rate set to 0.05"
    )
    for part in (
        "period (years)",
        f"{float(line.period):.4g}",
        f"phi = {float(result.noise_phi):.4g}",
        "seed 1",
    ):
        assert part in text
    quiet = mc.detect(X, 24, band=(4, 6), correction="fdr-bh", rng=1)
    assert words(quiet).startswith("No significant oscillation")
    assert "false discovery rate" in words(quiet)


def test_a_deficit_is_not_called_an_excess():
    text = words(mc.detect(X, 24, noise="white:delta=30", alternative="two-sided", rng=0))
    assert "below" in text
    assert "above" not in text


@pytest.mark.parametrize("x", ["frequency", "period"])
def test_plot_shows_the_result(result, x):
    _, given = plt.subplots()
    ax = result.mcssa.plot(given, x=x)
    assert ax is given
    drawn = dict(zip(*ax.get_legend_handles_labels()[::-1], strict=True))
    marked = result.isel(vector=result.significant.values)
    np.testing.assert_allclose(
        drawn["Significant"].get_offsets(), np.c_[marked[x], marked.contribution]
    )
    tops = [segment[1, 1] for segment in drawn["95% prediction interval"].get_segments()]
    np.testing.assert_allclose(tops, result.upper)
    along, curve = drawn["Noise spectrum"].get_data()
    angle = 2 * np.pi * (along if x == "frequency" else 1 / along) / 12
    phi, delta = float(result.noise_phi), float(result.noise_delta)
    np.testing.assert_allclose(curve, delta**2 / (1 + phi**2 - 2 * phi * np.cos(angle)), rtol=0.02)
    assert ax.get_title("left").startswith(r"price in \$ and \$")
    ax.figure.canvas.draw()


def test_plot_options(result):
    default = result.mcssa.plot()
    assert (default.get_yscale(), len(default.texts), default.get_ylabel()) == (
        "log",
        1,
        "Variance (K²)",
    )
    ax = result.mcssa.plot(x="size", log=False, annotate=False, legend=False)
    assert (ax.get_yscale(), len(ax.texts), ax.get_legend()) == ("linear", 0, None)
    assert np.all(np.diff(ax.collections[1].get_offsets()[:, 1]) < 0)
    with pytest.raises(mc.InputError, match="Did you mean 'period'"):
        result.mcssa.plot(x="periods")


@pytest.mark.filterwarnings("ignore::mcssa_framework.MCSSAWarning")
@pytest.mark.parametrize("x", ["frequency", "period", "size"])
@pytest.mark.parametrize(
    "options",
    [
        {"window": 2},
        {"window": 240},
        {"basis": "empirical", "band": (0, 2)},
        {"statistic": "log-projection", "alternative": "two-sided"},
    ],
    ids=str,
)
def test_unusual_results_plot(options, x):
    ax = mc.detect(X + np.arange(240) / 10, n_surrogates=19, rng=0, **options).mcssa.plot(x=x)
    ax.figure.canvas.draw()
    assert np.isfinite([*ax.get_xlim(), *ax.get_ylim()]).all()


def test_a_run_keeps_its_settings_among_saved_runs(result, tmp_path):
    other = mc.detect(X, 24, noise="white", alpha=0.1, rng=2)
    xr.concat([result, other], "run", coords="different", compat="equals").to_netcdf(
        tmp_path / "runs.nc"
    )
    second = xr.load_dataset(tmp_path / "runs.nc").isel(run=1)
    assert words(second) == words(other)
    assert "white noise" in second.mcssa.plot().get_title("left")
    assert mc.extract(X, second).identical(mc.extract(X, other))


def test_the_summary_of_a_selection_says_that_it_is_one(result):
    assert "0 of the 2 selected from 24 tested vectors" in words(result.isel(vector=[22, 23]))
    with pytest.raises(mc.InputError, match="Select instead"):
        result.where(result.significant, drop=True).mcssa.summary()


def test_a_file_name_is_no_axes(result):
    with pytest.raises(mc.InputError, match="savefig"):
        result.mcssa.plot("figure.png")
