"""Noise models."""

from mcssa_framework import hookimpl
from mcssa_plugins.noise._ar1 import AR1, White

__all__ = ["AR1", "White"]


@hookimpl
def mcssa_noise_models() -> dict[str, type]:
    return {"ar1": AR1, "white": White}
