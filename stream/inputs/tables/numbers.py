"""Numbers as people write them: decimal commas, thousands marks, compass points, minutes."""

import re
import unicodedata
from collections import Counter
from collections.abc import Iterable

from twin.units import Floats

_MINUS = str.maketrans("\u2212\u2013\u2010\u2011\u2019", "----'")
_NUMBER = re.compile(
    r"([-+]?) ?((?:\d|[.,](?=\d))(?:[\d.,]|[ '](?=\d{3}(?!\d)))*+)([eE][-+]?\d{1,3})?(-?) *(.*)"
)
_EITHER_MARK = r"[-+(]?[1-9]\d{0,2}([.,])\d{3}(?![\d.,eE])"
EITHER_MARK = re.compile(r"^\s*" + _EITHER_MARK, re.MULTILINE)  # 1,234 is two numbers
_GROUPED = {
    ".": re.compile(r"(?:\d*|[1-9]\d{0,2}(?:,\d\d\d?)*,\d{3})(?:\.\d*)?"),
    ",": re.compile(r"(?:\d*|[1-9]\d{0,2}(?:\.\d{3})+)(?:,\d*)?"),
}
_POINTS = "N NNE NE ENE E ESE SE SSE S SSW SW WSW W WNW NW NNW"
COMPASS = {point: 22.5 * index for index, point in enumerate(_POINTS.split())}
_PART = r"(\d+(?:[.,]\d+)?)"
_GAP = r"[^\dA-Z.,]+"
_SPELT_OUT = re.compile(r"(?<=[NS])O[RU]TH|(?<=[EW])[AE]ST|(?:DEG|MIN|SEC)[A-Z]*")
_ANGLE = re.compile(
    rf"([NSEW]?) *([-+]?){_PART}(?:{_GAP}{_PART}(?:{_GAP}{_PART})?)?[^\dA-Z,-]*([NSEW]?)"
)


def tidy(cell: str) -> str:
    """A cell without outer spaces, and with its digits and signs in their ASCII forms."""
    cell = cell.strip()
    if cell.isascii():
        return cell
    return unicodedata.normalize("NFKC", cell.replace("\xba", "°")).translate(_MINUS)


def _marks(digits: str) -> list[str]:
    """The decimal marks with which `digits` is a well-formed number."""
    return [mark for mark, pattern in _GROUPED.items() if pattern.fullmatch(digits)]


def decimal_mark(cells: Iterable[str], enough: int = 200) -> str | None:
    """Whether a column's decimal mark is "." or ",", by a vote of its unambiguous cells.

    None if no cell shows it.
    """
    votes: Counter[str] = Counter()
    for cell in cells:
        if ("." in cell or "," in cell) and (found := _NUMBER.fullmatch(tidy(cell))):
            marks = _marks(re.sub("[ ']", "", found[2]))
            if len(marks) == 1 and not re.search(r"\d\d", found[5]):
                votes[marks[0]] += 1
                if votes.total() >= enough:
                    break
    return votes.most_common(1)[0][0] if votes else None


def number(text: str, decimal: str | None) -> tuple[float, str]:
    """Parses the number that starts `text`, and returns it with the rest of the text.

    `decimal` settles a number like 1,234. With None, its one mark is the decimal mark.
    """
    if text.startswith("(") and text.endswith(")"):
        text = "-" + text[1:-1]
    found = _NUMBER.fullmatch(text)
    if not found or (found[1] and found[4]):
        raise ValueError(text)
    sign, digits, exponent, trailing_sign, rest = found.groups("")
    digits = digits.replace(" ", "").replace("'", "")
    marks = _marks(digits)
    if not marks:
        raise ValueError(text)
    mark = marks[0]
    if len(marks) > 1:
        mark = decimal if decimal and not exponent else "," if "," in digits else "."
    plain = digits.replace("," if mark == "." else ".", "").replace(",", ".")
    return float(sign + trailing_sign + plain + exponent), rest


def is_plain(text: str) -> bool:
    """Whether `text` is a bare number, with no letter or unit."""
    return bool(re.fullmatch(r"[-+]?\d+([.,]\d+)?([eE][-+]?\d+)?|\([\d.,]+\)|[\d.,]+-", text))


def hours(text: str) -> float:
    """The hours in a duration like 23:30. Raises ValueError."""
    found = re.fullmatch(r"(\d+):([0-5]\d)(?::([0-5]\d))?", text)
    if not found:
        raise ValueError(text)
    return int(found[1]) + int(found[2]) / 60 + int(found[3] or 0) / 3600


def coordinate(text: str, hemispheres: str, form: str | None) -> float:
    """Degrees from 48.5, 48.5 N, 48°30.0'N, N 48 30 00 or 4830.00N. `hemispheres` is NS or EW.

    `form` is "ddmm" where 4830.0 has no hemisphere, and "deg.min" where 48.30 means 48°30'.
    """
    found = _ANGLE.fullmatch(_SPELT_OUT.sub("", text.upper()))
    if not found:
        raise ValueError(text)
    before, sign, whole, minutes_text, seconds_text, after = found.groups("")
    letter = before + after
    degrees, minutes, seconds = (
        float(part.replace(",", ".") or 0) for part in (whole, minutes_text, seconds_text)
    )
    if minutes_text:
        if degrees % 1:
            raise ValueError(text)
    elif form == "deg.min":
        degrees, minutes = degrees // 1, round(degrees % 1 * 100, 9)
    elif form == "ddmm" or (letter and re.match(r"\d{4}", whole)):
        degrees, minutes = divmod(degrees, 100)
    # Loggers round 59.6 minutes up to 60 and carry nothing.
    if max(minutes, seconds) > 60 or letter not in ("", *hemispheres):
        raise ValueError(text)
    if sign == "-" and letter == hemispheres[0]:
        raise ValueError(text)
    size = round(degrees + minutes / 60 + seconds / 3600, 9)
    return -size if sign == "-" or letter == hemispheres[1] else size


def counts_in_minutes(degrees: Floats) -> bool:
    """Whether positions are degrees.minutes: they jump from x.59 to the next whole degree."""
    size = abs(degrees[degrees == degrees])
    fraction, steps = size % 1, abs(size[1:] - size[:-1])
    creeps = ((steps > 0) & (steps < 0.05)).sum() >= 20
    return bool(creeps and fraction.max() < 0.605 and ((steps > 0.39) & (steps < 0.45)).any())
