"""A paragraph for the user's paper, made from what was really run."""

import xarray as xr

from mcssa_framework._engine.paired import PEAK_WEIGHT
from mcssa_framework._results.joint import is_joint
from mcssa_framework._results.settings import recorded_plan, recorded_texts
from mcssa_framework._views.analysis import best_null
from mcssa_framework._views.words import (
    band_text,
    channels_text,
    describe_channels,
    listed,
    number,
    period_text,
)

REFERENCES = (
    "Allen, M. R. and Smith, L. A. (1996). Monte Carlo SSA: detecting irregular oscillations in "
    "the presence of colored noise. Journal of Climate 9, 3373-3404.",
    "Golyandina, N. (2023). Detection of signals by Monte Carlo singular spectrum analysis: "
    "multiple testing. Statistics and Its Interface 16(1), 147-157.",
)
_BY_CHANNEL = (
    "Each was fitted in the combination of channels that showed it best, and every channel was "
    "regressed on its course for an amplitude and a phase."
)


def methods(result: xr.Dataset) -> str:
    """The paragraph on one line, and then its references."""
    attrs, plan = result.attrs, recorded_plan(result.attrs)
    unit, chosen = attrs["time_unit"], recorded_texts(attrs, "chosen")
    joint = is_joint(attrs)
    record = f"{channels_text(attrs)} of " if joint else ""
    record += f"{attrs['n_steps']} values"
    if unit != "samples":
        record += f" at steps of {period_text(attrs['time_step'], unit, 4)}"
    record += ", averaged from the original samples" * (plan.resample is not None)
    record += f", {attrs['n_missing']} of them missing" * bool(attrs["n_missing"])
    names = {None: "", 0: "the mean", 1: "a linear trend"}
    removed = [names.get(plan.detrend, f"a polynomial trend of degree {plan.detrend}")]
    if result.sizes["cycle"]:
        periods = listed([number(period) for period in result.cycle.values])
        removed.append(f"sinusoids with periods of {periods} {unit}")
    sentences = [
        f"We tested the record ({record}) for oscillations by Monte Carlo singular spectrum "
        "analysis (Allen and Smith 1996) with control of the family-wise error rate "
        "(Golyandina 2023)."
    ]
    if any(removed):
        what = " and ".join(filter(None, removed))
        sentences.append(f"From the data and from every surrogate we removed {what}.")
    if "changes" in chosen:
        sentences.append("The calendar's cycles were allowed to change slowly in strength.")
    if attrs["n_missing"] and joint:
        sentences.append(
            "Any gaps that all channels shared were interpolated linearly, in the surrogates as in "
            "the data, and any others were filled with a draw of red noise, given the other values."
        )
    elif attrs["n_missing"]:
        sentences.append("Gaps were interpolated linearly, in the surrogates as in the data.")
    if joint:
        sentences.append(describe_channels(attrs))
    if joint and not attrs["measured_apart"]:
        sentences.append(
            "They were unmixed into maximum autocorrelation factors, each with its own noise."
        )
    sentences.append(
        "The null hypothesis was noise with any smooth spectrum without a peak, fitted by "
        "Whittle's likelihood with the peaks left out."
    )
    if (plan.smoothed or 1) > 1:
        how = ", as its spectrum indicated" * ("smoothed" in chosen)
        sentences.append(
            f"The record was treated as a running mean of {plan.smoothed} points{how}."
        )
    band = band_text(attrs) if plan.band else "all frequencies"
    windows = listed([str(window) for window in result["window"].values])
    measured = "the variance along"
    if joint and not attrs["measured_apart"]:
        measured = "the largest eigenvalue of the whitened cross-spectrum at the frequency of"
    elif joint:
        measured = "the whitened spectrum at the frequency of"
    sentences += [
        f"Its {plan.n_surrogates} surrogates were driven by the whitened residuals under random "
        "signs, and each was refitted and matched to the data's fit.",
        f"With a window of {plan.window} steps, {measured} each of as many "
        "sinusoidal vectors and the highest whitened periodogram ordinate near each were tested "
        f"as one family over {band}, by their largest standardised value (the ordinates weighted "
        f"by {PEAK_WEIGHT}), at the level {plan.alpha:g}.",
        "This one test, fixed beforehand, decided which oscillations are confirmed.",
    ]
    if result.sizes["oscillation"]:
        sentences += [
            f"Periods {'' if joint else 'and amplitudes '}come from generalised least squares for "
            "steady oscillations, and from a Lorentzian peak in the spectrum for wandering ones; "
            "their 95% intervals allow for the fitted noise.",
            *[_BY_CHANNEL] * joint,
            "As checks that did not enter the verdict, each was also tested against red noise and, "
            f"with {attrs['side_surrogates']} surrogates, against white, ARMA(1, 1) and "
            f"long-memory noise{f' and at windows of {windows} steps' * bool(windows)}.",
        ]
    sentences += [
        f"By BIC, the noise was best described as {best_null(result)}.",
        f"We used mcssa-framework {attrs['mcssa_version']} ({attrs['libraries']}) "
        f"with the seed {attrs['seed']}.",
    ]
    return "\n\n".join([" ".join(sentences), "\n".join(REFERENCES)])
