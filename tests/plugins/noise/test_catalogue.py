import subprocess
import sys

import numpy as np
import pytest
from scipy import integrate, linalg, signal

import mcssa_framework as mc
from helpers import assert_at_least, assert_rate, red_noise, wave
from mcssa_framework._numerics.stationary import cosine_variances, gaussian_sampler

QUICK = {"n_surrogates": 19, "rng": 0}


def arma_noise(n, ar, ma=(), seed=0):
    shocks = np.random.default_rng(seed).standard_normal(n + 500)
    return signal.lfilter(np.append(1, ma), np.append(1, np.negative(ar)), shocks)[500:]


def long_memory(n, d, seed=0):
    weights = np.cumprod(np.append(1, (np.arange(20 * n) + d) / np.arange(1, 20 * n + 1)))
    shocks = np.random.default_rng(seed).standard_normal(21 * n)
    return signal.fftconvolve(shocks, weights, mode="valid")


def parameters(result):
    return {name[6:]: float(value) for name, value in result.items() if name.startswith("noise_")}


# The last number is the largest standard error of the parameters at N = 4,000.
RECOVERY = [
    ("ar:order=2", arma_noise(4000, [0.9, -0.5]), {"phi1": 0.9, "phi2": -0.5}, 0.014),
    ("arma", arma_noise(4000, [0.8], [-0.4]), {"phi1": 0.8, "theta1": -0.4}, 0.025),
    ("arma:p=0,q=2", arma_noise(4000, [], [0.5, 0.3]), {"theta1": 0.5, "theta2": 0.3}, 0.015),
    ("arma:theta=0.5", arma_noise(4000, [0.5], [0.5]), {"phi1": 0.5, "theta1": 0.5}, 0.014),
    ("arfima", long_memory(4000, 0.3), {"d": 0.3}, 0.013),
    (
        "arfima:ar=true",
        signal.lfilter([1], [1, 0.4], long_memory(4000, 0.3)),
        {"d": 0.3, "phi": -0.4},
        0.02,
    ),
]


@pytest.mark.parametrize(
    ("noise", "x", "truth", "error"), RECOVERY, ids=[case[0] for case in RECOVERY]
)
@pytest.mark.parametrize("spoiled", [False, True])
def test_parameters_are_recovered(noise, x, truth, error, spoiled):
    options = {}
    if spoiled:  # By a strong line, a trend and gaps; the gaps raise the standard error by half.
        x, options = x + wave(4000, 0.07, 10) + np.arange(4000) / 50, {"detrend": "linear"}
        x[1:-1][np.random.default_rng(1).random(3998) < 0.15] = np.nan
    found = parameters(mc.detect(x, 10, noise=noise, **QUICK, **options))
    assert found == pytest.approx(truth | {"delta": 1}, abs=3.3 * error * (1.5 if spoiled else 1))


@pytest.mark.slow
def test_bic_finds_the_order_and_a_line_does_not_raise_it():
    orders = [
        mc.detect(
            arma_noise(400, [0.9, -0.5], seed=i) + wave(400, 0.3, 2), 5, noise="ar", **QUICK
        ).noise_order
        for i in range(30)
    ]
    assert_at_least(orders.count(2), 30, 0.9)
    assert (
        mc.detect(arma_noise(400, [0.9, -0.5]), 5, noise="ar:max_order=1", **QUICK).noise_order == 1
    )


@pytest.mark.parametrize(
    ("noise", "gain"),
    [
        ("ar:phi=[0.9,-0.5],delta=2", lambda z: 1 / (1 - 0.9 * z + 0.5 * z**2)),
        ("arma:phi=0.8,theta=-0.4,delta=2", lambda z: (1 - 0.4 * z) / (1 - 0.8 * z)),
        ("arfima:d=0.3,delta=2", lambda z: (1 - z) ** -0.3),
        ("arfima:d=-0.2,phi=0.9,delta=2", lambda z: (1 - z) ** 0.2 / (1 - 0.9 * z)),
    ],
)
def test_known_noise_has_the_autocovariance_of_its_transfer_function(noise, gain):
    def covariance(lag):
        def integrand(t):
            return 4 * abs(gain(np.exp(1j * t))) ** 2 * np.cos(t * lag) / np.pi

        return integrate.quad(integrand, 0, np.pi, limit=200)[0]

    result = mc.detect(red_noise(64), 6, noise=noise, detrend=None, n_surrogates=4000, rng=0)
    basis = result.basis.values
    rotated = basis.T @ linalg.toeplitz([covariance(lag) for lag in range(6)]) @ basis
    np.testing.assert_allclose(rotated, np.diag(np.diag(rotated)), atol=1e-6)
    assert (abs(result.null_mean - np.diag(rotated)) < 3.8 * result.null_std / np.sqrt(4000)).all()


