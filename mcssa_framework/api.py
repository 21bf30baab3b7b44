"""What authors of components build with. The shipped components use nothing else."""

from mcssa_framework._authoring.robust import Estimator, RobustFit, peak_robust_fit
from mcssa_framework._host.options import check_options
from mcssa_framework._memory import require_basis_memory
from mcssa_framework._null import Null
from mcssa_framework._numerics.contributions import projector
from mcssa_framework._numerics.lags import lag_products
from mcssa_framework._numerics.ranks import single_p_values, surrogates_needed
from mcssa_framework._numerics.vectors import Vectors
from mcssa_framework._preparation import Preparation
from mcssa_framework._protocols import (
    Basis,
    Context,
    Correction,
    Decision,
    FittedNoise,
    Measure,
    NoiseModel,
    Statistic,
)
from mcssa_framework._types import BoolArray, FloatArray

__all__ = [
    "Basis",
    "BoolArray",
    "Context",
    "Correction",
    "Decision",
    "Estimator",
    "FittedNoise",
    "FloatArray",
    "Measure",
    "NoiseModel",
    "Null",
    "Preparation",
    "RobustFit",
    "Statistic",
    "Vectors",
    "check_options",
    "lag_products",
    "peak_robust_fit",
    "projector",
    "require_basis_memory",
    "single_p_values",
    "surrogates_needed",
]
