"""The result of `detect` in words that a researcher can quote."""

import numpy as np
import xarray as xr

from mcssa_framework._base.arguments import is_number
from mcssa_framework._base.errors import InputError
from mcssa_framework._results.detection import single_run
from mcssa_framework._results.settings import recorded_plan
from mcssa_framework._views import doubts
from mcssa_framework._views.words import (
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
    vectors = [_significant(result)] if result.significant.any() else []
    return "\n\n".join([*verdict(result), *vectors, *settings(result)])


def verdict(result: xr.Dataset) -> list[str]:
    """The answer, in paragraphs."""
    parts = [_verdict(result)]
    if result.reject and doubts.was_checked(result) and not result.confirmed:
        parts.append(doubts.unconfirmed(result, float(result.p_cross_check)))
    return list(map(paragraph, parts))


def settings(result: xr.Dataset) -> list[str]:
    """What was run, and its warnings, in paragraphs."""
    lines = (describe_series(result.attrs), _noise(result), _test(result))
    warnings = (paragraph(f"Warning: {warning}") for warning in doubts.warnings(result))
    return ["\n".join(map(paragraph, lines)), *warnings]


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
    checked, but = doubts.was_checked(result), []
    if result.reject and checked and not result.confirmed:
        but.append("the finding is unconfirmed")
    if doubts.misfits(result):
        but.append("the noise model does not fit")
    if not result.reject:
        found = f", but {but[0]}:" if but else ": the series is consistent with"
        against = f"{'it was tested against ' * bool(but)}{noise} noise"
        return f"No significant oscillation{found} {against}, {level}."
    shown = int(result.tested.sum())
    among = f"{shown} tested vectors"
    if shown != attrs.get("n_tested", shown):
        among = f"the {shown} selected from {attrs['n_tested']} tested vectors"
    text = f"The series differs from {noise} noise, {level}. "
    if but:
        text = f"The series differs from {noise} noise, but {' and '.join(but)}. "
        text += f"It was tested {level}. "
    if checked and result.confirmed:
        p_value = p_text(float(result.p_cross_check), attrs["alpha"])
        text += f"This is confirmed against a smooth spectrum of any shape (p = {p_value}). "
    return f"{text}Significant: {int(result.significant.sum())} of {among}."


def _significant(result: xr.Dataset) -> str:
    found = result.drop_dims(["lag", "surrogate"], errors="ignore")
    found = found.isel(vector=result.significant.values)
    strength = np.abs(found.contribution - found.null_mean).values / np.maximum(
        found.null_std.values, 1e-300
    )
    shown = found.isel(vector=np.sort(np.argsort(-strength)[:_MOST_ROWS]))
    names = ("period", "frequency", "contribution", "lower", "upper", "p_value")
    rows: list[tuple[str, ...]] = [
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
    columns: tuple[str, ...] = (*header, "p-value")
    if doubts.was_checked(result):
        columns += ("confirmed",)
        rows = [
            (*row, "yes" if on else "no")
            for row, on in zip(rows, shown.vector_confirmed.values, strict=True)
        ]
    more = len(strength) - len(rows)
    return table(columns, rows) + (f"\n  ...and {more} weaker ones." if more else "")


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


def near(result: xr.Dataset, frequency: float) -> xr.Dataset:
    """Of vectors equally near, the one with the smallest p-value."""
    if not is_number(frequency):
        raise InputError(f"frequency must be a number, not {frequency!r}.")
    distance = abs(result.frequency - frequency).fillna(np.inf)
    nearest = distance <= distance.min("vector") * (1 + 1e-12)
    if nearest.ndim == 1 and nearest.sum() == 1:
        return result.isel(vector=int(nearest.values.argmax()))
    return result.isel(vector=result.p_value.fillna(2).where(nearest, 3).argmin("vector"))
