import numpy as np
import pandas as pd
import pytest
import xarray as xr

import mcssa_framework as mc
from helpers import plain_contributions, red_noise, same_numbers, wave

X = red_noise(400) + wave(400, 0.2)


def red_spectrum(frequency, phi):
    return 1 / (1 + phi**2 - 2 * phi * np.cos(2 * np.pi * frequency))


def red_covariance(lag, phi):
    return phi**lag / (1 - phi**2)


def red_simulator(n, rng):
    return red_noise(n, seed=rng)


@pytest.mark.parametrize(
    "noise",
    [
        mc.noise_from_spectrum(red_spectrum, {"phi": (-0.99, 0.99)}),
        mc.noise_from_autocovariance(red_covariance, {"phi": (-0.99, 0.99)}, start={"phi": 0.1}),
    ],
)
def test_red_noise_from_a_formula_agrees_with_the_shipped_one(noise):
    ours, shipped = (mc.detect(X, 20, noise=model, rng=0) for model in (noise, "ar1"))
    # Two estimators on one series differ by much less than their standard error, 0.036.
    assert ours.noise_phi == pytest.approx(float(shipped.noise_phi), abs=0.018)
    assert ours.noise_scale == pytest.approx(float(shipped.noise_delta), abs=0.018)
    np.testing.assert_allclose(ours.null_spectrum, shipped.null_spectrum, rtol=0.12)
    np.testing.assert_allclose(ours.upper, shipped.upper, rtol=0.12)
    assert ours.mcssa.near(0.2).significant
    assert "Noise spectrum" in ours.mcssa.plot().get_legend_handles_labels()[1]
    mc.testing.check_noise_model(noise)


def test_known_values_name_and_report():
    noise = mc.noise_from_spectrum(
        red_spectrum,
        known={"phi": 0.7, "scale": 2},
        name="mine",
        report=lambda phi, scale: {"both": phi * scale},
    )
    result = mc.detect(X, 10, noise=noise)
    assert (result.noise, result.noise_both) == ("mine", 1.4)
    expected = mc.detect(X, 10, noise="ar1:phi=0.7,delta=2")
    np.testing.assert_allclose(result.frequency, expected.frequency)


def test_a_formula_with_a_size_of_its_own_keeps_it():
    noise = mc.noise_from_spectrum(
        lambda f, phi, size: size * red_spectrum(f, phi), {"phi": (0, 0.99), "size": (0.1, 50)}
    )
    result, shipped = (mc.detect(3 * X, 10, noise=model, rng=0) for model in (noise, "ar1"))
    assert result.noise_scale == 1
    assert result.noise_size == pytest.approx(float(shipped.noise_delta) ** 2, rel=0.035)
    np.testing.assert_allclose(result.null_mean, shipped.null_mean, rtol=0.1)


def test_the_fit_keeps_to_its_bounds():
    noise = mc.noise_from_spectrum(red_spectrum, {"phi": (0, 0.3)})
    with pytest.warns(mc.NoiseWarning, match="held at a bound, phi = 0.3"):
        assert mc.detect(X, 10, noise=noise).noise_phi == 0.3


@pytest.mark.filterwarnings("error")
def test_a_bound_that_hardly_binds_is_no_cause_for_a_warning():
    noise = mc.noise_from_spectrum(red_spectrum, {"phi": (0, 0.65)})
    assert mc.detect(X, 10, noise=noise).noise_phi == 0.65


def test_a_white_simulator_labels_its_vectors_rightly():
    noise = mc.noise_from_simulator(lambda n, rng: rng.normal(size=n))
    result = mc.detect(red_noise(400, 0) + wave(400, 0.2), 60, noise=noise, n_surrogates=99, rng=0)
    assert result.reject
    assert (abs(result.frequency[result.significant] - 0.2) < 2 / 60).all()


def test_a_labelled_control_run_is_checked_against_the_series():
    def run(values, freq):
        time = xr.date_range("2000", periods=400, freq=freq)
        return xr.DataArray(values, {"time": time}, ("time", "member")[: values.ndim])

    members = np.stack([red_noise(400, seed=i) for i in range(1, 20)], axis=1)
    x, noise = run(X, "MS"), mc.noise_from_surrogates(run(members, "MS"))
    assert mc.detect(x, noise=noise, n_surrogates=19).reject
    mc.testing.check_noise_model(noise)
    with pytest.raises(mc.InputError, match="step of 1 days"):
        mc.detect(x, noise=mc.noise_from_surrogates(run(members, "D")), n_surrogates=19)
    for factor in (0.1, 10):
        with pytest.warns(mc.NoiseWarning, match="times the variance"):
            mc.detect(x, noise=mc.noise_from_surrogates(factor * members.T), n_surrogates=19)


def test_a_simulator_gets_a_basis_and_a_spectrum_from_its_own_draws():
    result = mc.detect(X, 10, noise=mc.noise_from_simulator(red_simulator), rng=0)
    known = mc.detect(X, 10, noise="ar1:phi=0.7,delta=1", rng=0)
    np.testing.assert_allclose(result.frequency, known.frequency, atol=0.01)
    np.testing.assert_allclose(result.null_spectrum, known.null_spectrum, rtol=0.1)
    assert result.mcssa.near(0.2).significant


def test_a_simulator_can_use_the_series():
    shuffled = mc.noise_from_simulator(lambda n, rng, x: rng.permutation(x))
    result = mc.detect(X, 10, noise=shuffled, basis="sine", n_surrogates=199, rng=0)
    assert (abs(result.null_mean - X.var()) < 4 * result.null_std / np.sqrt(199)).all()


