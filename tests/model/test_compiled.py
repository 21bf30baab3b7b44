"""The compiled loops against SciPy and the plain definitions, and what they cost other programs."""

import subprocess
import sys

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import optimize

from mcssa_framework._compiled import amounts, ordinates
from mcssa_framework._compiled.jit import compiled
from mcssa_framework._model import kernels
from mcssa_framework._model.covariance import multiply
from mcssa_framework._model.family import shapes_of
from mcssa_framework._model.whittle import band_deviance, best_amounts


def spectra_and_ordinates(rng, n_bands, rising=False):
    """Nearly equal shapes, and the means of six ordinates of a spectrum that spans many decades."""
    shapes = shapes_of(1200.0, rising).spectra(np.geomspace(0.0005, 0.5, n_bands))
    present = np.exp(6 * rng.normal(size=len(shapes))) * (rng.random(len(shapes)) < 0.1)
    true = present @ shapes + 1e-8
    return shapes, true, true * rng.gamma(6, 1 / 6, n_bands)


@given(seed=st.integers(0, 9999), n_bands=st.integers(3, 200), rising=st.booleans())
def test_least_squares_with_amounts_from_zero_up_is_scipys(seed, n_bands, rising):
    rng = np.random.default_rng(seed)
    shapes, true, values = spectra_and_ordinates(rng, n_bands, rising)
    design = (shapes / true).T
    _, distance = optimize.nnls(
        design / np.linalg.norm(design, axis=0), values / true, maxiter=9999
    )
    for start in (0, rng.random(len(shapes)) / design.max(axis=0)):
        found = start + np.zeros(len(shapes))
        amounts.non_negative(shapes, true**-2.0, values, found)
        assert found.min() >= 0
        squares = np.sum(((values - found @ shapes) / true) ** 2)
        assert squares == pytest.approx(distance**2, abs=1e-3)


@given(seed=st.integers(0, 9999))
def test_scoring_ends_where_no_amount_can_lower_the_deviance(seed):
    shapes, true, values = spectra_and_ordinates(np.random.default_rng(seed), 100)
    weight, fixed = np.full(100, 12.0), true / 10
    fit = best_amounts(shapes, weight, weight * values, fixed, values, 1e-9)
    assert_allclose(fit.level, fit.amounts @ shapes + fixed)
    assert fit.deviance == pytest.approx(band_deviance(fit.level, weight, weight * values))
    relative = shapes / fit.level
    z = relative @ (weight * (values / fit.level - 1)) / np.sqrt(2 * relative**2 @ weight)
    assert z.max() < 0.02
    assert np.abs(z[fit.amounts > 0]).max() < 0.02


def test_a_waves_phase_does_not_drift_over_a_long_record():
    rng = np.random.default_rng(0)
    times = np.cumsum(rng.choice([1, 1, 2, 7.3], 200_000))
    kernel, unit = (
        kernels.resonance(0.123, 1e-7, "oscillator", on_grid=False),
        1.0 * (times == times[9]),
    )
    assert_allclose(multiply(kernel, times, unit), kernel.at(times - times[9]), atol=1e-6)


@given(seed=st.integers(0, 999), count=st.integers(1, 30))
def test_each_cell_gets_its_largest_value(seed, count):
    rng = np.random.default_rng(seed)
    (*values, bonus), cells = rng.normal(size=(3, count)).astype("f4"), rng.integers(5, size=count)
    found, plain = np.full((2, 2, 5), -0.5)
    ordinates.raise_to(found, np.array(values), bonus, cells)
    np.maximum.at(plain, (np.arange(2)[:, None], cells), values + bonus)
    assert_allclose(found, plain, atol=1e-6)


def test_factors_are_interpolated_up_to_the_last():
    sums, places = np.full((1, 4), 2j), np.array([0, 0.25, 1.5, 2])
    ordinates.multiply_between(sums, np.array([[1.0, 5, 3]]), places)
    assert_allclose(sums, [[2j, 4j, 8j, 6j]])


def test_code_that_cannot_be_kept_on_disk_is_compiled_all_the_same():
    assert compiled(eval(compile("lambda x: x + 1", "/no/such/folder/a.py", "eval")))(1) == 2


def test_a_test_against_red_noise_does_without_numba():
    script = """import sys, numpy as np, mcssa_framework as mc
mc.detect(np.random.default_rng(0).normal(size=100), cross_check=False).mcssa.summary()
assert "numba" not in sys.modules"""
    subprocess.run([sys.executable, "-c", script], check=True)
