"""Life events from a table: one a row, or with a column of dates for each kind."""

import re
from collections.abc import Iterator
from datetime import datetime
from typing import NamedTuple

import numpy as np

from app.errors import TooLarge
from app.ingest import names
from app.ingest.cells import ROW
from app.ingest.findings import quoted
from app.ingest.options import MAX_TABLE_ROWS, EventImportOptions
from app.ingest.placing import Placed, Placer
from app.ingest.roles import Roles, age_column, asset_columns, is_time, time_columns
from app.ingest.spool import moment_at
from app.ingest.states import STATES, State, meanings, state_column, word_of, words_of
from app.ingest.table import Column, Table

_KINDS: tuple[State, ...] = ("installed", "failed", "replaced")
_DATE_WORDS = re.compile("^(?:date|time)(?:of)?|(?:date|time|at|on)$")


class EventRow(NamedTuple):
    asset_id: str
    kind: str
    time: datetime | None
    age: float | None


class _Kinds(NamedTuple):
    """One kind for all rows, or a column and the meaning of its words."""

    fixed: State | None
    column: Column | None = None
    words: dict[str, State] | None = None


def read_events(table: Table, options: EventImportOptions) -> list[EventRow]:
    if table.rows > MAX_TABLE_ROWS:
        raise TooLarge(f"file: more than {MAX_TABLE_ROWS:,} rows of events; send it in parts")
    if not table.rows:
        table.findings.warn("no_rows", "The file has headings, but no rows of data.")
        return []
    roles = Roles(table, options)
    assets = roles.given("asset", "asset_column", options.asset_column)
    parts = roles.given("part", "part_column", options.part_column)
    time = roles.given_one("time", "time_column", options.time_column)
    age = roles.given_one("age", "age_column", options.age_column)
    stated = roles.given_one("kind", "kind_column", options.kind_column)

    assets = assets or asset_columns(roles, options, repeats=False)
    parts = parts or roles.take("part", [roles.likeliest(names.PART, lambda column: column.filled)])
    if not (assets or parts or options.asset_id):
        question = "the file does not say which asset; give `asset_column`, or `asset_id` if it is all about one."
        raise roles.missing("asset_column", question)
    dated = {} if time else _dated_kinds(roles)
    if len(dated) > 1:
        roles.take("time", dated)
        ending = _kinds(roles, options, stated, parts, None) if stated or state_column(roles) else None
        sources = [
            ([column], None, ending if ending and kind == "replaced" else _Kinds(kind))
            for column, kind in dated.items()
        ]
    else:
        times = time_columns(roles, time, is_needed=age is None)
        age = age or age_column(roles, has_time=bool(times))
        if not times and not age:
            raise roles.missing("time_column", "the file does not say when; give `time_column` or `age_column`.")
        sources = [(times, age, _kinds(roles, options, stated, parts, next(iter(dated.values()), None)))]  # type: ignore[list-item]

    found: list[EventRow] = []
    for times, ages, kinds in sources:
        placer = Placer(table, options, [*assets, *parts], times, ages)
        for placed in (*(each for chunk in table.chunks() for each in placer.place(chunk)), *placer.finish()):
            found += _events(table, placed, kinds, may_be_blank=len(sources) > 1)
    return found


def _dated_kinds(roles: Roles) -> dict[Column, State]:
    """Columns such as Install date and Failed on."""
    headed = {column: STATES.get(_DATE_WORDS.sub("", column.key)) for column in roles.free}
    return {
        column: kind
        for column, kind in headed.items()
        if kind and kind in _KINDS and is_time(roles.table, column) and not column.key.startswith(("event", "start"))
    }


def _kinds(
    roles: Roles, options: EventImportOptions, stated: Column | None, parts: list[Column], by_heading: State | None
) -> _Kinds:
    """May add to `parts`."""
    table = roles.table
    column = stated or state_column(roles)
    own: dict[str, State] = {
        word: kind
        for kind, listed in zip(
            _KINDS, (options.installed_words, options.failed_words, options.replaced_words), strict=True
        )
        for word in words_of(listed)
    }
    is_unworded = column and column.holds == "text" and not _has_words(table, column) and not own
    if column and not stated and is_unworded and column.key == "failure":
        if not parts:
            parts += roles.take("part", [column])
            message = (
                f"Column '{column.name}' was taken as the part that failed. If it is the cause instead, "
                "give kind=failed and put it in `ignore_columns`."
            )
            table.findings.warn("part_assumed", message)
        return _Kinds(options.kind or "failed")
    if options.kind or (by_heading and (column is None or is_unworded)):
        return _Kinds(options.kind or by_heading)
    if column is None or is_unworded:
        question = (
            "the file does not say what happened. Give kind=installed, failed or replaced if it is all of one kind; "
            "else `kind_column`, with `failed_words` and `replaced_words` for words of your own."
        )
        raise roles.missing("kind", question)
    roles.take("kind", [column])
    return _Kinds(None, column, STATES | own if own else meanings(table, column))


def _has_words(table: Table, column: Column) -> bool:
    return any(word_of(cell) in (*STATES, "true", "false", "yes", "no") for cell in table.distinct(column, 50))


def _events(table: Table, placed: Placed, kinds: _Kinds, *, may_be_blank: bool) -> Iterator[EventRow]:
    chunk = placed.chunk
    cells = chunk.to_series(kinds.column.place).to_list() if kinds.column else [None] * chunk.height
    for place, (row, cell) in enumerate(zip(chunk[ROW].to_list(), cells, strict=True)):
        time, age = placed.times[place], placed.ages[place]
        kind = kinds.fixed or (kinds.words or {}).get(word_of(cell or ""))
        if fault := next((fault for fault in placed.faults if fault.rows[place]), None):
            table.findings.skip_row(fault.cause, row, fault.reason(place))
        elif np.isnan(time) and np.isnan(age):
            if not may_be_blank:
                table.findings.skip_row("no_time", row, "no time and no age")
        elif kind is None or kind not in _KINDS:
            reason = f"{quoted(cell)} is no installation, failure or replacement; `failed_words` and its kin add words"
            table.findings.skip_row("unknown_kind", row, reason)
        else:
            asset_id = placed.assets.names[placed.assets.codes[place]]
            yield EventRow(
                asset_id, kind, None if np.isnan(time) else moment_at(time), None if np.isnan(age) else float(age)
            )
