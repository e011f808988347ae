"""Columns that say whether a value can be trusted."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

import polars as pl

from app.errors import some
from app.ingest import names
from app.ingest.options import Unclear
from app.ingest.roles import Roles, is_numeric
from app.ingest.table import Column, Table
from app.solvers.arrays import Mask

_GOOD_WORDS = "good.*|ok|okay|valid|true|yes|gut|bon|g"
_BAD_WORDS = "bad.*|uncertain.*|questionable|invalid|false|no|schlecht|b"
# OPC DA's good qualities; 0 is bad there, though it is good in OPC UA.
_OPC_GOOD = "19[2-9]|2[01][0-9]|0xc0"
_NEEDLESS_FRACTION = "^([0-9]+)[.,]0+$"
_MOST_CODES = 30
_HEADINGS = names.QUALITY + names.QUALITY_IF_WORDED


@dataclass(frozen=True)
class Quality:
    column: Column
    # A pattern for the qualities to keep, in lower case.
    good: str
    blank_is_good: bool

    def is_good(self, chunk: pl.DataFrame) -> Mask:
        cells = chunk.to_series(self.column.place).str.to_lowercase()
        return cells.str.contains(f"^(?:{self.good})(?:[.,]0+)?$").fill_null(self.blank_is_good).to_numpy()


def quality_columns(roles: Roles) -> list[Column]:
    """A column such as Air quality, or Status with On and Off, is not one."""

    def is_quality(column: Column) -> bool:
        if not column.filled or not column.key.endswith(_HEADINGS):
            return False
        codes = _codes(roles.table, column)
        if column.key in names.QUALITY:
            return not is_numeric(column) or not any("." in code or "," in code for code in codes)
        is_opc = column.key.endswith("quality") and "192" in codes and len(codes) < _MOST_CODES
        return is_opc or any(code.startswith(("good", "bad", "uncertain")) for code in codes)

    return list(filter(is_quality, roles.free))


def quality_of(
    table: Table, columns: Sequence[Column], values: Sequence[Column], good: Sequence[str]
) -> dict[Column, Quality]:
    """The quality of each column of values: the one named after it, else the next to its right, else the only one."""
    if good and not columns:
        raise Unclear("quality_column", "name the column that `good_quality` is about")
    found: dict[Column, Quality] = {}
    for column in columns:
        quality = _given(table, column, good) if good else _shown(table, column)
        stems = {column.key.removesuffix(end) for end in _HEADINGS if column.key.endswith(end)} - {""}
        own = [value for value in values if value.key in stems]
        covered = [value for value in values if len(columns) == 1 or value.place < column.place]
        found = found | dict.fromkeys(own, quality) if own else dict.fromkeys(covered, quality) | found
        kept = [code for code in _codes(table, column) if re.fullmatch(quality.good, code)]
        table.facts["good_quality"] = sorted({*table.facts.get("good_quality", ()), *kept})
    return found


def _given(table: Table, column: Column, good: Sequence[str]) -> Quality:
    codes = sorted({_code(code) for listed in good for code in (listed, *listed.split(","))})
    quality = Quality(column, "|".join(map(pl.escape_regex, codes)), blank_is_good=False)
    if column.filled and not set(codes) & set(_codes(table, column)):
        message = f"The first rows have none of {some(codes)} in '{column.name}', but {some(_codes(table, column))}."
        table.findings.warn("no_good_quality", message)
    return quality


def _shown(table: Table, column: Column) -> Quality:
    codes = _codes(table, column)
    if column.key == "questionable":
        return Quality(column, "false|no|0", blank_is_good=True)
    if not codes or any(re.fullmatch(f"{_GOOD_WORDS}|{_BAD_WORDS}|{_OPC_GOOD}", code) for code in codes):
        return Quality(column, f"{_GOOD_WORDS}|{_OPC_GOOD}", blank_is_good=True)
    if "valid" in column.key or column.key == "isgood":
        return Quality(column, "1", blank_is_good=True)
    raise Unclear(
        "good_quality",
        f"column '{column.name}' holds {some(codes)}, and systems differ on which is good. Name those to keep, "
        "or put the column in `ignore_columns` or `signals`.",
    )


def _codes(table: Table, column: Column) -> list[str]:
    return list(dict.fromkeys(_code(cell[:50]) for cell in table.distinct(column, _MOST_CODES)))


def _code(cell: str) -> str:
    return re.sub(_NEEDLESS_FRACTION, r"\1", cell.strip().lower())
