"""The list of oscillations in words."""

from collections.abc import Iterator
from typing import Any

import pandas as pd
import xarray as xr

from mcssa_framework._results.extraction import as_list
from mcssa_framework._results.joint import is_joint
from mcssa_framework._results.settings import recorded_plan, recorded_texts
from mcssa_framework._views import doubts
from mcssa_framework._views.joint import (
    by_channel_table,
    channel_dims,
    overview,
    patterns_text,
    slow_shares,
)
from mcssa_framework._views.periods import PeriodColumn, duration, durations, period_of
from mcssa_framework._views.tables import tidy
from mcssa_framework._views.words import (
    Cells,
    columns_text,
    laid_out,
    listed,
    number,
    p_bound,
    paragraph,
    span,
    with_units,
)

_MOST_HARMONICS = 5
_WORTH_A_WORD = 0.005  # A share of the variance.


def summary(result: xr.Dataset) -> str:
    result = as_list(result, "summary()")
    parts = listing(result)
    if has_unconfirmed(result):
        parts.append(paragraph(doubts.unconfirmed(result)))
    return laid_out(parts, (), doubts.warnings(result))


def table(result: xr.Dataset) -> pd.DataFrame:
    rows = tidy(result, "oscillation")
    return by_channel_table(as_list(result, "table()"), rows) if channel_dims(result) else rows


def has_unconfirmed(result: xr.Dataset) -> bool:
    return doubts.was_checked(result) and not result.confirmed.all()


def selection(result: xr.Dataset) -> str:
    """Words for a choice among the rows, which must not read as all that was found."""
    count = result.sizes["oscillation"]
    if count >= (whole := result.attrs.get("n_oscillations", count)):
        return ""
    return f"This is a selection: {count} of the {whole} rows that were found."


def listing(result: xr.Dataset) -> list[str]:
    """The table, and what has no row in it, in paragraphs."""
    one, chosen = overview(result), selection(result)
    head = chosen or "No oscillation was found."
    if result.sizes["oscillation"]:
        first = "strongest" if is_joint(result.attrs) else "most significant"
        head = f"{chosen} Oscillations, {first} first:\n{columns_text(*cells(one))}".lstrip()
    return [head, *patterns_text(result), *map(paragraph, [*about_rows(one), *without_a_row(one)])]


def in_families(rows: pd.DataFrame, most: int) -> Iterator[tuple[Any, Any]]:
    """Each row with its fundamental's, or None. Harmonics follow it; beyond `most`, their count."""
    parents = rows.get("harmonic_of", pd.Series(-1, rows.index))
    for row in rows[~parents.isin(rows.oscillation)].itertuples():
        yield row, None
        if len(own := rows[parents == row.oscillation]):
            own = own.sort_values("harmonic_number")
            yield from ((harmonic, row) for harmonic in own[:most].itertuples())
            if len(own) > most:
                yield len(own) - most, row


def is_broad(row: Any) -> bool:
    """Format version 1 does not say, and meant this by the word."""
    return bool(getattr(row, "broad", row.width > row.frequency / 3))


def kind_of(row: Any, fundamental: Any, column: PeriodColumn) -> str:
    if fundamental is not None:
        return f"harmonic {row.harmonic_number} of {column.period(fundamental)}"
    if row.harmonic_of >= 0:
        return f"harmonic {row.harmonic_number}"
    return "steady" if not row.width else "broad" if is_broad(row) else "wandering"


def cells(result: xr.Dataset, most_harmonics: int = _MOST_HARMONICS) -> Cells:
    plan, checked = recorded_plan(result.attrs), doubts.was_checked(result)
    column = PeriodColumn(result.period.values, result.attrs)
    period, amplitude = column.heading, with_units(result.amplitude)
    if "period_lower" not in result:  # As the first release saved it.
        plain = [
            [
                column.period(row),
                number(row.frequency),
                number(row.amplitude),
                p_bound(row.p_value, plan),
            ]
            for row, _ in in_families(table(result), 0)
        ]
        return [period, with_units(result.frequency), amplitude, "p-value"], plain
    header = [period, "95% interval", amplitude, "95% interval", "variance", "p-value", "kind"]
    lines = []
    for row, fundamental in in_families(table(result), most_harmonics):
        if isinstance(row, int):
            lines.append([""] * 6 + [f"and {row} more harmonics"] + ([""] if checked else []))
            continue
        lines.append(
            [
                column.period(row),
                column.interval(row),
                number(row.amplitude, 3),
                span(row.amplitude_lower, row.amplitude_upper),
                f"{row.variance_explained:.1%}",
                p_bound(row.p_value, plan),
                kind_of(row, fundamental, column),
                *(["confirmed" if row.confirmed else "unconfirmed"] if checked else []),
            ]
        )
    return ([*header, "status"] if checked else header), lines


def about_rows(result: xr.Dataset) -> Iterator[str]:
    """What the intervals of the periods are intervals of, and which periods have an alias."""
    if "broad" not in result or not result.sizes["oscillation"]:
        return
    rows, attrs = table(result), result.attrs
    main = rows[rows.harmonic_of < 0]
    parts = []
    if (main.width == 0).any():
        parts.append(
            "For a steady oscillation, the period's interval is that of its mean over this record; "
            "a drift too slight to see would widen it for other times."
        )
    if len(wandering := main[(main.width > 0) & ~main.broad]):
        row = wandering.iloc[0]
        edges = 1 / (row.frequency + row.width / 2), 1 / (row.frequency - row.width / 2)
        parts.append(
            "For a wandering oscillation, the period's interval is that of its peak's centre. The "
            f"peak at {period_of(row, attrs)} itself spans {durations(*edges, attrs)}, at half "
            "its height."
        )
    if main.broad.any():
        parts.append("A broad row has no one period, and its interval is the band that it covers.")
    yield " ".join(parts)
    for _, row in rows.dropna(subset="period_alias").iterrows():
        yield (
            f"The times of the values cannot tell {period_of(row, attrs)} from its alias, "
            f"{duration(float(row.period_alias), attrs, 4)}. Either may be the true period."
        )


def without_a_row(result: xr.Dataset, *, advise: bool = True) -> Iterator[str]:
    share, channel = (result.attrs.get(key) for key in ("slow_share", "slow_channel"))
    share = float(slow_shares(result)) if share is None else share
    if share > _WORTH_A_WORD:
        degree = recorded_plan(result.attrs).detrend or 0
        remedy = "'linear' or 3" if degree < 1 else max(degree + 1, 3)
        where = f" in the channel {channel}" if channel else ""
        yield (
            f"Slow variation holds {share:.0%} of the variance{where}. It has fewer than two "
            "cycles in the record, so it cannot be told from a trend, and is not listed."
            + (f" Remove it with detrend={remedy} (--detrend), and test again." if advise else "")
        )
    if changing := recorded_texts(result.attrs, "changing_cycles"):
        periods = listed([duration(float(p), result.attrs, 4) for p in changing])
        yield (
            f"The known cycle of {periods} changes in "
            "strength or timing over the record. That is no new oscillation, and is not listed."
        )
