"""One test that is fixed beforehand, and beside it what other choices would have said."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import compress
from operator import call

import numpy as np

from mcssa_framework._base.parallel import parallel_map, thread_count
from mcssa_framework._base.types import FloatArray
from mcssa_framework._components.choice import Choice
from mcssa_framework._components.protocols import Context
from mcssa_framework._engine import defaults
from mcssa_framework._engine.options import Plan
from mcssa_framework._engine.stages import Drawn
from mcssa_framework._inference.comparisons import (
    OtherTests,
    SSASpectrum,
    other_windows,
    side_test,
)
from mcssa_framework._inference.excess import further_candidates
from mcssa_framework._inference.listing import Listing, by_row
from mcssa_framework._inference.named import with_named
from mcssa_framework._inference.null_ranking import bic_of_nulls
from mcssa_framework._inference.record_model import RecordModel
from mcssa_framework._inference.significance import NullDistribution, Tester
from mcssa_framework._inference.verdict import verdict_of

_LONGEST_WINDOW = 1000


@dataclass(frozen=True)
class Analysis:
    listing: Listing
    with_weak_rows: RecordModel
    """The model with the oscillations that only a test has pointed to."""
    p_global: float
    main: NullDistribution
    p_by_null: dict[str, FloatArray]
    """By row; NaN under a null that cannot be fitted."""
    refusals: dict[str, str]
    """Why each such null cannot."""
    p_by_window: dict[int, FloatArray]
    bic: dict[str, float]
    side_surrogates: int
    """The number in the tests that cannot change the verdict."""
    projection: SSASpectrum | None
    """The SSA test at the plan's window, under the main null."""
    red_projection: SSASpectrum | None


def default_window(n: int, band: tuple[float, float]) -> int:
    """A tenth of the record; or more, to have two vectors in the band, in cycles per step."""
    needed = min(int(1 / max(band[1] - band[0], 1 / n)), n // 2)
    return min(max(n // 10, 4, needed), _LONGEST_WINDOW)


def analysed(plan: Plan, context: Context, tester: Tester, compare: Sequence[Choice]) -> Analysis:
    """Test the model's oscillations, list them, and repeat the test with other choices."""
    verdict, model = verdict_of(tester, plan, context), tester.model
    main, with_weak_rows = verdict.main, verdict.further.model
    others = OtherTests(main, replace(tester, progress=False), verdict.candidates)
    nulls = {null.plan.noise.text: null for null in (main, verdict.second) if null is not None}
    noises = {noise.text: noise for noise in compare if noise.text != plan.noise.text}
    noises |= {text: null.plan.noise for text, null in nulls.items()}

    # What stands out from red noise alone is listed too, since other tools would report it.
    pending = [text for text in noises if text not in nulls]
    if defaults.NOISE in pending:
        pending.remove(defaults.NOISE)
        if red := others.under(noises[defaults.NOISE]):
            nulls[defaults.NOISE] = red
            if not (verdict.further.candidates or context.prepare.uneven or context.named):
                excess = further_candidates(model, red, verdict.candidates, rounds=1)
                verdict, with_weak_rows = verdict.with_candidates(excess.candidates), excess.model
    judged = {text: null.judge(model, verdict.candidates) for text, null in nulls.items()}
    listed = np.any([judgement.significant for judgement in judged.values()], axis=0)
    listing = verdict.listing(listed, verdict.judgement.p_value)
    if context.named and listing.confirmed.any():
        with_weak_rows = with_named(model, list(compress(context.named, listing.confirmed)))

    def p_values(null: NullDistribution | None) -> FloatArray:
        if null is None:
            return np.full(len(listing.rows), np.nan)
        return by_row(listing.rows, listing.owners, null.judge(model, verdict.candidates).p_value)

    p_by_null = dict.fromkeys(noises, p_values(None))
    p_by_null |= {
        text: by_row(listing.rows, listing.owners, x.p_value) for text, x in judged.items()
    }
    p_by_window = dict.fromkeys(other_windows(context), p_values(None))
    fitted = {text: (null.run.x, null.run.null) for text, null in nulls.items()}
    spectra: dict[str, SSASpectrum | None] = {}

    # Each of these keeps only its few numbers, since a test's statistic holds large tables.
    def under(text: str) -> None:
        if other := others.under(noises[text]):
            p_by_null[text], fitted[text] = p_values(other), (other.run.x, other.run.null)

    def project(null: NullDistribution, windows: Sequence[int] = ()) -> None:
        drawn: Drawn | None = {} if windows else None
        spectra[null.plan.noise.text] = others.spectrum(null, drawn)
        for window in windows:
            p_by_window[window] = p_values(others.projection(null, drawn, window))

    windows = list(p_by_window) if listing.rows else []
    tests: list[Callable[[], None]] = [partial(project, main, windows)]  # The longest goes first.
    tests += [partial(under, text) for text in pending if listing.rows]
    if nulls.get(defaults.NOISE, main) is not main:
        tests.append(partial(project, nulls[defaults.NOISE]))
    others = replace(others, tester=replace(others.tester, workers=1))
    parallel_map(call, tests, thread_count(tester.workers), tester.progress, "Other choices")
    return Analysis(
        listing=listing,
        with_weak_rows=with_weak_rows,
        p_global=verdict.p_global,
        main=main,
        p_by_null=p_by_null,
        refusals={text: others.refusals[text] for text in noises if text in others.refusals},
        p_by_window=p_by_window,
        bic=bic_of_nulls(main, model.keeping(()), noises.values(), fitted, tester.streams),
        side_surrogates=side_test(plan, context)[0].n_surrogates,
        projection=spectra[plan.noise.text],
        red_projection=spectra.get(defaults.NOISE),
    )
