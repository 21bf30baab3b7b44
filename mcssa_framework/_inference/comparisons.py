"""What other choices would have said: other nulls, and the SSA projection at any window."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from itertools import compress
from typing import NamedTuple

from mcssa_framework._base.errors import InputError
from mcssa_framework._base.types import FloatArray
from mcssa_framework._components.capabilities import NoiseCapabilities
from mcssa_framework._components.choice import Choice, choose
from mcssa_framework._components.declarations import declared
from mcssa_framework._components.protocols import Context
from mcssa_framework._engine import defaults
from mcssa_framework._engine.options import Plan
from mcssa_framework._engine.stages import Drawn, run_once
from mcssa_framework._inference.candidates import Candidate
from mcssa_framework._inference.record_model import LONG_RECORD
from mcssa_framework._inference.significance import NullDistribution, Tester, fewer_surrogates
from mcssa_framework._numerics.ranks import surrogates_needed

_SIDE_SURROGATES = 199
_MOST_KEPT = 2**23  # Values of surrogates.
_LONG_WINDOW = 500  # From here on, a window three times as long would be slow.


def side_test(plan: Plan, context: Context) -> tuple[Plan, Context]:
    """A test that cannot change the verdict has fewer surrogates, above all in a long record."""
    usual = _SIDE_SURROGATES if context.prepare.span <= LONG_RECORD else 0
    return fewer_surrogates(plan, context, max(usual, 4 * surrogates_needed(plan.alpha) + 3))


def other_windows(context: Context) -> list[int]:
    if context.prepare.uneven:  # A window needs a grid.
        return []
    window = context.window
    third = 3 * window if window < _LONG_WINDOW else window // 4
    return sorted({w for w in (window // 2, 2 * window, third) if 2 <= w <= context.n // 2})


class SSASpectrum(NamedTuple):
    """The variance along each vector: the record's own, a null's mean, and that null's bound."""

    record: FloatArray
    mean: FloatArray
    bound: FloatArray


@dataclass(frozen=True)
class OtherTests:
    """Tests that each differ from the `main` test in one choice. One that cannot be run is None."""

    main: NullDistribution
    tester: Tester
    candidates: Sequence[Candidate]
    refusals: dict[str, str] = field(default_factory=dict)
    """Why each null that was tried in vain cannot be fitted to this record."""

    def under(self, noise: Choice) -> NullDistribution | None:
        """The main test under another null."""
        plan, context = side_test(replace(self.main.plan, noise=noise), self.main.context)
        can_peak = declared(noise.component, NoiseCapabilities).can_peak
        is_real = self.main.judge(self.tester.model, self.candidates).significant
        may_be_noise = list(compress(self.candidates, can_peak | ~is_real))
        try:
            return self.tester.null_distribution(plan, context, may_be_noise, self.main.run.vectors)
        except InputError as error:
            self.refusals[noise.text] = str(error)
            return None

    def spectrum(self, null: NullDistribution, drawn: Drawn | None) -> SSASpectrum | None:
        """From the `projection` at the null's own window."""
        if (test := self.projection(null, drawn)) is None:
            return None
        model, run = self.tester.model, test.run
        whole = model.prepare(model.keeping(range(len(model.estimates.frequency))))
        return SSASpectrum(
            run.measure(whole[None])[0], run.null_mean, run.spread(run.decision.upper)
        )

    def projection(
        self, null: NullDistribution, drawn: Drawn | None, window: int | None = None
    ) -> NullDistribution | None:
        """The statistic of `detect` under the same fitted noise; by default at its window.

        `drawn` keeps the null's surrogates for other windows.
        """
        (plan, context), run = side_test(null.plan, null.context), null.run
        name = defaults.STATISTIC if run.x.ndim == 1 else defaults.JOINT_STATISTIC
        vectors, window = (None, window) if window else (run.vectors, null.context.window)
        plan = replace(plan, statistic=choose("statistic", name), window=window)
        context = replace(context, window=window, equal_width=False, searched=None)
        streams = self.tester.streams
        kept = drawn if plan.n_surrogates * run.x.size <= _MOST_KEPT else None
        with suppress(InputError):  # No vector in the band.
            again = run_once(
                plan, run.x, context, streams, vectors=vectors, null=run.null, drawn=kept
            )
            return NullDistribution(plan, context, again)
        return None
