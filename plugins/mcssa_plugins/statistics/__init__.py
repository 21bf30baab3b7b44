"""Statistics that measure a series along each vector."""

from mcssa_framework import hookimpl
from mcssa_plugins.statistics._periodogram import PeriodogramPeak
from mcssa_plugins.statistics._projection import LogProjection, Projection

__all__ = ["LogProjection", "PeriodogramPeak", "Projection"]


@hookimpl
def mcssa_statistics() -> dict[str, type]:
    return {
        "projection": Projection,
        "log-projection": LogProjection,
        "periodogram-peak": PeriodogramPeak,
    }
