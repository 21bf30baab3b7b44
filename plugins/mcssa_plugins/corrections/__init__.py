"""Corrections for testing many vectors at once."""

from mcssa_framework import hookimpl
from mcssa_plugins.corrections._maximum import Max, MaxStepDown
from mcssa_plugins.corrections._single import FDRBH, FDRBY, Bonferroni, Holm, Uncorrected

__all__ = ["FDRBH", "FDRBY", "Bonferroni", "Holm", "Max", "MaxStepDown", "Uncorrected"]


@hookimpl
def mcssa_corrections() -> dict[str, type]:
    return {
        "max": Max,
        "bonferroni": Bonferroni,
        "none": Uncorrected,
        "max-stepdown": MaxStepDown,
        "holm": Holm,
        "fdr-bh": FDRBH,
        "fdr-by": FDRBY,
    }
