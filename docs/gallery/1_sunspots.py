"""
Sunspots: a cycle that wanders
==============================

The number of sunspots rises and falls about every eleven years, but no two cycles are alike.
How well is the period known, and is there any other?

The record is the yearly sunspot number from 1700 to 2008, from NOAA's National Geophysical Data
Center. It is in the public domain, and comes with statsmodels.
"""

import matplotlib.pyplot as plt
import numpy as np
from scipy.signal import hilbert
from statsmodels.datasets import sunspots

import mcssa_framework as mc

x = sunspots.load().data.set_index("YEAR")["SUNACTIVITY"].rename("sunspots")
found = mc.analyse(x, rng=1)
print(found.mcssa.summary())
found.mcssa.plot()

# %%
# One oscillation is confirmed. The row at half its period is its harmonic: the cycle is no
# sinusoid, since it rises faster than it falls. The slow swings of about a century, often called
# the Gleissberg cycle, fit into the record only three times, and do not stand out from the noise.
#
# Its strength over time
# ----------------------
# The oscillation's component follows its changing strength. It was weakest soon after 1800, in the
# Dalton minimum, and strongest in the 1950s.

cycle = found.component.isel(oscillation=0)
strength = cycle.copy(data=np.abs(hilbert(cycle)))
inner = strength.sel(time=slice(1720, 1990))  # The ends of an envelope are unreliable.
print(f"Weakest in {inner.idxmin():.0f}, strongest in {inner.idxmax():.0f}")

figure, ax = plt.subplots(figsize=(8, 3), layout="constrained")
ax.fill_between(cycle.time, -strength, strength, color="0.88")
ax.plot(cycle.time, cycle)
ax.set(xlabel="Year", ylabel="Sunspots")
