"""Whether sudden events recur at a fixed period. Such steps or pulses are a cycle."""

import numpy as np
from scipy import special

from mcssa_framework._base.types import BoolArray, FloatArray

_CHANCE = 0.02
_FARTHEST = 3  # Events at each end from which periods are tried.
_MOST_PERIODS = 200  # From each of those.


def in_train(times: FloatArray, events: BoolArray, anchor: int) -> BoolArray:
    """Which `events` lie at multiples of one period from the event at the index `anchor`.

    None do, unless events at random times would seldom fill so many of a period's places. Events
    at consecutive times count as one.
    """
    runs = np.cumsum(events & ~np.append(False, events[:-1]))[events] - 1
    centres = np.bincount(runs, times[events]) / np.bincount(runs)
    origin, found = centres[runs[events[:anchor].sum()]], np.zeros(len(times), bool)
    offsets, spacing = centres - origin, float(np.median(np.diff(np.unique(times))))
    width, lowest = spacing * len(runs) / len(centres), _CHANCE
    indices = np.arange(len(times), dtype=float)
    farthest = np.abs(
        offsets[[*range(len(centres))][:_FARTHEST] + [*range(len(centres))][-_FARTHEST:]]
    )
    for distance in np.unique(farthest[farthest > 0]) if len(centres) > 2 else ():
        for count in range(
            1, min(2 * len(centres), int(distance / spacing / 2) + 1, _MOST_PERIODS)
        ):
            period = float(distance / count)
            slack = min(0.6 * spacing + width / 2 + 0.005 * period, period / 8)
            places = np.arange(np.ceil(-origin / period), (times[-1] - origin) / period)
            # A place in a gap of the record is not expected to be filled.
            nearest = np.interp(origin + period * places, times, indices).round()
            seen = np.abs(times[nearest.astype(int)] - origin - period * places) <= max(
                slack, spacing
            )
            multiples = np.rint(offsets / period)
            on_time = np.abs(offsets - multiples * period) <= slack
            filled = len(np.unique(multiples[on_time]))
            density = min(len(centres) * max(2 * slack, spacing) / (spacing * len(times)), 1)
            # Two events define the period. The fewer cycles lie between them, the likelier it is.
            chance = count * special.bdtrc(filled - 3, max(seen.sum(), filled) - 2, density)
            if filled > max(2, seen.sum() / 2) and chance < lowest:
                lowest, found[events] = float(chance), on_time[runs]
    return found
