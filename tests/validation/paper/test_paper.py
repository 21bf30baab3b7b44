"""`mcssa validate paper`. The command's own quick mode, in CI, covers all twelve rates."""

from dataclasses import replace

import numpy as np
import pytest
from click.testing import CliRunner
from matplotlib.figure import Figure
from scipy import stats

import mcssa_framework as mc
import mcssa_validation
from mcssa_framework._cli import main
from mcssa_validation.paper import figures, published, tables

POWER_ROW = published.ROWS[9]


@pytest.fixture(autouse=True)
def one_row_in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(published, "ROWS", (POWER_ROW,))


def run(*arguments):
    return CliRunner().invoke(main, ["validate", "paper", "--workers", "1", *arguments])


def test_published_intervals_belong_to_the_published_rates(monkeypatch):
    """Catches a slip in copying, and confirms the number of runs that Table 2 does not state."""
    monkeypatch.undo()
    assert len(published.ROWS) == 12
    for row in published.ROWS:
        n_runs = published.TABLES[row.table].n_runs
        interval = stats.binomtest(round(row.rate * n_runs), n_runs).proportion_ci()
        assert (row.lower, row.upper) == pytest.approx(interval, abs=1.1e-3)


def test_passes_and_states_its_assumption(tmp_path):
    result = run("--quick", "--no-figures")
    assert result.exit_code == 0, result.output
    assert "0.800 (0.774, 0.824)" in result.stdout
    assert "does not state N and L" in result.stdout
    assert "Passed" in result.stdout
    assert not list(tmp_path.iterdir())


def test_fails_when_a_published_rate_is_wrong(monkeypatch):
    monkeypatch.setattr(published, "ROWS", (POWER_ROW, replace(POWER_ROW, rate=0.4)))
    result = run("--quick", "--no-figures")
    assert result.exit_code == 1
    assert result.stdout.count("DISAGREES") == 1
    assert "FAILED: 1 of 2" in result.stdout


def test_fails_when_our_test_is_wrong(monkeypatch):
    paper = mc.paper
    monkeypatch.setattr(mc, "paper", lambda code, phi, delta: paper(code, phi=phi, delta=2 * delta))
    assert run("--quick", "--no-figures").exit_code == 1


def test_sampling_error_of_both_sides_and_the_number_of_rows_count(monkeypatch):
    assert tables.agreement(8300, 10_000, 800, 1000) > 0.01
    assert tables.agreement(8300, 10_000, 8000, 10_000) < 1e-6
    monkeypatch.setattr(published, "ROWS", (POWER_ROW,) * 4)
    report = mcssa_validation.validate_paper(n_runs=2, workers=1, rng=5)
    assert report.threshold == 0.01 / 4
    assert report.seed == "5"
    assert (report.n_runs == 2).all()


def test_example_is_the_papers_sinusoid_in_its_red_noise():
    noise = figures.example_series(0) - 0.4 * np.sin(0.4 * np.pi * np.arange(1, 1001))
    assert np.allclose(noise[1:] - 0.7 * noise[:-1], np.random.default_rng(0).normal(size=1000)[1:])


@pytest.mark.filterwarnings("error::mcssa_framework.MCSSAWarning")
def test_draws_seven_figures(monkeypatch, tmp_path):
    saved = {}
    monkeypatch.setattr(figures, "QUICK", figures.Effort(1, (5, 10), (0.1, 0.2)))
    # Rendering is Matplotlib's job, and most of the time.
    monkeypatch.setattr(Figure, "savefig", lambda figure, path, **_: saved.update({path: figure}))
    result = run("--quick", "--figures", str(tmp_path / "new"))
    assert result.exit_code == 0, result.output
    assert [path.name.split("-")[1] for path in saved] == list("1234567")
    assert {path.parent for path in saved} == {tmp_path / "new"}
    *intervals, errors, power = saved.values()
    for ax in (ax for figure in intervals for ax in figure.axes):
        assert "Significant" in ax.get_legend_handles_labels()[1]
        assert ax.get_title("left")[:2] in ("ME", "MT", "ST", "BT")
        assert not ax.get_title()
    assert errors.axes[1].get_legend_handles_labels()[1] == ["BT1", "BE1", "BT1est"]
    assert power.axes[0].lines[0].get_xdata().tolist() == [0.1, 0.2]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--quick", "--n-runs", "9"], "Leave out quick or n_runs"),
        (["--figures", "a", "--no-figures"], "either --figures or --no-figures"),
        (["--figures", "file/folder"], "Cannot write figures to file"),
    ],
)
def test_bad_options(arguments, message, tmp_path):
    (tmp_path / "file").touch()
    result = run(*arguments)
    assert result.exit_code != 0
    assert message in result.stderr
    assert not result.stdout
