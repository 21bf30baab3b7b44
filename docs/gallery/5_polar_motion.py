"""
Polar motion: two channels, one wobble
======================================

The Earth's pole of rotation drifts by a few metres, in two directions called x and y. We test the
two together, as channels, and ask how each takes part in what is found.

The record is the series EOP C04 of the International Earth Rotation and Reference Systems Service,
at the Paris Observatory. It comes with the package astropy-iers-data. We use monthly means from
1962 to 2011.
"""

import matplotlib.pyplot as plt
import pandas as pd
from astropy_iers_data import IERS_B_FILE

import mcssa_framework as mc

names = ["year", "month", "day", "x", "y"]
daily = pd.read_csv(IERS_B_FILE, sep=r"\s+", comment="#", usecols=[0, 1, 2, 5, 6], names=names)
daily.index = pd.to_datetime(daily[names[:3]])
pole = 1000 * daily.loc["1962":"2011", ["x", "y"]].resample("MS").mean()  # Milliarcseconds.

found = mc.analyse(pole, channels=True, n_surrogates=199, rng=1)
print(found.mcssa.summary())
found.mcssa.plot()

# %%
# The yearly cycle is set apart, and what stands out is the Chandler wobble, of about 433 days.
#
# The path of the pole
# --------------------
# The wobble has the same amplitude in x and in y, a quarter of a cycle apart. So it is a circle,
# whose radius changes over the decades.

wobble = found.isel(oscillation=0)
print(wobble[["amplitude", "phase"]].reset_coords(drop=True).to_dataframe().round(2))

x, y = (wobble.component.sel(channel=name) for name in "xy")
figure, (left, right) = plt.subplots(
    1, 2, figsize=(9, 3.6), width_ratios=[1, 1.5], layout="constrained"
)
left.plot(x, y, linewidth=0.4)
left.set(xlabel="x (milliarcseconds)", ylabel="y (milliarcseconds)", aspect="equal")
right.plot(wobble.time, (x**2 + y**2) ** 0.5)
right.set(xlabel="Year", ylabel="Radius (milliarcseconds)", ylim=(0, None))
