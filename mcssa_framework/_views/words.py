"""What all summaries share: layout, numbers, and the settings in words."""

import textwrap
from collections.abc import Iterable, Sequence
from typing import Any, TypeAlias

import numpy as np
import xarray as xr

from mcssa_framework._engine.options import Plan
from mcssa_framework._results.joint import is_joint
from mcssa_framework._results.settings import Attributes, is_uneven, recorded_plan
from mcssa_framework._series import frequency_unit

_WIDTH = 96

Cells: TypeAlias = tuple[Sequence[str], Sequence[Sequence[str]]]
"""A table for reading: its header and its rows."""


def paragraph(text: str) -> str:
    return textwrap.fill(text, _WIDTH, break_on_hyphens=False, break_long_words=False)


def columns_text(
    header: Sequence[str], rows: Iterable[Sequence[str]], align: Any = str.rjust
) -> str:
    lines = [line for line in (header, *rows) if line]
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    return "\n".join("  " + "  ".join(map(align, line, widths)).rstrip() for line in lines)


def first_rows(heading: str, cells: Cells, most: float = np.inf) -> list[str]:
    """The table under its heading, unless it is empty."""
    header, rows = cells
    shown = rows[: int(min(most, len(rows)))]
    more = f"\n  ...and {len(rows) - len(shown):,} more: see the table." * (len(rows) > most)
    return [f"{heading}\n{columns_text(header, shown)}{more}"] if rows else []


def laid_out(parts: Iterable[str], notes: Iterable[str], warnings: Iterable[object] = ()) -> str:
    """A summary: its parts, the notes as one block, and each warning."""
    ending = (paragraph(f"Warning: {text}") for text in warnings)
    return "\n\n".join(filter(None, [*parts, "\n".join(map(paragraph, notes)), *ending]))


def listed(items: Sequence[str], conjunction: str = "and") -> str:
    """As in "a, b and c"."""
    return f" {conjunction} ".join(filter(None, [", ".join(items[:-1]), *items[-1:]]))


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}" if count == 1 else f"{count:,} {noun}s"


def own_name(attrs: Attributes) -> str:
    """The series' name, or "" if it has none but the reader's stand-in."""
    name = str(attrs.get("series_name", ""))
    return "" if name == "value" else name


def with_units(variable: xr.DataArray) -> str:
    units = variable.attrs.get("units")
    return f"{variable.name} ({units})" if units else str(variable.name)


def number(value: float, digits: int = 4) -> str:
    if value and not 1e-5 < abs(value) < 1e7:
        return f"{value:.{digits}g}"
    return np.format_float_positional(value, digits, fractional=False, trim="-")


def period_text(period: float, unit: str, digits: int = 3) -> str:
    text = number(period, digits)
    return f"{text} {unit.removesuffix('s') if text == '1' else unit}"


def digits_apart(low: float, high: float) -> int:
    """Those that tell two numbers apart."""
    return int(np.clip(np.ceil(np.log10(high / max(high - low, 1e-300))) + 1, 2, 7)) if high else 1


def span(low: float, high: float) -> str:
    return f"{number(low, digits_apart(low, high))} to {number(high, digits_apart(low, high))}"


def p_text(p_value: float, alpha: float) -> str:
    """Three digits, or more if three would land on the wrong side of alpha."""
    short = f"{p_value:.3g}"
    return short if (float(short) <= alpha) == (p_value <= alpha) else f"{p_value:.6g}"


def p_relation(p_value: float, plan: Plan) -> str:
    """What follows "p": an upper bound where the surrogates allow nothing smaller."""
    at_floor = p_value <= (1 + 1e-9) / ((plan.calibrate or plan.n_surrogates) + 1)
    return f"{'<=' if at_floor else '='} {p_text(p_value, plan.alpha)}"


def model_p(p_value: float) -> str:
    """One from a model's formula, and not from surrogates, is not trusted below 0.001."""
    return "p < 0.001" if p_value < 0.001 else f"p = {p_value:.2g}"


def p_bound(p_value: float, plan: Plan) -> str:
    """The same for a table."""
    return p_relation(p_value, plan).removeprefix("= ").replace(" ", "")


