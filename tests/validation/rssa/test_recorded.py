"""The suite against recorded values: it passes, and it fails when our results are wrong."""

import numpy as np
import pytest
import xarray as xr
from click.testing import CliRunner

import mcssa_framework as mc
import mcssa_plugins
from mcssa_framework._cli import main
from mcssa_framework._numerics import esprit, trajectory
from mcssa_validation import validate_rssa
from mcssa_validation.rssa import cases, recording

NOISY = "noisy sinusoid, L < K, even N, basic"
TIED = "pure sinusoid, tied values, basic"
LONG = "long series, truncated, toeplitz"
CHANNELS = "MSSA, three channels, L < K"
SINE = "sine basis, L = 20"
AR1 = "AR(1), sunspots"
QUANTILE = "G = 100, alpha = 0.2"


@pytest.fixture(scope="module")
def report():
    return validate_rssa(live=False)


def test_everything_agrees_and_nothing_goes_unchecked(report):
    assert report.passed
    assert (report.worst <= report.tolerance).all()
    assert (report.n_compared > 0).all()
    assert report.difference.notnull().any("quantity").all()
    assert (report.source == "recorded").all()
    assert ((report.tolerance > 1e-8) == (report.reason != "")).all()
    always = ["left vectors", "reconstructions", "ESPRIT roots, ls", "ESPRIT roots, tls"]
    ssa = report.case.str.contains(", (?:basic|toeplitz)$")
    assert report.difference.sel(case=ssa, quantity=always).notnull().all()


def test_the_report_survives_netcdf(report, tmp_path):
    report.to_netcdf(tmp_path / "report.nc")
    xr.testing.assert_identical(xr.load_dataset(tmp_path / "report.nc"), report)


def test_the_recording_is_current_and_small(shipped):
    described = [(case.name, case.x.shape, case.settings) for case in cases.built_in()]
    assert [(case.name, case.x.shape, case.settings) for case, _ in shipped.answers] == described
    assert len({name for name, *_ in described}) == len(described)
    assert set(mcssa_plugins.mcssa_bases()) <= set(cases.BASES)
    assert recording.SHIPPED.stat().st_size < 2e6


def test_ties_are_compared_as_subspaces(excerpt, monkeypatch):
    solve = mc.decompose

    def turned(*arguments):
        d = solve(*arguments)
        for name in "UV":
            d[name].values[:, :2] = d[name].values[:, :2] @ [[0.6, 0.8], [0.8, -0.6]]
        return d

    monkeypatch.setattr(mc, "decompose", turned)
    assert validate_rssa(recording=excerpt(TIED)).passed
    assert not validate_rssa(recording=excerpt(NOISY)).passed


def perturb(monkeypatch, function, variable, size):
    """Spoil the first entry of one result of a public function."""
    true = getattr(mc, function)

    def wrong(*arguments, **options):
        result = true(*arguments, **options).copy(deep=True)
        array = result[variable] if variable else result
        values = array.values.copy()
        values.flat[0] += size * max(1, np.abs(values).max())
        if variable:
            result[variable] = array.variable.copy(data=values)
            return result
        return array.copy(data=values)

    monkeypatch.setattr(mc, function, wrong)


