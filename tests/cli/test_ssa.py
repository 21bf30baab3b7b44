"""`mcssa forecast` and `mcssa fill` give what the functions give."""

import json
import shlex

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from click.testing import CliRunner
from numpy.testing import assert_allclose

import mcssa_framework as mc
from helpers import red_noise, wave
from mcssa_framework._cli import main

MONTHS = pd.date_range("2000", periods=96, freq="MS", name="time")
FRAME = pd.DataFrame(
    {name: 3 + wave(96, 1 / 12, 2, k) + 0.2 * red_noise(96, 0, k) for k, name in enumerate("abc")},
    MONTHS,
)
FRAME.iloc[40:48, 1] = FRAME.iloc[:5, 2] = np.nan


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    FRAME.to_csv("in.csv")
    FRAME.to_xarray().to_dataarray("site", "wind").to_netcdf("in.nc")
    FRAME.to_csv("bare.csv", index=False)


def run(line, status=0):
    done = CliRunner().invoke(main, shlex.split(line), catch_exceptions=False)
    assert done.exit_code == status, done.output
    return done


def test_forecast_passes_every_option_on(tmp_path):
    done = run(
        "forecast in.csv --channels a,c --steps 6 --group 0,1-2 -L '2 years' --method vector "
        "--direction row --confidence 0.8 --noise white -G 19 --seed 1 -o out.csv --plot out.png"
    )
    d = mc.decompose(FRAME, 24, channels=["a", "c"])
    options = {"confidence": 0.8, "noise": "white", "n_surrogates": 19, "rng": 1}
    expected = mc.forecast(d, range(3), 6, method="vector", direction="row", **options)
    rows = pd.read_csv("out.csv")
    for name in ("forecast", "lower", "upper"):
        assert_allclose(rows[name], expected[name].values.ravel())
    assert rows.loc[0, "time"] == "2008-01-01"
    assert done.stdout.strip() == expected.mcssa.summary()
    assert (tmp_path / "out.png").read_bytes().startswith(b"\x89PNG")


def test_forecast_writes_netcdf_and_json(tmp_path):
    line = "forecast bare.csv --column a --dt '1 day' --steps 2 --group 0-2 -L 6"
    run(f"{line} --kind toeplitz -o out.nc")
    run(f"{line} -o out.json")
    saved = xr.load_dataset("out.nc")
    assert (saved.attrs["kind"], saved.attrs["time_unit"]) == ("toeplitz", "days")
    values = json.loads((tmp_path / "out.json").read_text())["data_vars"]["forecast"]["data"]
    assert_allclose(values, mc.forecast(mc.decompose(FRAME["a"], 6), range(3), 2).forecast)


@pytest.mark.parametrize("output", ["out.csv", "out.nc"])
def test_a_filled_file_can_be_forecast_and_detect_warns_of_it(output, tmp_path):
    assert "mcssa fill" in run("forecast in.csv --column b --steps 1 --group 0", 1).output
    assert "Cross-validation" in run(f"fill in.csv --column b -o {output} --plot out.svg").stdout
    assert_allclose(mc.read_series(output), mc.fill_gaps(FRAME["b"]))
    assert (tmp_path / "out.svg").exists()
    run(f"forecast {output} --steps 1 --group 0-2")
    assert "filled by fill_gaps" in run(f"detect {output} -G 19 --no-extract --noise white").stderr


def test_fill_passes_every_option_on():
    line = "fill in.nc --channels site -L 20 --components 3 --kind space-time --tolerance 0.01"
    run(f"{line} -o out.nc")
    expected = mc.fill_gaps(FRAME, 20, 3, channels=True, kind="space-time", tolerance=0.01)
    assert_allclose(xr.load_dataarray("out.nc").T, expected)
    assert "not converged" in run(f"{line} --max-iterations 1 -o out.json").stderr


@pytest.mark.parametrize(
    ("line", "status", "message"),
    [
        ("forecast in.csv --column a --steps 3", 1, "period (years)"),
        ("forecast in.csv --column a --steps 3 --group 2-1", 2, "as in 0-2,5"),
        ("forecast in.csv --column a --steps 3 --group 70", 1, "has 0-47"),
        ("forecast in.csv --column a --steps 3 --group 0 -o in.csv", 1, "is the input file"),
        ("fill in.nc", 1, "--channels"),
        ("fill in.csv --channels a,b --column a", 2, "Leave --column out"),
        ("fill in.csv --channels a,a", 1, "Give each once"),
        ("fill - --channels a,b", 2, "FILE on disk"),
        ("validate rssa in.csv --column b", 1, "mc.fill_gaps"),
    ],
)
def test_refusals(line, status, message):
    assert message in run(line, status).output


def test_forecast_continues_an_analysis():
    run("forecast in.csv --column a --analyse --steps 6 --confidence 0.8 -G 19 --seed 1 -o out.nc")
    found = mc.analyse(FRAME.a, n_surrogates=19, rng=1)
    expected = mc.forecast(found, 6, confidence=0.8, n_surrogates=19, rng=1)
    assert_allclose(xr.load_dataset("out.nc").upper, expected.upper)
    assert "no --group" in run("forecast in.csv --column a --analyse --steps 6 -L 9", 2).output


def test_several_columns_point_to_channels():
    assert "--channels all" in run("fill in.csv", 1).output
    assert "(--channels) must be one of" in run("fill in.csv --channels a,z", 1).output
