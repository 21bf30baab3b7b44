"""The methods paragraph of `analyse`."""

import xarray as xr

from mcssa_framework._engine.paired import PEAK_WEIGHT
from mcssa_framework._results.joint import is_joint
from mcssa_framework._results.settings import recorded_plan, recorded_texts
from mcssa_framework._views import methods as shared
from mcssa_framework._views.analysis import best_null, whole
from mcssa_framework._views.extraction_methods import estimation
from mcssa_framework._views.words import band_text, listed


def methods(result: xr.Dataset) -> str:
    result = whole(result, "methods()")
    attrs = result.attrs
    sentences = [shared.record(attrs), shared.removed(attrs, result.cycle.values.tolist())]
    if "changes" in recorded_texts(attrs, "chosen"):
        sentences.append("The calendar's cycles were allowed to change slowly in strength.")
    sentences += [
        shared.gaps(attrs),
        shared.channels(attrs),
        "The null hypothesis was noise with any smooth spectrum without a peak, fitted by "
        "Whittle's likelihood with the peaks left out.",
        shared.running_mean(attrs),
        _test(result),
    ]
    if result.sizes["oscillation"]:
        sentences += [estimation(attrs), _other_tests(result)]
    sentences += [
        f"By BIC, the noise was best described as {best_null(result)}.",
        shared.software(attrs),
    ]
    return shared.with_references(sentences)


def _test(result: xr.Dataset) -> str:
    attrs, plan = result.attrs, recorded_plan(result.attrs)
    band = band_text(attrs) if plan.band else "all frequencies"
    if not is_joint(attrs):
        measured = "the variance along"
    elif attrs["measured_apart"]:
        measured = "the whitened spectrum at the frequency of"
    else:
        measured = "the largest eigenvalue of the whitened cross-spectrum at the frequency of"
    return (
        f"Its {plan.n_surrogates} surrogates were driven by the whitened residuals under random "
        "signs, and each was refitted and matched to the data's fit. "
        f"With a window of {plan.window} steps, {measured} each of as many "
        "sinusoidal vectors and the highest whitened periodogram ordinate near each were tested "
        f"as one family over {band}, by their largest standardised value (the ordinates weighted "
        f"by {PEAK_WEIGHT}), at the family-wise level {plan.alpha:g}. "
        "This one test, fixed beforehand, decided which oscillations are confirmed."
    )


def _other_tests(result: xr.Dataset) -> str:
    text = (
        "As checks that did not enter the verdict, each was also tested against red noise and, "
        f"with {result.attrs['side_surrogates']} surrogates, against white, ARMA(1, 1) and "
        "long-memory noise"
    )
    if windows := listed([str(window) for window in result["window"].values]):
        text += f" and at windows of {windows} steps"
    return f"{text}."