def channels_text(attrs: Attributes) -> str:
    return counted(attrs["n_channels"], "channel")


def describe_channels(attrs: Attributes) -> str:
    """What was tested in the place of the channels, and how their noise is mixed."""
    count = int(attrs["n_series"])
    text = "The channels were tested jointly"
    if "pc_share" in attrs:
        scaling = f"{attrs['pc_scaling']}, and " if attrs["pc_scaling"] else ""
        text = (
            f"The channels were {scaling}tested jointly through "
            f"{counted(count, 'principal component')}, with {attrs['pc_share']:.0%} of their "
            "variance"
        )
    elif count < attrs["n_channels"]:
        text = f"The {count} channels that are no combination of others were tested jointly"
    if attrs["measured_apart"]:
        return (
            f"{text}. Their noise may be correlated at a lag, so each was measured alone, and the "
            "largest value was compared with the largest of as many independent noises."
        )
    return f"{text}."


def describe_series(attrs: Attributes) -> str:
    name, unit, plan = attrs.get("series_name"), attrs["time_unit"], recorded_plan(attrs)
    text = f"Series: {f'{name}, ' if name else ''}"
    text += f"{channels_text(attrs)} of " if is_joint(attrs) else ""
    text += f"{attrs['n_steps']} values"
    if is_uneven(attrs):
        text += " at their true times"
    elif unit != "samples":
        text += f" at steps of {period_text(attrs['time_step'], unit, 4)}"
    if plan.resample is not None:
        text += " after resampling"
    if (plan.smoothed or 1) > 1:
        text += f", each a running mean of {plan.smoothed}"
    if attrs.get("n_missing"):
        text += f", {attrs['n_missing']} of them missing"
    removed = removed_text(attrs)
    return f"{text}; removed {removed}." if removed else f"{text}."


def removed_text(attrs: Attributes, periods: Sequence[float] | None = None) -> str:
    """The trend and the known cycles, or "". `periods` replace those of the plan."""
    plan, unit = recorded_plan(attrs), attrs["time_unit"]
    periods = plan.remove_periods if periods is None else periods
    names = {None: "", 0: "the mean", 1: "a linear trend"}
    removed = [names.get(plan.detrend, f"a trend of degree {plan.detrend}")]
    if len(periods) == 1:
        removed.append(f"a cycle of {period_text(periods[0], unit, 4)}")
    elif periods:
        removed.append(f"cycles of {', '.join(f'{period:.4g}' for period in periods)} {unit}")
    return " and ".join(filter(None, removed))


def seasons_advice(attrs: Attributes, periods: Iterable[float]) -> str:
    """A further sentence, if the window cannot tell one of the periods from a year."""
    reach = 1 / (attrs["window"] * attrs["time_step"])
    yearly = attrs["time_unit"] == "years" and any(abs(1 / p - 1) < reach for p in periods)
    if not yearly or recorded_plan(attrs).remove_periods:
        return ""
    return " A year is the seasons: set them apart with remove_periods (--remove-periods)."


def band_text(attrs: Attributes) -> str:
    low, high = recorded_plan(attrs).band or (0, np.inf)
    high = min(high, 0.5 / attrs["time_step"])
    longest = f"to {number(1 / low)}" if low else "or more"
    return f"periods of {number(1 / high)} {longest} {attrs['time_unit']}"


def describe_test(attrs: Attributes) -> str:
    plan, unit = recorded_plan(attrs), frequency_unit(attrs["time_unit"])
    tails = "two-tailed" if plan.alternative == "two-sided" else "one-tailed"
    text = (
        f"Test: {tails} Monte Carlo SSA; window {plan.window}, basis {plan.basis.text}, "
        f"statistic {plan.statistic.text}, correction {plan.correction.text}, "
    )
    if plan.band:
        text += f"band {plan.band[0]:.4g} to {plan.band[1]:.4g} {unit}, "
    if plan.weights is not None:
        text += "weighted, "
    return f"{text}{plan.n_surrogates} surrogates, seed {attrs['seed']}."
