"""CSV as spreadsheets and people write it. Whatever could be read two ways is refused."""

import csv
import io
import re
import reprlib
from collections.abc import Callable, Iterable, Iterator
from itertools import islice
from typing import Final

from groundstation.documents import DocumentError

_DELIMITERS: Final = ",;\t|"
_TITLE_ROWS: Final = 20
MAX_LINES: Final = 5000

# A spreadsheet writes booleans in its own language.
_TRUE: Final = frozenset(
    ("true", "yes", "y", "x", "1", "wahr", "vrai", "verdadero", "vero", "verdadeiro", "waar")
)
_FALSE: Final = frozenset(("false", "no", "n", "0", "falsch", "faux", "falso", "onwaar"))

_PLAIN: Final = re.compile(r"[+-]?(\d+[.,]?\d*|[.,]\d+)(e[+-]?\d+)?", re.ASCII | re.IGNORECASE)
_GROUPED: Final = re.compile(
    r"([+-]?[1-9]\d{0,2})([., '\u00a0\u202f\u2019])(\d{3})(?:(?!\2)[.,](\d+))?", re.ASCII
)
_LONGEST_NUMBER: Final = 40

NumberedRow = tuple[int, list[str]]
# How much a row looks like the header: 0 if not at all.
HeaderScore = Callable[[list[str]], int]


def read_table(text: str, score: HeaderScore) -> list[NumberedRow]:
    """The header and the filled rows below it, numbered as a spreadsheet shows them. Empty if no header."""
    if text.count("\n") > MAX_LINES:
        raise DocumentError(f"the file has more than {MAX_LINES} lines")

    def best_score(delimiter: str) -> int:
        first_rows = islice(_rows(text, delimiter, strict=False), _TITLE_ROWS)
        return max((score(cells) for _, cells in first_rows), default=0)

    delimiter = max(_DELIMITERS, key=best_score)
    return from_header(_rows(text, delimiter, strict=True), score) if best_score(delimiter) else []


def from_header(rows: Iterable[NumberedRow], score: HeaderScore) -> list[NumberedRow]:
    """Leaves out a title above the header, though it may name some of the columns too."""
    table = list(rows)
    scores = [score(cells) for _, cells in table[:_TITLE_ROWS]]
    return table[scores.index(max(scores)) :] if any(scores) else []


def _rows(text: str, delimiter: str, strict: bool) -> Iterator[NumberedRow]:
    # Strict reading catches an open quote, which would swallow later rows. It allows no trailing space.
    lines = (line.rstrip(" \n") + "\n" for line in io.StringIO(text))
    number = 0
    try:
        reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=strict)
        for number, raw_cells in enumerate(reader, 1):
            cells = [cell.strip() for cell in raw_cells]
            if any(cells[1:]) or (cells and cells[0][:1] not in ("", "#")):
                yield number, cells
    except csv.Error as error:
        raise DocumentError(f"row {number + 1}: not CSV: {error}; check its quotes") from None


def parse_boolean(cell: str) -> bool:
    if cell.lower() not in _TRUE | _FALSE:
        raise ValueError(f"got {reprlib.repr(cell)}; give true or false")
    return cell.lower() in _TRUE


def parse_number(cell: str, decimal_mark: str | None) -> float:
    """`decimal_mark` is the one the file is known to use, if any. It settles only the likes of 1,250."""
    text = cell.replace("\u2212", "-")
    if grouped := _GROUPED.fullmatch(text):
        thousands, separator, units, fraction = grouped.groups()
        if fraction or separator not in ".,":
            return float(f"{thousands}{units}.{fraction or 0}")
        if separator != decimal_mark:
            raise ValueError(f"{text} could be thousands or decimals; write {thousands}{units} or {text}0")
    if len(text) > _LONGEST_NUMBER or not _PLAIN.fullmatch(text):
        raise ValueError(f"got {reprlib.repr(cell)}; give a number")
    return float(text.replace(",", "."))
