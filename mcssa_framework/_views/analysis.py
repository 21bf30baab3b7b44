"""The result of `analyse` in words that need no knowledge of SSA."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from mcssa_framework._base.errors import InputError
from mcssa_framework._results.extraction import as_list
from mcssa_framework._results.joint import is_joint
from mcssa_framework._results.settings import (
    Attributes,
    is_uneven,
    recorded_description,
    recorded_plan,
    recorded_span,
    recorded_texts,
)
from mcssa_framework._views import extraction, named
from mcssa_framework._views.doubts import misfits, rough_p
from mcssa_framework._views.joint import by_channel_table, channel_dims, overview, patterns_text
from mcssa_framework._views.named import is_named
from mcssa_framework._views.periods import PeriodColumn, duration, durations, period_of
from mcssa_framework._views.tables import tidy
from mcssa_framework._views.words import (
    Cells,
    band_text,
    channels_text,
    counted,
    describe_channels,
    first_rows,
    laid_out,
    listed,
    model_p,
    number,
    own_name,
    p_bound,
    p_relation,
    paragraph,
    period_text,
    with_units,
)

_MOST_ROWS = 6


def is_peak_free(attrs: Attributes) -> bool:
    """Whether the main null alone decides what is confirmed."""
    return bool(attrs.get("peak_free", True))


def unconfirmed_note(attrs: Attributes) -> str:
    if attrs.get("n_members"):
        return (
            "These are found with under half of the possible ages, or only against a simpler "
            "noise. Do not report them as cycles on this evidence."
        )
    if is_peak_free(attrs):
        return (
            "These stand out from red noise only. Each is a broad or weak oscillation, or else the "
            "noise is not red. Do not report them as cycles on this evidence."
        )
    return (
        f"These do not stand out both from the noise {attrs['noise']!r} and from noise of any "
        "spectrum without a peak. The table has each p-value. They rest on the choice of noise."
    )


def whole(result: xr.Dataset, method: str) -> xr.Dataset:
    """One analysis, perhaps with a choice of its rows."""
    result = as_list(result, method)
    if any(dim not in result.dims for dim in ("time", "null", "window", "vector", "cycle")):
        raise InputError(f"{method} needs the whole analysis. Select among its oscillations only.")
    return result


def summary(result: xr.Dataset) -> str:
    result = whole(result, "summary()")
    by_channel, result = patterns_text(result), overview(result)
    parts = [paragraph(verdict(result))]
    most = np.inf if is_named(result.attrs) else _MOST_ROWS
    for heading, cells, note in listings(result, 2):
        parts += first_rows(paragraph(f"{heading}. {note}") if note else f"{heading}:", cells, most)
    return laid_out(
        [*parts, *by_channel], findings(result), recorded_texts(result.attrs, "warnings")
    )


def listings(result: xr.Dataset, most_harmonics: int) -> list[tuple[str, Cells, str]]:
    """Each table's heading, its cells, and any note."""
    if is_named(result.attrs):
        return [("Named periods", named.cells(result), "")]
    confirmed, unconfirmed = (
        cells(result.isel(oscillation=result.confirmed.values == state), most_harmonics)
        for state in (True, False)
    )
    note = unconfirmed_note(result.attrs)
    return [("Confirmed", confirmed, ""), ("Unconfirmed", unconfirmed, note)]


def table(result: xr.Dataset) -> pd.DataFrame:
    """One row for each oscillation, with a column for each other null and window."""
    rows = tidy(result, "oscillation")
    for name, dim, prefix in (("p_by_null", "null", "p_"), ("p_by_window", "window", "p_window_")):
        for key in result[dim].values if name in result and dim in result.dims else ():
            column = result[["frequency", "p_value"]].assign(
                p_value=result[name].sel({dim: key}, drop=True)
            )
            rows[f"{prefix}{key}"] = tidy(column, "oscillation").p_value
    return by_channel_table(as_list(result, "table()"), rows) if channel_dims(result) else rows


def any_confirmed(result: xr.Dataset) -> bool:
    """In the whole result, whichever of its rows were selected."""
    return bool(result.attrs.get("n_confirmed") or result.confirmed.any())


def verdict(result: xr.Dataset) -> str:
    """A confirmed cycle of the calendar is no part of the search, and comes before it."""
    calendar = named.calendar_sentences(result, confirmed=True)
    if is_named(result.attrs):
        return " ".join([named.verdict(result), *calendar])
    beside = " beside the calendar's cycles" if calendar else ""
    return " ".join([*calendar, _search_verdict(result, beside)])


