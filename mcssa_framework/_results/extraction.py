"""The result of `extract`."""

import json
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import xarray as xr

from mcssa_framework._base.errors import InputError
from mcssa_framework._engine.oscillations.listing import Survey
from mcssa_framework._engine.oscillations.rows import Listed, Row, with_harmonics
from mcssa_framework._numerics.preparation import Preparation
from mcssa_framework._results.coordinates import storable_time
from mcssa_framework._results.detection import describe
from mcssa_framework._results.settings import (
    Attributes,
    recorded_texts,
    require_known_format,
    stamp,
    texts,
)
from mcssa_framework._series import RegularSeries, frequency_unit

INCOMPLETE = (
    "Vectors are still significant after all these were removed, so the list of oscillations is "
    "incomplete. Such a broad excess means that the noise model does not fit: try another."
)
BY_CHANNEL = ("amplitude", "amplitude_lower", "amplitude_upper", "phase", "variance_explained")
_OVER_TIME = ("signal", "residual", "background", "slow_variation")
_TESTS = ("p_by_null", "p_by_window")
_LONG_NAMES = {
    "period_lower": "lower 95% bound of the period",
    "period_upper": "upper 95% bound of the period",
    "width": "full width of the spectral peak at half its height; 0 for a steady sinusoid",
    "amplitude": "amplitude of a sinusoid with the component's variance",
    "amplitude_lower": "lower 95% bound of the amplitude",
    "amplitude_upper": "upper 95% bound of the amplitude",
    "phase": "phase of a cosine at the first time",
    "variance_explained": "share of the variance of the series without its background",
    "confirmed": "whether it is significant against a smooth spectrum too",
    "harmonic_of": "row of the fundamental, or -1",
    "harmonic_number": "multiple of the fundamental's frequency",
    "component": "the oscillation",
    "cycle_phase": "phase at each time; 0 where the clearest channel peaks",
    "composite": "mean anomaly in each eighth of the cycle",
    "signal": "sum of the oscillations",
    "residual": "series minus the oscillations",
    "background": "mean, trend and known cycles",
    "slow_variation": "further variation of fewer than two cycles in the record",
}


def label(
    series: RegularSeries,
    prepare: Preparation,
    found: Survey,
    listed: Listed,
    p_values: Sequence[float],
    confirmed: Sequence[bool],
    attrs: Attributes,
    scalars: Mapping[str, float],
    order: Sequence[int] | None = None,
    kind: str = "extraction",
) -> xr.Dataset:
    """By default, the rows are put in the `order` of their p-values."""
    n, observed = len(series.values), prepare.observed
    rows, by_row = ordered_rows(listed, series, p_values, confirmed, order)
    components = np.reshape([row.component for row in rows], (-1, n))
    signal = components.sum(axis=0)
    rest = series.values - signal
    background = rest - prepare(rest)
    slow = np.zeros(n)
    if listed.slow:
        slow = prepare(rest) - found.prepare(rest - listed.slow_part)
    bounds = np.reshape([row.amplitude_bounds for row in rows], (-1, 2))
    by_row |= {
        "amplitude": np.array([row.amplitude for row in rows]),
        "amplitude_lower": bounds[:, 0],
        "amplitude_upper": bounds[:, 1],
        "phase": np.array([row.phase for row in rows]),
        "variance_explained": np.minimum(
            components[:, observed].var(axis=1) / prepare(series.values)[observed].var(), 1
        ),
    }
    by_time = {"signal": signal, "residual": rest, "background": background, "slow_variation": slow}
    variables: dict[str, Any] = {name: ("oscillation", values) for name, values in by_row.items()}
    variables["component"] = (("oscillation", "time"), components)
    variables |= {name: ("time", values) for name, values in by_time.items()}
    return assembled(variables, series, listed, attrs, scalars, kind, complete=found.complete)


