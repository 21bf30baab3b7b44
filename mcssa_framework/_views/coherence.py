"""The result of `coherence` in words."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from mcssa_framework._base.errors import InputError
from mcssa_framework._results.coherence import settings_of
from mcssa_framework._results.settings import (
    recorded_plan,
    recorded_texts,
    require_known_format,
)
from mcssa_framework._views.analysis import how_it_was_made
from mcssa_framework._views.periods import duration, durations, lag_text, moment
from mcssa_framework._views.words import (
    Cells,
    describe_series,
    first_rows,
    laid_out,
    own_name,
    p_bound,
    p_relation,
    paragraph,
)

_MOST_ROWS = 4


def whole(result: xr.Dataset, method: str) -> xr.Dataset:
    require_known_format(result.attrs)
    if not {"frequency", "band", "line", "x_time"} <= {*result.dims} or result.p_global.ndim:
        raise InputError(f"{method} needs one whole result of coherence.")
    return result


def _table(result: xr.Dataset, dim: str) -> pd.DataFrame:
    own = [str(name) for name in result.data_vars if result[name].dims == (dim,)]
    return pd.DataFrame({name.removeprefix(f"{dim}_"): result[name].values for name in own})


def table(result: xr.Dataset) -> pd.DataFrame:
    """One row for each coherent band, the clearest first."""
    rows = _table(whole(result, "table()"), "band")
    rows.insert(0, "band", result["band"].values)
    return rows


def names(result: xr.Dataset) -> tuple[str, str]:
    x, y = (own_name(settings_of(result, name)) or name for name in "xy")
    return (x, y) if x != y else ("x", "y")


def stated_lag(row: Any) -> float:
    """For records that move oppositely, that of the second's minima behind the first's maxima."""
    return float(row.lag - row.opposite * np.copysign(row.period / 2, row.lag))


def order(row: Any, result: xr.Dataset) -> str:
    """Which record follows the other, and by how much."""
    (x, y), attrs = names(result), result.attrs
    lag, reach = stated_lag(row), row.lag_upper - row.lag
    if reach >= row.period / 2 * (1 - 1e-9):
        return "the lag cannot be told"
    if row.opposite:
        verb, by = "follow" if lag >= 0 else "precede", lag_text(abs(lag), reach, row.period, attrs)
        return f"the two move oppositely, and the minima of {y} {verb} the maxima of {x} by {by}"
    first, second = (x, y) if lag >= 0 else (y, x)
    by = f"{second} follows {first} by {lag_text(abs(lag), reach, row.period, attrs)}"
    return by if abs(lag) > reach else f"neither clearly leads; {by}"


def verdict(result: xr.Dataset) -> str:
    attrs, plan, (x, y) = result.attrs, recorded_plan(result.attrs), names(result)
    p, rows = p_relation(float(result.p_global), plan), table(result)
    risk = f"Two independent records would be called coherent in {100 * plan.alpha:g}% of cases."
    if not result.reject:
        return f"No coherence is found between {x} and {y} (smallest p {p}). {risk}"
    text = f"{x} and {y} are coherent (p {p})."
    row: Any
    for row in rows[:_MOST_ROWS].itertuples():
        text += f" At about {duration(row.period, attrs, 2)}, {order(row, result)}."
    return f"{text} {risk}"


def cells(result: xr.Dataset) -> Cells:
    attrs, plan = result.attrs, recorded_plan(result.attrs)
    rows: Any = table(result)
    return ["period", "band", "coherence", f"lag of {names(result)[1]} (95%)", "p-value"], [
        [
            duration(row.period, attrs),
            durations(row.period_lower, row.period_upper, attrs),
            f"{row.coherence:.2f}",
            lag_text(stated_lag(row), row.lag_upper - row.lag, row.period, attrs)
            + ", opposite" * row.opposite,
            p_bound(row.p_value, plan),
        ]
        for row in rows.itertuples()
    ]


def shared_time(result: xr.Dataset) -> str:
    time, attrs = result.x_time.values, result.attrs
    first, last = (moment(each, attrs["time_step"], attrs) for each in time[[0, -1]])
    units = result.x_time.attrs.get("units", "")
    return f"from {first} to {last} {units}".rstrip()


def searched(result: xr.Dataset) -> str:
    periods = result.period.values
    return f"periods of {durations(periods.min(), periods.max(), result.attrs)}"


def each_record(result: xr.Dataset) -> Iterator[tuple[str, dict[str, Any]]]:
    return zip(names(result), (settings_of(result, name) for name in "xy"), strict=True)


def findings(result: xr.Dataset) -> Iterator[str]:
    attrs, lines = result.attrs, _table(result, "line")
    if result.reject:
        yield (
            "A lag is known only up to whole periods. Coherence does not show that one record "
            "drives the other: both may follow a third."
        )
    row: Any
    for row in lines[:_MOST_ROWS].itertuples():
        yield f"Both have a steady cycle of {duration(row.period, attrs, 4)}: {order(row, result)}."
    if len(lines):
        more = f" See line_period for all {len(lines)}." * (len(lines) > _MOST_ROWS)
        yield (
            "Such cycles were set apart. They are coherent whether or not the records are related, "
            f"so they are no evidence of a link.{more}"
        )
    yield f"The overlap that was used runs {shared_time(result)}."
    if not attrs["equal_steps"]:
        yield (
            "The steps differ. If a label marks the start of a mean and not its middle, the lags "
            "are off by half the difference of the steps."
        )
    for name, own in each_record(result):
        notes = [text for text in how_it_was_made(own) if "(--" not in text]
        yield " ".join([describe_series(own | {"series_name": name}), *notes])
    against = f"{attrs['n_surrogates']} surrogates"
    yield f"Tested: {searched(result)}, against {against}; seed {attrs['seed']}."


def summary(result: xr.Dataset) -> str:
    result = whole(result, "summary()")
    parts = [paragraph(verdict(result)), *first_rows("Coherent bands:", cells(result))]
    return laid_out(parts, findings(result), recorded_texts(result.attrs, "warnings"))
