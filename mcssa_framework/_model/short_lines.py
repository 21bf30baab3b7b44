"""The exact log ratio of a line in a short record, with the noise fitted anew to each series."""

from collections.abc import Callable

import numpy as np

from mcssa_framework._base.types import FloatArray
from mcssa_framework._model.fit import Fit
from mcssa_framework._model.penalties import FAMILY
from mcssa_framework._model.red_noises import red_noises
from mcssa_framework._model.resonance_grid import variance_log_ratio
from mcssa_framework._model.sampling import OVERSAMPLING
from mcssa_framework._model.scan import FEWEST_CYCLES, Scanner
from mcssa_framework._model.terms.noise import is_on_the_grid_of_red_noises, noise_of

_MOST_FREQUENCIES = 200  # Sparse times have far more, and are scanned as a long record is.
_WORKING_VALUES = 2**18
_SHARES = (0.0, 0.5, 1.0)  # Of the red noise, that groups have in common.
_FEWEST_DEGREES = 4  # Of freedom, that a sinusoid for each group must leave to the noise.


def exact_frequencies(fit: Fit, scanner: Scanner, names: FloatArray) -> list[FloatArray]:
    """The frequencies to try for each name, or for the search; none if a scan must do it."""
    sampling = fit.record.sampling
    searched = max(scanner.band[0], FEWEST_CYCLES / sampling.span), scanner.band[1]
    if not is_on_the_grid_of_red_noises(fit) or (scanner.wide and not len(names)):
        return []
    ranges = names if len(names) else np.minimum([searched], sampling.highest - 0.3 / sampling.span)
    counts = np.ceil(2 * OVERSAMPLING * sampling.span * np.ptp(ranges, axis=1)).astype(int) + 1
    if counts.sum() > _MOST_FREQUENCIES:
        return []
    return [
        np.linspace(low, high, count) for (low, high), count in zip(ranges, counts, strict=True)
    ]


def exact_log_ratios(fit: Fit, frequency: FloatArray) -> Callable[[FloatArray], FloatArray]:
    """From a batch of series to the log ratio of a line at each frequency, beside the fit's mean.

    Of groups, it is the larger of a common line's and, less a penalty, that of one for each group.
    """
    sampling = fit.record.sampling
    noises = red_noises(fit, 0, noise_of(fit), (1.0,) if sampling.groups is None else _SHARES)
    turns = sampling.waves(frequency)
    common = np.stack([turns.real, turns.imag], axis=1)
    own = (sampling.memberships[:, None] * common[:, None]).reshape(len(common), -1, len(sampling))
    apart = [own] if 2 < own.shape[1] <= noises.free - _FEWEST_DEGREES else []
    waves = [noises.directions(columns) for columns in (common * sampling.gains, *apart)]
    size = max(_WORKING_VALUES * waves[0].shape[-1] // max(x.size for x in waves) // 8, 16)

    def of_wave(batch: FloatArray, directions: FloatArray) -> FloatArray:
        """With the coefficients integrated out. A wave below the noise is only ranked."""
        count = directions.shape[-2]
        ratio = noises.log_ratios(batch, directions) / count
        return np.asarray(variance_log_ratio(ratio, count) + np.minimum(ratio - 1, 0))

    def measure(batch: FloatArray) -> FloatArray:
        pieces = np.split(batch, range(size, len(batch), size))
        found = [np.concatenate([of_wave(piece, each) for piece in pieces]) for each in waves]
        return np.asarray(np.max([found[0], *(each - FAMILY / 2 for each in found[1:])], axis=0))

    return measure
