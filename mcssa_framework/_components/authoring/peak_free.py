"""The noise of the model of a record, as a null hypothesis."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import ClassVar

import numpy as np
from scipy import linalg

from mcssa_framework import _compiled
from mcssa_framework._base.types import FloatArray
from mcssa_framework._components.context import Context
from mcssa_framework._components.fitted import FittedNoise
from mcssa_framework._components.kinds import kinds_for
from mcssa_framework._model.approximation import whittle_of
from mcssa_framework._model.covariance import Covariance
from mcssa_framework._model.fit import Fit
from mcssa_framework._model.kernels import Kernel
from mcssa_framework._model.penalties import CLEAR
from mcssa_framework._model.record import Record, tied_share
from mcssa_framework._model.refine import refined
from mcssa_framework._model.removal import keeping
from mcssa_framework._model.sampling import VERY_SHORT, folded
from mcssa_framework._model.search import best_fit
from mcssa_framework._model.terms.noise import noise_of
from mcssa_framework._model.terms.oscillation import Oscillation
from mcssa_framework._model.terms.trend import Regressors
from mcssa_framework._model.whittle import Whittle
from mcssa_framework._numerics.preparation import Preparation

_PROBES = 96  # With gaps, they give each expected ordinate to a tenth...
_PROBE_VALUES = 2**20  # ...and a sparse record gets more, up to this much work.


def fit_peak_free(
    x: FloatArray, context: Context, *, robust: bool = True, wild: bool = True, matched: bool = True
) -> FittedNoise:
    """Fit noise whose spectrum has no peak, by its exact likelihood at the observed times.

    Parameters
    ----------
    x : ndarray
        The prepared series.
    context : Context
        As `fit_to` receives it.
    robust : bool
        Fit any clear oscillations beside the noise, so that they do not raise it.
    wild : bool
        Drive the draws with the whitened series under random signs, and not with normal numbers.
        Under 24 different times they are normal, since so few signs would often repeat a cycle.
    matched : bool
        Recolour each surrogate so that it is fitted as the series was. That needs a grid.
    """
    prepare = context.prepare
    size = float(np.sqrt(np.mean(x[prepare.observed] ** 2)))
    record = replace(Record.of(x[None] / size, prepare, context.step, context.errors), known=())
    record = replace(record, tied=tied_share(x[None, prepare.observed]), threads=context.threads)
    removed = Regressors(linalg.orth(prepare.design()[:, prepare.observed].T, rcond=1e-8).T)
    if context.start is None:
        fit = best_fit(record, kinds_for(context, oscillations=robust, mean=False), [removed])
    else:
        fit = refined(Fit(record, context.start.changed([removed])))
    if oscillations := fit.model.of(Oscillation):
        # Leaving out a peak that chance has made would lower the null just where it is tested.
        plain = refined(fit.with_model(fit.model.changed(remove=oscillations)))
        fit = fit if robust and fit.penalised_deviance < plain.penalised_deviance - CLEAR else plain
    calm = replace(record, values=keeping(fit, ()))
    noise = Fit(calm, fit.model.changed(remove=fit.model.of(Oscillation)))
    return PeakFreeNoise(
        noise, size, prepare, wild and record.sampling.n_times > VERY_SHORT, matched
    )


@dataclass(frozen=True, eq=False)
class PeakFreeNoise:
    fit: Fit
    """The fit of the noise alone, to the series without its oscillations and divided by `size`."""
    size: float
    prepare: Preparation
    wild: bool
    matched: bool

    exact: ClassVar[bool] = False  # Wild draws are not stationary.

    @cached_property
    def whittle(self) -> Whittle:
        sampling = self.fit.record.sampling
        return whittle_of(
            self.fit, 0, max(_PROBES, sampling.sparse * _PROBE_VALUES // sampling.size)
        )

    @property
    def n_parameters(self) -> int:
        """The amounts that are not zero, and one for the choice among the shapes."""
        return int(np.count_nonzero(noise_of(self.fit).amounts[0])) + 1

    @property
    def parameters(self) -> dict[str, float]:
        variance, covariance = self.autocovariance(2)
        return {"std": np.sqrt(variance), "lag_one": covariance / variance}

    @cached_property
    def _kernel(self) -> Kernel:
        """The noise's kernel, with the white noise that was added after any filter."""
        record, floor = self.fit.record, noise_of(self.fit).variance(self.fit.record, 0)
        return Kernel.total([self.fit.model.kernel(record, 0), Kernel(white=floor)])

    def autocovariance(self, n_lags: int) -> FloatArray:
        lags = np.arange(n_lags) / self.fit.record.sampling.step
        whole = np.arange(np.ceil(lags[-1]) + 1)  # Not every shape is defined between the steps.
        return self.size**2 * np.interp(lags, whole, self._kernel.at(whole))

    def spectrum(self, frequency: FloatArray) -> FloatArray:
        record, step = self.fit.record, self.fit.record.sampling.step
        return self.size**2 * step * self.fit.model.spectrum(record, 0, folded(frequency * step))

    def whiten(self, batch: FloatArray) -> FloatArray:
        (series,) = self.fit.series
        values = batch[..., self.prepare.observed] / self.size
        return self._on_grid(series.project(series.covariance.whiten(values)))

    def _on_grid(self, values: FloatArray) -> FloatArray:
        if self.prepare.complete:
            return values
        batch = np.zeros((*values.shape[:-1], len(self.prepare.observed)))
        batch[..., self.prepare.observed] = values
        return batch

    def _innovations(self, count: int, rng: np.random.Generator) -> FloatArray:
        white = self.fit.series[0].white
        if not self.wild:
            return rng.standard_normal((count, len(white)))
        signs = 2 * rng.integers(2, size=(count, len(white)), dtype=np.int8) - 1
        return np.asarray(signs * (white / np.sqrt(np.mean(white**2))))

    def simulate(self, count: int, rng: np.random.Generator) -> FloatArray:
        """It goes on through the gaps, driven there by normal numbers."""
        record, model, observed = self.fit.record, self.fit.model, self.prepare.observed
        if record.sampling.step > 1 or self.prepare.uneven:
            return self.unmatched(count, rng)
        white = self._on_grid(self._innovations(count, rng))
        white[:, ~observed] = rng.standard_normal((count, np.count_nonzero(~observed)))
        times = record.sampling.times_of(self.prepare)
        scale = model.scale(record, 0, times)
        return self.size * Covariance(self._kernel, times, scale).colour(white)

    def sample(self, count: int, rng: np.random.Generator) -> FloatArray:
        colour, white = self.fit.series[0].covariance.colour, self._innovations(count, rng)
        sampling = self.fit.record.sampling
        if self.matched and sampling.on_grid and not self.prepare.uneven:
            changes = np.sqrt(self._record_level / self._levels(white)) - 1
            sums = sampling.transform(white)
            _compiled.ordinates.multiply_between(sums, changes, self._band_places)
            white += sampling.inverse(sums)
        return self._on_grid(self.size * colour(white))

    def unmatched(self, count: int, rng: np.random.Generator) -> FloatArray:
        return replace(self, matched=False).sample(count, rng)

    def weighed_draws(self, count: int, rng: np.random.Generator) -> tuple[FloatArray, FloatArray]:
        """P x and x' P x of `unmatched` draws, which need not be coloured and whitened again."""
        (series,), white = self.fit.series, self._innovations(count, rng)
        projected = series.project(white)
        return series.covariance.weigh(projected), np.vecdot(projected, white)

    def _weighed(self, white: FloatArray) -> FloatArray:
        (series,) = self.fit.series
        return series.covariance.weigh(series.project(white))

    @cached_property
    def _record_level(self) -> FloatArray:
        return self._levels(self.fit.series[0].white[None])

    @cached_property
    def _band_places(self) -> FloatArray:
        """Where each ordinate lies among the centres of the bands."""
        centres = self.whittle.centres
        return np.asarray(np.interp(self.whittle.sampling.frequency, centres, range(len(centres))))

    def _levels(self, white: FloatArray) -> FloatArray:
        """By band, the spectrum that is fitted to each row once it is coloured, over the null's."""
        whittle = self.whittle
        return whittle.refits(whittle.sums(whittle.power(self._weighed(white)))).levels
