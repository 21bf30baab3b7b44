"""The methods paragraph of `extract`."""

import xarray as xr

from mcssa_framework._results.extraction import as_list
from mcssa_framework._results.joint import is_joint
from mcssa_framework._results.settings import Attributes
from mcssa_framework._views import methods as shared
from mcssa_framework._views.detection_methods import one_record


def methods(result: xr.Dataset) -> str:
    result = as_list(result, "methods()")
    sentences = one_record(result)
    # The first release estimated them in another way, and gave no intervals.
    if result.sizes["oscillation"] and "period_lower" in result:
        sentences.append(estimation(result.attrs))
    return shared.with_references([*sentences, shared.software(result.attrs)])


def estimation(attrs: Attributes) -> str:
    """How the oscillations were estimated."""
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
