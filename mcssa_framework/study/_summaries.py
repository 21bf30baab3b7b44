"""A study in words."""

import json
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np
import xarray as xr

from mcssa_framework.study._labels import HYPOTHESES, LONG_NAMES

_USUAL = {
    "statistic": "projection",
    "alternative": "greater",
    "band": "null",
    "weights": "null",
    "detrend": "0",
    "remove_periods": "[]",
    "calibrate": "null",
}


def along(result: xr.Dataset, dim: str) -> Iterator[xr.Dataset]:
    """Each entry of a dimension, or the result itself where that is a scalar."""
    if dim in result.dims:
        yield from (result.isel({dim: index}) for index in range(result.sizes[dim]))
    else:
        yield result


def _interval(row: xr.Dataset, name: str, form: str = "") -> str:
    form = form or (".4f" if row.attrs["n_runs"] > 2000 else ".3f")
    value, lower, upper = (float(row[name + part]) for part in ("", "_lower", "_upper"))
    return f"{value:{form}} ({lower:{form}} to {upper:{form}})"


def _judgement(row: xr.Dataset, name: str, alpha: float) -> str:
    if row[f"{name}_lower"] > alpha:
        return f"liberal at alpha = {alpha:g}"
    if row[f"{name}_upper"] < alpha:
        return f"conservative at alpha = {alpha:g}"
    return f"consistent with alpha = {alpha:g}"


def _table(rows: Sequence[Sequence[str]]) -> list[str]:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return ["  " + "  ".join(map(str.ljust, row, widths)).rstrip() for row in rows]


def _test(attrs: Mapping[Any, Any]) -> str:
    parts = [f"{key} {attrs[key]}" for key in ("window", "noise", "basis", "correction")]
    parts += [
        f"{key} {attrs[key]}".replace("null", "none").replace('"', "")
        for key, usual in _USUAL.items()
        if attrs[key] != usual
    ]
    return f"{'; '.join(parts)}; alpha {attrs['alpha']:g}; {attrs['n_surrogates']} surrogates"


def _rejection_rate(result: xr.Dataset) -> list[str]:
    rate, alpha = _interval(result, "rate"), result.attrs["alpha"]
    if result.attrs["signal"]:
        return [f"Power at alpha = {alpha:g}: {rate}."]
    return [f"Type I error: {rate}, {_judgement(result, 'rate', alpha)}."]


def _where(row: xr.Dataset) -> list[str]:
    return [f"{float(row['frequency']):.4g}", f"{float(row['period']):.4g}"]


def _where_heading(result: xr.Dataset) -> list[str]:
    return [f"{name} ({result[name].attrs['units']})" for name in ("frequency", "period")]


def _power_curve(result: xr.Dataset) -> list[str]:
    rows = [
        [*_where(row), f"{float(row['amplitude']):g}", _interval(row, "power")]
        for curve in along(result, "frequency")
        for row in along(curve, "amplitude")
    ]
    table = _table([[*_where_heading(result), "amplitude", "power"], *rows])
    return [f"Power at alpha = {result.attrs['alpha']:g}:", *table]


def _detectable_amplitude(result: xr.Dataset) -> list[str]:
    rows = [
        [
            *_where(row),
            "not reached" if np.isinf(row["amplitude"]) else _interval(row, "amplitude", "g"),
        ]
        for row in along(result, "frequency")
    ]
    return [
        f"Smallest amplitude found with power {result.attrs['target_power']:g} at alpha = "
        f"{result.attrs['alpha']:g}:",
        *_table([[*_where_heading(result), "amplitude"], *rows]),
    ]


def _by_level(result: xr.Dataset) -> list[str]:
    alpha, corrected = result.attrs["alpha"], float(result["corrected_alpha"])
    row = result.sel(level=alpha)
    judgement = _judgement(row, "type_i_error", alpha)
    lines = [f"Type I error: {_interval(row, 'type_i_error')}, {judgement}."]
    if np.isnan(corrected):
        lines.append(f"No nominal level gives a type I error of {alpha:g}.")
    else:
        lines.append(
            f"Corrected level: {_interval(result, 'corrected_alpha', 'g')}. With that as alpha, "
            f"{float(result['type_i_error'].sel(level=corrected)):.3g} of these runs reject."
        )
    if "power" in result:
        lines.append(f"Power at alpha = {alpha:g}: {_interval(row, 'power')}.")
        if not np.isnan(corrected):
            lines.append(f"Power at the corrected level: {float(result['corrected_power']):.3f}.")
        lines.append(f"Area under the ROC curve: {float(result['auc']):.3f}.")
    return lines


def _compare(result: xr.Dataset) -> list[str]:
    names = [name for name in HYPOTHESES.values() if name in result]
    rows = [["test", *(LONG_NAMES[name] for name in names), "level"]]
    for row in along(result, "test"):
        judgement = _judgement(row, "type_i_error", float(row["alpha"]))
        rows.append([row["test"].item(), *(_interval(row, name) for name in names), judgement])
    lines = _table(rows)

    first, name = next(along(result, "baseline")), f"{names[-1]}_difference"
    differences = [
        [row["test"].item(), _interval(row, name, "+.3f"), f"p = {float(row[f'{name}_p']):.2g}"]
        for row in along(first, "test")
        if row["test"].item() != first["baseline"].item()
    ]
    if differences:
        heading = f"Paired difference in {LONG_NAMES[names[-1]]} from {first['baseline'].item()}:"
        lines += [heading, *_table(differences)]
    if "power" in result and (result["type_i_error_lower"] > result["alpha"]).any():
        lines.append("A liberal test's power is not comparable: correct its level first.")
    return lines


_FINDINGS = {
    "rejection_rate": _rejection_rate,
    "power_curve": _power_curve,
    "detectable_amplitude": _detectable_amplitude,
    "corrected_level": _by_level,
    "roc": _by_level,
    "compare": _compare,
}


def describe(result: xr.Dataset) -> str:
    attrs = result.attrs
    lines = [*_FINDINGS[attrs["study"]](result), ""]
    series = f"Series: {attrs['n_runs']} runs of {attrs['n_steps']} steps"
    if attrs["dt"] != "null":
        series += f" of {attrs['time_step']:.4g} {attrs['time_unit']}"
    if missing := json.loads(attrs["missing"]):
        series += f", {len(missing)} of them missing"
    lines.append(f"{series}; true noise {attrs['true_noise']}; seed {attrs['seed']}.")
    if attrs["signal"]:
        lines.append(f"Signal: {attrs['signal']}.")
    if "tests" in attrs:
        lines += [
            f"Test {name}: {_test(test)}." for name, test in json.loads(attrs["tests"]).items()
        ]
    else:
        lines.append(f"Test: {_test(attrs)}.")
    lines.append(f"In brackets: {100 * attrs['confidence']:g}% confidence intervals.")
    return "\n".join(lines)
