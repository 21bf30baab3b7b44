"""When was an oscillation present, or when did two records share one?"""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import xarray as xr

from mcssa_framework._base.errors import InputError, warn
from mcssa_framework._base.parallel import Workers, single_threaded_blas, thread_count
from mcssa_framework._base.random import Streams
from mcssa_framework._base.types import Band, Period, Periods, Seed
from mcssa_framework._components.protocols import Correction, NoiseModel
from mcssa_framework._engine import defaults
from mcssa_framework._engine.options import OPTIONS
from mcssa_framework._inference.episodes import episode_map
from mcssa_framework._inference.shared_episodes import coherence_map
from mcssa_framework._inference.significance import Tester
from mcssa_framework._model.term import Term
from mcssa_framework._results import shared_episodes
from mcssa_framework._results.episodes import label
from mcssa_framework._results.extraction import model_attrs
from mcssa_framework._tasks.coherence import modelled_pair
from mcssa_framework._tasks.given_terms import OPTIONS as TERM_OPTIONS
from mcssa_framework._tasks.modelled import modelled, quotable_seed, read_record


def episodes(
    x: Any,
    y: Any = None,
    *,
    band: Band | None = None,
    alpha: float = 0.05,
    n_surrogates: int = 999,
    noise: str | NoiseModel = defaults.SECOND_NULL,
    correction: str | Correction = defaults.CORRECTION,
    detrend: str | int | None = "linear",
    remove_periods: Periods | None = "auto",
    smoothed: int | None = None,
    terms: Sequence[str | Term] = (),
    steps: Any = (),
    covariates: Any = None,
    without: str | Sequence[str] = (),
    dt: Period | None = None,
    resample: Period | None = None,
    errors: Any = None,
    workers: Workers = None,
    progress: bool | None = None,
    rng: Seed = None,
) -> xr.Dataset:
    """Map a record's oscillations over period and time, with the error rate of the whole map.

    The record is whitened by its fitted noise, and its Morlet power is taken in windows of 4 and
    12 cycles. Each point is compared with the highest anywhere in each surrogate's map.

    With two records, the map is of their wavelet coherence, and the null is that of `coherence`.

    Parameters
    ----------
    x : array_like, pandas.Series or xarray.DataArray
        One series, with NaN in its gaps. Its times may be uneven.
    y : array_like, pandas.Series or xarray.DataArray, optional
        A second record, as in `coherence`. `noise` and `errors` are for one record only.
    band : str or (low, high), optional
        Map only these periods, such as ``"2-7 years"``. Choose them before you look.
    alpha : float
        The probability that pure noise, or two independent records, have any significant point.
    noise, correction : str or object
        As in `detect`. For the correction, each frequency is one hypothesis.
    terms, steps, covariates, without
        As in `analyse`.
    n_surrogates, detrend, remove_periods, smoothed, dt, resample, errors, workers, progress, rng
        As in `analyse`.

    Returns
    -------
    xarray.Dataset
        `amplitude`, `p_value` and `significant` over frequency and time, and `reject` and
        `p_global` for the whole map. Its ``.mcssa.table()`` has one row for each episode.
        Two records have `coherence` and `phase` in the place of `amplitude`, and each episode has
        a lag. Both are positive if y follows x.

    Examples
    --------
    >>> import numpy as np
    >>> t = np.arange(400)
    >>> burst = 3 * np.sin(2 * np.pi * t / 8) * (abs(t - 200) < 50)
    >>> found = episodes(burst + np.random.default_rng(0).normal(size=400), rng=0)
    >>> found.mcssa.table()[["start", "end"]].round(-1).values
    array([[160., 240.]])
    """
    options = {name: value for name, value in locals().items() if name in (*OPTIONS, *TERM_OPTIONS)}
    threads = thread_count(workers)
    if y is not None:
        if errors is not None or not (isinstance(noise, str) and noise == defaults.SECOND_NULL):
            raise InputError(
                "noise and errors are for the map of one record. Two records are tested against "
                "their independence, each with its own model. Leave out noise and errors."
            )
        return _of_two(x, y, options, threads, progress, rng)
    series, _ = read_record(x, options, errors=errors)
    streams = Streams(seed := quotable_seed(rng))
    with single_threaded_blas():
        record = modelled(series, options, streams, progress=progress, threads=threads)
        tester = Tester(record.model, streams, workers, progress)
        found = episode_map(record.plan, record.context, tester)
    for warning in record.warnings:
        warn(warning)
    attrs = record.attrs("episodes", seed) | model_attrs(record.model)
    return label(found, series, record.prepare, record.anomaly, attrs)


def _of_two(
    x: Any, y: Any, options: dict[str, Any], threads: int, progress: bool | None, rng: Seed
) -> xr.Dataset:
    with single_threaded_blas():
        both = modelled_pair(x, y, options, rng, "shared_episodes")
        found = coherence_map(
            both.pair, both.labels.times, both.plan, both.context, both.streams, threads, progress
        )
    for warning in both.warnings:
        warn(warning)
    return shared_episodes.label(found, both.labels)
