"""Noise models."""

from mcssa_framework import hookimpl
from mcssa_plugins.noise._ar1 import AR1, White
from mcssa_plugins.noise._arfima import ARFIMA
from mcssa_plugins.noise._arma import AR, ARMA
from mcssa_plugins.noise._smooth import Smooth

__all__ = ["AR", "AR1", "ARFIMA", "ARMA", "Smooth", "White"]


@hookimpl
def mcssa_noise_models() -> dict[str, type]:
    return {"ar1": AR1, "smooth": Smooth, "white": White, "ar": AR, "arma": ARMA, "arfima": ARFIMA}
