import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import mcssa_framework as mc


@pytest.fixture(scope="module")
def d():
    noise = 0.01 * np.random.default_rng(0).standard_normal(120)
    values = 5 + np.sin(2 * np.pi * np.arange(120) / 12) + noise
    index = pd.date_range("2000", periods=120, freq="MS")
    return mc.decompose(pd.Series(values, index, name="$ per $_"), 36)


def test_spectrum(d):
    _, ax = plt.subplots()
    assert d.mcssa.plot(ax) is ax
    assert_allclose(ax.lines[0].get_ydata(), d.sigma)
    assert_allclose(d.mcssa.plot(components=[1, 4]).lines[0].get_ydata(), d.sigma[[1, 4]])


def test_vectors_and_pairs(d):
    ax = d.mcssa.plot(what="vectors", components=[2])
    assert ax.get_xlabel() == "Lag (years)"
    assert np.corrcoef(ax.lines[-1].get_ydata(), d.U[:, 2])[0, 1] == pytest.approx(1)
    (circle,) = d.mcssa.plot(what="pairs", components=[1, 2]).lines
    assert_allclose(np.hypot(*circle.get_data()), 0.42, rtol=0.05)


def test_reconstruction(d):
    parts = mc.reconstruct(d, {"level": 0, "year": [1, 2]})
    ax = parts.mcssa.plot()
    ax.figure.canvas.draw()  # The name is not valid mathematics.
    assert [text.get_text() for text in ax.get_legend().texts] == ["level (0)", "year (1-2)"]
    for line in (
        ax.lines[1],
        parts.mcssa.plot(panels=True)[1].lines[0],
        parts.sel(group="year").mcssa.plot().lines[0],
    ):
        assert_allclose(line.get_ydata(), parts[1])


def test_wcorr_and_roots(d):
    matrix = mc.wcorr(d, range(15))
    assert_allclose(matrix.mcssa.plot().images[0].get_array(), abs(matrix))
    points = mc.esprit(d, [1, 2]).mcssa.plot().lines[1].get_xydata()
    assert_allclose(points, [[0.866, 0.5], [0.866, -0.5]], atol=0.005)


def test_summaries(d):
    lines = d.mcssa.summary().splitlines()
    assert "period (years)" in lines[2]
    assert float(lines[4].split()[-1]) == pytest.approx(1, abs=0.005)
    assert "components 0: mean 5" in mc.reconstruct(d, [0]).mcssa.summary()
    assert "groups 1 and 2" in mc.wcorr(d, range(4)).mcssa.summary().splitlines()[2]
    last = mc.esprit(d, [1, 2]).mcssa.summary().splitlines()[-1]
    assert_allclose([float(word) for word in last.split()], [-1, -1, 1], atol=0.005)


def test_bad_options(d):
    with pytest.raises(mc.InputError, match="`what`"):
        d.mcssa.plot(what="values")
    with pytest.raises(mc.InputError, match="at least two"):
        d.mcssa.plot(what="pairs", components=[1])
    with pytest.raises(mc.InputError, match="own figure"):
        mc.reconstruct(d, [0]).mcssa.plot(plt.gca(), panels=True)