def test_a_control_run_is_cut_up_and_each_piece_is_used_once():
    run = red_noise(400 * 200 + 7, seed=1)
    noise = mc.noise_from_surrogates(run)
    result = mc.detect(X, 10, noise=noise, detrend=None, n_surrogates=200, keep_surrogates=True)
    expected = plain_contributions(run[:-7].reshape(200, 400), result.basis.values)
    np.testing.assert_allclose(result.surrogate_contribution, expected, rtol=1e-7)
    with pytest.raises(mc.InputError, match="Pass n_surrogates=200"):
        mc.detect(X, noise=noise)
    with pytest.raises(mc.InputError, match="cannot be drawn anew"):
        mc.detect(X, noise=noise, n_surrogates=19, calibrate=19)
    with pytest.raises(mc.InputError, match="transpose"):
        mc.detect(X, noise=mc.noise_from_surrogates(np.ones((400, 19))))


def test_a_function_is_a_basis():
    def cosines(window):
        return 5 * np.cos(2 * np.pi * np.outer(np.arange(window), [0.3, 0.1, 0.2]))

    result = mc.detect(X, 40, basis=cosines, rng=0)
    np.testing.assert_allclose(result.frequency, [0.1, 0.2, 0.3])
    np.testing.assert_allclose((result.basis**2).sum("lag"), 1)
    np.testing.assert_allclose(
        result.contribution, plain_contributions(X - X.mean(), result.basis.values)
    )
    assert result.significant[1]
    assert same_numbers(result, mc.detect(X, 40, basis=cosines(40), rng=0))


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: mc.noise_from_spectrum(red_spectrum, {"phi": (1, 0)}), "Correct 'phi'"),
        (lambda: mc.noise_from_spectrum(red_spectrum, {"phi": (0, np.inf)}), "finite"),
        (
            lambda: mc.noise_from_spectrum(red_spectrum, {"phi": (0, 0.9)}, known={"scale": 1}),
            "not phi",
        ),
        (
            lambda: mc.noise_from_spectrum(red_spectrum, {"phi": (0, 0.9)}, start={}),
            "value for phi",
        ),
        (lambda: mc.noise_from_spectrum(red_spectrum, {"rho": (0, 0.9)}), r"name \(rho\)"),
        (lambda: mc.noise_from_spectrum(lambda phi, f: f, {"phi": (0, 1)}), "frequencies first"),
        (lambda: mc.noise_from_autocovariance(lambda lag: 1 if lag == 0 else 0), "np.where"),
        (lambda: mc.noise_from_simulator(lambda rng, n: rng.normal(size=n)), "length first"),
        (lambda: mc.noise_from_spectrum(lambda f: f - 0.1), "not positive"),
        (lambda: mc.noise_from_spectrum(lambda f: f * np.nan, name="odd"), "odd.*NaN"),
        (lambda: mc.noise_from_autocovariance(lambda lag: lag < 3), "not positive definite"),
        (lambda: mc.noise_from_simulator(lambda n, rng: np.zeros(3)), r"shape \(400,\)"),
        (lambda: mc.noise_from_surrogates([[1, np.nan]]), "without gaps"),
    ],
)
def test_bad_definitions(make, message):
    with pytest.raises(mc.MCSSAError, match=message):
        mc.detect(X, noise=make())


def own_seed(n, rng):
    return red_noise(n, seed=0)


def test_surrogates_that_repeat_are_reported():
    tiled = np.tile(red_noise(4000), 4)
    for noise, count in (
        (mc.noise_from_simulator(own_seed), 1),
        (mc.noise_from_surrogates(tiled), 10),
    ):
        with pytest.warns(mc.LevelWarning, match=f"only {count} different"):
            mc.detect(X, 10, noise=noise, n_surrogates=39)
    with pytest.raises(AssertionError, match="differ from each other"):
        mc.testing.check_noise_model(mc.noise_from_simulator(own_seed))


def test_a_yearly_control_run_does_not_serve_monthly_data():
    yearly = pd.Series(red_noise(8000), pd.RangeIndex(8000, name="year"))
    with pytest.raises(mc.InputError, match="step of 365"):
        mc.detect(X, dt="1 month", noise=mc.noise_from_surrogates(yearly), n_surrogates=19)


@pytest.mark.parametrize(("low", "widen"), [(0.5, True), (0, False)])
def test_only_a_bound_that_can_move_is_to_be_widened(low, widen):
    noise = mc.noise_from_spectrum(lambda f, beta: f**-beta, {"beta": (low, 2)})
    with pytest.warns(mc.NoiseWarning, match="held at a bound") as caught:
        mc.detect(
            np.diff(np.random.default_rng(0).normal(size=500)), 5, noise=noise, n_surrogates=19
        )
    assert any("Widen" in str(warning.message) for warning in caught) == widen


@pytest.mark.parametrize("fit", ["robust", "ml"])
def test_surrogates_are_matched_by_the_same_fit_as_the_data(fit):
    noise = mc.noise_from_spectrum(lambda f: np.ones_like(f), fit=fit)
    context = mc.api.Context(n=60, window=2, prepare=mc.api.Preparation(np.ones(60, bool)))
    rng = np.random.default_rng(0)

    def scale(x):
        return noise.fit_to(x - x.mean(), context, rng).parameters["scale"]

    null = noise.fit_to(x := context.prepare(rng.normal(size=60)), context, rng)
    # Losing its highest peak takes 7% off the scale of so short a series.
    np.testing.assert_allclose([scale(y) for y in null.sample(10, rng)], scale(x), rtol=0.01)
