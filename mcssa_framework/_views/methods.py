"""The sentences that all methods paragraphs share. Each is "" where it does not apply."""

from collections.abc import Iterable, Sequence

from mcssa_framework._components.choice import UNREGISTERED
from mcssa_framework._components.registry import SHIPPED_PROVIDER
from mcssa_framework._results.joint import is_joint
from mcssa_framework._results.settings import (
    Attributes,
    is_uneven,
    recorded_description,
    recorded_plan,
    recorded_texts,
)
from mcssa_framework._views.words import (
    channels_text,
    describe_channels,
    period_text,
    removed_text,
)

REFERENCES = {
    "Allen and Smith 1996": (
        "Allen, M. R. and Smith, L. A. (1996). Monte Carlo SSA: detecting irregular oscillations "
        "in the presence of colored noise. Journal of Climate 9, 3373-3404. "
        "doi:10.1175/1520-0442(1996)009<3373:MCSDIO>2.0.CO;2"
    ),
    "Benjamini and Bogomolov 2014": (
        "Benjamini, Y. and Bogomolov, M. (2014). Selective inference on multiple families of "
        "hypotheses. Journal of the Royal Statistical Society B 76(1), 297-318. "
        "doi:10.1111/rssb.12028"
    ),
    "Besag and Clifford 1991": (
        "Besag, J. and Clifford, P. (1991). Sequential Monte Carlo p-values. Biometrika 78(2), "
        "301-304. doi:10.1093/biomet/78.2.301"
    ),
    "Benjamini and Hochberg 1995": (
        "Benjamini, Y. and Hochberg, Y. (1995). Controlling the false discovery rate: a practical "
        "and powerful approach to multiple testing. Journal of the Royal Statistical Society B "
        "57(1), 289-300. doi:10.1111/j.2517-6161.1995.tb02031.x"
    ),
    "Benjamini and Yekutieli 2001": (
        "Benjamini, Y. and Yekutieli, D. (2001). The control of the false discovery rate in "
        "multiple testing under dependency. The Annals of Statistics 29(4), 1165-1188. "
        "doi:10.1214/aos/1013699998"
    ),
    "Foreman-Mackey et al. 2017": (
        "Foreman-Mackey, D., Agol, E., Ambikasaran, S. and Angus, R. (2017). Fast and scalable "
        "Gaussian process modeling with applications to astronomical time series. The "
        "Astronomical Journal 154, 220. doi:10.3847/1538-3881/aa9332"
    ),
    "Golyandina 2023": (
        "Golyandina, N. (2023). Detection of signals by Monte Carlo singular spectrum analysis: "
        "multiple testing. Statistics and Its Interface 16(1), 147-157."
    ),
    "Torrence and Compo 1998": (
        "Torrence, C. and Compo, G. P. (1998). A practical guide to wavelet analysis. Bulletin of "
        "the American Meteorological Society 79(1), 61-78. "
        "doi:10.1175/1520-0477(1998)079<0061:APGTWA>2.0.CO;2"
    ),
    "Groth and Ghil 2015": (
        "Groth, A. and Ghil, M. (2015). Monte Carlo singular spectrum analysis (SSA) revisited: "
        "detecting oscillator clusters in multivariate datasets. Journal of Climate 28(19), "
        "7873-7893. doi:10.1175/JCLI-D-15-0100.1"
    ),
}
GAPS = "Gaps were interpolated linearly, in the surrogates as in the data."


def with_references(sentences: Iterable[str]) -> str:
    """The paragraph on one line, and after an empty one the works that it cites."""
    paragraph = " ".join(" ".join(sentences).split())
    cited = [work for citation, work in REFERENCES.items() if citation in paragraph]
    return "\n".join([paragraph, "", *cited])


def size(attrs: Attributes) -> str:
    """How many values a record has, and at which times."""
    plan, unit = recorded_plan(attrs), attrs["time_unit"]
    text = f"{channels_text(attrs)} of " if is_joint(attrs) else ""
    text += f"{attrs['n_steps']} values"
    if is_uneven(attrs):
        text += f" at their true times, usually {period_text(attrs['usual_step'], unit)} apart"
    elif unit != "samples":
        text += f" at steps of {period_text(attrs['time_step'], unit, 4)}"
    if plan.resample is not None:
        text += ", averaged from the original samples"
    if attrs.get("n_missing"):
        text += f", {attrs['n_missing']} of them missing"
    return text


def record(attrs: Attributes, subject: str = "the record") -> str:
    """The opening sentence."""
    return (
        f"We tested {subject} ({size(attrs)}) for oscillations by Monte Carlo singular spectrum "
        "analysis (Allen and Smith 1996; Golyandina 2023)."
    )


def removed(attrs: Attributes, periods: Sequence[float] | None = None) -> str:
    what = removed_text(attrs, periods)
    return f"From the data and from every surrogate we removed {what}." if what else ""


def gaps(attrs: Attributes) -> str:
    if not attrs.get("n_missing"):
        return ""
    if not is_joint(attrs):
        return GAPS
    return (
        "Any gaps that all channels shared were interpolated linearly, in the surrogates as in "
        "the data, and any others were filled with a draw of red noise, given the other values."
    )


def channels(attrs: Attributes) -> str:
    if not is_joint(attrs):
        return ""
    text, joint = (
        describe_channels(attrs),
        recorded_description(attrs, "noise", attrs["noise"]).joint,
    )
    if joint:
        return f"{text} The noise model was fitted to all of them at once."
    if joint is None or attrs["measured_apart"]:
        return text
    return (
        f"{text} They were unmixed into maximum autocorrelation factors, each with its own noise."
    )


def running_mean(attrs: Attributes) -> str:
    if (points := recorded_plan(attrs).smoothed or 1) == 1:
        return ""
    why = ", as its spectrum indicated" if "smoothed" in recorded_texts(attrs, "chosen") else ""
    return f"The record was treated as a running mean of {points} points{why}."


def component(attrs: Attributes, kind: str) -> str:
    """A phrase: what the component says it is, its name with its options, and whose it is."""
    provider, _, version = attrs[f"{kind}_provider"].partition(" ")
    notes = [f'"{attrs[kind]}"']
    if provider == UNREGISTERED:
        # What the framework's helpers make of a user's function bears the framework's version.
        own_version = version not in ("", attrs["mcssa_version"])
        notes.append(f"our own, version {version}" if own_version else "our own")
    elif provider != SHIPPED_PROVIDER:
        notes.append(f"from {provider} {version}".rstrip())
    words = recorded_description(attrs, kind, attrs[kind]).words or notes.pop(0)
    if not notes:
        return words
    opened = f"{words[:-1]}; " if words.endswith(")") else f"{words} ("
    return f"{opened}{', '.join(notes)})"


def null_hypothesis(attrs: Attributes) -> str:
    fit = recorded_description(attrs, "noise", attrs["noise"]).fit
    return f"The null hypothesis was {component(attrs, 'noise')}. {fit}".rstrip()


def software(attrs: Attributes) -> str:
    libraries = f" ({attrs['libraries']})" if "libraries" in attrs else ""
    version, seed = attrs["mcssa_version"], attrs["seed"]
    return f"We used {SHIPPED_PROVIDER} {version}{libraries} with the seed {seed}."