@pytest.mark.parametrize(
    ("function", "variable", "case", "quantity"),
    [
        ("decompose", "sigma", NOISY, "singular values"),
        ("decompose", "sigma", NOISY, "trajectory matrix"),
        ("decompose", "U", NOISY, "left vectors"),
        ("decompose", "U", TIED, "left vectors"),
        ("decompose", "V", NOISY, "right vectors"),
        ("decompose", "sigma", LONG, "truncated Toeplitz sigma, V"),
        ("reconstruct", None, NOISY, "reconstructions"),
        ("wcorr", None, NOISY, "w-correlations"),
        ("esprit", "modulus", NOISY, "ESPRIT roots, ls"),
        ("esprit", "modulus", NOISY, "ESPRIT roots, tls"),
        ("esprit", "frequency", NOISY, "ESPRIT frequencies, ls"),
        ("esprit", "frequency", NOISY, "ESPRIT frequencies, tls"),
        ("esprit", "modulus", "linear trend, basic", "ESPRIT multiple roots"),
        ("decompose", "sigma", CHANNELS, "MSSA singular values"),
        ("decompose", "U", CHANNELS, "MSSA left vectors"),
        ("decompose", "U", CHANNELS, "MSSA space-time EOFs, PCs"),
        ("decompose", "V", CHANNELS, "MSSA right vectors"),
        ("reconstruct", None, CHANNELS, "MSSA reconstructions"),
        ("wcorr", None, CHANNELS, "MSSA w-correlations"),
        ("esprit", "modulus", CHANNELS, "MSSA ESPRIT roots"),
        ("forecast", "forecast", "forecast, L > K", "recurrent forecasts"),
        ("forecast", "forecast", "forecast, L > K", "vector forecasts"),
        ("forecast", "forecast", "forecast, three channels", "MSSA recurrent forecasts"),
        ("forecast", "forecast", "forecast, three channels", "MSSA vector forecasts"),
        ("forecast", "recurrence", "forecast, L > K", "recurrence"),
        ("fill_gaps", None, "gaps, pure sinusoid", "filled gaps"),
        ("fill_gaps", None, "gaps, pure sinusoid", "filled gaps, default stop"),
        ("detect", "frequency", SINE, "basis frequencies"),
        ("detect", "noise_phi", AR1, "AR(1) phi"),
        ("detect", "noise_delta", AR1, "AR(1) delta"),
        ("detect", "upper", QUANTILE, "type 8 quantiles"),
        ("detect", "lower", QUANTILE, "type 8 quantiles"),
    ],
)
def test_ten_tolerances_of_error_fail(
    report, excerpt, monkeypatch, function, variable, case, quantity
):
    tolerance = float(report.tolerance.sel(quantity=quantity))
    perturb(monkeypatch, function, variable, 10 * tolerance)
    spoilt = validate_rssa(recording=excerpt(case))
    assert not spoilt.passed
    assert spoilt.worst.sel(quantity=quantity) > tolerance


@pytest.mark.parametrize(
    ("function", "variable", "case"),
    [("reconstruct", None, NOISY), ("esprit", "modulus", NOISY), ("detect", "noise_phi", AR1)],
)
def test_nan_fails(excerpt, monkeypatch, function, variable, case):
    perturb(monkeypatch, function, variable, np.nan)
    assert not validate_rssa(recording=excerpt(case)).passed


def test_wrong_groups_fail(excerpt, monkeypatch):
    monkeypatch.setattr(mc, "group", lambda *_, **__: {"all": list(range(20))})
    spoilt = validate_rssa(recording=excerpt("groups, odd N"))
    assert (spoilt.worst.sel(quantity=["groups by w-correlation", "groups by frequency"]) > 0).all()


def test_a_wrong_vector_frequency_fails(excerpt, monkeypatch):
    true = esprit.vector_frequencies
    monkeypatch.setattr(esprit, "vector_frequencies", lambda vectors: true(vectors) + 1e-7)
    spoilt = validate_rssa(recording=excerpt(SINE))
    assert spoilt.worst.sel(quantity="basis frequencies, by ESPRIT") > 1e-8
    assert not spoilt.passed


def test_the_long_cases_take_the_truncated_route(excerpt, monkeypatch):
    true, calls = trajectory.leading_eigenvectors, []
    monkeypatch.setattr(trajectory, "leading_eigenvectors", lambda *a: calls.append(a) or true(*a))
    names = LONG, "long series, truncated, basic", "MSSA, two long channels, truncated"
    assert validate_rssa(recording=excerpt(*names)).passed
    assert len(calls) == 4  # The channels are decomposed in both kinds.


def test_the_command_reports_and_sets_its_status(excerpt, monkeypatch):
    command = ["validate", "rssa", "--recorded", "--recording", str(excerpt(NOISY))]
    good = CliRunner().invoke(main, command)
    assert good.exit_code == 0
    assert "Rssa: recorded, Rssa 1.1 on R 4." in good.output
    assert "not compared" in good.output
    perturb(monkeypatch, "wcorr", None, 1e-6)
    bad = CliRunner().invoke(main, command)
    assert bad.exit_code == 1
    assert f"DISAGREES on: {NOISY}" in bad.output
    assert "FAILED" in bad.output


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"window": 10}, "your own series"),
        ({"x": np.arange(20), "live": False}, "Recorded values cannot"),
        ({"record": True, "live": False}, "Recorded values cannot"),
        ({"x": np.arange(20), "record": True}, "name a file"),
        ({"x": np.arange(20), "window": 20}, "window must be"),
        ({"x": np.zeros(20)}, "nothing to compare"),
        ({"recording": __file__}, "Cannot read the recording"),
        ({"recording": "absent.npz"}, "Cannot read the recording"),
    ],
)
def test_bad_arguments(options, message):
    with pytest.raises(mc.InputError, match=message):
        validate_rssa(**options)
