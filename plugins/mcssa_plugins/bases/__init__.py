"""Bases to project on."""

from mcssa_framework import hookimpl
from mcssa_plugins.bases._fixed import Sine, Theoretical
from mcssa_plugins.bases._from_data import Empirical, Toeplitz

__all__ = ["Empirical", "Sine", "Theoretical", "Toeplitz"]


@hookimpl
def mcssa_bases() -> dict[str, type]:
    return {"theoretical": Theoretical, "sine": Sine, "empirical": Empirical, "toeplitz": Toeplitz}
