"""The result of `detect` in words that a researcher can quote."""

import numpy as np
import xarray as xr

from mcssa_framework._base.arguments import is_number
from mcssa_framework._base.errors import InputError
from mcssa_framework._results.detection import single_run
from mcssa_framework._results.settings import recorded_plan, recorded_texts
from mcssa_framework._views.words import (
    MISFIT_LEVEL,
    describe_series,
    describe_test,
    p_text,
    paragraph,
    table,
    with_units,
)

_MOST_ROWS = 30


def summary(result: xr.Dataset) -> str:
    result = single_run(result, "summary()")
    parts = [paragraph(_verdict(result))]
    if result.significant.any():
        parts.append(_significant(result))
    lines = (describe_series(result.attrs), _noise(result), _test(result))
    parts.append("\n".join(map(paragraph, lines)))
    warnings = [*recorded_texts(result.attrs, "warnings"), *_misfit(result)]
    parts += [paragraph(f"Warning: {warning}") for warning in warnings]
    return "\n\n".join(parts)


def _verdict(result: xr.Dataset) -> str:
    attrs, p_global = result.attrs, float(result.p_global)
    runs = recorded_plan(attrs).calibrate
    numbers = f"p = {p_text(p_global, attrs['alpha'])}"
    if p_global <= 1 / ((runs or attrs["n_surrogates"]) + 1):
        numbers += f", the smallest that {runs or attrs['n_surrogates']} "
        numbers += "null runs allow" if runs else "surrogates allow"
    controls = "family-wise error rate" if runs else attrs["controls"]
    noise = recorded_plan(attrs).noise.name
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


def _noise(result: xr.Dataset) -> str:
    values = ", ".join(
        f"{str(name).removeprefix('noise_')} = {float(value):.4g}"
        for name, value in result.data_vars.items()
        if str(name).startswith("noise_") and np.isfinite(value)
    )
    return f"Noise: {result.attrs['noise']}" + (f", with {values}." if values else ".")


def _test(result: xr.Dataset) -> str:
    text = describe_test(result.attrs)
    if "corrected_alpha" in result:
        text += (
            f" Calibrated by {result.attrs['calibrate']} null runs, to the nominal level "
            f"{float(result.corrected_alpha):.3g}."
        )
    return text


def _misfit(result: xr.Dataset) -> list[str]:
    if not float(result.p_misfit) < MISFIT_LEVEL:
        return []
    others = " or ".join(
        f"noise={name!r}"
        for name in recorded_texts(result.attrs, "noise_alternatives")
        if name != result.attrs["noise"]
    )
    return [
        "The noise model does not fit: the whitened residuals, lines aside, are still correlated "
        f"(Ljung-Box p = {max(float(result.p_misfit), 1e-300):.2g}). A broad spectral peak does "
        "that, and so does a wrong null, which gives false cycles. "
        f"Check with {others or 'another noise model'} (--noise)."
    ]


def near(result: xr.Dataset, frequency: float) -> xr.Dataset:
    """Of vectors equally near, the one with the smallest p-value."""
    if not is_number(frequency):
        raise InputError(f"frequency must be a number, not {frequency!r}.")
    distance = abs(result.frequency - frequency).fillna(np.inf)
    nearest = distance <= distance.min("vector") * (1 + 1e-12)
    if nearest.ndim == 1 and nearest.sum() == 1:
        return result.isel(vector=int(nearest.values.argmax()))
    return result.isel(vector=result.p_value.fillna(2).where(nearest, 3).argmin("vector"))
