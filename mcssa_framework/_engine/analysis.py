"""One test that is fixed beforehand, and beside it what other choices would have said."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from mcssa_framework._base.errors import InputError
from mcssa_framework._base.parallel import shown
from mcssa_framework._base.types import FloatArray
from mcssa_framework._components.choice import Choice
from mcssa_framework._components.protocols import Context
from mcssa_framework._engine import defaults
from mcssa_framework._engine.comparisons import (
    bic_of_nulls,
    other_windows,
    projection_test,
    with_fewer_surrogates,
)
from mcssa_framework._engine.cross_check import confirmed, confirms, second_plan
from mcssa_framework._engine.options import Plan
from mcssa_framework._engine.oscillations.candidates import candidates_of
from mcssa_framework._engine.oscillations.excess import further_candidates
from mcssa_framework._engine.oscillations.listing import Listing, by_row, rows_of
from mcssa_framework._engine.oscillations.significance import NullDistribution, Tester

_LONGEST_WINDOW = 1000


@dataclass(frozen=True)
class Analysis:
    listing: Listing
    p_global: float
    main: NullDistribution
    p_by_null: dict[str, FloatArray]
    """By row; NaN under a null that cannot be fitted."""
    p_by_window: dict[int, FloatArray]
    bic: dict[str, float]
    side_surrogates: int
    """In the tests that cannot change the verdict."""
    projections: dict[str, NullDistribution]
    """The SSA test at the plan's window: under the "main" null, and the "red" one if compared."""


def default_window(n: int, band: tuple[float, float]) -> int:
    """A tenth of the record; or more, to have two vectors in the band, in cycles per step."""
    needed = min(int(1 / max(band[1] - band[0], 1 / n)), n // 2)
    return min(max(n // 10, 4, needed), _LONGEST_WINDOW)


def analysed(plan: Plan, context: Context, tester: Tester, compare: Sequence[Choice]) -> Analysis:
    """Test the model's oscillations, list them, and repeat the test with other choices."""
    model, name = tester.model, plan.noise.text
    candidates = candidates_of(model, context.band)
    main = tester.null_distribution(plan, context, candidates)
    further = further_candidates(model, main, candidates)
    candidates += further.candidates

    progress, tester = tester.progress, replace(tester, progress=False)
    nulls, vectors = {name: main}, main.run.vectors
    second = second_plan(plan).noise
    if not confirms(plan.noise):
        again = tester.null_distribution(second_plan(plan), main.context, candidates, vectors)
        nulls[second.text] = again
    side, quick = with_fewer_surrogates(plan, main.context)

    def add_null(noise: Choice) -> None:
        with suppress(InputError):  # Too few values for that model, or a running mean.
            other = replace(side, noise=noise)
            nulls[noise.text] = tester.null_distribution(other, quick, candidates, vectors)

    # What stands out from red noise alone is listed too, since other tools would report it.
    others = {noise.text: noise for noise in compare if noise.text not in nulls}
    if defaults.NOISE in others:
        add_null(others.pop(defaults.NOISE))
        if (red := nulls.get(defaults.NOISE)) and not further.candidates:
            candidates += further_candidates(model, red, candidates, rounds=1).candidates
    verdicts = {text: null.verdicts(model, candidates) for text, null in nulls.items()}
    listed = np.any([each.significant for each in verdicts.values()], axis=0)
    sure = confirmed(
        plan.noise,
        verdicts[name].significant,
        None if confirms(plan.noise) else verdicts[second.text].significant,
    )
    rows, owners = rows_of(candidates, listed, plan.alpha)
    order = np.lexsort([np.array([-row.amplitude for row in rows]), ~sure[owners]])
    rows, owners = [rows[k] for k in order], [owners[k] for k in order]

    def p_values(null: NullDistribution | None) -> FloatArray:
        if null is None or not rows:
            return np.full(len(rows), np.nan)
        known = verdicts.get(null.plan.noise.text) if null in nulls.values() else None
        return by_row(rows, owners, (known or null.verdicts(model, candidates)).p_value)

    windows = dict.fromkeys(other_windows(context), None)
    choices = [*others.values(), *windows] if rows else []
    by_window: dict[int, NullDistribution | None] = {**windows}
    for choice in shown(choices, len(choices), progress, "Other choices"):
        if isinstance(choice, Choice):
            add_null(choice)
        else:
            by_window[choice] = projection_test(main, choice, tester.streams)

    noises = {noise.text: noise for noise in compare if noise.text != name}
    noises |= {text: null.plan.noise for text, null in nulls.items() if text not in noises}
    p_by_null = {text: p_values(nulls.get(text)) for text in noises}
    drawn = {"main": main, "red": nulls.get(defaults.NOISE)}
    projections = {
        role: test
        for role, null in drawn.items()
        if null and (test := projection_test(null, context.window, tester.streams, vectors))
    }
    return Analysis(
        Listing(model, rows, p_by_null[name], sure[owners], further.complete),
        float(verdicts[name].p_value.min(initial=further.p_value)),
        main,
        p_by_null,
        {window: p_values(null) for window, null in by_window.items()},
        bic_of_nulls(main, model.keeping(()), noises.values(), tester.streams),
        side.n_surrogates,
        projections,
    )
