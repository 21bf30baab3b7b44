"""What became of a cell: its status and its warnings, as CF flags."""

from enum import IntEnum
from typing import Any

import numpy as np

from mcssa_framework._base.errors import LevelWarning, MCSSAWarning, NoiseWarning


class Status(IntEnum):
    """These numbers are in saved results: add to them, but change none."""

    OK = 0
    EMPTY = 1
    CONSTANT = 2
    TOO_SHORT = 3
    MOSTLY_MISSING = 4
    INFINITE = 5
    NOTHING_TO_TEST = 6
    UNUSABLE = 7


REASONS = {
    Status.EMPTY: "empty",
    Status.CONSTANT: "constant",
    Status.TOO_SHORT: "too short for the test or its window",
    Status.MOSTLY_MISSING: "more than half missing",
    Status.INFINITE: "holding infinite values",
    Status.NOTHING_TO_TEST: "left with no vector by band or weights",
    Status.UNUSABLE: "refused for another reason, which detect gives for the series alone",
}

WARNING_BITS: dict[type[Warning], int] = {LevelWarning: 1, NoiseWarning: 2, MCSSAWarning: 4}
UNSTORED_PARAMETERS = 8
WARNING_WORDS = {
    1: "the test may not have its stated level",
    2: "the series does not look like the noise, as when a strong trend is left in",
    4: "a component gave a warning",
    UNSTORED_PARAMETERS: (
        "the noise has further parameters, which a lazy result holds only if the model lists them "
        "in its attribute `parameter_names`"
    ),
}


def category(warning: Warning) -> type[Warning]:
    return next((kind for kind in WARNING_BITS if isinstance(warning, kind)), MCSSAWarning)


def status_attrs() -> dict[str, Any]:
    return {
        "long_name": "whether the cell was tested, or why not",
        "flag_values": np.array(list(Status), np.int8),
        "flag_meanings": " ".join(status.name.lower() for status in Status),
    }


def warning_attrs() -> dict[str, Any]:
    return {
        "long_name": "warnings about the cell",
        "flag_masks": np.array(list(WARNING_WORDS), np.int8),
        "flag_meanings": "level_warning noise_warning other_warning unstored_parameters",
    }
