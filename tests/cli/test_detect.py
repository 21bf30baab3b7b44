import json
import os
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from click.testing import CliRunner

import mcssa_framework as mc
from helpers import red_noise, wave
from mcssa_framework._cli import main

X = (red_noise(200) + wave(200, 0.2, 1.5)).round(6)


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    pd.DataFrame({"=level": X}).to_csv("x.csv", index=False)


def mcssa(*arguments):
    return CliRunner().invoke(main, " ".join(arguments).split(), catch_exceptions=False)


def test_the_example_prints_its_cycle_and_writes_its_plots():
    run = mcssa("detect --example sunspots --seed 0 --plot a.png --plot-components b.svg")
    assert run.exit_code == 0
    assert run.stdout.split("Oscillations")[1].splitlines()[2].split()[0] == "10.5"
    assert "309 values" in run.stderr
    assert sorted(os.listdir()) == ["a.png", "b.svg", "x.csv"]


@pytest.mark.parametrize(
    ("flags", "options"),
    [
        ("", {}),
        (
            "-L 12 --noise white --basis sine --statistic log-projection "
            "--correction holm --alpha 0.2",
            {
                "window": 12,
                "noise": "white",
                "basis": "sine",
                "statistic": "log-projection",
                "correction": "holm",
                "alpha": 0.2,
            },
        ),
        (
            "--alternative two-sided -G 39 --band 0.1-0.3 --weights equal-width "
            "--detrend 2 --keep-surrogates",
            {
                "alternative": "two-sided",
                "n_surrogates": 39,
                "band": (0.1, 0.3),
                "weights": "equal-width",
                "detrend": 2,
                "keep_surrogates": True,
            },
        ),
        (
            "-L 3 --weights 1,0,2 --detrend none --remove-periods 7,9 "
            "--calibrate 19 -G 19 --workers 1",
            {
                "window": 3,
                "weights": [1, 0, 2],
                "detrend": None,
                "remove_periods": [7, 9],
                "calibrate": 19,
                "n_surrogates": 19,
            },
        ),
        ("--dt 3months --resample 6months", {"dt": "3months", "resample": "6months"}),
    ],
    ids=range(5),
)
def test_flags_are_the_options_of_detect(flags, options):
    assert mcssa("detect x.csv --seed 5 --no-extract -o out.nc", flags).exit_code == 0
    expected = mc.detect(pd.Series(X, name="=level"), rng=5, **options)
    xr.testing.assert_identical(xr.load_dataset("out.nc"), expected)


def test_csv_and_json():
    expected = mc.detect(X, band=(0.1, 0.3), rng=5)
    mcssa("detect x.csv --seed 5 --band 0.1-0.3 -o out.csv --components parts.json")
    mcssa("detect x.csv --seed 5 --band 0.1-0.3 -o out.json --components parts.csv")
    np.testing.assert_allclose(pd.read_csv("out.csv").p_value, expected.p_value)
    with open("out.json") as file:
        saved = json.load(file, parse_constant=pytest.fail)
    assert saved["data_vars"]["significant"]["data"] == expected.significant.values.tolist()
    assert saved["attrs"]["seed"] == "5"
    parts = pd.read_csv("parts.csv")
    np.testing.assert_allclose(parts.signal + parts.residual, X)
    np.testing.assert_allclose(parts.filter(like="period_").sum(axis=1), parts.signal)


def test_plot_against_and_no_extract_take_effect():
    run = mcssa("detect x.csv --plot a.svg --plot-against period --no-extract")
    with open("a.svg") as file:
        assert "Period (samples)" in file.read()
    assert "Oscillations" not in run.stdout


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("detect absent.csv", "absent.csv"),
        ("detect x.csv --alpha 95", "give 0.05"),
        ("detect x.csv --noise ar2", "Did you mean"),
        ("detect x.csv -o x.csv", "is the input"),
        ("detect x.csv -o out.txt", ".nc, .csv, .json"),
        ("detect x.csv --plot nowhere/a.png", "no folder"),
        ("detect x.csv --weights a,b", "numbers parted by commas"),
        ("detect x.csv --no-extract --components a.csv", "no components"),
        ("detect x.csv --plot-against size", "needs --plot"),
        ("detect", "FILE"),
        ("plugins holms", "Did you mean 'holm'"),
    ],
)
def test_errors_are_one_message(arguments, message):
    run = mcssa(arguments)
    assert run.exit_code != 0
    assert message in run.stderr.splitlines()[-1]
    assert not run.stdout
    assert os.listdir() == ["x.csv"]


def test_plugins():
    listing = mcssa("plugins").stdout
    assert all(f"  {name} " in listing for name in mc.list_plugins().name)
    assert "Options: phi=none, delta=none, fit=robust, matched=true" in mcssa("plugins ar1").stdout


@pytest.mark.parametrize("command", [[], ["detect"], ["study"], ["validate"], ["plugins"]])
def test_help_imports_nothing_heavy(command):
    arguments = [sys.executable, "-X", "importtime", "-m", "mcssa_framework", *command, "--help"]
    run = subprocess.run(arguments, capture_output=True, text=True, check=True)
    imported = {line.split("|")[-1].strip().split(".")[0] for line in run.stderr.splitlines()}
    assert "click" in imported
    assert not imported & {"scipy", "xarray", "statsmodels", "matplotlib", "pandas", "dask"}


@pytest.mark.parametrize("imports", ["mcssa_framework, xarray", "xarray, mcssa_framework"])
def test_a_saved_result_has_its_accessor_whatever_the_import_order(imports):
    mc.detect(X, rng=0).to_netcdf("result.nc")
    script = f"import {imports}; print(xarray.open_dataset('result.nc').mcssa.summary())"
    run = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True)
    assert "differs from ar1 noise" in run.stdout


def test_the_answer_comes_first_and_vectors_on_request():
    plain, more = (mcssa("detect x.csv --seed 0", flag).stdout for flag in ("", "--vectors"))
    order = [
        more.index(part) for part in ("The series", "Oscillations", "Significant vectors", "Test:")
    ]
    assert order == sorted(order)
    assert "Significant vectors" not in plain


def test_flags_for_running_means_the_cross_check_and_a_window_with_its_unit():
    mcssa("detect x.csv --dt 1day --window 3weeks --smoothed 2 --no-cross-check -G 19 -o out.nc")
    result = xr.load_dataset("out.nc")
    assert (result.window, result.smoothed, result.cross_check) == (21, "2", "false")
