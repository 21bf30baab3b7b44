"""`mcssa study` gives what the functions give."""

import shlex

import pandas as pd
import pytest
import xarray as xr
from click.testing import CliRunner

import mcssa_framework as mc
from mcssa_framework._cli import main

RED = "ar1:phi=0.7,delta=1"
COMMON = f"-N 40 -L 4 --true-noise {RED} -G 19 -M 5 --alpha 0.4 --seed 0"
SAME = {"true_noise": RED, "n_surrogates": 19, "n_runs": 5, "alpha": 0.4, "rng": 0, "workers": 1}
MT1 = mc.paper("MT1", phi=0.7, delta=1)


@pytest.fixture(autouse=True)
def in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def run(line):
    return CliRunner().invoke(main, ["study", *shlex.split(f"{line} {COMMON}")])


@pytest.mark.parametrize(
    ("line", "study", "options"),
    [
        ("rate --confidence 0.5 --detrend 1", "rejection_rate", {"confidence": 0.5, "detrend": 1}),
        (
            "rate --period 2 --dt '3 months' --amplitude 1 --phase 1 --paper MT2est --basis sine",
            "rejection_rate",
            mc.paper("MT2est")
            | {"signal": mc.study.sinusoid(0.5, 1, phase=1), "dt": "3 months", "basis": "sine"},
        ),
        (
            "power --frequency 0.1:0.3:0.1 --amplitude 1,2 --paper MT1",
            "power_curve",
            MT1 | {"frequency": [0.1, 0.2, 0.3], "amplitude": [1, 2]},
        ),
        (
            "amplitude --period 5 --power 0.7 --paper MT1",
            "detectable_amplitude",
            MT1 | {"frequency": 0.2, "power": 0.7},
        ),
        ("level --paper MT1", "corrected_level", MT1),
        (
            "roc --frequency 0.2 --amplitude 1 --paper MT1",
            "roc",
            MT1 | {"signal": mc.study.sinusoid(0.2, 1)},
        ),
        (
            "compare --test ours= --test 'theirs=--paper MT1 -L 8'",
            "compare",
            {"tests": {"ours": {}, "theirs": MT1 | {"window": 8}}},
        ),
    ],
)
def test_commands(line, study, options):
    result = run(f"{line} --workers 1 -o study.nc")
    assert result.exit_code == 0, result.output
    expected = getattr(mc.study, study)(40, 4, **SAME | options)
    assert xr.load_dataset("study.nc", engine="h5netcdf").identical(expected)
    assert result.stdout == expected.mcssa.summary() + "\n"


def test_table_and_plot(tmp_path):
    result = run("roc --frequency 0.2 --amplitude 1 --paper MT1 -o roc.csv --plot roc.png")
    assert result.exit_code == 0, result.output
    table = pd.read_csv("roc.csv")
    assert table["level"].is_unique
    assert table["power"].is_monotonic_increasing
    assert (tmp_path / "roc.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("rate --amplitude 1", "either --frequency or --period"),
        ("rate --frequency 0.1", "needs --amplitude"),
        ("roc", "either --frequency or --period"),
        ("power --period 0,4 --amplitude 1", "--period must be above 0"),
        ("power --frequency 0.3:0.1:0.1 --amplitude 1", "rising range"),
        ("power --frequency a:b --amplitude 1", "rising range"),
        ("rate --paper XT1", "not 'XT1'"),
        ("rate -o study.txt", "end its name with"),
        ("rate --plot nowhere/a.png", "there is no folder"),
        ("compare --test '--noise ar1:phi=0'", "must be NAME=OPTIONS"),
        ("compare --test a= --test a=", "Two tests are named"),
        ("compare --test 'a=--seed 3'", "In --test 'a=--seed 3'"),
    ],
)
def test_errors_come_before_any_work(line, message):
    result = run(line)
    assert result.exit_code != 0
    assert message in result.stderr
    assert not result.stdout
