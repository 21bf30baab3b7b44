"""The steps before any test: read a record, settle how it was made, and fit its model."""

from collections.abc import Hashable, Iterable, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from mcssa_framework._base.arguments import is_number
from mcssa_framework._base.errors import InputError, MCSSAWarning, ignore
from mcssa_framework._base.memory import require_memory
from mcssa_framework._base.random import Streams, seed_from
from mcssa_framework._base.types import FloatArray, Seed
from mcssa_framework._components.choice import Choice
from mcssa_framework._components.protocols import Context
from mcssa_framework._components.registry import SHIPPED_PROVIDER
from mcssa_framework._engine import defaults
from mcssa_framework._engine.channels.reduction import Reduced
from mcssa_framework._engine.cross_check import confirms
from mcssa_framework._engine.options import Plan, make_plan
from mcssa_framework._engine.provenance import RealValues, real_values
from mcssa_framework._inference.analysis import default_window
from mcssa_framework._inference.calendar import calendar_cycles, testable_cycles
from mcssa_framework._inference.named import ready_for_names
from mcssa_framework._inference.named_periods import (
    Name,
    names_of,
    require_present,
    unnamed,
    unresolved,
)
from mcssa_framework._inference.record_model import RecordModel, model_of
from mcssa_framework._inference.transform import better_in_logarithms, transformed
from mcssa_framework._model.terms.noise import noise_of
from mcssa_framework._model.terms.step import GivenStep
from mcssa_framework._numerics.preparation import Preparation
from mcssa_framework._results.analysis import uneven_attrs
from mcssa_framework._results.filling import warn_if_filled
from mcssa_framework._results.settings import record, texts
from mcssa_framework._series import RegularSeries, TimeGrid, parse_band
from mcssa_framework._series.convert import only_variable
from mcssa_framework._series.covariates import drivers_of
from mcssa_framework._series.groups import unused_labels, without_labels
from mcssa_framework._series.joint import JointRecord
from mcssa_framework._series.true_times import as_sampled
from mcssa_framework._tasks.given_terms import OPTIONS as TERM_OPTIONS
from mcssa_framework._tasks.given_terms import given_terms, options_behind, turned_off
from mcssa_framework._tasks.records import opened, tested_series

SHORTEST, SHORTEST_DESIGN = 24, 8
"""The fewest values of any record, and of one series that is only searched or tested."""
_BYTES_PER_STEP = 3000  # For the padded transforms of a dozen series at once, and their squares.
_HIGHEST = 0.49  # In cycles a step: where such a range ends.
_BEYOND_A_NAME = 1.25  # Off a grid, the noise is fitted up to this multiple of a named frequency.


def quotable_seed(rng: Seed) -> int:
    """One that we draw is short enough for a paper."""
    return seed_from(rng) if is_number(rng) else seed_from(rng) % 10**9


def read_record(
    x: Any,
    options: Mapping[str, Any],
    *,
    periods: Any = None,
    errors: Any = None,
    channels: Any = None,
    dim: Hashable | None = None,
    off_grid: bool = False,
    groups: Any = None,
    shortest: int = SHORTEST,
) -> tuple[RegularSeries, JointRecord | None]:
    """One series at its own times; or, on a grid, one that is resampled, or `channels`."""
    band, dt, resample = (options.get(name) for name in ("band", "dt", "resample"))

    def highest(axis: RegularSeries | TimeGrid) -> float:
        if band is None:
            return _BEYOND_A_NAME * max((name.high for name in names_of(periods, axis)), default=0)
        high = parse_band(band, axis.unit, year_length=axis.year_length)[1]
        return high if np.isfinite(high) else 0.0

    notes = unused_labels(x) if groups is None else ()
    x, labels = without_labels(x, groups)
    covariates, drivers = options.get("covariates"), None
    if covariates is not None and not (isinstance(covariates, list | tuple) and not covariates):
        x = (drivers := drivers_of(x, covariates, dim)).x
    if channels is None and resample is None:
        series = as_sampled(
            x,
            dt=dt,
            highest=highest,
            errors=errors,
            min_length=shortest,
            off_grid=off_grid,
            labels=labels,
            searches=band is not None and options.get("statistic") == defaults.ANALYSE_STATISTIC,
        )
        several = None
    elif errors is None and groups is None and not off_grid:
        series, several = opened(x, channels, dim, dt=dt, resample=resample, min_length=SHORTEST)
    else:
        raise InputError(
            "errors, groups and ages need one series as sampled. Leave out resample and channels."
        )
    warn_if_filled(x if channels is not None or isinstance(errors, str) else only_variable(x))
    series = replace(series, notes=(*series.notes, *notes)) if notes else series
    return series if drivers is None else drivers.placed_on(series, dt, resample), several


