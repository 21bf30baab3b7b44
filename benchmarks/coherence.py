"""`coherence`, and which channels take part: python benchmarks/coherence.py [PART ...]

All parts take about 15 minutes on two cores. The exit code is 1 if a figure misses its target.
"""

from functools import partial

import numpy as np
import pandas as pd
from scipy.stats import zscore

import mcssa_framework as mc
import uneven
from analysis import GAPS, line
from bench import analyse, main
from noises import NOISES, low_passed, red, resonance, seasonal_variance

N = 512
MONTHS = pd.date_range("1980", periods=N, freq="MS")


def twice(draw):
    return lambda rng: (draw(N, rng), draw(N, rng))


def with_gaps(name, rng):
    missing = GAPS[name](N, rng)
    return [np.where(missing, np.nan, red(N, rng)) for _ in "xy"]


def at_own_times(rng):
    times = uneven.core(N, rng), uneven.random_times(N // 2, rng) * 2
    return [uneven.series(t, uneven.red(t, rng)) for t in times]


def seasons(n, rng):
    growing = line(n, rng, 1 / 12, 4) * (1 + np.arange(n) / n)
    return pd.Series(seasonal_variance(n, rng) + growing + line(n, rng, 1 / 6, 2), MONTHS)


PAIRS = (
    {name: twice(draw) for name, draw in NOISES.items()}
    | {
        "Own wandering cycles": twice(
            lambda n, rng: red(n, rng) + 2 * resonance(n, rng, 0.1, 0.02)
        ),
        "Own narrow cycles": twice(lambda n, rng: red(n, rng) + 3 * resonance(n, rng, 0.1, 0.002)),
        "Own steady lines": twice(lambda n, rng: red(n, rng) + line(n, rng, 0.1, 3)),
        "Own faint lines": twice(lambda n, rng: red(n, rng) + line(n, rng, 0.1, 0.5)),
        "Common seasons, growing, and in the variance": twice(seasons),
        "Common curved trends": twice(lambda n, rng: red(n, rng) + (np.arange(n) / 100) ** 2),
        "Both low-passed": twice(low_passed),
        "Unlike times": at_own_times,
    }
    | {f"Common gaps: {name}": partial(with_gaps, name) for name in list(GAPS)[1:]}
)


def coherence(x, y, rng, n_surrogates=99):
    return mc.coherence(x, y, n_surrogates=n_surrogates, workers=1, rng=rng)


def rejects(case, rng):
    return bool(coherence(*PAIRS[case](rng), rng, 19).reject)


def level(bench):
    found = [
        bench.show(case, bench.each(case, partial(rejects, case), 100), (0, 0.075))
        for case in PAIRS
    ]
    bench.show("Pooled", found, (0, 0.06))


def shared(size, lag, rng):
    cycle = size * zscore(resonance(N + lag, rng, 0.1, 0.02))
    return red(N, rng) + cycle[lag:], red(N, rng, 0.5) + cycle[:N]


def finds(size, lag, rng):
    """Whether the band is found, whether its lag is covered, and whether it is the only row."""
    every = coherence(*shared(size, lag, rng), rng, 199).mcssa.table()
    rows = every[(every.period_lower < 12) & (every.period_upper > 8.5)]
    if not len(rows):
        return False, False, False
    return True, rows.lag_lower.iloc[0] <= lag <= rows.lag_upper.iloc[0], len(every) == 1


def power(bench):
    for size, lag in ((0.7, 2), (2, 4)):
        found = bench.each(case := f"Deviation {size}, lag {lag}", partial(finds, size, lag), 200)
        _, covered, alone = found[bench.show(f"{case}: found", found[:, 0], (0.8, 1))].T
        bench.show(f"{case}: the lag is in its interval", covered, (0.9, 0.98))
        bench.show(f"{case}: no other row", alone)


CYCLES = {
    "steady": lambda n, rng: line(n, rng, 0.1, 3),
    "wandering": lambda n, rng: 2.5 * resonance(n, rng, 0.1, 0.01),
}


def channels_confirmed(cycle, common, rng):
    """Two channels have the cycle, the second two steps later, and two have none."""
    noise = np.transpose([red(300, rng) for _ in range(4)]) + common * red(300, rng)[:, None]
    wave = CYCLES[cycle](302, rng)
    noise[:, :2] += np.transpose([wave[2:], wave[:-2]])
    found = analyse(noise, rng, channels=True)
    if not found.confirmed.any():
        return False, False, False
    lead = found[["lead_lower", "lead_upper"]].isel(oscillation=0)
    low, high = lead.lead_lower.values[:2], lead.lead_upper.values[:2]
    covered = low[0] <= 2 <= high[0] or low[1] <= -2 <= high[1]
    return found.channel_confirmed[:, 2:].any(), found.channel_confirmed[0, :2].all(), covered


def channels(bench):
    for cycle in CYCLES:
        for common in (0, 1):
            case = f"A {cycle} cycle, {'correlated' if common else 'independent'} noise"
            false, true, covered = bench.each(
                case, partial(channels_confirmed, cycle, common), 300
            ).T
            bench.show(f"{case}: a channel without it is confirmed", false, (0, 0.075))
            bench.show(f"{case}: both with it are", true)
            bench.show(f"{case}: the lead is in its interval", covered, (0.9, 1))


if __name__ == "__main__":
    main(__doc__, level, power, channels)
