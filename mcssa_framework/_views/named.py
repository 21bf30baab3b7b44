"""Named periods and the calendar's cycles in words."""

import re
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
import xarray as xr

from mcssa_framework._results.settings import Attributes, recorded_plan, recorded_texts
from mcssa_framework._series.units import YEAR, parse_period
from mcssa_framework._views import extraction
from mcssa_framework._views.joint import CYCLE_AMPLITUDES
from mcssa_framework._views.periods import PeriodColumn, duration, durations, moment, period_of
from mcssa_framework._views.words import (
    Cells,
    listed,
    number,
    own_name,
    p_bound,
    p_relation,
    span,
    with_units,
)

_MOST_OTHERS = 5
_PARTS_OF_A_CYCLE = 100  # The time of a maximum is printed to about one of so many.


def is_named(attrs: Attributes) -> bool:
    return bool(recorded_texts(attrs, "periods"))


def _with_units(size: str, units: str) -> str:
    return f"{size} {units}".rstrip()


def _maximum(row: Any, prefix: str, period: float, attrs: Attributes) -> str:
    """Its time, with the interval. A date that all three share is given once."""
    first, *ends = (
        moment(getattr(row, f"{prefix}time_of_maximum{end}"), period / _PARTS_OF_A_CYCLE, attrs)
        for end in ("", "_lower", "_upper")
    )
    day = re.match(r"\d+-\d+-\d+ |", first)
    shared = day[0] if day and all(end.startswith(day[0]) for end in ends) else ""
    early, late = (end.removeprefix(shared) for end in ends)
    return f"{first} ({early} to {late})"


def verdict(result: xr.Dataset) -> str:
    attrs, plan = result.attrs, recorded_plan(result.attrs)
    where = f" in {name}" if (name := own_name(attrs)) else ""
    rows: Any = extraction.table(result)
    sentences = []
    if found := [
        f"{row.named} (p {p_relation(row.p_value, plan)})"
        for row in rows[rows.confirmed].itertuples()
    ]:
        subject = "periods of {} are" if len(found) > 1 else "period of {} is"
        sentences.append(f"The named {subject.format(listed(found))} confirmed{where}.")
    if len(absent := rows[~rows.confirmed]):
        names = [f"{x.named} (p {p_relation(x.p_value, plan)})" for x in absent.itertuples()]
        limits = listed([number(limit, 3) for limit in absent.amplitude_upper])
        subject = (
            "limits of their amplitudes are" if len(names) > 1 else "limit of its amplitude is"
        )
        sentences.append(
            f"No cycle is found{'' if found else where} at {listed(names, 'or')}: the 95% upper "
            f"{subject} {_with_units(limits, attrs['series_units'])}."
        )
    which = "any of the named periods" if attrs["n_oscillations"] > 1 else "this period"
    risk = f"Pure noise would confirm {which} in {100 * plan.alpha:g}% of records."
    return " ".join(filter(None, [*sentences, extraction.selection(result), risk]))


def cells(result: xr.Dataset) -> Cells:
    """A period that is not found has no maximum to speak of."""
    attrs, plan, rows = result.attrs, recorded_plan(result.attrs), extraction.table(result)
    column, lines = PeriodColumn(rows.period, attrs), []
    row: Any
    for row in rows.itertuples():
        dated = row.confirmed and row.phase_upper - row.phase_lower < 2 * np.pi - 1e-9
        lines.append(
            [
                period_of(row, attrs) if row.confirmed else row.named,
                number(row.amplitude, 3),
                span(row.amplitude_lower, row.amplitude_upper),
                p_bound(row.p_value, plan),
                extraction.kind_of(row, None, column) if row.confirmed else "not found",
                _maximum(row, "", row.period, attrs) if dated else "",
            ]
        )
    amplitude = with_units(result.amplitude)
    return ["period", amplitude, "95% interval", "p-value", "kind", "first maximum (95%)"], lines


def findings(result: xr.Dataset) -> Iterator[str]:
    attrs, rows = result.attrs, extraction.table(result)
    row: Any
    for row in rows[rows.confirmed].itertuples():
        if np.isfinite(row.fitted_period):
            best = duration(row.fitted_period, attrs, 5)
            yield (
                f"The cycle at {row.named} is fitted best with {best}. The record is too short or "
                "too irregular for that to count as another cycle."
            )
        elif row.period_lower < row.period_upper:
            bounds = durations(row.period_lower, row.period_upper, attrs)
            yield f"Within {row.named}, the period's 95% interval is {bounds}."
    if (~rows.confirmed & (rows.width == 0)).any():
        yield "An upper limit is for a steady cycle. One that wanders in phase could be larger."
    if len(others := result.other_period.values):
        periods = [duration(period, attrs, 4) for period in others[:_MOST_OTHERS]]
        periods += [f"{len(others) - _MOST_OTHERS} more"] * (len(others) > _MOST_OTHERS)
        yield (
            f"The model also holds {listed(periods)}, which would otherwise bend the noise. To "
            "test those too, leave periods out."
        )


def calendar_sentences(result: xr.Dataset, *, confirmed: bool) -> list[str]:
    """For each of the year and the day that was tested, and is or is not confirmed."""
    if "cycle_p_value" not in result:
        return []
    attrs, found = result.attrs, []
    plan = replace(recorded_plan(attrs), n_surrogates=attrs["side_surrogates"])
    for k in np.flatnonzero(result.cycle_p_value.notnull()):
        own = result.isel(cycle=k)
        if bool(own.cycle_p_value <= plan.alpha) != confirmed:
            continue
        period, p = float(own.cycle), p_relation(float(own.cycle_p_value), plan)
        days = parse_period(f"{period!r} {attrs['time_unit']}", "days", "cycle")
        name = "yearly cycle" if days > YEAR / 2 else "daily cycle of 24 hours"
        # Of channels, `overview` has found the one that shows it best.
        size, low, high = (float(own.get(f"clearest_{key}", own[key])) for key in CYCLE_AMPLITUDES)
        units = (
            str(own.clearest_cycle_units.item())
            if "clearest_cycle_units" in own
            else attrs["series_units"]
        )
        where = (
            f" in the channel {own.clearest_cycle_channel.item()}"
            if "clearest_cycle_channel" in own
            else ""
        )
        if confirmed:
            words = f"{_with_units(number(size, 3), units)} ({span(low, high)}){where}"
            found.append(f"the {name} is confirmed (p {p}), with an amplitude of {words}")
        else:
            words = f"{_with_units(number(high, 3), units)}{where}"
            found.append(f"no {name} is found (p {p}), and its upper limit is {words}")
    return [f"{(text := '; '.join(found))[0].upper()}{text[1:]}."] if found else []


def calendar_maxima(result: xr.Dataset) -> Iterator[str]:
    if "cycle_time_of_maximum" not in result:
        return
    attrs, zone = result.attrs, result["time"].attrs.get("time_zone", "")
    for k in np.flatnonzero(result.cycle_p_value <= attrs["alpha"]):
        own = result.isel(cycle=k)
        first = _maximum(own, "cycle_", period := float(own.cycle), attrs)
        yield (
            f"The sinusoid of {duration(period, attrs, 4)} has its first maximum at "
            f"{_with_units(first, zone)}."
        )
