"""Files written in any format version must open in every release. Never regenerate them."""

import re
from pathlib import Path

import numpy as np
import pytest
import xarray as xr

import mcssa_framework as mc

SAVED = Path(__file__).parent / "saved"


def load(kind, version=1):
    read = xr.load_dataarray if kind in ("reconstruction", "wcorr", "filling") else xr.load_dataset
    return read(SAVED / f"{kind}-{version}.nc")


@pytest.mark.parametrize(
    "kind",
    [
        "detection",
        "extraction",
        "field",
        "study",
        "decomposition",
        "reconstruction",
        "wcorr",
        "esprit",
        "forecast",
        "filling",
    ],
)
def test_it_opens_summarises_and_plots(kind):
    result = load(kind)
    assert (result.attrs["mcssa_kind"], result.attrs["format_version"]) == (kind, 1)
    assert result.mcssa.summary()
    assert result.mcssa.plot().has_data()


@pytest.mark.slow
@pytest.mark.parametrize("kind", sorted(path.stem[:-2] for path in SAVED.glob("*-1.nc")))
def test_every_kind_has_a_table_and_takes_a_colour_and_words(kind):
    def pixels(**options):
        canvas = np.ravel(load(kind).mcssa.plot(**options))[0].figure.canvas
        canvas.draw()
        return np.array(canvas.buffer_rgba())

    assert len(load(kind).mcssa.table())
    usual = pixels()
    assert not np.array_equal(pixels(color="green"), usual)
    assert not np.array_equal(pixels(label="Mine"), usual)


def test_saved_results_can_be_worked_on():
    decomposition = load("decomposition")
    xr.testing.assert_allclose(mc.reconstruct(decomposition, [[0, 1], [2]]), load("reconstruction"))
    found = mc.extract(decomposition.series, load("detection"))
    xr.testing.assert_allclose(found.period, load("extraction").period, rtol=1e-3)


def test_a_saved_analysis_gives_its_words_figure_and_report(tmp_path):
    found = load("analysis")
    assert found.mcssa.summary().startswith("An oscillation of 2.5 years is confirmed in level")
    assert "seed 0" in found.mcssa.methods()
    assert all(panel.has_data() for panel in found.mcssa.plot())
    found.mcssa.report(tmp_path / "report.html")
    assert "2.1 to 3.1" in (tmp_path / "report.html").read_text("utf-8")


def test_a_saved_cross_check_gives_the_saved_oscillations():
    result, saved = load("checked"), load("oscillations")
    assert "confirmed against a smooth spectrum" in result.mcssa.summary()
    assert "2.41 to 2.46" in saved.mcssa.summary()
    again = mc.extract(saved.signal + saved.residual, result)
    assert saved.period_lower < again.period < saved.period_upper
    assert again.confirmed.all()


def test_a_saved_field_tells_its_shared_and_confirmed_cells():
    result = load("shared-field")
    words = " ".join(result.mcssa.summary().split())
    assert "Of the 9 significant cells, 4 are confirmed" in words
    assert "shared by 20 cells; 3 drew their own" in words
    assert "4 confirmed" in result.mcssa.plot().get_title("left")
    assert "At that rate it is confirmed" in " ".join(
        result.sel(lat=15, lon=0).mcssa.summary().split()
    )
    xr.testing.assert_identical(mc.field_significance(result), result)


def test_a_saved_joint_test_gives_the_saved_oscillations():
    result, saved = load("joint"), load("joint-oscillations")
    assert result.mcssa.summary().startswith("The channels differ from ar1 noise")
    assert "level=10" in saved.mcssa.summary()
    assert all(panel.has_data() for panel in (result.mcssa.plot(), *saved.mcssa.plot()))
    again = mc.extract(saved.signal + saved.residual, result)
    xr.testing.assert_allclose(again.amplitude, saved.amplitude, rtol=0.01)


def test_saved_channels_can_be_worked_on():
    rotated = load("channels")
    assert "varimax" in rotated.mcssa.summary()
    again = mc.forecast(rotated, range(4), 6).forecast.sel(level=10)
    xr.testing.assert_allclose(again, load("forecast").forecast)
    with pytest.warns(mc.LevelWarning, match="fill_gaps"):
        mc.detect(load("filling"), n_surrogates=19, rng=0)


@pytest.mark.parametrize("kind", sorted(path.stem[:-2] for path in SAVED.glob("*-2.nc")))
def test_version_2_has_its_words_table_and_figure(kind):
    result = load(kind, 2)
    assert result.attrs["format_version"] == 2
    assert re.search("years|months|days|hours|kyr", result.mcssa.summary())
    assert "seed 0" in result.mcssa.methods()
    assert len(result.mcssa.table())
    assert np.ravel(result.mcssa.plot())[0].has_data()


def test_a_saved_analysis_of_either_version_tells_its_own_method_and_is_forecast():
    old, new = load("analysis"), load("analysis", 2)
    assert "weighted by 0.85" in old.mcssa.methods()
    assert "restricted maximum likelihood" in new.mcssa.methods()
    assert mc.forecast(old, 3).forecast.notnull().all()


def test_a_saved_test_of_version_1_is_repeated_with_its_own_smooth_noise():
    saved = load("oscillations")
    x, result = saved.signal + saved.residual, load("smooth")
    assert result.noise == "smooth"
    assert mc.extract(x, result).noise == "smooth:family=log-linear"
    assert mc.extract(x, load("detection", 2)).noise == "smooth"
