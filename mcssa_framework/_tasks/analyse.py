"""From a record to a verdict, in one call."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from typing import Any

import xarray as xr

from mcssa_framework._base.errors import InputError, warn
from mcssa_framework._base.parallel import (
    Workers,
    reusing_memory,
    single_threaded_blas,
    thread_count,
)
from mcssa_framework._base.random import Streams
from mcssa_framework._base.types import Band, Period, Periods, Seed
from mcssa_framework._components.protocols import BasisLike, Correction, NoiseModel, Statistic
from mcssa_framework._engine import checks, defaults
from mcssa_framework._engine.options import OPTIONS, is_asked
from mcssa_framework._engine.stages import CHECKS
from mcssa_framework._inference.ages import with_ages
from mcssa_framework._inference.analysis import analysed
from mcssa_framework._inference.calendar import cycle_p_values
from mcssa_framework._inference.comparisons import side_test
from mcssa_framework._inference.detectable import detectable_amplitudes, trial_frequencies
from mcssa_framework._inference.listing import warnings_of
from mcssa_framework._inference.significance import Tester
from mcssa_framework._model.term import Term
from mcssa_framework._results.analysis import label, with_ensemble
from mcssa_framework._results.groups import group_attrs, with_comparisons
from mcssa_framework._results.joint import channel_attrs
from mcssa_framework._results.joint_list import UsedChannels
from mcssa_framework._results.named import with_names
from mcssa_framework._results.settings import texts
from mcssa_framework._series.ensembles import members_of, stretch_of
from mcssa_framework._series.groups import is_one_record, on_its_time
from mcssa_framework._tasks.analyse_each import analyse_each
from mcssa_framework._tasks.analyse_section import analyse_section, refuse_with_rate
from mcssa_framework._tasks.given_terms import OPTIONS as TERM_OPTIONS
from mcssa_framework._tasks.modelled import SHORTEST_DESIGN, modelled, quotable_seed, read_record


def analyse(
    x: Any,
    *,
    band: Band | None = None,
    periods: Any = None,
    rate: str | Sequence[str] | None = None,
    alpha: float = 0.05,
    n_surrogates: int = 999,
    detrend: str | int | None = "auto",
    remove_periods: Periods | None = "auto",
    smoothed: int | None = None,
    dt: Period | None = None,
    resample: Period | None = None,
    noise: str | NoiseModel = defaults.SECOND_NULL,
    statistic: str | Statistic = defaults.ANALYSE_STATISTIC,
    basis: BasisLike = defaults.BASIS,
    correction: str | Correction = defaults.CORRECTION,
    terms: Sequence[str | Term] = (),
    steps: Any = (),
    covariates: Any = None,
    without: str | Sequence[str] = (),
    window: int | Period | None = None,
    compare: Sequence[str | NoiseModel] = defaults.COMPARED_NULLS,
    errors: Any = None,
    groups: Any = None,
    ages: Any = None,
    dim: Hashable | None = None,
    by: Hashable | None = None,
    channels: Any = None,
    n_pcs: int | None = None,
    workers: Workers = None,
    progress: bool | None = None,
    rng: Seed = None,
) -> xr.Dataset:
    """Find the oscillations in a record, by one test that is fixed beforehand.

    One model is fitted: trend, known cycles, steady and wandering oscillations, and noise of any
    spectrum without a peak. Steps, decays, outliers, a changing variance and filters are found and
    allowed for. Each oscillation's likelihood ratio is compared with the largest in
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
    periods : sequence of str, optional
        Test only these periods or narrow ranges, such as ``["41 kyr", "19-24 kyr"]``. Name them
        before you look. Each gets a row, and `amplitude_upper` limits one that is not found.
    rate : str, optional
        For a section in depth or height: the range of possible rates of sedimentation, such as
        ``"1-20 cm/kyr"``. The `periods` are then sought at every such rate. The result has the best
        `rate`, the `duration`, and `p_pattern`, which tests whether one oscillation explains it.
    alpha : float
        The probability that anything is confirmed in pure noise.
    n_surrogates : int
        The number of noise series to compare with.
    detrend : {"auto", "linear", "constant", None} or int
        The polynomial to remove, by name or degree. By default it is a line, or only the mean if
        the record has fewer than 12 different times.
    remove_periods : "auto", None, or sequence of float or str
        Known cycles to remove. By default, on a calendar, the year's and the day's with their
        harmonics. The year and the day are tested apart from the rest, in `cycle_p_value`.
    smoothed : int, optional
        The record is a running mean of this many points. By default that is noticed; 1 denies it.
    noise : str or object
        The null hypothesis, as in `detect`. Unless it allows any spectrum without a peak, what
        it finds is confirmed only if it stands out from the default too.
    statistic : str or object
        What is measured, as in `detect`. The periods and amplitudes depend on neither.
    basis, correction : str or object
        As in `detect`. The basis' vectors divide the frequencies into the hypotheses.
    terms : sequence of str or Term
        Further parts of the model, such as those of `term_from_function`.
    steps : sequence of times, optional
        Known steps of the mean, each by the time of the first value after it. Others are found.
    covariates : str, sequence of str, pandas.DataFrame or xarray.DataArray, optional
        Drivers whose linear effect is fitted and set apart: the names of columns, variables or
        coordinates of `x`, or values that are aligned with it by their labels.
    without : str or sequence of str
        Terms that are not to be sought: "step", "transient", "outliers", "changing-variance",
        "seasonal-variance", "filter" or "logarithm"; or "all".
    window : int or str, optional
        That of the vectors which the statistic is measured for. By default, a tenth of the record.
    compare : sequence of str or object
        The other nulls of `p_by_null`. With ``()``, those tests are skipped.
    errors : array_like or str, optional
        Each value's standard error; or the name of the column, variable or coordinate of `x` that
        holds them. They are trusted up to a common factor, and the noise comes on top.
    groups : str or array_like, optional
        Each value's label, such as its filter or strain; or the name of the column, variable or
        coordinate of `x` that holds them. Groups share the periods, and each has its own times,
        mean, scatter, amplitude and phase. The result has `group_amplitude`,
        `group_time_of_maximum`, `p_amplitude_differs` and `p_phase_differs`. With `dim`, a table
        that has one column of values is one record, and any other is a stack.
    ages : array_like, optional
        Other possible times of the same samples, one column for each member of an ensemble. A row
        is confirmed only if at least half of them find it too, and its intervals cover them.
    dim : str, optional
        The time dimension of a stack of records: of an array, a Dataset or a table. Each is tested
        alone, and `confirmed` controls the false discovery rate across them.
    by : str, optional
        With `dim`, the column of a long table that labels the records.
    dt, resample, channels, n_pcs, workers, progress, rng
        As in `detect`. For a stack of 32 records or more, `workers` counts processes.

    Returns
    -------
    xarray.Dataset
        What `extract` returns, with the confirmed rows first, and the strongest of them first.
        `p_by_null` and `p_by_window` show how each fares under other choices. See its
        ``.mcssa.summary()``, ``.plot()``, ``.table()``, ``.methods()`` and ``.report(path)``.
        For a stack, the rows gain its dimensions, and nothing over time is kept.

    Examples
    --------
    >>> import numpy as np
    >>> x = np.sin(2 * np.pi * np.arange(400) / 8) + np.random.default_rng(0).normal(size=400)
    >>> found = analyse(x, rng=0)
    >>> round(float(found.period[0]), 1), bool(found.confirmed[0])
    (8.0, True)
    """
    options = {name: value for name, value in locals().items() if name in (*OPTIONS, *TERM_OPTIONS)}
    channels, seed = channels if is_asked(channels, n_pcs) else None, quotable_seed(rng)
    threads = thread_count(workers)
    if rate is not None:
        stack = dim if _has_records(x) else None
        refuse_with_rate(
            options, compare, channels=channels, dim=stack, by=by, ages=ages, groups=groups
        )
        return analyse_section(x, options, periods, rate, errors, seed, progress)
    if groups is not None and ages is not None:
        raise InputError("groups and ages cannot be combined. Analyse each group alone.")
    timed = {}
    if groups is not None and by is None and is_one_record(x, dim, groups, errors, covariates):
        x, groups = on_its_time(x, dim, groups)
        timed, dim = {"time_column": str(dim)}, None
    if channels is None and (by is not None or (dim is not None and _has_records(x))):
        asked = [noise.text for noise in checks.noise_models(compare)]
        if ages is not None or asked not in ([], [*defaults.COMPARED_NULLS]):
            raise InputError("ages and compare are for one record. Leave them out, or select one.")
        time = "time" if dim is None else dim
        return analyse_each(x, time, by, options, periods, errors, groups, seed, workers, progress)
    series, several = read_record(
        x,
        options,
        periods=periods,
        errors=errors,
        channels=channels,
        dim=dim,
        off_grid=ages is not None,
        groups=groups,
        shortest=SHORTEST_DESIGN,
    )
    members = [] if ages is None else members_of(ages, x, series)
    others, streams = checks.noise_models(compare), Streams(seed)
    with single_threaded_blas(), reusing_memory():
        record = modelled(
            series,
            options,
            streams,
            periods,
            several,
            stretch=stretch_of(members, series),
            progress=progress,
            threads=threads,
        )
        tester, reduced = Tester(record.model, streams, workers, progress), record.reduced
        analysis = analysed(record.plan, record.context, tester, others)
        if members:
            analysis, ensemble = with_ages(analysis, members, tester)
        main, listing = analysis.main, analysis.listing
        p_cycles = cycle_p_values(tester, *side_test(main.plan, main.context), record.tested_cycles)
        frequencies = trial_frequencies(main)
        amplitudes = detectable_amplitudes(
            record.model, main, frequencies, reduced.loadings, streams.generator(CHECKS)
        )

        record.warnings.extend(warnings_of(listing, reduced.values))
        attrs = record.attrs("analysis", seed, others) | group_attrs(series, groups) | timed
        attrs["compare"] = texts(other.text for other in others)
        attrs |= {"n_members": len(members)} if members else {}
        if several is not None:
            attrs |= channel_attrs(several, reduced, main.run, channels, dim)
        for warning in record.warnings:
            warn(warning)
        used = None if several is None else UsedChannels(several, reduced.used)
        detectable = frequencies, amplitudes
        result = label(analysis, detectable, p_cycles, series, used, record.prepare, attrs)
        if series.groups is not None:
            result = with_comparisons(result, series, listing)
    if members:
        result = with_ensemble(result, ensemble)
    if record.names:
        return with_names(result, series, record.names, listing.rows, listing.others)
    return result


def _has_records(x: Any) -> bool:
    """A Dataset, a table or a dict is a stack even of one."""
    single = getattr(x, "ndim", None) == 1 and getattr(getattr(x, "index", None), "nlevels", 1) == 1
    return not single


analyze = analyse
