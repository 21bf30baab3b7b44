"""Components on channels: those written for one series, and those with joint methods."""

from dataclasses import dataclass, field

import numpy as np
import pytest
from numpy.testing import assert_allclose

import mcssa_framework as mc
from helpers import mixed_noise, red_noise, travelling
from mcssa_framework import testing
from mcssa_plugins import White

X = mixed_noise(100, 2, 0) + travelling(100, 0.25, 2, [0, 1])


def detect(**options):
    return mc.detect(X, 10, channels=True, n_surrogates=19, cross_check=False, rng=0, **options)


def simulator(n, rng):
    return red_noise(n, 0.5, rng)


def lorentzian(frequency, corner):
    return 1 / (corner**2 + frequency**2)


@dataclass
class Correlated:
    root: np.ndarray
    n: int
    parameters: dict = field(default_factory=lambda: {"channels": 2})

    def sample(self, count, rng):
        return self.root @ rng.standard_normal((count, len(self.root), self.n))


class CorrelatedWhite(White):
    def fit_jointly(self, x, context, rng):
        return Correlated(np.linalg.cholesky(np.cov(x)), context.n)


class Unmixing(Correlated):
    def whiten(self, batch):
        return batch


class ForgetsToUnmix(White):
    def fit_jointly(self, x, context, rng):
        return Unmixing(np.linalg.cholesky(np.cov(x)), context.n)


class ForgetsTheChannels(White):
    def fit_jointly(self, x, context, rng):
        return self.fit_to(x[0], context, rng)


class OneSeries:
    def bind(self, vectors, null, context, rng):
        return mc.api.projector(vectors, context.n)


class LooksAtOtherRows(OneSeries):
    def bind_jointly(self, vectors, null, context, rng):
        project = self.bind(vectors, null, context, rng)
        return lambda batch: project(batch[:, 0]) / batch.var()


@pytest.mark.parametrize(
    "noise",
    [
        *("white", "ar1:phi=0.5,delta=1", "ar", "arma", "arfima", "smooth"),
        mc.noise_from_simulator(simulator),
        mc.noise_from_spectrum(lorentzian, {"corner": (0.01, 1)}),
        mc.noise_from_surrogates([simulator(100, seed) for seed in range(38)]),
        CorrelatedWhite(),
    ],
    ids=lambda noise: str(getattr(noise, "name", noise)),
)
@pytest.mark.filterwarnings("ignore::mcssa_framework.NoiseWarning")
def test_every_noise_model_serves(noise):
    result = detect(noise=noise)
    assert result.mcssa.near(0.25).significant
    assert not result.mcssa.near(0.45).significant
    assert "channels differ" in result.mcssa.summary()


def test_a_joint_model_reports_its_parameters_and_gives_oscillations():
    result = detect(noise=CorrelatedWhite())
    assert result.noise_channels == 2
    found = mc.extract(X, result, noise=CorrelatedWhite())
    assert found.frequency[0] == pytest.approx(0.25, abs=0.002)


def test_too_few_stored_series_are_refused():
    with pytest.raises(mc.InputError, match="n_surrogates=10"):
        detect(noise=mc.noise_from_surrogates([simulator(100, seed) for seed in range(20)]))


def test_a_statistic_for_one_series_is_summed_over_the_factors():
    assert_allclose(
        detect(statistic=OneSeries()).contribution, detect(statistic="projection").contribution
    )


def test_the_contract_checks_cover_joint_methods():
    testing.check_noise_model(CorrelatedWhite(), n=60)
    with pytest.raises(AssertionError, match="uncorrelated"):
        testing.check_noise_model(ForgetsToUnmix(), n=60)
    with pytest.raises(AssertionError, match=r"must return shape \(\d+, 3, 60\)"):
        testing.check_noise_model(ForgetsTheChannels(), n=60)
    with pytest.raises(AssertionError, match="each row on its own"):
        testing.check_statistic(LooksAtOtherRows(), n=40, window=5)
