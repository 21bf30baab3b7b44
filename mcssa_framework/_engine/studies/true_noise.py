"""The noise that a study's series are drawn from."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from mcssa_framework._base.arguments import whole_number
from mcssa_framework._base.errors import InputError, ignore
from mcssa_framework._base.parallel import single_threaded_blas
from mcssa_framework._base.random import Streams
from mcssa_framework._base.types import FloatArray
from mcssa_framework._components.null import Null
from mcssa_framework._components.protocols import NoiseModel
from mcssa_framework._engine.options import make_plan
from mcssa_framework._engine.stages import fit_noise
from mcssa_framework._engine.studies.functions import check_two_arguments, checked_series, name_of
from mcssa_framework._series import TimeGrid

NoiseFunction: TypeAlias = Callable[[int, np.random.Generator], ArrayLike]
NoiseLike: TypeAlias = str | NoiseModel | NoiseFunction

_FORMS = (
    "a known model, such as 'ar1:phi=0.7,delta=1', or a function (n, rng) that returns a series"
)


@dataclass(frozen=True)
class TrueNoise:
    source: Null | NoiseFunction
    n: int
    text: str

    def draw(self, rng: np.random.Generator, channels: int | None = None) -> FloatArray:
        """One series, or the shape (channels, n)."""
        if isinstance(self.source, Null):
            values = np.array(self.source.simulate(1, rng)[0])
        else:
            drawn = self.source(self.n, rng)
            values = checked_series(drawn, self.n, "true_noise must return", channels)
        if channels is None or values.ndim > 1:
            return values
        return np.array([values, *(self.draw(rng) for _ in range(channels - 1))])

    def count(self, channels: Any) -> int | None:
        """The number of channels, which True leaves to the function."""
        if channels is None or channels is False:
            return None
        if channels is not True:
            return whole_number(channels, "channels", 1, why=", the number to simulate")
        known = isinstance(self.source, Null)
        shape = () if known else np.shape(self.source(self.n, np.random.default_rng(0)))  # type: ignore[operator]
        if len(shape) != 2:
            raise InputError(
                "channels=True needs a true_noise that returns the shape (n, channels). For "
                "independent channels, give their number."
            )
        return int(shape[1])


def as_true_noise(given: Any, grid: TimeGrid) -> TrueNoise:
    if isinstance(given, str) or hasattr(given, "fit_to"):
        return _known_model(given, grid)
    if not callable(given):
        raise InputError(f"true_noise must be {_FORMS}, not {type(given).__name__}.")
    check_two_arguments(given, "true_noise", "lambda n, rng: rng.normal(size=n)")
    return TrueNoise(given, len(grid), name_of(given))


def _known_model(given: Any, grid: TimeGrid) -> TrueNoise:
    """A model can only be fitted to a series. It is known if the series makes no difference."""
    try:
        plan = make_plan(grid, noise=given, n_surrogates=2, detrend=None)
    except InputError as error:
        raise InputError(f"true_noise: {error}") from None
    streams = Streams(0)
    first, second = streams.child(0).generator().normal(size=(2, len(grid)))
    second = 7 * (second + np.roll(second, 1) / 2)
    context = plan.context(grid.series(first), ignore)
    with single_threaded_blas():
        one, other = (
            fit_noise(plan, x, context, streams, streams.generator()) for x in (first, second)
        )
        unknown = [
            key for key, value in one.parameters.items() if other.parameters.get(key) != value
        ]
        # A model that resamples the data may report no parameter at all.
        draws = [null.simulate(1, streams.child(1).generator()) for null in (one, other)]
        if unknown or not np.array_equal(draws[0], draws[1]):
            raise InputError(
                f"true_noise={plan.noise.text!r} takes {' and '.join(unknown) or 'its draws'} "
                f"from a series, and a study has none to fit. Give {_FORMS}. The test's own "
                "model, which may be estimated, is noise= (--noise)."
            )
    return TrueNoise(one, len(grid), plan.noise.text)
