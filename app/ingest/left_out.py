"""Checks that the columns which were given no role can be left out with no harm."""

import re
from collections.abc import Sequence

import polars as pl

from app.errors import some
from app.ingest import names, records
from app.ingest.block import Block
from app.ingest.cells import NUMBERS, Kind
from app.ingest.options import ImportOptions, Unclear
from app.ingest.roles import Roles, counts_up, holds_units_of_measure, is_numeric, listing
from app.ingest.table import Column, Table

_ANSWERS = re.compile("^rul$|^remaining(?:useful)?(?:life|cycles|hours|time)|^timetofailure$")
_MOST_COLUMNS_TRIED = 20
# A column that makes this many times as many rows distinct does more than mark a few corrections.
_TELLS_APART_ABOVE = 1.25


def tags_of(roles: Roles) -> list[Column]:
    if roles.table.facts["format"] != "line_protocol":
        return []
    own = (records.FIELD, records.VALUE, records.TIME, records.AGE, records.MEASUREMENT)
    return [column for column in roles.free if column.name not in own]


def require_one_series(roles: Roles, block: Block) -> None:
    """Refuse if some column tells apart readings that would be stored as one series; it may also become the signal."""
    table = roles.table
    if not block.values:
        return
    tags = tags_of(roles) + [column for column in roles.free if column.name in (records.FIELD, records.MEASUREMENT)]
    for tag in tags:
        if _gain(table, [*block.assets, *block.signals], tag) > 1:
            raise _refusal(table, block, tag)
    words = [c for c in roles.free if c.holds == "text" and c.filled == table.rows and c not in tags]
    for column in words[:_MOST_COLUMNS_TRIED]:
        _check_words(roles, block, column)
    wholes = [c for c in block.values if c.counts[Kind.WHOLE] == table.rows] if len(block.values) > 1 else []
    for column in wholes[:_MOST_COLUMNS_TRIED]:
        # Numbered machines or tags: each number comes again and again, and once at each time.
        numbers = table.sample(column).n_unique()
        if 1 < numbers <= len(table.sample(column)) / 2 and _gain(table, _places(block), column) == numbers:
            raise _refusal(table, block, column)


def _check_words(roles: Roles, block: Block, column: Column) -> None:
    table = roles.table
    if column.key.endswith(names.REMARK_ENDINGS) or _gain(table, [*block.assets, *block.signals], column) == 1:
        return
    if holds_units_of_measure(table, column):
        message = f"Column '{column.name}' gives several units for one signal; values are stored as they stand."
        table.findings.warn("mixed_units", message)
        return
    lacks_signal = not block.signals and len(block.values) == 1 and block.values[0].key in ("", *names.VALUE)
    tells_apart = _gain(table, _places(block), column) > _TELLS_APART_ABOVE
    if tells_apart and lacks_signal:
        block.signals += roles.take("signal", [column])
        table.findings.warn("signal_assumed", f"Column '{column.name}' was taken as the names of the signals.")
    elif tells_apart or lacks_signal:
        raise _refusal(table, block, column)
    elif table.sample(column).is_duplicated().any():
        message = (
            f"Column '{column.name}' ({some(table.distinct(column, 3))}) was left out. If it names assets or "
            "measuring points, give it as `asset_column` or `signal_column`."
        )
        table.findings.warn("ignored_labels", message)


def _places(block: Block) -> list[Column]:
    return [*block.assets, *block.signals, *block.times, *([block.age] if block.age else [])]


def _gain(table: Table, columns: Sequence[Column], added: Column) -> float:
    """How many times as many of the first rows are distinct with this column as without."""
    rows = pl.DataFrame([table.sample(column) for column in (*columns, added)])
    return rows.n_unique() / (rows.drop(rows.columns[-1]).n_unique() if columns else 1)


def _refusal(table: Table, block: Block, column: Column) -> Unclear:
    joined = ",".join(each.name for each in (column, *block.signals))
    return Unclear(
        "signal_column",
        f"column '{column.name}' ({some(table.distinct(column, 3))}) seems to tell apart readings that would be "
        f"stored as one series. Give signal_column={joined}, or put it in `asset_column` or `ignore_columns`.",
    )


def warn_of_columns(table: Table, options: ImportOptions, blocks: Sequence[Block]) -> None:
    left_out = [column for column in Roles(table, options).free if column.role == "ignored"]
    is_chosen = options.signals or options.value_column
    if not is_chosen and (doubtful := [column for column in left_out if _looks_like_readings(table, column)]):
        message = f"Left out, though they may hold readings: {listing(doubtful)}. `signals` names the columns to store."
        table.findings.warn("ignored_columns", message)
    values = [column for block in blocks if not block.shares_signals for column in block.values]
    if twins := [column for column in values if column.name.removeprefix(column.heading).startswith(" (")]:
        message = f"Some headings come twice, so the later columns are {listing(twins)}. `column_names` renames them."
        table.findings.warn("repeated_headings", message)
    if answers := [column for column in values if _ANSWERS.match(column.key)]:
        message = (
            f"{listing(answers)} seems to be the remaining life itself, and a model that learns from it would seem "
            "better than it is. `ignore_columns` leaves it out."
        )
        table.findings.warn("answer_among_signals", message)


def _looks_like_readings(table: Table, column: Column) -> bool:
    if column.holds == "text":
        return column.count(*NUMBERS) > 0 or all(re.match(r"\W?[0-9]", cell) for cell in table.distinct(column, 5))
    has_fractions = column.count(*NUMBERS) > column.counts[Kind.WHOLE]
    is_suspect = not column.heading or (has_fractions and column.key not in names.TIME + names.ASSET)
    return is_numeric(column) and is_suspect and not (column.key in names.ROW_NUMBER and counts_up(table, column))
