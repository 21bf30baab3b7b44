"""The result in words that a researcher can quote."""

import json
import textwrap
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
import xarray as xr

MISFIT_LEVEL = 0.01
_WIDTH = 96
_MOST_ROWS = 30


def paragraph(text: str) -> str:
    return textwrap.fill(text, _WIDTH, break_on_hyphens=False, break_long_words=False)


def table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    lines = [header, *rows]
    widths = [max(len(line[j]) for line in lines) for j in range(len(header))]
    return "\n".join(
        "  " + "  ".join(cell.rjust(width) for cell, width in zip(line, widths, strict=True))
        for line in lines
    )


def with_units(variable: xr.DataArray) -> str:
    units = variable.attrs.get("units")
    return f"{variable.name} ({units})" if units else str(variable.name)


def period_text(period: float, unit: str, digits: int = 3) -> str:
    number = np.format_float_positional(period, digits, fractional=False, trim="-")
    return f"{number} {unit.removesuffix('s') if number == '1' else unit}"


def p_text(p_value: float, alpha: float) -> str:
    """Three digits, or more if three would land on the wrong side of alpha."""
    short = f"{p_value:.3g}"
    return short if (float(short) <= alpha) == (p_value <= alpha) else f"{p_value:.6g}"


def describe_result(result: xr.Dataset) -> str:
    parts = [paragraph(_verdict(result))]
    if result.significant.any():
        parts.append(_significant(result))
    parts.append(
        "\n".join(
            map(paragraph, (describe_series(result.attrs), _noise(result), describe_test(result)))
        )
    )
    warnings = [*json.loads(result.attrs.get("warnings", "[]")), *_misfit(result)]
    parts += [paragraph(f"Warning: {warning}") for warning in warnings]
    return "\n\n".join(parts)


def _verdict(result: xr.Dataset) -> str:
    attrs, p_global = result.attrs, float(result.p_global)
    runs = json.loads(attrs["calibrate"])
    numbers = f"p = {p_text(p_global, attrs['alpha'])}"
    if p_global <= 1 / ((runs or attrs["n_surrogates"]) + 1):
        numbers += f", the smallest that {runs or attrs['n_surrogates']} "
        numbers += "null runs allow" if runs else "surrogates allow"
    controls = "family-wise error rate" if runs else attrs["controls"]
    noise = attrs["noise"].partition(":")[0]
    if bool(result.reject) != (p_global <= attrs["alpha"]):
        numbers += " by rank, while the verdict follows the correction's own rule"
    level = f"with the {controls} set to {attrs['alpha']:g} ({numbers})"
    if not result.reject:
        return f"No significant oscillation: the series is consistent with {noise} noise, {level}."
    shown = int(result.tested.sum())
    among = f"{shown} tested vectors"
    if shown != attrs.get("n_tested", shown):
        among = f"the {shown} selected from {attrs['n_tested']} tested vectors"
    return (
        f"The series differs from {noise} noise, {level}. Significant: "
        f"{int(result.significant.sum())} of {among}."
    )


def _significant(result: xr.Dataset) -> str:
    found = result[["contribution", "lower", "upper", "p_value", "null_mean", "null_std"]].isel(
        vector=result.significant.values
    )
    strength = np.abs(found.contribution - found.null_mean).values / np.maximum(
        found.null_std.values, 1e-300
    )
    shown = found.isel(vector=np.sort(np.argsort(-strength)[:_MOST_ROWS]))
    names = ("period", "frequency", "contribution", "lower", "upper", "p_value")
    rows = [
        (
            f"{period:.4g}",
            f"{frequency:.4g}",
            f"{value:.4g}",
            f"above {upper:.4g}" if value > upper else f"below {lower:.4g}",
            p_text(p_value, result.attrs["alpha"]),
        )
        for period, frequency, value, lower, upper, p_value in zip(
            *(shown[name].values for name in names), strict=True
        )
    ]
    header = (with_units(result.period), with_units(result.frequency), "contribution", "bound")
    more = len(strength) - len(rows)
    return table((*header, "p-value"), rows) + (f"\n  ...and {more} weaker ones." if more else "")


def describe_series(attrs: dict[Any, Any]) -> str:
    name, unit = attrs.get("series_name"), attrs["time_unit"]
    text = f"Series: {f'{name}, ' if name else ''}{attrs['n_steps']} values"
    if unit != "samples":
        text += f" at steps of {period_text(attrs['time_step'], unit, 4)}"
    if json.loads(attrs["resample"]) is not None:
        text += " after resampling"
    if attrs.get("n_missing"):
        text += f", {attrs['n_missing']} of them missing"
    degree, periods = json.loads(attrs["detrend"]), json.loads(attrs["remove_periods"])
    names = {None: "", 0: "the mean", 1: "a linear trend"}
    removed = [names.get(degree, f"a trend of degree {degree}")]
    if periods:
        removed.append(f"cycles of {', '.join(f'{period:.4g}' for period in periods)} {unit}")
    return text + (f"; removed {' and '.join(filter(None, removed))}." if any(removed) else ".")


def _noise(result: xr.Dataset) -> str:
    values = ", ".join(
        f"{str(name).removeprefix('noise_')} = {float(value):.4g}"
        for name, value in result.data_vars.items()
        if str(name).startswith("noise_") and np.isfinite(value)
    )
    return f"Noise: {result.attrs['noise']}" + (f", with {values}." if values else ".")


def describe_test(result: xr.Dataset) -> str:
    attrs = result.attrs
    tails = "two-tailed" if attrs["alternative"] == "two-sided" else "one-tailed"
    text = (
        f"Test: {tails} Monte Carlo SSA; window {attrs['window']}, basis {attrs['basis']}, "
        f"statistic {attrs['statistic']}, correction {attrs['correction']}, "
    )
    if band := json.loads(attrs["band"]):
        text += f"band {band[0]:.4g} to {band[1]:.4g} {result.frequency.attrs.get('units', '')}, "
    if json.loads(attrs["weights"]) is not None:
        text += "weighted, "
    text += f"{attrs['n_surrogates']} surrogates, seed {attrs['seed']}."
    if "corrected_alpha" in result:
        text += (
            f" Calibrated by {attrs['calibrate']} null runs, to the nominal level "
            f"{float(result.corrected_alpha):.3g}."
        )
    return text


def _misfit(result: xr.Dataset) -> list[str]:
    if not float(result.p_misfit) < MISFIT_LEVEL:
        return []
    others = " or ".join(
        f"noise={name!r}"
        for name in json.loads(result.attrs["noise_alternatives"])
        if name != result.attrs["noise"]
    )
    return [
        "The noise model does not fit: the whitened residuals, lines aside, are still correlated "
        f"(Ljung-Box p = {max(float(result.p_misfit), 1e-300):.2g}). A broad spectral peak does "
        "that, and so does a wrong null, which gives false cycles. "
        f"Check with {others or 'another noise model'} (--noise)."
    ]
