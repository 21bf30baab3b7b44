"""The `.mcssa` accessor: a thin dispatch on what a labelled result is.

This module is imported with xarray, so it loads nothing else until a method is called.
"""

from __future__ import annotations

from pkgutil import resolve_name
from typing import TYPE_CHECKING, Any

import xarray as xr

from mcssa_framework._base.errors import InputError

if TYPE_CHECKING:
    from collections.abc import Callable

# For each value of the attribute `mcssa_kind`: its module in `_views`.
_VIEWS = {kind: kind for kind in ("detection", "extraction", "field", "study")}
_VIEWS |= dict.fromkeys(("decomposition", "reconstruction", "esprit", "wcorr"), "ssa")
_VIEWS |= {"forecast": "forecast", "filling": "filling"}


class Accessor:
    """Methods of this package's results, as `result.mcssa`."""

    def __init__(self, result: xr.Dataset | xr.DataArray) -> None:
        self._result = result

    def _view(self, method: str) -> Callable[..., Any]:
        kind = self._result.attrs.get("mcssa_kind")
        if kind not in _VIEWS:
            raise InputError(
                f"`.mcssa.{method}()` needs a result of mcssa_framework, with its attributes. "
                "This object has no known `mcssa_kind` attribute."
            )
        # Figures lie apart, so that words need not wait for Matplotlib.
        module = f"mcssa_framework._views.{_VIEWS[kind]}{'_figure' if method == 'plot' else ''}"
        view: Callable[..., Any] | None = getattr(resolve_name(module), method, None)
        if view is None:
            raise InputError(f"A result of kind {kind!r} has no `.mcssa.{method}()`.")
        return view

    def plot(self, ax: Any = None, **options: Any) -> Any:
        """Draw the result on Matplotlib axes, new ones by default, and return them."""
        return self._view("plot")(self._result, ax=ax, **options)

    def summary(self) -> str:
        """Describe the result in words."""
        text: str = self._view("summary")(self._result)
        return text

    def near(self, frequency: float) -> xr.Dataset:
        """Select the vector nearest to `frequency`, also where frequencies repeat."""
        row: xr.Dataset = self._view("near")(self._result, frequency)
        return row


xr.register_dataset_accessor("mcssa")(Accessor)  # type: ignore[no-untyped-call]
xr.register_dataarray_accessor("mcssa")(Accessor)  # type: ignore[no-untyped-call]
