"""The methods paragraph of `extract`."""

import xarray as xr

from mcssa_framework._results.extraction import as_list
from mcssa_framework._results.joint import is_joint
from mcssa_framework._results.settings import Attributes, recorded_texts
from mcssa_framework._views import format_1
from mcssa_framework._views import methods as shared
from mcssa_framework._views.detection_methods import one_record

MODEL = (
    "was modelled as the sum of its trend, any known cycles, sinusoids, damped oscillators driven "
    "by noise, and noise whose spectrum has no peak. These were fitted together by restricted "
    "maximum likelihood at the observed times (Foreman-Mackey et al. 2017), and each oscillation "
    "had to gain a penalty like BIC's."
)


def methods(result: xr.Dataset) -> str:
    result = as_list(result, "methods()")
    sentences, attrs = one_record(result), result.attrs
    # The first release estimated them in another way, and gave no intervals.
    if result.sizes["oscillation"] and "period_lower" in result:
        old = format_1.applies(attrs)
        sentences += [format_1.estimation(attrs)] if old else [model(attrs), estimation(attrs)]
    return shared.with_references([*sentences, shared.software(attrs)])


def model(attrs: Attributes) -> str:
    text = f"The record {MODEL}"
    if attrs["filter"]:
        text += f" The model included {attrs['filter']}."
    if attrs["n_outliers"]:
        text += f" Gross outliers ({attrs['n_outliers']}) each had a variance of their own."
    if attrs["seasonal_variance"]:
        text += " Its variance followed the longest known cycle."
    if recorded_texts(attrs, "changing_cycles"):
        text += " A known cycle was allowed to change in strength and timing."
    return text


def estimation(attrs: Attributes) -> str:
    text = "Each oscillation was tested with the other significant ones removed"
    text += ". " if recorded_texts(attrs, "periods") else ", and a family of harmonics as one. "
    if is_joint(attrs):
        return text + (
            "Periods and their 95% intervals come from the model, in which all factors shared the "
            "frequencies. Every channel was regressed on each oscillation's course for an "
            "amplitude and a phase. Its part in it was judged by an F test against its spectrum "
            "nearby, with Bonferroni's correction."
        )
    return f"{text}Periods, amplitudes and their 95% intervals come from the model."
