"""Measure a test's error rates and power on simulated series.

A test is the keyword options of `detect`. The noise that the series are drawn from is given
apart from it, as `true_noise`. `rejection_rate` documents the arguments that all studies share.
"""

from mcssa_framework.study._levels import corrected_level, roc
from mcssa_framework.study._power import detectable_amplitude, power_curve
from mcssa_framework.study._rates import compare, rejection_rate
from mcssa_framework.study._signals import sinusoid

__all__ = [
    "compare",
    "corrected_level",
    "detectable_amplitude",
    "power_curve",
    "rejection_rate",
    "roc",
    "sinusoid",
]
