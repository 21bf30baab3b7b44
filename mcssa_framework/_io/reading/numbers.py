"""Cells to numbers: decimal marks, digit groups and missing-value marks."""

import re

import numpy as np

from mcssa_framework._base.errors import InputError
from mcssa_framework._base.types import FloatArray
from mcssa_framework._io.reading.cells import UNCALCULATED, as_value, is_mark
from mcssa_framework._io.reading.choices import Options, flag

_SPELLING = {
    point: re.compile(
        rf"[-+]?(?:(?:\d+|\d{{1,3}}(?:[{group}' ]\d{{2,3}})*[{group}' ]\d{{3}})(?:[{point}]\d*)?"
        rf"|[{point}]\d+)(?:[ed][-+]?\d+)?|[-+]?inf(?:inity)?",
        re.IGNORECASE,
    )
    for point, group in (".,", ",.")
}
_CLEAN = {
    point: str.maketrans({group: "", "'": "", " ": "", point: ".", "d": "e", "D": "e"})
    for point, group in (".,", ",.")
}
_LEADING_ZERO_GROUP = re.compile(r"[-+]?0[.,]")
_AFFIXED = re.compile(r"([^\d\s,.+<>≤≥(-]{0,4}) ?([-+(]?[\d.,]+\)?) ?(?!-)([^\d\s,]{0,12})")
_SAYS_MISSING = re.compile(r"missing|fill.?value|no.?data|undef", re.IGNORECASE)


def to_numbers(cells: list[str], lines: list[int], separator: str, options: Options) -> FloatArray:
    """Read cells as numbers, with NaN for empty cells and marks that are not numbers."""
    refuse_uncalculated(cells, lines)
    if not options.missing and all(len(cell) < 16 and cell.isdecimal() for cell in cells):
        return np.array([float(cell) for cell in cells])  # Parts of dates, mostly.
    named = {mark.casefold() for mark in options.missing}
    at = [i for i, cell in enumerate(cells) if not (is_mark(cell) or cell.casefold() in named)]
    found = {}
    for i in at:
        if (value := as_value(cells[i])) is None:
            raise InputError(
                f"Line {lines[i]}: {cells[i][:80]!r} is not a number. "
                + _remedy(cells[i], cells, options)
            )
        found[i] = value
    point = options.decimal or _decimal_mark([value.number for value in found.values()], separator)
    values = np.full(len(cells), np.nan)
    for i, value in found.items():
        if not _is_spelled(value.number, point):
            other = ".,".replace(point, "")
            remedy = "Correct it."
            if all(_is_spelled(each.number, other) for each in found.values()):
                remedy = f"If it is {other!r}, give {flag('decimal', other)}."
            raise InputError(
                f"Line {lines[i]}: {cells[i]!r} is not a number if the decimal mark "
                f"({flag('decimal')}) is {point!r}. {remedy}"
            )
        values[i] = float(value.number.translate(_CLEAN[point]))
    if negated := [i for i, value in found.items() if value.negated]:
        # Beside ordinary negatives, brackets are more likely to mean "estimated".
        signed = [i for i in np.flatnonzero(values < 0) if _nines(values[i]) < 2]
        if signed:
            sign = "()" if cells[negated[0]].startswith("(") else "-"
            raise InputError(
                f"Line {lines[negated[0]]}: {cells[negated[0]]!r} may or may not be negative, "
                f"since line {lines[signed[0]]} has {cells[signed[0]]!r}. If it is, write it with "
                f"a leading minus; if {sign!r} is only a flag, give {_flags({sign}, options)}."
            )
        values[negated] = 0 - values[negated]
    return values


def refuse_uncalculated(cells: list[str], lines: list[int]) -> None:
    """Raise `InputError` if a cell is a formula with no stored value."""
    if count := cells.count(UNCALCULATED):
        raise InputError(
            f"{count} cell(s) hold a formula with no stored value, the first in row "
            f"{lines[cells.index(UNCALCULATED)]}. Open the workbook in a spreadsheet program, "
            "recalculate it and save it."
        )


def _remedy(cell: str, column: list[str], options: Options) -> str:
    """What to do about a cell that is no number. One that may stand for a number is no gap."""
    if set(cell) == {"#"}:
        return "It hides a number too wide for its column. Widen the column and save again."
    if not any(map(str.isnumeric, cell)):
        return f"If it marks a missing value, give {flag('missing', cell[:80])}."
    if _affixes(cell):
        every = {affix for other in column if not as_value(other) for affix in _affixes(other)}
        return f"If the text beside the number can be ignored, give {_flags(every, options)}."
    return "Write the number that it stands for, or empty the cell."


def _flags(more: set[str], options: Options) -> str:
    return flag("flags", ",".join([*options.flags, *sorted(more)[:20]]))


def _affixes(cell: str) -> list[str]:
    """The text before and after a number, unless it is of a kind that changes the number."""
    match = _AFFIXED.fullmatch(cell[:80])
    return [part for part in (match[1], match[3]) if part] if match and as_value(match[2]) else []


def _is_spelled(text: str, point: str) -> bool:
    zero = _LEADING_ZERO_GROUP.match(text)
    return _SPELLING[point].fullmatch(text) is not None and not (zero and zero[0][-1] != point)


