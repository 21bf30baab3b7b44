"""
Sunspots: a cycle that wanders
==============================

The number of sunspots rises and falls about every eleven years, but no two cycles are alike.
How well is the period known, and is there any other?

The record is the yearly sunspot number from 1700 to 2008, from NOAA's National Geophysical Data
Center. It is in the public domain, and comes with statsmodels.
"""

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
# The study "Sunspots: when was the cycle strong?" follows its changing strength.
