"""The bridge: with R, with Rssa, and without either."""

import subprocess
import sys
from types import SimpleNamespace

import numpy as np
import pytest
from click.testing import CliRunner
from numpy.testing import assert_allclose

import mcssa_framework as mc
from mcssa_framework._cli import main
from mcssa_validation import validate_rssa
from mcssa_validation.rssa import bridge, suite

NOISE = np.random.default_rng(0).standard_normal(60)


def test_arrays_cross_the_bridge_in_order(r):
    sample = NOISE.reshape(20, 3)
    answer = bridge.numbers("quantiles", sample, 20, [0.1, 0.8])["quantiles"]
    assert_allclose(answer, np.quantile(sample, [0.1, 0.8], axis=0, method="median_unbiased"))
    with pytest.raises(bridge.RError, match="R failed in `quantiles`"):
        bridge.numbers("quantiles", sample, 20, [7])


def test_without_rssa_base_r_is_still_live(r, shipped, excerpt, monkeypatch):
    true, called = bridge.call, set()

    def call(function, *arguments):
        called.add(function)
        if function == "rssa_version":
            return type("Failure", (list,), {"names": ["failure"]})(["no package called Rssa"])
        return true(function, *arguments)

    base = [case.name for case, _ in shipped.answers if case.family in ("ar1", "quantile")]
    monkeypatch.setattr(suite, "SHIPPED", excerpt("L = 3, basic", *base))
    monkeypatch.setattr(bridge, "call", call)
    report = validate_rssa()
    assert report.passed
    assert called == {"r_version", "rssa_version", "arima", "quantiles"}
    sources = report.source.sel(quantity=["singular values", "AR(1) phi", "type 8 quantiles"])
    assert sources.values.tolist() == ["recorded", "live", "live"]
    assert report.attrs["base_r_version"] == r
    for options in ({"live": True}, {"x": NOISE}, {"record": True}):
        with pytest.raises(mc.MCSSAError, match=r'install\.packages\("Rssa"\)'):
            validate_rssa(**options)


def test_the_whole_suite_live(rssa):
    report = validate_rssa(live=True)
    assert report.passed
    assert (report.n_compared > 0).all()
    assert (report.source == "live").all()
    assert report.attrs["rssa_version"] == rssa


def test_own_series_is_recorded_and_replayed(rssa, tmp_path):
    path = tmp_path / "own.npz"
    live = validate_rssa(NOISE, 6, kind="toeplitz", n_components=2, record=True, recording=path)
    replayed = validate_rssa(recording=path)
    assert live.passed
    assert "your series, basic" not in live.case
    assert live.n_compared.sel(quantity="left vectors") == 2
    assert_allclose(replayed.difference, live.difference, atol=1e-12)
    assert replayed.attrs["rssa_source"] == "recorded"


def test_the_command_on_a_file(rssa, tmp_path):
    path = tmp_path / "series.csv"
    np.savetxt(path, np.c_[NOISE, NOISE.cumsum()], delimiter=",", header="a,b", comments="")
    done = CliRunner().invoke(main, ["validate", "rssa", str(path), "--column", "b", "-L", "7"])
    assert done.exit_code == 0, done.output
    assert f"Rssa: live, Rssa {rssa}" in done.output
    vectors = next(line for line in done.output.splitlines() if line.startswith("left vectors"))
    assert vectors.split()[2] == "14"  # Seven of each kind.


def mismatch():
    raise type("error", (Exception,), {})("symbol 'R_getVar' not found in library 'libR.so'")


@pytest.mark.parametrize(
    ("situation", "remedy"),
    [
        (None, "pip install 'mcssa-framework[rpy2]'"),
        (SimpleNamespace(get_r_home=lambda: None), "R was not found"),
        (SimpleNamespace(get_r_home=lambda: "R"), "pip install rpy2==3.5.17"),
    ],
    ids=["no rpy2", "no R", "mismatch"],
)
def test_missing_parts_name_the_remedy(situation, remedy, excerpt, monkeypatch):
    monkeypatch.setitem(sys.modules, "rpy2.situation", situation)
    monkeypatch.setitem(sys.modules, "rpy2.rinterface", SimpleNamespace(initr=mismatch))
    monkeypatch.setattr(bridge, "_connection", bridge._connection.__wrapped__)
    monkeypatch.setattr(suite, "SHIPPED", excerpt("L = 3, basic"))
    refused = CliRunner().invoke(main, ["validate", "rssa", "--live"])
    assert refused.exit_code == 1
    assert remedy in refused.output
    fallback = CliRunner().invoke(main, ["validate", "rssa"])
    assert fallback.exit_code == 0
    assert "Base R: recorded" in fallback.output
    assert remedy in fallback.output


def test_starting_r_leaves_child_processes_their_libraries(r):
    script = (
        "import subprocess, sys; from mcssa_validation.rssa import bridge; "
        "ask = [sys.executable, '-c', 'import os; print(os.environ.get(\"LD_LIBRARY_PATH\"))']; "
        "before = subprocess.check_output(ask); bridge.r_version(); "
        "sys.exit(before != subprocess.check_output(ask))"
    )
    assert subprocess.run([sys.executable, "-c", script], check=False).returncode == 0
