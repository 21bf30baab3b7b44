"""The methods paragraph of `detect`. Those of `extract` and of fields build on it."""

import xarray as xr

from mcssa_framework._engine.weights import EQUAL_WIDTH
from mcssa_framework._results.detection import single_run
from mcssa_framework._results.joint import is_joint
from mcssa_framework._results.settings import (
    Attributes,
    recorded_description,
    recorded_plan,
    recorded_second_null,
)
from mcssa_framework._views import methods as shared
from mcssa_framework._views.doubts import was_checked
from mcssa_framework._views.words import band_text


def methods(result: xr.Dataset) -> str:
    result = single_run(result, "methods()")
    return shared.with_references([*one_record(result), shared.software(result.attrs)])


def one_record(result: xr.Dataset) -> list[str]:
    """The sentences on the record and its test."""
    attrs = result.attrs
    sentences = [shared.record(attrs)]
    if "dim" in attrs:
        sentences.append(
            "It was one cell of a field, and its p-values do not allow for the number of cells."
        )
    return [
        *sentences,
        shared.removed(attrs),
        shared.gaps(attrs),
        shared.channels(attrs),
        *the_test(attrs),
        cross_check(result),
    ]


def the_test(attrs: Attributes) -> list[str]:
    plan = recorded_plan(attrs)
    statistic = shared.component(attrs, "statistic")
    if is_joint(attrs) and not attrs["measured_apart"]:
        joint = recorded_description(attrs, "statistic", attrs["statistic"]).joint
        statistic += ", summed over the whitened channels" if joint is False else ""
    vectors = f"The vectors at {band_text(attrs)}" if plan.band else "The vectors"
    if plan.weights == EQUAL_WIDTH:
        vectors += ", weighted to give intervals of equal width,"
    elif plan.weights is not None:
        vectors += ", with weights of our own,"
    tails = "two-tailed" if plan.alternative == "two-sided" else "one-tailed"
    level = f"The nominal {attrs['controls']} was {plan.alpha:g}."
    if plan.calibrate is not None:
        level = (
            f"The family-wise error rate was calibrated to {plan.alpha:g} by repeating the whole "
            f"test on {plan.calibrate} draws of the null."
        )
    return [
        shared.null_hypothesis(attrs),
        shared.running_mean(attrs),
        f"With a window of {plan.window} steps, the basis was {shared.component(attrs, 'basis')}, "
        f"and the statistic was {statistic}.",
        f"{vectors} were compared with {plan.n_surrogates} surrogates in a {tails} test, and for "
        f"multiple testing we used {shared.component(attrs, 'correction')}.",
        level,
    ]


def cross_check(result: xr.Dataset) -> str:
    if not was_checked(result):
        return ""
    name = recorded_second_null(result.attrs)
    words = recorded_description(result.attrs, "noise", name).words
    return (
        f'The test was repeated on the same vectors against {words} ("{name}"), and only what '
        "was significant under both nulls counts as confirmed."
    )
