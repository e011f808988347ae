"""Finds tables that stand side by side, each with its own times, as historians' add-ins write them."""

import re
from collections.abc import Sequence
from itertools import pairwise

from app.ingest import names
from app.ingest.options import ImportOptions, Unclear
from app.ingest.roles import Roles, find_all, is_numeric, is_time, listing, may_be_numeric
from app.ingest.table import Column, Table

_TIME_WORD = re.compile("time|zeit|stamp")


def side_by_side(table: Table, options: ImportOptions) -> tuple[list[Sequence[Column]], Sequence[Column]]:
    """The columns of each block, and those before them all; no blocks if it is one table."""
    columns, starts = table.columns, _starts(table, options)
    spans = [columns[a:b] for a, b in pairwise([*(start.place for start in starts), len(columns)])]
    if len(spans) < 2 or not all(any(map(may_be_numeric, span[1:])) for span in spans):
        return [], []
    has_gaps = all(any(not column.filled and not column.heading for column in span) for span in spans[:-1])
    if not (has_gaps or options.time_column or options.age_column or _are_alike(starts)):
        if starts[0].holds != "times":
            return [], []
        raise Unclear(
            "time_column",
            f"{listing(starts)} each hold times and have numbers after them. Name the one that places the rows; "
            "or all of them, separated by commas, if each begins a table of its own.",
        )
    # The columns before the first time belong to its block if every block has them, as in tag, time, value.
    lead = starts[0].place
    before = [[column.key for column in columns[start.place - lead : start.place]] for start in starts]
    if all(keys == before[0] for keys in before) and all(len(span) > lead + 1 for span in spans[:-1]):
        return [columns[a:b] for a, b in pairwise([*(start.place - lead for start in starts), len(columns)])], []
    if any(is_numeric(column) and column.key not in names.ASSET + names.ROW_NUMBER for column in columns[:lead]):
        raise Unclear("time_column", f"{listing(starts)} each hold times; name the one that places the rows")
    return list(spans), columns[:lead]


def _starts(table: Table, options: ImportOptions) -> list[Column]:
    for parameter, wanted in (("time_column", options.time_column), ("age_column", options.age_column)):
        if wanted:
            return sorted(find_all(table, parameter, [wanted]), key=lambda column: column.place)
    free = Roles(table, options).free
    times = [column for column in free if is_time(table, column)]
    return times or [column for column in free if column.key in names.AGE and is_numeric(column)]


def _are_alike(starts: Sequence[Column]) -> bool:
    """Headings such as Time, Time 2; or Flow time, Level time."""
    is_one_word = len({re.sub("[0-9]", "", start.key) for start in starts}) == 1
    return is_one_word or all(_TIME_WORD.search(start.key) and start.key not in names.TIME for start in starts)
