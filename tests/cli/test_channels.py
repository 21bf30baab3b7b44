"""--channels gives what the functions give."""

import shlex

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from click.testing import CliRunner
from numpy.testing import assert_allclose

import mcssa_framework as mc
from helpers import mixed_noise, travelling
from mcssa_framework._cli import main

MONTHS = pd.date_range("2000", periods=96, freq="MS", name="time")
FRAME = pd.DataFrame(mixed_noise(96, 3, 0) + travelling(96, 0.2, 2, [0, 1, 2]), MONTHS, [*"abc"])
FRAME.iloc[:4, 0] = FRAME.iloc[-4:, 1] = np.nan
QUICK = "-G 19 --seed 0"


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    FRAME.to_csv("in.csv")
    FRAME.to_csv("bare.csv", index=False)
    FRAME.to_xarray().to_dataarray("site", "wind").to_netcdf("in.nc")


def run(line, status=0):
    done = CliRunner().invoke(main, shlex.split(line), catch_exceptions=False)
    assert done.exit_code == status, done.output
    return done


@pytest.mark.parametrize(
    ("words", "options"),
    [
        ("in.csv --channels a,b,c", {}),
        ("bare.csv --channels all --statistic projection", {"statistic": "projection"}),
        ("in.nc --channels site", {}),
        ("in.csv --channels all --n-pcs 2", {"n_pcs": 2}),
    ],
)
def test_detect_tests_columns_and_dimensions(words, options):
    run(f"detect {words} {QUICK} --no-extract --no-cross-check -o out.nc")
    expected = mc.detect(FRAME, channels=True, n_surrogates=19, cross_check=False, rng=0, **options)
    assert_allclose(xr.load_dataset("out.nc").contribution, expected.contribution, rtol=1e-4)


def test_detect_writes_tables_of_vectors_and_components():
    done = run(f"detect in.nc --channels all {QUICK} -o out.csv --components waves.csv")
    assert "site=c" in done.stdout
    assert len(pd.read_csv("out.csv")) == 19
    waves = pd.read_csv("waves.csv")
    assert_allclose(waves.signal + waves.residual, FRAME.values.ravel())


def test_analyse_and_study_take_channels():
    done = run(f"analyse in.csv --channels b,c --n-pcs 1 --remove-periods none {QUICK} -o out.csv")
    assert "through 1 principal component," in " ".join(done.stdout.split())
    assert set(pd.read_csv("out.csv").channel) == {"b", "c"}
    done = run(f"study rate -N 50 --true-noise white:delta=1 --channels 2 -M 2 {QUICK}")
    assert "2 channels by 50 steps" in done.stdout
    assert "--channels" in run("analyse in.nc", 1).output
