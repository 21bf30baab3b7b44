"""The methods paragraph of `analyse`."""

import xarray as xr

from mcssa_framework._results.settings import (
    Attributes,
    is_uneven,
    recorded_plan,
    recorded_second_null,
    recorded_texts,
)
from mcssa_framework._views import format_1
from mcssa_framework._views import methods as shared
from mcssa_framework._views.analysis import best_null, is_peak_free, null_in_words, searched, whole
from mcssa_framework._views.extraction_methods import estimation, model
from mcssa_framework._views.named import is_named
from mcssa_framework._views.words import band_text, listed

_LIMITS = (
    "Any other oscillations stayed in the model. An upper limit is the upper end of the two-sided "
    "95% interval of the amplitude."
)
_AGES = (
    "Each oscillation was fitted and tested again at {} other possible ages of the samples. Its "
    "p-value is the larger of that at the given ages and the members' median. Its intervals hold "
    "95% of the mixture of the members' own."
)
_CALENDAR = (
    "The calendar's own periods, being fixed beforehand, were tested as a family apart, against {} "
    "surrogates of noise without a peak."
)


def methods(result: xr.Dataset) -> str:
    result = whole(result, "methods()")
    attrs, rows = result.attrs, bool(result.sizes["oscillation"])
    sentences = [
        shared.record(attrs),
        shared.removed(attrs, result.cycle.values.tolist()),
        shared.running_mean(attrs),
    ]
    if format_1.applies(attrs):
        sentences += [shared.gaps(attrs), shared.channels(attrs), format_1.test(attrs)]
        sentences += [format_1.estimation(attrs), format_1.other_tests(result)] if rows else []
    else:
        sentences += [_values_used(attrs), shared.channels(attrs), model(attrs), _test(result)]
        sentences += [estimation(attrs), _other_tests(result)] if rows else []
        sentences += [_AGES.format(attrs["n_members"])] if "n_members" in attrs else []
        sentences += [_LIMITS] * is_named(attrs)
        if "cycle_p_value" in result and result.cycle_p_value.notnull().any():
            sentences.append(_CALENDAR.format(attrs["side_surrogates"]))
    if best := best_null(result):
        sentences.append(f"By BIC, the noise was best described as {best}.")
    return shared.with_references([*sentences, shared.software(attrs)])


def _values_used(attrs: Attributes) -> str:
    if is_uneven(attrs):
        text = "" if is_named(attrs) else f"We searched {searched(attrs)}. "
        text += "The surrogates had the same times as the data."
        if attrs["weighted"]:
            text += " Each value had its stated standard error, times one fitted factor."
        return text
    if attrs["real_values"]:
        return (
            f"The record was {attrs['real_values']} between values about {attrs['real_spacing']} "
            "steps apart, and only those were used."
        )
    if attrs["own_gaps"]:
        return (
            "Gaps that not all channels shared were filled with the fitted sinusoids and a draw "
            "of red noise, given the other values."
        )
    return "The surrogates had the same gaps as the data." if attrs["n_missing"] else ""


def _test(result: xr.Dataset) -> str:
    attrs, plan = result.attrs, recorded_plan(result.attrs)
    band = band_text(attrs) if plan.band else "all frequencies"
    where = f"for each vector of a window of {plan.window} steps"
    if names := recorded_texts(attrs, "periods"):
        band, where = "those periods", f"at {listed(names)}. These periods were fixed beforehand"
    text = (
        f"{shared.null_hypothesis(attrs)} The statistic was {shared.component(attrs, 'statistic')}"
        f", {where}. The statistic was compared with its largest "
        f"value over {band} in each of {plan.n_surrogates} surrogates, at the family-wise level "
        f"{plan.alpha:g}. "
    )
    if is_peak_free(attrs):
        return f"{text}This one test, fixed beforehand, decided which oscillations are confirmed."
    second = null_in_words(result, recorded_second_null(attrs))
    return f"{text}An oscillation was confirmed if it also passed that test against {second}."


def _other_tests(result: xr.Dataset) -> str:
    attrs = result.attrs
    deciding = {attrs["noise"], *([] if is_peak_free(attrs) else [recorded_second_null(attrs)])}
    tried = result.p_by_null.dropna("null", how="all")["null"].values.tolist()
    checks = []
    if nulls := "; ".join(null_in_words(result, text) for text in tried if text not in deciding):
        checks.append(f"against {nulls}")
    if windows := listed([str(window) for window in result["window"].values]):
        checks.append(f"by the SSA projection at windows of {windows} steps")
    if not checks:
        return ""
    return (
        f"As checks that did not enter the verdict, with {attrs['side_surrogates']} surrogates, "
        f"each was also tested {'; and '.join(checks)}."
    )
