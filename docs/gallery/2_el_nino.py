"""
El Niño: a broad band, and no clock
===================================

El Niño returns every two to seven years. Tests against red noise often report cycles in it. Are
they real?

The record is the monthly sea surface temperature in the Niño 1+2 region, off Peru, from 1950 to
2010. It is from NOAA's ERSST version 3b, is in the public domain, and comes with statsmodels.
"""

import matplotlib.pyplot as plt
import pandas as pd
from statsmodels.datasets import elnino

import mcssa_framework as mc

values = elnino.load().data.set_index("YEAR").to_numpy().ravel()
x = pd.Series(values, pd.date_range("1950", periods=len(values), freq="MS"), name="temperature")

figure, ax = plt.subplots(figsize=(8, 3), layout="constrained")
ax.plot(x - x.groupby(x.index.month).transform("mean"), color="0.3", linewidth=1)
ax.set(xlabel="Year", ylabel="Departure from the season (°C)")

# %%
# The same test against two nulls
# -------------------------------
# We remove the trend and the seasons, and test the periods from one and a half to eight years.

seasons = [f"{12 / k} months" for k in range(1, 7)]
known = {"detrend": "linear", "remove_periods": seasons, "band": "1.5-8 years", "rng": 1}

figure, panels = plt.subplots(2, figsize=(8, 7), layout="constrained")
for noise, ax in zip(["ar1", "smooth"], panels, strict=True):
    result = mc.detect(x, "6 years", noise=noise, **known)
    print(f"{noise}: p = {result.p_global:.3f}")
    result.mcssa.plot(ax, x="period")

# %%
# Over most of the band the record has more variance than red noise, and the test finds that. But a
# spectrum without any peak describes it as well. So El Niño is a preferred range of time scales,
# and this record gives no evidence for a period within that range.