@pytest.mark.parametrize("noise", ["ar:order=1", "arma", "arfima"])
def test_fit_and_matched_take_effect(noise):
    x, comma = red_noise(200) + wave(200, 0.3, 4), "," if ":" in noise else ":"
    default, plain, unmatched = (
        mc.detect(x, 4, noise=noise + option, n_surrogates=199, rng=0)
        for option in ("", comma + "fit=ml", comma + "matched=false")
    )
    assert plain.noise_delta > 1.5 * default.noise_delta
    assert parameters(unmatched) == parameters(default)
    assert (default.null_std / unmatched.null_std).mean() < 0.9


def test_cosine_variances_by_the_definition():
    from scipy.fft import dct

    covariance = 0.9 ** np.arange(37) + np.cos(np.arange(37))
    transform = dct(np.eye(37), norm="ortho", axis=0)
    expected = np.diag(transform @ linalg.toeplitz(covariance) @ transform.T)
    np.testing.assert_allclose(cosine_variances(covariance), expected)


@pytest.mark.parametrize(
    ("formula", "route"),
    [(lambda lag: 0.8**lag, "circulant"), (lambda lag: np.cos(lag) + 0.01 * (lag == 0), "factor")],
)
def test_simulation_is_exact_on_both_routes(formula, route):
    draw = gaussian_sampler(lambda count: formula(np.arange(count)), 9)
    assert route in draw.func.__name__

    class Identity:  # The draws are linear in the normal numbers, so unit vectors reveal the map.
        def standard_normal(self, shape):
            return np.eye(*shape)

    columns = draw(400, Identity())
    np.testing.assert_allclose(
        columns.T @ columns, linalg.toeplitz(formula(np.arange(9))), atol=1e-10
    )


def test_misfit_is_reported_with_another_model():
    x = arma_noise(1500, [0.95], [-0.6])
    text = " ".join(mc.detect(x, 20, **QUICK).mcssa.summary().split())
    assert "does not fit" in text
    assert "noise='arma'" in text
    assert "does not fit" not in mc.detect(x, 20, noise="arma", **QUICK).mcssa.summary()


@pytest.mark.parametrize("amplitude", [0, 0.8, 30])
@pytest.mark.slow
def test_the_right_model_seldom_misfits_even_beside_lines(amplitude):
    lines = wave(300, 0.21, amplitude) + wave(300, 0.4, amplitude / 2)
    p_values = [
        float(mc.detect(red_noise(300, seed=i) + lines, 20, **QUICK).p_misfit) for i in range(150)
    ]
    assert_at_least(np.sum(np.array(p_values) > 0.01), 150, 0.99)


def test_misfit_p_value_is_uniform_for_known_noise():
    options = {"noise": "ar1:phi=0.7,delta=1", "band": (0.45, 0.5), **QUICK}
    count = sum(mc.detect(red_noise(300, seed=i), 20, **options).p_misfit < 0.2 for i in range(300))
    assert_rate(count, 300, 0.2)


def test_statsmodels_leaves_no_warning_filters():
    script = (
        "import warnings, numpy, scipy.stats, scipy.signal, mcssa_framework as mc\n"
        "mc.detect(numpy.random.default_rng(0).normal(size=99), noise='ar', n_surrogates=19)\n"
        "assert not [f for f in warnings.filters if 'statsmodels' in f[2].__module__]"
    )
    assert subprocess.run([sys.executable, "-c", script]).returncode == 0


@pytest.mark.filterwarnings("ignore::mcssa_framework.MCSSAWarning")
@pytest.mark.slow
def test_a_broad_peak_does_not_pass_for_lines_across_a_gap():
    # Order 1 would make a false cycle of the peak. BIC takes it about once in 100 series.
    kept = 0
    for seed in range(60):
        x = arma_noise(240, [0.9, -0.5], seed=seed)
        x[100:172] = np.nan
        kept += int(mc.detect(x, 4, noise="ar:max_order=2", **QUICK).noise_order) > 1
    assert_at_least(kept, 60, 0.99)


@pytest.mark.filterwarnings("ignore::mcssa_framework.MCSSAWarning")
@pytest.mark.parametrize("seed", [4, 18, 71, 80, 98])
def test_roots_that_nearly_cancel_do_not_blow_up_the_surrogates(seed):
    x = np.random.default_rng([5, seed]).normal(size=600)[-240:]
    x[100:172] = np.nan
    fitted, white = (
        mc.detect(x, 24, noise=noise, n_surrogates=199, rng=0) for noise in ("arma", "white")
    )
    assert fitted.null_mean.max() < 3 * white.null_mean.max()
