"""Statistics that measure a series along each vector."""

from mcssa_framework import hookimpl
from mcssa_plugins.statistics._largest_root import LargestRoot
from mcssa_plugins.statistics._likelihood_ratio import LikelihoodRatio
from mcssa_plugins.statistics._periodogram import PeriodogramPeak
from mcssa_plugins.statistics._procrustes import Procrustes
from mcssa_plugins.statistics._projection import LogProjection, Projection

__all__ = [
    "LargestRoot",
    "LikelihoodRatio",
    "LogProjection",
    "PeriodogramPeak",
    "Procrustes",
    "Projection",
]


@hookimpl
def mcssa_statistics() -> dict[str, type]:
    return {
        "projection": Projection,
        "log-projection": LogProjection,
        "periodogram-peak": PeriodogramPeak,
        "likelihood-ratio": LikelihoodRatio,
        "largest-root": LargestRoot,
        "procrustes": Procrustes,
    }