def _decimal_mark(texts: list[str], separator: str) -> str:
    commas = any("," in text for text in texts)
    # Points are decimal, unless the likes of 987 stand among the likes of 1.234.
    hundreds = any(re.fullmatch(r"-?(?!999)\d{3}", text) for text in texts)
    if not commas and separator != ";" and not hundreds:
        return "."
    with_point, with_comma = (sum(_is_spelled(text, mark) for text in texts) for mark in ".,")
    if with_point != with_comma:
        return "." if with_point > with_comma else ","
    marked = [text for text in texts if ("," in text or "." in text) and _is_spelled(text, ".")]
    # Every such cell reads both ways, like 1,234. Semicolons go with decimal commas.
    if not marked or (separator == ";" and commas and len(marked) == len(texts)):
        return "," if marked else "."
    raise InputError(
        f"{marked[0]!r} could have a decimal mark or a thousands separator. Give "
        f"{flag('decimal', '.')} or {flag('decimal', ',')}."
    )


def mask_marks(values: FloatArray, notes: list[str], options: Options) -> list[str]:
    """Set the numbers that stand for "missing" to NaN, in place, and list them."""
    automatic = "none" not in options.missing
    marks = named_marks(options) + (_declared(notes) if automatic else [])
    found = [mark for mark in dict.fromkeys(marks) if _mask(values, mark)]
    if automatic:
        found += [mark for mark in _evident(values) if _mask(values, mark)]
    return [f"{mark:.7g}" for mark in found]


def named_marks(options: Options) -> list[float]:
    """The marks given by the user that are numbers."""
    return [number for mark in options.missing if (number := as_number(mark)) is not None]


def as_number(text: str) -> float | None:
    """The value of a mark that is a number."""
    try:
        return float(text.replace(",", "."))
    except ValueError:
        return None


def _mask(values: FloatArray, mark: float) -> bool:
    # A mark that was stored in single precision comes back slightly off.
    with np.errstate(over="ignore"):
        hits = (values == mark) | (values == float(np.float32(mark)))
    values[hits] = np.nan
    return bool(hits.any())


def _nines(value: float) -> int:
    """How many nines `value` is written with; 0 if it has any other digit."""
    digits = f"{abs(value):.7g}".replace(".", "")
    return len(digits) if set(digits) == {"9"} else 0


def _declared(notes: list[str]) -> list[float]:
    """Marks that the file announces, in words or on a line of their own."""
    marks = []
    for note in notes:
        alone = as_number(note.strip(' \t,;|"'))
        if alone is not None and alone < 0:
            marks.append(alone)
        elif _SAYS_MISSING.search(note):
            numbers = map(as_number, re.findall(r"-?(?<!\d)\d+(?:[.,]\d+)?(?![\d%])", note))
            marks += [n for n in numbers if n and _nines(n) > (1 if n < 0 else 2)]
    return marks


def _evident(values: FloatArray) -> list[float]:
    """Marks that show by their digits and their distance from the data. Raises if in doubt."""
    distinct, counts = np.unique(values[np.isfinite(values)], return_counts=True)
    nines = np.array([_nines(value) for value in distinct], dtype=int)
    huge = np.abs(distinct) >= 1e20
    suspect = (nines > 1) | (huge if huge.sum() <= 2 else False)
    # The famous marks: -99.9, -99.99, -999, -9999 and so on.
    famous = suspect & (huge | ((nines > 2) & (distinct < -99)))
    if suspect.all():
        return [float(value) for value in distinct[famous]]
    for end in (0, -1):
        rest = distinct[~suspect]
        if len(rest) > 8:  # Any far-off value that repeats may be a mark, such as -888.
            others, at = np.delete(rest, end), distinct == rest[end]
            far = np.abs(others - rest[end]).min() > 5 * np.ptp(others)
            repdigit = re.fullmatch(r"-?(\d)\1\1+", f"{rest[end]:g}".replace(".", ""))
            suspect |= at & far & ((counts > 1) | bool(repdigit))
    # So may the one negative number, such as -1, among amounts.
    lone = len(distinct) > 8 and distinct[0] < 0 <= distinct[1] and distinct[0] % 1 == 0
    lone = lone and counts[0] > 2 * counts[2] and not suspect[0]
    suspect[0] |= lone
    low, high = distinct[~suspect][[0, -1]]
    marks = []
    for i in np.flatnonzero(suspect):
        value, spread = float(distinct[i]), high - low
        distance = max(low - value, value - high)
        if famous[i]:
            certain, doubtful = distance > spread or value < 0 <= low, True
        else:
            certain = nines[i] > 2 and distance > 5 * spread > 0
            frequent = counts[i] > 2 * counts[~suspect].max() + 2 and (distance > 0 or value < 0)
            doubtful = distance > spread / 2 or frequent or (lone and i == 0)
        if certain:
            marks.append(value)
        elif doubtful:
            shown = int(value) if value.is_integer() else float(f"{value:.7g}")
            raise InputError(
                f"The value {shown} occurs {counts[i]} time(s) and may mark missing data; the "
                f"others run from {low:g} to {high:g}. If it does, give {flag('missing', shown)}; "
                f"if it is a real value, {flag('missing', 'none')}."
            )
    return marks
