"""Files are saved whatever becomes of the console."""

import os
import subprocess
import sys

import pandas as pd
import pytest
from click.testing import CliRunner

import mcssa_framework as mc
from helpers import red_noise, wave
from mcssa_framework._cli import main

DETECT = ["detect", "x.csv", "-G", "39", "--seed", "0", "-o", "a.csv", "--components", "b.csv"]


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    pd.DataFrame({"δ18O": red_noise(200) + wave(200, 0.2, 3)}).to_csv("x.csv", index=False)


def test_a_closed_pipe_loses_no_file():
    reader, writer = os.pipe()
    os.close(reader)
    command = [sys.executable, "-m", "mcssa_framework", *DETECT, "--progress"]
    status = subprocess.call(command, stdout=writer, stderr=writer)
    os.close(writer)
    assert (status, sorted(os.listdir())) == (0, ["a.csv", "b.csv", "x.csv"])


@pytest.mark.parametrize("charset", ["ascii", "cp1252"])
def test_a_character_that_cannot_be_shown_is_replaced(charset):
    run = CliRunner(charset).invoke(main, DETECT, catch_exceptions=False)
    assert run.exit_code == 0
    assert "?18O" in run.stdout


@pytest.mark.parametrize(
    "arguments",
    [DETECT, ["study", "rate", "-N40", "-M3", "--true-noise=ar1:phi=0,delta=1", "-ob.csv"]],
)
def test_saving_comes_before_printing(arguments):
    assert CliRunner().invoke(main, arguments).output.split("Wrote b.csv\n")[1].count("\n") > 2


def test_a_later_failure_keeps_what_was_finished(monkeypatch):
    def fail(*_, **__):
        raise mc.InputError("No.")

    monkeypatch.setattr(mc, "extract", fail)
    run = CliRunner().invoke(main, DETECT)
    assert (run.exit_code, sorted(os.listdir())) == (1, ["a.csv", "x.csv"])
    assert "δ18O" in run.stdout