def ordered_rows(
    listed: Listed,
    series: RegularSeries,
    p_values: Sequence[float],
    confirmed: Sequence[bool],
    order: Sequence[int] | None,
) -> tuple[list[Row], dict[str, Any]]:
    """The rows, and those of their variables that all channels share. The others are None."""
    n, step = len(series.values), series.step
    index = np.argsort(p_values, kind="stable") if order is None else np.array(order, int)
    rows = with_harmonics([listed.rows[i] for i in index], n)

    def column(name: str, kind: type = float) -> Any:
        return np.array([getattr(row, name) for row in rows], kind)

    frequency, reach = column("frequency"), column("frequency_reach")
    return rows, {
        "frequency": frequency / step,
        "period": step / frequency,
        "period_lower": step / np.minimum(frequency + reach, 0.5),
        "period_upper": step / np.maximum(frequency - reach, 0.5 / n),
        "width": column("width") / step,
        **dict.fromkeys(BY_CHANNEL),
        "p_value": np.array(p_values, float)[index],
        "confirmed": np.array(confirmed, bool)[index],
        "harmonic_of": column("fundamental", int),
        "harmonic_number": column("multiple", int),
    }


def assembled(
    variables: dict[str, Any],
    series: RegularSeries,
    listed: Listed,
    attrs: Attributes,
    scalars: Mapping[str, float],
    kind: str,
    *,
    complete: bool,
) -> xr.Dataset:
    """`variables` holds dimensions and values."""
    step = series.step
    warnings = [*recorded_texts(attrs, "warnings"), *[INCOMPLETE] * (not complete)]
    attrs = {
        **attrs,
        **stamp(kind),
        "warnings": texts(warnings),
        "n_oscillations": len(listed.rows),
        "n_confirmed": int(np.sum(variables["confirmed"][1])),
        "changing_cycles": texts(f"{step / frequency:.4g}" for frequency in listed.changing),
    }
    variables |= {name: ((), value) for name, value in scalars.items()}
    variables["settings"] = ((), json.dumps(attrs, default=lambda number: number.item()))
    return xr.Dataset(
        {name: (*entry, _describe(name, series)) for name, entry in variables.items()},
        {"oscillation": np.arange(len(listed.rows)), "time": storable_time(series)},
        attrs,
    )


def _describe(name: str, series: RegularSeries) -> dict[str, str]:
    if name not in _LONG_NAMES:
        return describe(name, series.unit)
    units = {"period": series.unit, "width": frequency_unit(series.unit), "phase": "radians"}
    unit = units.get(name.removeprefix("cycle_").partition("_")[0], series.attrs.get("units"))
    plain = unit is None or name.startswith(("variance", "confirmed", "harmonic"))
    return {"long_name": _LONG_NAMES[name]} | ({} if plain else {"units": str(unit)})


def as_list(result: xr.Dataset, method: str) -> xr.Dataset:
    """Check that `result` is one list, or a choice of its rows or times, and restore its shape."""
    require_known_format(result.attrs)
    needed = ("period", "frequency", "amplitude", "p_value")
    if not isinstance(result, xr.Dataset) or any(name not in result for name in needed):
        raise InputError(f"{method} needs the list of oscillations with all its variables.")
    if others := [dim for dim in result.period.dims if dim != "oscillation"]:
        raise InputError(
            f"{method} takes one list of oscillations, but this result has the dimension "
            f"{others[0]!r}. Select one first: result.isel({others[0]}=0)."
        )
    if "p_global" in result and result.p_global.ndim:
        raise InputError(
            f"{method} cannot take a list that was masked with `where`, or joined to another. "
            "Select instead, as in result.sel(oscillation=result.confirmed)."
        )
    if "settings" in result:  # xr.concat keeps the attributes of the first list alone.
        result = result.drop_vars("settings").assign_attrs(json.loads(result.settings.item()))
    if "oscillation" not in result.dims:
        rows = [name for name in result.data_vars if name in (*needed, *_LONG_NAMES, *_TESTS)]
        rows = [name for name in rows if name not in _OVER_TIME]
        result = result.drop_vars([*rows, "oscillation"], errors="ignore").assign(
            result[rows].expand_dims("oscillation")
        )
    result = result.isel(oscillation=result.period.notnull().values)  # xr.concat pads with NaN.
    kinds = {"confirmed": bool, "harmonic_of": int, "harmonic_number": int}
    return result.assign({k: result[k].astype(kind) for k, kind in kinds.items() if k in result})
