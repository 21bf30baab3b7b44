"""The methods of results of format version 1, which were made in another way."""

import xarray as xr

from mcssa_framework._results.joint import is_joint
from mcssa_framework._results.settings import Attributes, recorded_plan, recorded_texts
from mcssa_framework._views.words import band_text, listed


def applies(attrs: Attributes) -> bool:
    return bool(attrs["format_version"] == 1)


def test(attrs: Attributes) -> str:
    plan = recorded_plan(attrs)
    band = band_text(attrs) if plan.band else "all frequencies"
    if not is_joint(attrs):
        measured = "the variance along"
    elif attrs["measured_apart"]:
        measured = "the whitened spectrum at the frequency of"
    else:
        measured = "the largest eigenvalue of the whitened cross-spectrum at the frequency of"
    changes = ""
    if "changes" in recorded_texts(attrs, "chosen"):
        changes = "The calendar's cycles were allowed to change slowly in strength. "
    return (
        f"{changes}The null hypothesis was noise with any smooth spectrum without a peak, fitted "
        "by Whittle's likelihood with the peaks left out. "
        f"Its {plan.n_surrogates} surrogates were driven by the whitened residuals under random "
        "signs, and each was refitted and matched to the data's fit. "
        f"With a window of {plan.window} steps, {measured} each of as many "
        "sinusoidal vectors and the highest whitened periodogram ordinate near each were tested "
        f"as one family over {band}, by their largest standardised value (the ordinates weighted "
        f"by 0.85), at the family-wise level {plan.alpha:g}. "
        "This one test, fixed beforehand, decided which oscillations are confirmed."
    )


def estimation(attrs: Attributes) -> str:
    how = (
        "come from generalised least squares for steady oscillations, and from a Lorentzian peak "
        "in the spectrum for wandering ones; their 95% intervals allow for the fitted noise."
    )
    if not is_joint(attrs):
        return f"Periods and amplitudes {how}"
    return (
        f"Periods {how} Each was fitted in the combination of channels that showed it best, and "
        "every channel was regressed on its course for an amplitude and a phase."
    )


def other_tests(result: xr.Dataset) -> str:
    text = (
        "As checks that did not enter the verdict, each was also tested against red noise and, "
        f"with {result.attrs['side_surrogates']} surrogates, against white, ARMA(1, 1) and "
        "long-memory noise"
    )
    if windows := listed([str(window) for window in result["window"].values]):
        text += f" and at windows of {windows} steps"
    return f"{text}."