def _search_verdict(result: xr.Dataset, beside: str) -> str:
    plan = recorded_plan(result.attrs)
    where = f" in {name}" if (name := own_name(result.attrs)) else ""
    rows = table(result)
    rows = rows[rows.confirmed]
    main = rows[~rows.harmonic_of.isin(rows.oscillation)]
    risk = f"Pure noise would give a confirmed finding in {100 * plan.alpha:g}% of records."
    if chosen := extraction.selection(result):
        risk = f"{chosen} The whole result confirms {result.attrs['n_confirmed']}. {risk}"
    if not len(main) and any_confirmed(result):
        return f"None of the selected rows is confirmed. {risk}"
    if not len(main):
        band = f" at {band_text(result.attrs)}" if plan.band else ""
        if (p_global := float(result.p_global)) > plan.alpha:
            band += f" (smallest p {p_relation(p_global, plan)})"
        return f"No oscillation is confirmed{where}{beside}{band}. {risk}"
    column = PeriodColumn(main.period[:3], result.attrs)
    periods = f"{listed([column.period(row) for row in main[:3].itertuples()])} {column.unit}"
    if len(main) == 1:
        row = main.iloc[0]
        found = f"An oscillation of {period_of(row, result.attrs)} is confirmed{where}"
        found += f" (p {p_relation(row.p_value, plan)})"
    else:
        which = "the strongest of" if len(main) > 3 else "of"
        found = f"{len(main)} oscillations are confirmed{where}, {which} {periods.rstrip()}"
    if harmonics := len(rows) - len(main):
        found += f", with {counted(harmonics, 'harmonic')}"
    return f"{found}. {risk}"


def cells(result: xr.Dataset, most_harmonics: int) -> tuple[list[str], list[list[str]]]:
    """The table for reading. "Also found by" counts the other nulls and windows."""
    plan, frame = recorded_plan(result.attrs), table(result)
    others = [f"p_{null}" for null in result["null"].values if null != plan.noise.text]
    others += [f"p_window_{window}" for window in result["window"].values]
    rows, column = [], PeriodColumn(frame.period, result.attrs)
    for row, fundamental in extraction.in_families(frame, most_harmonics):
        if isinstance(row, int):
            rows.append([""] * 5 + [f"and {row} more harmonics", ""])
            continue
        checks = frame.loc[row.Index, others].dropna()
        rows.append(
            [
                column.period(row),
                column.interval(row),
                number(row.amplitude, 3),
                f"{row.variance_explained:.1%}",
                p_bound(row.p_value, plan),
                extraction.kind_of(row, fundamental, column),
                f"{(checks <= plan.alpha).sum()} of {len(checks)} tests"
                if len(checks)
                else "untried",
            ]
        )
    period, amplitude = column.heading, with_units(result.amplitude)
    return [period, "95% interval", amplitude, "variance", "p-value", "kind", "also found by"], rows


def findings(result: xr.Dataset) -> Iterator[str]:
    """What was found beside the oscillations, and each choice that was made."""
    attrs, plan = result.attrs, recorded_plan(result.attrs)
    unit, chosen = attrs["time_unit"], recorded_texts(attrs, "chosen")
    units = f" {attrs['series_units']}".rstrip()
    yield from named.findings(result) if is_named(attrs) else extraction.about_rows(result)
    yield from _changes(result)
    yield from _about_ages(result)
    if "shown_channel" in attrs:
        yield f"The sizes that follow are those in the channel {attrs['shown_channel']}."
    if not any_confirmed(result) and result.sizes["trial_period"]:
        sizes = ", ".join(
            f"{number(size, 2)}{units} at {duration(period, attrs)}"
            for period, size in zip(
                result.trial_period.values, result.detectable_amplitude.values, strict=True
            )
        )
        yield f"A steady cycle would usually have been found from an amplitude of about {sizes}."
    if np.isfinite(slope := float(result.trend_slope)):
        kind = "linear" if plan.detrend == 1 else f"of degree {plan.detrend}, on average"
        each = period_text(1, unit).removeprefix("1 ")
        yield f"Trend: {kind}, {slope:+.3g}{units} per {each}; removed, not tested (--detrend)."
    else:
        yield f"Trend: {'only the mean' if plan.detrend == 0 else 'nothing'} was removed."
    if result.sizes["cycle"]:
        strongest = result.cycle_amplitude.sortby(-result.cycle_amplitude)[:3]
        sizes = ", ".join(
            f"{number(size, 3)}{units} at {duration(period, attrs)}"
            for period, size in zip(strongest.cycle.values, strongest.values, strict=True)
        )
        what = "Seasons: the calendar's cycles" if "cycles" in chosen else "Known cycles: these"
        more = result.sizes["cycle"] - len(strongest)
        yield (
            f"{what} were set apart (--remove-periods). Their amplitudes are "
            f"{sizes}{f', and {more} weaker' if more else ''}."
        )
    yield from named.calendar_sentences(result, confirmed=False)
    yield from named.calendar_maxima(result)
    yield from how_it_was_made(attrs)
    yield from extraction.without_a_row(result, advise=False)
    if best := best_null(result):
        yield f"The noise is best described as {best}."
    if misfits(result):
        yield (
            "The noise model does not fit all of it (Ljung-Box p = "
            f"{rough_p(result.p_misfit)}), so treat p-values near {plan.alpha:g} with care."
        )
    size = f"{attrs['n_steps']} values"
    if attrs["n_missing"]:
        size += f", {attrs['n_missing']} missing"
    if is_joint(attrs):
        yield describe_channels(attrs)
        size = f"{channels_text(attrs)} of {size}"
    band = f", in {band_text(attrs)}" if plan.band else ""
    noise = null_in_words(result, attrs["noise"])
    against = f"{plan.n_surrogates} series of {noise}"
    yield f"Tested: {size}{band}, against {against}; seed {attrs['seed']}."


