"""Which null describes a record's noise best."""

from collections.abc import Collection, Mapping
from contextlib import suppress
from dataclasses import replace

import numpy as np
from scipy import fft

from mcssa_framework._base.errors import InputError
from mcssa_framework._base.random import Streams
from mcssa_framework._base.types import FloatArray
from mcssa_framework._components.choice import Choice
from mcssa_framework._components.factors import FactorNoise
from mcssa_framework._components.null import Null
from mcssa_framework._engine.stages import CHECKS, fit_noise
from mcssa_framework._inference.significance import NullDistribution
from mcssa_framework._numerics.smooth_spectra import SmoothSpectra
from mcssa_framework._numerics.stationary import cosine_variances

_DRAWS, _DRAWN_VALUES = 16, 2**18


def bic_of_nulls(
    main: NullDistribution,
    noise: FloatArray,
    models: Collection[Choice],
    fitted: Mapping[str, tuple[FloatArray, Null]],
    streams: Streams,
) -> dict[str, float]:
    """Above the lowest, for the record without its oscillations. Channels add their factors'.

    `fitted` holds series with their nulls. One for this very series is not fitted again.
    """
    x, null, name = main.context.prepare(noise), main.run.null, main.plan.noise.text
    if main.context.prepare.uneven:  # The cosine transform needs a grid.
        return {model.text: np.nan for model in models}
    if isinstance(null.fitted, FactorNoise):
        factors = zip(null.fitted.unmix @ x, null.fitted.nulls, strict=True)
        each = [(factor, {name: own}) for factor, own in factors]
    elif x.ndim == 1:
        same = {text: own for text, (y, own) in fitted.items() if np.std(y - x) < 1e-9 * x.std()}
        each = [(x, same | {name: null})]
    else:  # The channels' own joint model has no factors to compare on.
        return {model.text: np.nan for model in models}
    bic = np.sum([_bic(factor, own, main, models, streams) for factor, own in each], axis=0)
    return dict(zip((model.text for model in models), bic - np.nanmin(bic), strict=True))


def _bic(
    x: FloatArray,
    fitted: Mapping[str, Null],
    main: NullDistribution,
    models: Collection[Choice],
    streams: Streams,
) -> FloatArray:
    """From Whittle's likelihood. The main null of this series is among those `fitted`."""
    context, rng, spectra = main.context, streams.generator(CHECKS), SmoothSpectra.of(len(x))
    n, share = context.n, context.prepare.observed.mean()

    def power(batch: FloatArray) -> FloatArray:
        return np.asarray(spectra.means(fft.dct(batch, norm="ortho") ** 2).mean(axis=0) + 1e-300)

    def variances(null: Null) -> FloatArray:
        if null.exact:
            return cosine_variances(null.autocovariance(n))
        return null.spectrum(np.arange(n) / (2 * n))

    # What the removed trend and the gaps do to a spectrum is much the same for every null.
    draws = fitted[main.plan.noise.text].sample(
        min(_DRAWS, context.n_surrogates, 2 + _DRAWN_VALUES // n), rng
    )
    seen = power(x[None]) * power(draws) / power(context.prepare(draws))
    bic = np.full(len(models), np.nan)
    for k, model in enumerate(models):
        with suppress(InputError):
            plan = replace(main.plan, noise=model)
            null = fitted.get(model.text) or fit_noise(plan, x, context, streams, rng)
            ratio = seen / spectra.means(variances(null))
            ratio /= np.average(ratio, weights=spectra.sizes)
            bic[k] = null.n_parameters * np.log(share * n) - share * np.log(ratio) @ spectra.sizes
    return bic