@dataclass(frozen=True)
class Modelled:
    series: RegularSeries
    reduced: Reduced
    plan: Plan
    context: Context
    """Of the real values, where others only hold or interpolate them."""
    prepare: Preparation
    """Of all values."""
    model: RecordModel
    names: list[Name]
    real: RealValues | None
    chosen: list[str]
    """The options that were not given, and were chosen for this record."""
    warnings: list[Warning]

    @property
    def tested_cycles(self) -> list[int]:
        """The indices of the year and the day among the known cycles, if they can be tested."""
        return testable_cycles(self.series, self.plan.remove_periods, self.model.prepare)

    @property
    def anomaly(self) -> FloatArray:
        """The record without its trend, its known cycles and the further terms of its mean."""
        logarithm, values = self.model.logarithm, self.series.values
        modelled = transformed(self.series, logarithm).values
        rest = np.where(self.prepare.observed, self.prepare(modelled), np.nan)
        return rest if logarithm is None else values - logarithm.inverse(modelled - rest)

    def attrs(self, kind: str, seed: int, others: Iterable[Choice] = ()) -> dict[str, Any]:
        series, real = self.series, self.real
        return (
            record(kind, self.plan, series, seed, others)
            | {
                "series_name": series.name,
                "series_units": str(series.attrs.get("units", "")),
                "n_missing": self.reduced.n_missing,
                "own_gaps": int(self.reduced.missing.any()),
                "real_values": real.how if real else "",
                "real_spacing": real.spacing if real else 1,
                "highest_frequency": series.reach / series.step,
                "weighted_search": int(self.context.searched is not None),
                "n_times": series.n_times,
                "red_or_white": int(noise_of(self.model.fit).red),
                "peak_free": int(confirms(self.plan.noise)),
                "without": texts(self.plan.without),
                "own_terms": texts(options_behind(self.plan.terms)),
                "periods": texts(name.text for name in self.names),
                "warnings": texts(self.warnings),
                "chosen": texts(self.chosen),
            }
            | (uneven_attrs(series) if series.uneven else {})
        )


def planned(
    series: RegularSeries, options: Mapping[str, Any], periods: Any, stretch: tuple[float, float]
) -> tuple[Plan, list[Name], list[str]]:
    """The plan, the named periods, and the options that were chosen for this record."""
    options, names = dict(options), names_of(periods, series)
    word = " ".join(map(str, np.ravel(np.array(options["remove_periods"], object)))).lower()
    chosen = ["cycles"] if word == "auto" else []
    calendar = calendar_cycles(series) if chosen else []
    if word in ("auto", "none"):
        options["remove_periods"] = unnamed(calendar, names, series)
    if isinstance(options["detrend"], str) and options["detrend"] == "auto":
        is_sloped = series.n_times >= defaults.FEWEST_FOR_A_SLOPE
        options["detrend"] = "linear" if is_sloped else "constant"
    terms, without = given_terms(series, options), turned_off(options.get("without"))
    options = {name: value for name, value in options.items() if name not in TERM_OPTIONS}
    plan = make_plan(series, cross_check=False, terms=terms, without=without, **options)
    if names and plan.band is not None:
        raise InputError("band is searched, and periods are tested one by one. Give one of them.")
    if reason := unresolved(names, plan.remove_periods, series):
        raise InputError(reason)
    names = [
        Name(
            x.text,
            x.low * stretch[0],
            min(x.high * stretch[1], max(x.high, _HIGHEST / series.step)),
        )
        for x in names
    ]
    ranges = tuple((name.low, name.high) for name in names)
    searches = plan.statistic.name == defaults.ANALYSE_STATISTIC
    plan = replace(plan, named=ranges, season=max(calendar, default=None), weighted_search=searches)
    if plan.window is None:
        band = replace(plan, window=2).context(series, ignore).band
        plan = replace(plan, window=default_window(len(series.values), band))
        chosen.append("window")
    count = series.span * (min(plan.band[1] * series.step, series.reach) if plan.band else 0)
    require_memory(
        _BYTES_PER_STEP * max(series.span, 2 * count),
        f"A search of {max(series.span / 2, count):,.0f} frequencies",
        "Narrow band (--band) to longer periods, or take a shorter stretch.",
    )
    return plan, names, chosen


def modelled(
    series: RegularSeries,
    options: Mapping[str, Any],
    streams: Streams,
    periods: Any = None,
    several: JointRecord | None = None,
    dither_seed: int = 0,
    stretch: tuple[float, float] = (1.0, 1.0),
    progress: bool | None = False,
    threads: int = 1,
) -> Modelled:
    """`options` are rows of the table of options, as the user gave them.

    Records that are to be compared need different seeds for their dither. Where the true
    length of the record may be from one `stretch` to the other, named periods become ranges.
    """
    (plan, names, chosen), warnings = planned(series, options, periods, stretch), list[Warning]()
    warnings += map(MCSSAWarning, series.notes)
    whole = context = plan.context(series, warnings.append)
    reduced = tested_series(series, several, plan.n_pcs, context, streams)
    values = reduced.values[0] if len(reduced.values) == 1 else reduced.values
    if real := None if whole.prepare.resampled else real_values(reduced.values):
        thinned = replace(series, values=np.where(real.kept, series.values, np.nan))
        context = plan.context(thinned, warnings.append)

    context = replace(context, threads=threads)
    model = model_of(values, reduced.missing, context, dither_seed, progress)
    # A user's term, covariate or noise speaks of the values as they are.
    as_given = plan.noise.provider != SHIPPED_PROVIDER or several is not None
    as_given |= series.groups is not None  # Their amplitudes are compared as they were measured.
    as_given |= any(not isinstance(term, GivenStep) for term in context.terms)
    if not as_given and (in_logs := better_in_logarithms(series, context, model)):
        model = in_logs
        context = replace(context, errors=model.fit.record.errors)
    context = replace(context, prepare=model.prepare)
    require_present(names, series.step, model)
    if names:
        model = ready_for_names(model, context.named)
    if plan.smoothed is None and model.running_mean > 1:
        plan = replace(plan, smoothed=model.running_mean)
        context = replace(context, smoothed=model.running_mean)
        chosen.append("smoothed")
    return Modelled(
        series,
        reduced,
        plan,
        context,
        whole.prepare.with_columns(model.prepare.columns),
        model,
        names,
        real,
        chosen,
        warnings,
    )
