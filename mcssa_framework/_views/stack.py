"""The analysis of many records in words."""

from collections.abc import Iterator
from typing import Any

import pandas as pd
import xarray as xr

from mcssa_framework._base.errors import InputError
from mcssa_framework._results.settings import require_known_format
from mcssa_framework._views.analysis import null_in_words
from mcssa_framework._views.extraction import kind_of
from mcssa_framework._views.named import is_named
from mcssa_framework._views.periods import PeriodColumn
from mcssa_framework._views.words import (
    Cells,
    counted,
    first_rows,
    laid_out,
    number,
    p_text,
    paragraph,
    span,
    with_units,
)

_MOST_ROWS, _MOST_REASONS = 20, 3
_BY_RECORD = ("p_global", "p_adjusted", "n_values", "surrogates", "reason", "warning", "units")


def whole(result: xr.Dataset, method: str) -> xr.Dataset:
    """Any choice of the records or the rows."""
    require_known_format(result.attrs)
    if not isinstance(result, xr.Dataset) or not {"p_adjusted", "period", "reason"} <= {*result}:
        raise InputError(f"{method} needs the analysis of the stack with all its variables.")
    single = [
        name
        for name, coord in result.coords.items()
        if not coord.ndim and name not in ("oscillation", "named")
    ]
    if not result.p_global.ndim:
        result = result.expand_dims(single[:1] or "record")
    if "oscillation" in result.dims:
        return result
    rows = [name for name in result.data_vars if name not in _BY_RECORD]
    return result.drop_vars([*rows, "oscillation"]).assign(result[rows].expand_dims("oscillation"))


def table(result: xr.Dataset) -> pd.DataFrame:
    """One row for each oscillation of each record. A record without any has one, with no period."""
    result = whole(result, "table()")
    rows = result.to_dataframe(dim_order=[*result.p_global.dims, "oscillation"]).reset_index()
    first = rows.oscillation == rows.oscillation.iloc[0] if len(rows) else False
    kept = rows.period.notna() | first
    labels = [name for name in rows if name not in result.data_vars]
    return rows.loc[kept, [*labels, *result.data_vars]].reset_index(drop=True)


def record_names(result: xr.Dataset, rows: pd.DataFrame) -> pd.Series:
    """Of each row of the table."""
    dims = list(result.p_global.dims)
    words = [rows[dim].map(lambda x: f"{x:g}" if isinstance(x, float) else str(x)) for dim in dims]
    if len(dims) == 1:
        return pd.Series(words[0])
    return pd.Series(
        [
            ", ".join(f"{d}={w}" for d, w in zip(dims, own, strict=True))
            for own in zip(*words, strict=True)
        ]
    )


def verdict(result: xr.Dataset) -> str:
    attrs, count = result.attrs, result.attrs["n_discovered"]
    what, records = (
        "named period" if is_named(attrs) else "oscillation",
        counted(attrs["n_tested"], "record"),
    )
    text = f"No {what} is confirmed in any of the {records} tested."
    if count:
        text = (
            f"A{'n' * (what[0] == 'o')} {what} is confirmed in {count:,} of the {records} tested."
        )
    if result.p_global.size < attrs["n_records"]:
        text += f" This is a selection of {result.p_global.size:,}."
    return (
        f"{text} The false discovery rate is {attrs['alpha']:g}: on average, at most "
        f"{100 * attrs['alpha']:g}% of the records that are confirmed hold only noise."
    )


def cells(result: xr.Dataset) -> Cells:
    """The confirmed rows but for harmonics, the clearest first."""
    rows = table(result)
    rows = rows.assign(record_name=record_names(result, rows))
    shown: Any = rows[rows.confirmed & (rows.harmonic_of < 0)].sort_values("p_value", kind="stable")
    column, alpha = PeriodColumn(shown.period, result.attrs), result.attrs["alpha"]
    header = [
        "record",
        column.heading,
        "95% interval",
        with_units(result.amplitude),
        "95% interval",
    ]
    return [*header, "own p-value", "adjusted", "kind"], [
        [
            row.record_name,
            column.period(row),
            column.interval(row) if row.period_lower < row.period_upper else "named",
            f"{number(row.amplitude, 3)} {getattr(row, 'units', '')}".rstrip(),
            span(row.amplitude_lower, row.amplitude_upper),
            "<=" * (row.p_value * (row.surrogates + 1) < 1.5) + p_text(row.p_value, alpha),
            p_text(row.p_adjusted, alpha),
            kind_of(row, None, column),
        ]
        for row in shown.itertuples()
    ]


def findings(result: xr.Dataset) -> Iterator[str]:
    attrs, rows = result.attrs, table(result)
    records = rows.assign(record_name=record_names(result, rows)).drop_duplicates("record_name")
    if count := int(
        ((records.p_global <= attrs["alpha"]) & (records.p_adjusted > attrs["alpha"])).sum()
    ):
        yield (
            f"Unconfirmed: {counted(count, 'record')} would be significant alone. Among this many, "
            f"noise does that to about {attrs['alpha'] * attrs['n_tested']:.2g}."
        )
    if is_named(attrs):
        yield "Where a named period is not found, amplitude_upper is its 95% upper limit."
    for name, heading in (("reason", "Not tested"), ("warning", "Warning")):
        own = records[records[name] != ""]
        for label, text in zip(own.record_name[:_MOST_REASONS], own[name], strict=False):
            yield f"{heading}, {label}: {text}"
        if len(own) > _MOST_REASONS:
            yield f"{heading}: {len(own) - _MOST_REASONS:,} more. See the table's column {name!r}."
    yield (
        f"Tested: each record alone, without its trend and any known cycles, against up to "
        f"{max(int(result.surrogates.max()), attrs['n_surrogates']):,} series of "
        f"{null_in_words(result, attrs['noise'])}; seed {attrs['seed']}."
    )


def summary(result: xr.Dataset) -> str:
    result = whole(result, "summary()")
    rows = first_rows("Confirmed:", cells(result), _MOST_ROWS)
    return laid_out([paragraph(verdict(result)), *rows], findings(result))
