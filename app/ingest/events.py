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
from app.ingest.options import MAX_TABLE_ROWS, EventImportOptions, Unclear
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


class _Source(NamedTuple):
    """The columns that give one event a row."""

    times: list[Column]
    age: Column | None
    kinds: _Kinds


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
    failed_part = None if stated else _failed_part(roles, options)
    parts = parts or roles.take("part", [roles.likeliest(names.PART, lambda column: column.filled) or failed_part])
    if not (assets or parts or options.asset_id):
        raise roles.missing_asset()
    if failed_part in parts and not options.part_column:
        message = (
            f"Column '{parts[0].name}' was taken as the part that failed. If it is the cause instead, "
            "give kind=failed and put it in `ignore_columns`."
        )
        table.findings.warn("part_assumed", message)
    sources = _sources(roles, options, time, age, stated, "failed" if failed_part else None)

    found: list[EventRow] = []
    for source in sources:
        placer = Placer(table, options, [*assets, *parts], source.times, source.age)
        for placed in (*(each for chunk in table.chunks() for each in placer.place(chunk)), *placer.finish()):
            found += _events(table, placed, source.kinds, may_be_blank=len(sources) > 1)
    return found


def _failed_part(roles: Roles, options: EventImportOptions) -> Column | None:
    """A column headed Failure whose cells say what failed, not whether."""
    found = [column for column in roles.table.columns if column.key == "failure" and column.holds == "text"]
    is_usable = found and (found[0] in roles.free or found[0].role == "part") and not options.failed_words
    return found[0] if is_usable and not _has_words(roles.table, found[0]) else None


def _sources(
    roles: Roles,
    options: EventImportOptions,
    time: Column | None,
    age: Column | None,
    stated: Column | None,
    implied: State | None,
) -> list[_Source]:
    dated = {} if time else _dated_kinds(roles)
    if len(dated) > 1:
        roles.take("time", dated)
        # Why a part was removed may stand in a column of its own.
        kinds = {"replaced": _kinds(roles, options, stated, "replaced", is_timed=False)}
        return [_Source([column], None, kinds.get(kind, _Kinds(kind))) for column, kind in dated.items()]
    times = time_columns(roles, time, is_needed=age is None)
    age = age or age_column(roles, has_time=bool(times))
    if not times and not age:
        raise roles.missing_time()
    implied = implied or next(iter(dated.values()), None)
    return [_Source(times, age, _kinds(roles, options, stated, implied, is_timed=bool(times)))]


def _dated_kinds(roles: Roles) -> dict[Column, State]:
    """Columns such as Install date and Failed on."""
    headed = {column: STATES.get(_DATE_WORDS.sub("", column.key)) for column in roles.free}
    return {column: kind for column, kind in headed.items() if kind in _KINDS and is_time(roles.table, column)}


def _kinds(
    roles: Roles, options: EventImportOptions, stated: Column | None, implied: State | None, *, is_timed: bool
) -> _Kinds:
    table, column = roles.table, stated or state_column(roles)
    listed = (options.installed_words, options.failed_words, options.replaced_words)
    own = {word: kind for kind, words in zip(_KINDS, listed, strict=True) for word in words_of(words)}
    if column and not (own or column.holds == "numbers" or _has_words(table, column)):
        column = None
    if options.kind and column and {STATES.get(word_of(c)) for c in table.distinct(column, 50)} - {options.kind, None}:
        raise Unclear("kind", f"column '{column.name}' names other kinds; leave `kind` out, or ignore that column")
    if options.kind or (implied and column is None):
        return _Kinds(options.kind or implied)
    if column is None:
        question = (
            "the file does not say what happened. Give kind=installed, failed or replaced if it is all of one kind; "
            "else `kind_column`, with `failed_words` and `replaced_words` for words of your own."
        )
        raise roles.missing("kind", question)
    roles.take("kind", [column])
    # In a log, "failed: 0" is a day on which nothing happened; in a table of lives, it is a life that ended well.
    return _Kinds(None, column, STATES | own if own else meanings(table, column, "running" if is_timed else "replaced"))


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
