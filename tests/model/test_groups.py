"""The algebra of short records and of groups, against dense matrices and plain least squares."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import linalg, optimize, stats

from helpers import assert_at_most, design, labelled, quick_analysis
from mcssa_framework._inference.group_differences import GroupWaves
from mcssa_framework._model import kernels
from mcssa_framework._model.covariance import Covariance
from mcssa_framework._model.family import knees_of
from mcssa_framework._model.fit import Fit
from mcssa_framework._model.kernels import Kernel
from mcssa_framework._model.model import Model
from mcssa_framework._model.record import Record
from mcssa_framework._model.red_noises import RATIOS, red_noises
from mcssa_framework._model.sampling import Sampling
from mcssa_framework._model.terms.groups import GroupMeans, GroupNoise
from mcssa_framework._model.terms.noise import Noise
from mcssa_framework._model.terms.trend import Trend


@pytest.mark.parametrize("grouped", [False, True])
def test_red_noises_give_the_dense_restricted_likelihood_ratio(grouped):
    rng, times = np.random.default_rng(0), np.repeat([0, 1, 2, 3.5, 4, 6, 7, 8.2, 9], 3)
    groups = np.tile([0, 0, 1], 9) * grouped
    batch = rng.normal(size=(4, 27)) + 2 * np.repeat(rng.normal(size=(4, 9)).cumsum(1), 3, axis=1)
    record = Record(Sampling(times, groups=groups if grouped else None), batch[:1])
    (noise,), scale = Noise().start(record), np.exp(0.5 * groups)
    terms = (GroupMeans(), GroupNoise(np.array([0, 0.5]))) if grouped else ()
    fit, shares = Fit(record, Model((Trend(1, times[-1]), noise, *terms))), (0.0, 0.5, 1.0)
    wave = np.array([np.cos(times), np.sin(times)])

    def least_deviance(x, removed):
        """The wave's coefficients are maximised over, and those of the mean integrated out."""
        contrasts, found = linalg.null_space([times**0, times, groups]).T, []
        for share in shares:
            for knee in knees_of(record.span):
                red = np.exp(-2 * np.pi * knee * abs(times[:, None] - times))
                red *= np.where(groups[:, None] == groups, 1, share)
                for ratio in RATIOS:
                    matrix = (np.eye(27) + ratio * red) * np.outer(scale, scale)
                    root = np.linalg.cholesky(contrasts @ matrix @ contrasts.T)
                    white, *own = np.linalg.solve(root, contrasts @ np.vstack([x, removed]).T).T
                    rest = white @ linalg.null_space(own) if own else white
                    found.append(
                        len(white) * np.log(rest @ rest) + 2 * np.log(root.diagonal()).sum()
                    )
        return min(found)

    ours = red_noises(fit, 0, noise, shares)
    plain = [least_deviance(x, wave[:0]) - least_deviance(x, wave) for x in batch]
    assert_allclose(ours.log_ratios(batch, ours.directions(wave[None]))[:, 0], plain, atol=1e-6)


def test_the_covariance_of_copies_is_the_dense_one():
    rng = np.random.default_rng(1)
    times, groups = np.sort(rng.uniform(0, 30, 40).round()), rng.integers(0, 3, 40)
    scale, extra, x = rng.uniform(0.5, 2, 40), rng.uniform(0, 1, 40), rng.normal(size=(2, 40))
    copies = np.vstack([np.full(40, 0.3**0.5), 0.7**0.5 * (groups == np.arange(3)[:, None])])
    red = kernels.falling(0.02, 2)
    shared = red.at((times[:, None] - times).ravel()).reshape(40, 40)
    shared *= np.where(groups[:, None] == groups, 1, 0.3)
    matrix = (shared + 0.4 * np.eye(40)) * np.outer(scale, scale) + np.diag(extra)
    ours = Covariance(Kernel.total([red, Kernel(white=0.4)]), times, scale, extra, copies=copies)
    assert_allclose(ours.colour(x), x @ np.linalg.cholesky(matrix).T, atol=1e-7)
    assert_allclose(ours.weigh(ours.whiten(x)), x @ np.linalg.inv(matrix), atol=1e-7)
    assert ours.log_determinant == pytest.approx(np.linalg.slogdet(matrix)[1])


def test_the_quadratic_sums_are_their_definition():
    rng = np.random.default_rng(2)
    sampling = Sampling(np.append([0, 0], np.sort(rng.uniform(0, 50, 28))))
    matrices = (half := rng.normal(size=(2, 30, 30))) + half.mT
    lags = sampling.times[:, None] - sampling.times
    waves = np.cos(2 * np.pi * sampling.frequency[:, None, None] * lags)
    plain = np.einsum("mij,fij->mf", matrices, waves)
    assert_allclose(sampling.quadratic(matrices), plain, atol=1e-5 * abs(plain).max())


def test_in_white_noise_the_groups_get_least_squares_and_about_the_f_test():
    parts = {"a": design(12, 4, 4, 2, 6), "b": design(12, 4, 5, 1.5, 7) + 5}
    found = quick_analysis(labelled(parts), groups="strain", periods=["24 h"], detrend="constant")
    turns, values = 2 * np.pi * parts["a"].index.values / 24, np.array([*parts.values()])
    columns = np.column_stack([np.cos(turns), np.sin(turns), turns**0])
    (a, b, _), squares = np.linalg.lstsq(columns, values.T)[:2]
    assert_allclose(found.group_amplitude[0], np.hypot(a, b), rtol=2e-3)
    assert_allclose(found.group_phase[0], -np.arctan2(b, a), atol=2e-3)
    assert_allclose(found.group_time_of_maximum[0], np.arctan2(b, a) * 12 / np.pi, atol=0.01)

    def f_test(waves):
        def misses(p):
            return (values - p[3:, None] - waves(*p[:3])).ravel()

        tied = 2 * optimize.least_squares(misses, [1.7, 1.7, 1.7, 0, 5]).cost
        return stats.f.sf((tied / squares.sum() - 1) * 90, 1, 90)

    sizes = f_test(lambda size, one, two: size * np.cos([turns - one, turns - two]))
    phases = f_test(lambda phase, one, two: np.outer([one, two], np.cos(turns - phase)))
    assert 0.001 < min(sizes, phases) < max(sizes, phases) < 0.5
    # Each group has its own variance here, and a pooled one there.
    assert_allclose([found.p_amplitude_differs[0], found.p_phase_differs[0]], [sizes, phases], 0.15)


@pytest.mark.parametrize(
    ("name", "truth"),
    [
        ("p_phase_differs", [[8, 0], [5, 0]]),
        ("p_phase_differs", [[8, 0], [0, 0], [0, 0]]),
        ("p_amplitude_differs", [[6, 0], [0, 6]]),
        ("p_amplitude_differs", [[0, 0], [0, 0]]),
    ],
)
def test_a_difference_keeps_its_level_with_an_estimated_variance(name, truth):
    rng, runs, count = np.random.default_rng(3), 400, len(truth)
    deviations, rejected = np.repeat([1, 2, 0.5][:count], 2), 0
    for _ in range(runs):
        pairs = truth + rng.normal(0, deviations).reshape(count, 2)
        covariance = np.diag(deviations**2) * rng.chisquare(12) / 12
        waves = GroupWaves(np.ones(count, bool), pairs, covariance, np.full(count, 12), 12)
        rejected += getattr(waves, name) <= 0.05
    assert_at_most(rejected, runs, 0.05)
