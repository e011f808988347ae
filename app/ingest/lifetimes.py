"""Lifetimes from a table, as reliability programs and textbooks lay them out."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np
import polars as pl
from pydantic import ValidationError

from app.errors import Invalid, TooLarge, describe
from app.ingest import names
from app.ingest.cells import FAULT, ROW
from app.ingest.findings import quoted
from app.ingest.numerals import column_numbers, settle_marks
from app.ingest.options import MAX_TABLE_ROWS, LifetimeImportOptions, Unclear
from app.ingest.roles import Roles, counts_up, is_numeric, listing, may_be_numeric
from app.ingest.states import STATES, State, meanings, state_column, word_of, words_of
from app.ingest.table import Column, Table
from app.solvers.rul.data import Lifetime

# A row's state from its number and its cell.
_StateOf = Callable[[int, str | None], State | None]


def read_lifetimes(table: Table, options: LifetimeImportOptions) -> list[Lifetime]:
    if table.rows > MAX_TABLE_ROWS:
        raise TooLarge(f"file: more than {MAX_TABLE_ROWS:,} rows; gather equal lifetimes, with a column of counts")
    if not table.rows:
        raise Invalid("file: it has headings, but no rows of data")
    roles = Roles(table, options)
    age = roles.given_one("age", "age_column", options.age_column)
    state = roles.given_one("state", "state_column", options.state_column)
    count = roles.given_one("count", "count_column", options.count_column)
    entry = roles.given_one("entry", "entry_column", options.entry_column)
    after = roles.given_one("failed_after", "failed_after_column", options.failed_after_column)
    others = {
        "count": count or roles.one("count", roles.likeliest(names.COUNT, partial(_may_hold_counts, roles))),
        "entry_age": entry or roles.one("entry", roles.likeliest(names.ENTRY, may_be_numeric)),
        "failed_after": after or roles.one("failed_after", roles.likeliest(names.FAILED_AFTER, may_be_numeric)),
    }
    fields = {name: column for name, column in others.items() if column}

    sources: list[tuple[dict[str, Column], Column | None, _StateOf]]
    if not age and not state and (lists := _lists_by_state(roles)):
        settle_marks(table, list(lists), options.decimal)
        sources = [({"age": column}, None, _always(kind)) for column, kind in lists.items()]
    else:
        state = state or roles.one("state", state_column(roles))
        fields["age"] = age or _age_column(roles)
        settle_marks(table, list(fields.values()), options.decimal)
        sources = [(fields, state, _state_reader(roles, state, options))]
    if unused := [c for c in roles.holding("numbers") if c.key not in names.ASSET + names.ROW_NUMBER]:
        message = f"{listing(unused)} were left out. If one holds counts or entry ages, name it by its parameter."
        table.findings.warn("ignored_columns", message)
    return [
        lifetime
        for columns, stated, state_of in sources
        for chunk in table.chunks()
        for lifetime in _lifetimes(table, chunk, columns, stated, state_of, may_be_blank=len(sources) > 1)
    ]


def _lists_by_state(roles: Roles) -> dict[Column, State]:
    """A list of ages headed Failures beside one headed Suspensions."""
    lists = {column: STATES[column.key] for column in roles.holding("numbers") if column.key in STATES}
    if len(set(lists.values())) < 2:
        return {}
    if ages := roles.likeliest(names.LIFETIME, is_numeric):
        raise Unclear(
            "state_column",
            f"beside '{ages.name}', {listing(lists)} may be counts or marks. Give each state a row of its own, "
            "with a column of states and one of counts; or name the one that marks a failure.",
        )
    roles.take("age", lists)
    return lists


def _age_column(roles: Roles) -> Column:
    found = roles.headed(names.LIFETIME, is_numeric) or [
        column
        for column in roles.holding("numbers")
        if column.key not in names.ASSET
        and not (len(roles.holding("numbers")) > 1 and column.key in names.ROW_NUMBER and _numbers_rows(roles, column))
    ]
    if len(found) != 1 and not (found and found[0].key == "age"):
        question = f"{listing(found)} could each be the age; name one." if found else "name the column of ages."
        raise roles.missing("age_column", question)
    return roles.take("age", found[:1])[0]


def _may_hold_counts(roles: Roles, column: Column) -> bool:
    """N may also number the rows, or be the cycles to failure of a fatigue test."""
    if column.key == "n":
        is_row_number = roles.table.rows > 2 and _numbers_rows(roles, column)
        return is_numeric(column) and not is_row_number and roles.likeliest(names.LIFETIME) is not None
    return may_be_numeric(column)


def _numbers_rows(roles: Roles, column: Column) -> bool:
    return counts_up(roles.table, column) and roles.table.distinct(column, 2) in (["0", "1"], ["1", "2"])


def _always(state: State) -> _StateOf:
    return lambda row, cell: state


def _state_reader(roles: Roles, column: Column | None, options: LifetimeImportOptions) -> _StateOf:
    if column is None:
        if options.failed_words:
            raise roles.missing("state_column", "name the column that `failed_words` is about.")
        message = "No column says which units failed, so all were taken as failures. `state_column` names one."
        roles.table.findings.warn("all_failed", message)
        return _always("failed")
    failures = set(words_of(options.failed_words))
    known = {} if failures else meanings(roles.table, column, "running")

    def state_of(row: int, cell: str | None) -> State | None:
        if cell is None:
            return None
        if failures:
            return "failed" if word_of(cell) in failures else "running"
        # To skip the rows of one state would bend the fit.
        if known.get(word_of(cell), "installed") == "installed":
            raise Unclear(
                "failed_words",
                f"{quoted(cell)} (row {row}, column '{column.name}') is no known word for a failure or a survival. "
                "Name the words that mean failure; all others then mean survival.",
            )
        return known[word_of(cell)]

    return state_of


def _lifetimes(
    table: Table,
    chunk: pl.DataFrame,
    fields: dict[str, Column],
    stated: Column | None,
    state_of: _StateOf,
    *,
    may_be_blank: bool,
) -> Iterator[Lifetime]:
    cells = {name: chunk.to_series(column.place).to_list() for name, column in fields.items()}
    numbers = {name: column_numbers(table, chunk, column).tolist() for name, column in fields.items()}
    states = chunk.to_series(stated.place).to_list() if stated else [None] * chunk.height
    for place, (row, fault) in enumerate(chunk.select(ROW, FAULT).iter_rows()):
        given = {name: numbers[name][place] for name in fields if cells[name][place] is not None}
        if may_be_blank and not given and not fault:
            continue
        if unread := next((name for name, number in given.items() if np.isnan(number)), None):
            fault = fault or f"{quoted(cells[unread][place])} is no number"
        if not fault and (state := state_of(row, states[place])):
            try:
                yield _lifetime(given, state)
                continue
            except ValidationError as error:
                fault = describe(error)
        table.findings.skip_row("bad_row", row, fault or "the row does not say whether the unit failed")


def _lifetime(given: dict[str, Any], state: State) -> Lifetime:
    failed = state in ("failed", "failed_before")
    if "age" not in given and "failed_after" in given:
        # An interval with no end: the unit still worked at its last inspection.
        given["age"], failed = given["failed_after"], False
    if not failed or given.get("failed_after") == given.get("age"):
        given.pop("failed_after", None)
    elif state == "failed_before":
        given.setdefault("failed_after", given.get("entry_age", 0.0))
    return Lifetime.model_validate(given | {"failed": failed})
