"""CSV that a spreadsheet cannot take for formulas."""

import re
from collections.abc import Iterable, Iterator, Sequence
from datetime import UTC, datetime

# A spreadsheet set to another list separator starts a cell after a semicolon or a tab too, quotes or not.
_FORMULA = re.compile(r"""(^|[;\t\r\n])(?=[\s"']*[-=+@\uff0d\uff1d\uff0b\uff20])""")
_NEEDS_QUOTES = re.compile(r'[,;"\t\r\n]|^\s|\s$')
_GUARD = re.compile(r"""(^|[;\t\r\n])'(?=[\s"']*[-=+@\uff0d\uff1d\uff0b\uff20])""")


def csv_lines(header: Sequence[str], rows: Iterable[Sequence[object]]) -> Iterator[str]:
    """RFC 4180 lines. Text that could start a formula gets an apostrophe before it; numbers stay numbers."""
    yield _line(header)
    yield from map(_line, rows)


def unguarded(text: str) -> str:
    """The text as it was before `csv_lines` wrote it."""
    return _GUARD.sub(r"\1", text)


def _line(row: Sequence[object]) -> str:
    return ",".join(map(_cell, row)) + "\r\n"


def _cell(value: object) -> str:
    if value is None:
        return ""
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, int | float):
        return str(value)
    if isinstance(value, datetime):
        return value.astimezone(UTC).isoformat().replace("+00:00", "Z")
    text = _FORMULA.sub(r"\1'", str(value))
    return '"' + text.replace('"', '""') + '"' if _NEEDS_QUOTES.search(text) else text