def _about_ages(result: xr.Dataset) -> Iterator[str]:
    if not (count := result.attrs.get("n_members")):
        return
    rows: Any = table(result)[:_MOST_ROWS]
    shares = [f"{period_of(x, result.attrs)} in {x.member_share:.0%}" for x in rows.itertuples()]
    text = f"The verdict and the intervals allow for an ensemble of {count} ages."
    rule = "A row must be found in half of them, and these were: "
    yield f"{text} {rule}{listed(shares)}." if shares else text
    yield (
        "Ages that were tuned to a cycle put that cycle in, and an ensemble around them cannot "
        "show that. Such a cycle is no finding."
    )


def _changes(result: xr.Dataset) -> Iterator[str]:
    if "p_change" not in result:
        return
    rows: Any = table(result)
    changing = rows[(rows.p_change <= result.attrs["alpha"]) & (rows.harmonic_of < 0)][:_MOST_ROWS]
    if words := [
        f"{period_of(x, result.attrs)} ({model_p(x.p_change)})" for x in changing.itertuples()
    ]:
        yield f"The amplitude changes through time at {listed(words)}; the report shows how."


def searched(attrs: Attributes) -> str:
    low, high = recorded_plan(attrs).band or (0, np.inf)
    shortest = max(2 * attrs["time_step"], 1 / high)
    longest = 1 / max(low, 2 / recorded_span(attrs))
    return f"periods of {durations(shortest, longest, attrs)}"


def how_it_was_made(attrs: Attributes) -> Iterator[str]:
    if is_uneven(attrs):
        usual = duration(attrs["usual_step"], attrs)
        text = f"The values were taken at their own times, usually {usual} apart."
        if attrs["mcssa_kind"] == "analysis" and not is_named(attrs):
            text += (
                f" The search covered {searched(attrs)}. A shorter one can show as an alias: to "
                "search those too, give band (--band)."
            )
        if attrs["n_repeats"]:
            text += f" {attrs['n_repeats']} values repeat a time, and count as replicates."
        if attrs["weighted"]:
            text += " Each value was weighted by its standard error."
        yield text
    if (points := recorded_plan(attrs).smoothed or 1) > 1:
        told = "looks like" if "smoothed" in recorded_texts(attrs, "chosen") else "is"
        yield (
            f"The record {told} a running mean of {points} points, which was allowed for "
            "(--smoothed)."
        )
    elif attrs.get("filter"):
        emptied = (
            " The periods that it has emptied are not searched."
            if "pass" in attrs["filter"]
            else ""
        )
        yield (
            f"The noise's spectrum has the shape that {attrs['filter']} gives, which was allowed "
            f"for.{emptied} To deny it, give smoothed=1 (--smoothed 1)."
        )
    if attrs.get("real_values"):
        yield (
            f"The record is {attrs['real_values']} between values about {attrs['real_spacing']} "
            "steps apart. Only those were used, so no period below twice that is searched."
        )
    if count := attrs.get("n_outliers"):
        yield f"The record has {counted(count, 'gross outlier')}, which got almost no weight."
    if attrs.get("seasonal_variance"):
        yield "The noise's variance follows the longest known cycle, which was allowed for."


def best_null(result: xr.Dataset) -> str:
    """In words; or "" if there was no comparison."""
    return null_in_words(result, str(result.bic.idxmin().item())) if result.bic.count() > 1 else ""


def null_in_words(result: xr.Dataset, text: str) -> str:
    return recorded_description(result.attrs, "noise", text).words or f"{text} noise"
