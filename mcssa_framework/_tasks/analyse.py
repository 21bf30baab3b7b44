"""From a record to a verdict, in one call."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import xarray as xr

from mcssa_framework._base.arguments import is_number
from mcssa_framework._base.errors import InputError, ignore, warn
from mcssa_framework._base.memory import require_memory
from mcssa_framework._base.parallel import Workers, single_threaded_blas, thread_count
from mcssa_framework._base.random import Streams, seed_from
from mcssa_framework._base.types import Band, Period, Periods, Seed
from mcssa_framework._components.protocols import NoiseModel, Statistic
from mcssa_framework._engine import checks, defaults
from mcssa_framework._engine.analysis import analysed, default_window
from mcssa_framework._engine.cross_check import confirms
from mcssa_framework._engine.detectable import detectable_amplitudes, trial_frequencies
from mcssa_framework._engine.known_parts import calendar_cycles
from mcssa_framework._engine.options import OPTIONS, is_asked, make_plan
from mcssa_framework._engine.oscillations.listing import warnings_of
from mcssa_framework._engine.oscillations.record_model import model_of
from mcssa_framework._engine.oscillations.significance import Tester
from mcssa_framework._engine.provenance import real_values
from mcssa_framework._engine.stages import CHECKS
from mcssa_framework._results.analysis import label, uneven_attrs
from mcssa_framework._results.filling import warn_if_filled
from mcssa_framework._results.joint import channel_attrs
from mcssa_framework._results.joint_list import UsedChannels
from mcssa_framework._results.settings import record, texts
from mcssa_framework._series.convert import only_variable
from mcssa_framework._series.true_times import as_sampled
from mcssa_framework._tasks.records import opened, tested_series

_SHORTEST = 24
_BYTES_PER_STEP = 3000  # For the padded transforms of a dozen series at once, and their squares.


def analyse(
    x: Any,
    *,
    band: Band | None = None,
    alpha: float = 0.05,
    n_surrogates: int = 999,
    detrend: str | int | None = "linear",
    remove_periods: Periods | None = "auto",
    smoothed: int | None = None,
    dt: Period | None = None,
    resample: Period | None = None,
    noise: str | NoiseModel = defaults.SECOND_NULL,
    statistic: str | Statistic = defaults.ANALYSE_STATISTIC,
    window: int | Period | None = None,
    compare: Sequence[str | NoiseModel] = defaults.COMPARED_NULLS,
    errors: Any = None,
    channels: Any = None,
    n_pcs: int | None = None,
    workers: Workers = None,
    progress: bool | None = None,
    rng: Seed = None,
) -> xr.Dataset:
    """Find the oscillations in a record, by one test that is fixed beforehand.

    One model is fitted: trend, known cycles, steady and wandering oscillations, and noise of any
    spectrum without a peak. Each oscillation's likelihood ratio is compared with the largest in
    each surrogate. What stands out from red noise alone is listed too, as unconfirmed. To map a
    field, use `detect`.

    Parameters
    ----------
    x : array_like, pandas.Series, pandas.DataFrame, xarray.DataArray or xarray.Dataset
        The record, with NaN in its gaps: one series, or several `channels`. The times of one
        series may be uneven, sparse or repeated.
    band : str or (low, high), optional
        Look only at these periods, such as ``"2-7 years"``. Choose them before you look. At
        uneven times, they may be far shorter than the usual step.
    alpha : float
        The probability that anything is confirmed in pure noise.
    n_surrogates : int
        The number of noise series to compare with.
    detrend : {"linear", "constant", None} or int
        The polynomial to remove, by name or degree.
    remove_periods : "auto", None, or sequence of float or str
        Known cycles to remove. By default, on a calendar, the year's and the day's with their
        harmonics.
    smoothed : int, optional
        The record is a running mean of this many points. By default that is noticed; 1 denies it.
    noise : str or object
        The null hypothesis, as in `detect`. Unless it allows any spectrum without a peak, what
        it finds is confirmed only if it stands out from the default too.
    statistic : str or object
        What is measured, as in `detect`. The periods and amplitudes depend on neither.
    window : int or str, optional
        That of the vectors which the statistic is measured for. By default, a tenth of the record.
    compare : sequence of str or object
        The other nulls of `p_by_null`. With ``()``, those tests are skipped.
    errors : array_like or str, optional
        Each value's standard error; or the name of the column, variable or coordinate of `x` that
        holds them. They are trusted up to a common factor, and the noise comes on top.
    dt, resample, channels, n_pcs, workers, progress, rng
        As in `detect`.

    Returns
    -------
    xarray.Dataset
        What `extract` returns, with the confirmed rows first, and the strongest of them first.
        `p_by_null` and `p_by_window` show how each fares under other choices. See its
        ``.mcssa.summary()``, ``.plot()``, ``.table()``, ``.methods()`` and ``.report(path)``.

    Examples
    --------
    >>> import numpy as np
    >>> x = np.sin(2 * np.pi * np.arange(400) / 8) + np.random.default_rng(0).normal(size=400)
    >>> found = analyse(x, rng=0)
    >>> round(float(found.period[0]), 1), bool(found.confirmed[0])
    (8.0, True)
    """
    options = {name: value for name, value in locals().items() if name in OPTIONS}
    joint, seed = is_asked(channels, n_pcs), seed_from(rng)
    seed = seed if is_number(rng) else seed % 10**9  # Short enough to quote in a paper.
    thread_count(workers)
    axis: dict[str, Any] = {"dt": dt, "resample": resample, "min_length": _SHORTEST}
    if not joint and resample is None:
        several, series = None, as_sampled(x, dt=dt, band=band, errors=errors, min_length=_SHORTEST)
    elif errors is None:
        series, several = opened(x, channels if joint else None, **axis)
    else:
        raise InputError("errors is for one series as sampled. Leave out resample and channels.")
    warn_if_filled(x if joint or isinstance(errors, str) else only_variable(x))

    word = " ".join(map(str, np.ravel(np.array(remove_periods, object)))).lower()
    chosen = ["cycles"] if word == "auto" else []
    if word in ("auto", "none"):
        options["remove_periods"] = calendar_cycles(series) if chosen else []
    plan, others = make_plan(series, cross_check=False, **options), checks.noise_models(compare)
    if window is None:
        band_by_step = replace(plan, window=2).context(series, ignore).band
        plan = replace(plan, window=default_window(len(series.values), band_by_step))
        chosen.append("window")
    require_memory(
        _BYTES_PER_STEP * series.span,
        f"A search of {series.span / 2:,.0f} frequencies",
        "Narrow band (--band) to longer periods, or take a shorter stretch.",
    )

    with single_threaded_blas():
        streams, warnings = Streams(seed), list[Warning]()
        whole = context = plan.context(series, warnings.append)
        reduced = tested_series(series, several, plan.n_pcs, context, streams)
        values = reduced.values[0] if len(reduced.values) == 1 else reduced.values
        if real := None if whole.prepare.resampled else real_values(reduced.values):
            thinned = replace(series, values=np.where(real.kept, series.values, np.nan))
            context = plan.context(thinned, warnings.append)

        model = model_of(values, reduced.missing, context)
        if plan.smoothed is None and model.running_mean > 1:
            plan = replace(plan, smoothed=model.running_mean)
            context = replace(context, smoothed=model.running_mean)
            chosen.append("smoothed")
        analysis = analysed(plan, context, Tester(model, streams, workers, progress), others)
        frequencies = trial_frequencies(analysis.main)
        amplitudes = detectable_amplitudes(
            analysis.main, frequencies, reduced.loadings, streams.generator(CHECKS)
        )

        warnings += warnings_of(analysis.listing, reduced.values)
        attrs = record("analysis", plan, series, seed, others) | {
            "series_name": series.name,
            "series_units": str(series.attrs.get("units", "")),
            "n_missing": reduced.n_missing,
            "own_gaps": int(reduced.missing.any()),
            "real_values": real.how if real else "",
            "real_spacing": real.spacing if real else 1,
            "peak_free": int(confirms(plan.noise)),
            "compare": texts(other.text for other in others),
            "warnings": texts(warnings),
            "chosen": texts(chosen),
        }
        if series.uneven:
            attrs |= uneven_attrs(series)
        if several is not None:
            attrs |= channel_attrs(several, reduced, analysis.main.run, channels, None)
        for warning in warnings:
            warn(warning)
        used = None if several is None else UsedChannels(several, reduced.used)
        return label(analysis, (frequencies, amplitudes), series, used, whole.prepare, attrs)


analyze = analyse
