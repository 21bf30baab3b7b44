"""What the result of `detect` holds in addition, when several channels were tested jointly."""

import json
from collections.abc import Hashable
from typing import Any

import numpy as np
import xarray as xr

from mcssa_framework._engine.channels.null import FactorNull
from mcssa_framework._engine.channels.reduction import Reduced
from mcssa_framework._engine.outcome import Outcome
from mcssa_framework._engine.stages import Run
from mcssa_framework._results import detection
from mcssa_framework._results.settings import Attributes, texts
from mcssa_framework._series.joint import JointRecord


def is_joint(attrs: Attributes) -> bool:
    return "n_series" in attrs


def channel_attrs(
    record: JointRecord, reduced: Reduced, run: Run, channels: Any, dim: Hashable | None
) -> dict[str, Any]:
    """Which channels were asked for, and what was made of them."""
    listed = np.iterable(channels) and not isinstance(channels, str)
    attrs = {
        "channels": json.dumps([list(channels) if listed else channels, dim], default=_plain),
        "channel_dims": texts(record.layout.sizes),
        "n_channels": int(reduced.used.sum()),
        "n_series": len(reduced.values),
        "n_missing": reduced.n_missing,
        "measured_apart": int(isinstance(run.null, FactorNull) and run.null.apart),
    }
    if reduced.share is None:
        return attrs
    scaling = ["standardised"] * (not record.one_variable)
    scaling += ["weighted by area"] * (record.area is not None)
    return attrs | {"pc_share": reduced.share, "pc_scaling": " and ".join(scaling)}


def _plain(name: Any) -> Any:
    return name.item() if isinstance(name, np.number | np.bool_) else str(name)


def recorded_channels(attrs: Attributes, x: Any) -> tuple[Any, Hashable | None]:
    """`channels` and `dim` as they were given for `x`, whose columns may have any labels."""
    channels, dim = json.loads(attrs["channels"])
    if isinstance(channels, list):
        labels = {json.dumps(name, default=_plain): name for name in getattr(x, "columns", ())}
        channels = [labels.get(json.dumps(name), name) for name in channels]
    return channels, dim


def label(
    outcome: Outcome, record: JointRecord, attrs: dict[str, Any], keep_surrogates: bool
) -> xr.Dataset:
    result, null = detection.label(outcome, record.axis, attrs, keep_surrogates), outcome.run.null
    if result.sizes["lag"] > attrs["window"]:
        basis = result.basis.values.reshape(attrs["n_series"], attrs["window"], -1)
        result = result.drop_dims("lag").assign_coords(lag=np.arange(attrs["window"]))
        result["basis"] = ("series", "lag", "vector"), basis, detection.describe("basis", "")
    if isinstance(null, FactorNull):
        result["p_coupling"] = (), null.p_coupling, detection.describe("p_coupling", "")
        for name in null.factors.nulls[0].parameters:
            each = [factor.parameters.get(name, np.nan) for factor in null.factors.nulls]
            result[f"factor_{name}"] = (
                "factor",
                each,
                {"long_name": f"{name} of the factor's noise"},
            )
    return result
