"""The variants of the test in Golyandina (2023)."""

import re
from typing import Any

from mcssa_framework._base.errors import InputError
from mcssa_framework._components.text import write

_CODE = re.compile(r"([MSB])([TE])([12])(EST)?")
_CORRECTIONS = {"M": "max", "S": "none", "B": "bonferroni"}


def paper(code: str, *, phi: float | None = None, delta: float | None = None) -> dict[str, Any]:
    """Return the options of `detect` for one of the paper's tests, to the letter.

    These use the quantile rule, remove no mean and plug in plain maximum-likelihood estimates, so
    they can be liberal or conservative. For new work, keep the defaults of `detect`.

    Parameters
    ----------
    code : str
        ``{M,S,B}{T,E}{1,2}[est]``: the Multiple, Single or Bonferroni test; the Theoretical or
        Empirical basis; one or two tails; and "est" if the noise is estimated.
    phi, delta : float, optional
        The known red noise. Required unless the code ends in "est".

    Examples
    --------
    >>> paper("MT1", phi=0.7, delta=1)["noise"]
    'ar1:phi=0.7,delta=1'
    """
    match = _CODE.fullmatch(str(code).upper())
    if not match:
        raise InputError(
            f"code must have the form {{M,S,B}}{{T,E}}{{1,2}}[est], such as 'MT1est', not {code!r}."
        )
    rule, basis, tails, estimated = match.groups()
    if estimated and (phi is not None or delta is not None):
        raise InputError(f"{code} estimates the noise. Leave out phi and delta, or drop the 'est'.")
    if not estimated and (phi is None or delta is None):
        raise InputError(f"{code} has known noise. Give both phi and delta, or use '{code}est'.")
    noise = {"fit": "ml", "matched": False} if estimated else {"phi": phi, "delta": delta}
    return {
        "noise": write("ar1", noise),
        "basis": "theoretical" if basis == "T" else "empirical",
        "correction": f"{_CORRECTIONS[rule]}:rule=quantile",
        "alternative": "greater" if tails == "1" else "two-sided",
        "detrend": None,
    }
