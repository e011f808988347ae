"""Finds the headings among the first rows of a table."""

import re
import statistics
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from app.ingest import names
from app.ingest.cells import DATES, NUMBERS, Kind, Line, kinds_by_line
from app.ingest.options import Unclear

COMMENT = re.compile(r"^\s*(?:#|//|%|```)+\s*")
# A row as a word, one letter a cell: blank, words, number or time.
_LETTERS = np.array(
    [" " if k == Kind.BLANK else "n" if k in NUMBERS else "t" if k in (*DATES, Kind.CLOCK) else "w" for k in Kind]
)


@dataclass(frozen=True)
class Header:
    headings: Sequence[str]
    row: int | None = None
    # The first row that may hold data.
    body_row: int = 1
    # The row above, which may name groups of columns, and the row below, which may give their units.
    titles: Sequence[str] = ()
    units: Sequence[str] = ()
    # Every row above the data.
    preamble: Sequence[Line] = field(default_factory=list)
    # A column that holds a time or a number in the rows of data.
    anchor: int = 0


def shapes_of(lines: Sequence[Sequence[str]]) -> list[str]:
    return ["".join(_LETTERS[kinds]).rstrip() for kinds in kinds_by_line(lines)]


def has_data(shape: str) -> bool:
    return "n" in shape or "t" in shape


def find_header(head: Sequence[Line], given_row: int | None) -> Header:
    """The data begin where rows first look like those further down; the headings are the best row above."""
    lines = [line for line in head if any(cell.strip() for cell in line.cells)]
    shapes = shapes_of([line.cells for line in lines])
    first_data = _first_data(lines, shapes)
    usual = shapes[first_data] if first_data < len(lines) else ""
    anchor = usual.find("t") if "t" in usual else max(usual.find("n"), 0)
    if given_row is None:
        place = _likeliest(lines[:first_data], shapes, usual)
    else:
        place = next((place for place, line in enumerate(lines) if line.row == given_row), None)
        if place is None and given_row:
            raise Unclear("header_row", f"row {given_row} is empty; give the row of headings, or 0 for none")

    body = 0 if place is None else place + 1
    while body < first_data and not has_data(shapes[body]) and not _is_spoiled(lines[body]):
        body += 1
    if not usual and place is not None:
        body = place + 1
    body_row = lines[body - 1].row + 1 if body else 1
    if place is None:
        widths = Counter(len(line.cells) for line in lines[body:]).most_common(1)
        width = widths[0][0] if widths else 1
        return Header([""] * width, None, body_row, preamble=lines[:body], anchor=min(anchor, width - 1))
    first, *others = (cell.strip() for cell in lines[place].cells)
    return Header(
        headings=[COMMENT.sub("", first) if first[:1] in "#/" else first, *others],
        row=lines[place].row,
        body_row=body_row,
        titles=lines[place - 1].cells if place else (),
        units=lines[place + 1].cells if body > place + 1 else (),
        preamble=lines[:body],
        anchor=min(anchor, len(others)),
    )


def _first_data(lines: Sequence[Line], shapes: Sequence[str]) -> int:
    """A row such as "Exported,2025-03-04" has a time too, but stands above the headings and has another shape."""
    last_width = _filled(shapes[-1]) if shapes else 0
    wordy = (place for place, shape in enumerate(shapes) if not has_data(shape) and _filled(shape) >= last_width)
    headed = next((place for place in wordy if _names_a_place(lines[place])), None)
    with_data = [place for place, shape in enumerate(shapes) if has_data(shape)]
    if headed is not None and with_data and with_data[-1] > headed:
        return next(place for place in with_data if place > headed)
    later = [shapes[place] for place in with_data[len(with_data) // 2 :]]
    if not later:
        return len(lines)
    enough = statistics.median_high(map(_filled, later))
    usual = {_outline(shape) for shape in later if _filled(shape) >= enough}
    return next(place for place in with_data if _outline(shapes[place]) in usual)


def _outline(shape: str) -> str:
    """Beside a time, it matters little whether a cell is a word or a number: ids and values come as both."""
    return shape.replace("w", "n") if "t" in shape and _filled(shape) > 2 else shape


def _is_spoiled(line: Line) -> bool:
    """Whether a row below the headings, with no time and no number, is bad data rather than units or remarks."""
    cells = [cell for cell in line.cells if not names.is_unit_of_measure(cell)]
    has_digits = any(re.match(r"\s*[0-9]{2}", cell) for cell in cells)
    return not COMMENT.match(line.cells[0]) and (has_digits or Kind.NO_VALUE in kinds_by_line([cells])[0])


def _likeliest(above: Sequence[Line], shapes: Sequence[str], usual: str) -> int | None:
    """Of equals, the one nearest to the data; or the first, in a file that seems to have none."""
    ranks = {place: rank for place, line in enumerate(above) if (rank := _rank(line, shapes[place], usual))}
    return max(ranks, key=lambda place: (ranks[place], place if usual else -place), default=None)


def _rank(line: Line, shape: str, usual: str) -> tuple[bool, bool, int] | None:
    """How much a row looks like headings; None if it cannot be them."""
    names_a_place = _names_a_place(line)
    covered = sum(own != " " and below != " " for own, below in zip(shape, usual or shape, strict=False))
    # Headings may be numbers, as the ids of units are, but then stand beside a word such as "hours".
    if "t" in shape or ("n" in shape and not names_a_place) or 2 * covered < _filled(usual):
        return None
    if COMMENT.match(line.cells[0]) and len(line.cells) < len(usual):
        return None
    units = sum(map(names.is_unit_of_measure, line.cells))
    return names_a_place and len(line.cells) >= len(usual), 2 * units < _filled(shape), covered


def _names_a_place(line: Line) -> bool:
    return any(names.key_of(cell) in names.PLACES and not names.is_bracketed(cell) for cell in line.cells)


def _filled(shape: str) -> int:
    return len(shape) - shape.count(" ")
