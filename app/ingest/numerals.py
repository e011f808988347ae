"""Numbers from text, with the decimal mark that the file shows."""

from collections.abc import Sequence
from typing import Literal

import numpy as np
import polars as pl

from app.ingest import spellings
from app.ingest.cells import Kind
from app.ingest.findings import quoted
from app.ingest.options import Unclear
from app.ingest.table import Column, Table
from app.solvers.arrays import Array

Mark = Literal["point", "comma"]
_QUANTITIES = ("value", "age", "time", "count", "entry", "failed_after")


def settle_marks(table: Table, columns: Sequence[Column], given: Mark | None) -> None:
    """A column's own cells decide its mark; failing those, other quantities do, but no id such as 101.0."""
    if not columns:
        return
    numeric = [column for column in table.columns if column.role in _QUANTITIES and column.holds == "numbers"]
    in_file = {mark for column in numeric for mark in _marks_shown(table, column)}
    for column in columns:
        column.decimal = given or _mark_of(table, column, in_file)
        if table.has_native_numbers and column.decimal == "comma" and column.counts[Kind.POINT_OR_THOUSANDS]:
            message = f"{_example(column, Kind.POINT_OR_THOUSANDS)} was read with a decimal point, beside commas."
            table.findings.warn("mixed_decimal_marks", message)


def numbers_of(cells: pl.Series, mark: Mark | None, *, native: bool) -> Array:
    """NaN where a cell is no number; infinity where it is too large for one."""
    values = np.full(len(cells), np.nan)
    if mark != "comma" or native:
        values = cells.cast(pl.Float64, strict=False).to_numpy(writable=True)
    rest = np.flatnonzero(~np.isfinite(values) & cells.is_not_null().to_numpy())
    if rest.size:
        pattern, thousands = (spellings.WITH_COMMA, ".") if mark == "comma" else (spellings.WITH_POINT, ",")
        text = cells.gather(rest)
        plain = (
            text.str.replace_all(f"{spellings.SPACER}|[{thousands}]", "")
            .str.replace_many([",", "\u2212", "\u2013"], [".", "-", "-"])
            .str.strip_suffix("-")
        )
        signs = np.where(text.str.ends_with("-").to_numpy(), -1, 1)
        read = signs * plain.cast(pl.Float64, strict=False).to_numpy()
        values[rest] = np.where(text.str.contains(pattern).to_numpy(), read, np.nan)
    return values


def column_numbers(table: Table, chunk: pl.DataFrame, column: Column) -> Array:
    return numbers_of(chunk.to_series(column.place), column.decimal, native=table.has_native_numbers)


def sample_numbers(table: Table, column: Column) -> Array:
    """Its first numbers, good enough to tell their size before the mark is settled."""
    mark: Mark = column.decimal or ("comma" if column.counts[Kind.COMMA] else "point")
    values = numbers_of(table.sample(column), mark, native=table.has_native_numbers)
    return values[np.isfinite(values)]


def _marks_shown(table: Table, column: Column) -> set[Mark]:
    shown: set[Mark] = {"comma"} if column.counts[Kind.COMMA] else set()
    # A workbook's own numbers say nothing of how its texts were typed.
    return shown | {"point"} if column.counts[Kind.POINT] and not table.has_native_numbers else shown


def _mark_of(table: Table, column: Column, in_file: set[Mark]) -> Mark:
    own = _marks_shown(table, column)
    if len(own) == 2:
        raise Unclear(
            "decimal",
            f"{_example(column, Kind.POINT)} has a decimal point, but {_example(column, Kind.COMMA)} a decimal comma. "
            "Give decimal=point or decimal=comma; the numbers written the other way are then skipped.",
        )
    if own:
        return own.pop()
    commas = column.counts[Kind.COMMA_OR_THOUSANDS]
    points = not table.has_native_numbers and column.counts[Kind.POINT_OR_THOUSANDS]
    if not commas and not points:
        return "point"
    if len(in_file) == 1:
        (mark,) = in_file
        if points if mark == "comma" else commas:
            grouped = _example(column, Kind.POINT_OR_THOUSANDS if mark == "comma" else Kind.COMMA_OR_THOUSANDS)
            message = f"{grouped} was read as thousands, since other columns have a decimal {mark}."
            table.findings.warn("thousands_assumed", message)
        return mark
    # Semicolons are the mark of countries where 1.234 is a thousand and more.
    if not commas and not in_file and table.facts.get("delimiter") != "semicolon":
        return "point"
    example = _example(column, Kind.COMMA_OR_THOUSANDS if commas else Kind.POINT_OR_THOUSANDS)
    raise Unclear("decimal", f"{example} may be a fraction or thousands. Give decimal=point or decimal=comma.")


def _example(column: Column, kind: Kind) -> str:
    row, text = column.examples[kind]
    return f"{quoted(text)} (row {row}, column '{column.name}')"
