"""Read a result's attributes back into the options that made it."""

import json
from functools import partial
from typing import Any

import numpy as np
import xarray as xr

from mcssa_framework._errors import InputError
from mcssa_framework._host.choice import UNREGISTERED
from mcssa_framework._host.hooks import KINDS
from mcssa_framework._results.labels import WEIGHT_FUNCTION


def recorded_options(result: xr.Dataset, components: dict[str, Any]) -> dict[str, Any]:
    """The arguments of `make_plan`. `components` supplies those that have no name to record."""
    attrs = result.attrs
    options = {name: attrs[name] for name in ("window", "alternative", "alpha", "n_surrogates")}
    for name in ("band", "weights", "detrend", "remove_periods", "calibrate"):
        options[name] = json.loads(attrs[name])
    if options["weights"] == WEIGHT_FUNCTION:
        options["weights"] = partial(np.interp, xp=result.frequency.values, fp=result.weight.values)
    for kind in KINDS:
        options[kind] = attrs[kind] if components[kind] is None else components[kind]
        if components[kind] is None and attrs[f"{kind}_provider"].startswith(UNREGISTERED):
            raise InputError(
                f"The result was made with a {KINDS[kind].noun} of your own, {attrs[kind]!r}, "
                f"which it cannot store. Pass it again as {kind}=."
            )
    return options
