"""Gives columns their roles: those that the user names first, then by heading, then by what they hold."""

from collections.abc import Callable, Iterable, Sequence

import numpy as np

from app.errors import Invalid, some
from app.ingest import names, spellings
from app.ingest.cells import DATES, NUMBERS, Kind
from app.ingest.layout import ColumnRole
from app.ingest.numerals import sample_numbers
from app.ingest.options import AssetFileOptions, FileOptions, Unclear
from app.ingest.table import Column, Table
from app.ingest.times import format_by_size

_WITH_CLOCK = "[0-9]:[0-9]|(?:[0-9][^0-9]*){12}"


class Roles:
    """Hands out each of some columns once."""

    def __init__(self, table: Table, options: FileOptions, columns: Sequence[Column] | None = None) -> None:
        self.table = table
        self._columns = table.columns if columns is None else columns
        ignored = set(find_all(table, "ignore_columns", options.ignore_columns))
        self.free = [column for column in self._columns if column not in ignored]

    def take(self, role: ColumnRole, columns: Iterable[Column | None]) -> list[Column]:
        taken = [column for column in columns if column is not None]
        for column in taken:
            column.role = role
        self.free = [column for column in self.free if column.role == "ignored"]
        return taken

    def one(self, role: ColumnRole, column: Column | None) -> Column | None:
        self.take(role, [column])
        return column

    def given(self, role: ColumnRole, parameter: str, wanted: Sequence[str] | str | None) -> list[Column]:
        """The columns that a parameter names, as far as they are among these."""
        listed = [wanted] if isinstance(wanted, str) else wanted or ()
        own = set(self._columns)
        found = [column for column in find_all(self.table, parameter, listed) if column in own]
        if twice := [column for column in found if column.role not in ("ignored", role)]:
            raise Invalid(f"{parameter}: '{twice[0].name}' is the {twice[0].role} column too; give each one role")
        return self.take(role, found)

    def given_one(self, role: ColumnRole, parameter: str, wanted: str | None) -> Column | None:
        found = self.given(role, parameter, wanted)
        if len(found) > 1:
            raise Invalid(f"{parameter}: that names {listing(found)}; give one, by its number if need be")
        return found[0] if found else None

    def headed(self, keys: Sequence[str], suits: Callable[[Column], object] = lambda column: True) -> list[Column]:
        """The free columns with such a heading, the likeliest first."""
        found = [column for column in self.free if column.key in keys and suits(column)]
        return sorted(found, key=lambda column: keys.index(column.key))

    def likeliest(self, keys: Sequence[str], suits: Callable[[Column], object] = lambda column: True) -> Column | None:
        return next(iter(self.headed(keys, suits)), None)

    def holding(self, what: str) -> list[Column]:
        return [column for column in self.free if column.holds == what]

    def missing(self, parameter: str, question: str) -> Unclear:
        return Unclear(parameter, f"{question} The file's columns are {listing(self.table.columns)}.")

    def missing_asset(self) -> Unclear:
        question = "the file does not say which asset; give `asset_column`, or `asset_id` if it is all about one."
        return self.missing("asset_column", question)

    def missing_time(self) -> Unclear:
        return self.missing("time_column", "the file does not say when; give `time_column` or `age_column`.")


def find_all(table: Table, parameter: str, wanted: Iterable[str]) -> list[Column]:
    """By heading, by name or by number; a text that is none of these may be a list with commas."""
    if not (wanted := list(wanted)):
        return []
    index: dict[str, list[Column]] = {}
    # The last is what pandas calls a column with no heading.
    spellings_of = {c: (c.heading, c.name, str(c.place + 1), c.key or f"unnamed{c.place}") for c in table.columns}
    for way in range(4):
        by_this: dict[str, list[Column]] = {}
        for column, spelled in spellings_of.items():
            by_this.setdefault(spelled[way].casefold(), []).append(column)
        index = by_this | index
    index.pop("", None)

    def find(name: str) -> list[Column] | None:
        return index.get(names.tidy(name).casefold()) or (None if "," in name else index.get(names.key_of(name)))

    found = []
    for text in wanted:
        for name in [text] if find(text) else text.split(","):
            if (columns := find(name)) is None:
                raise Unclear(parameter, f"the file has no column '{name}'; it has {listing(table.columns)}")
            found += columns
    return list(dict.fromkeys(found))


def listing(columns: Iterable[Column]) -> str:
    return some([column.name for column in columns], 12)


def is_numeric(column: Column) -> bool:
    return column.holds == "numbers"


def may_be_numeric(column: Column) -> bool:
    return column.holds in ("numbers", "nothing")


def varies(table: Table, column: Column) -> bool:
    return len({*table.distinct(column, 2), *(text for _, text in column.examples.values())}) > 1


def holds_units_of_measure(table: Table, column: Column) -> bool:
    """A column headed Unit names either machines or what the values are measured in."""
    cells = table.distinct(column, 50)
    if column.key in names.UNIT_OF_MEASURE:
        return True
    # Of single letters most are likelier machines: A, B and C.
    units = [cell for cell in cells if names.is_unit_of_measure(cell) and (len(cell) > 1 or cell in "gV%")]
    return column.key == "unit" and 3 * len(units) > len(cells)


def asset_columns(roles: Roles, options: AssetFileOptions, *, repeats: bool) -> list[Column]:
    """`repeats`: an asset has many rows, so a column `id` that counts the rows names none."""
    table = roles.table

    def suits(column: Column) -> bool:
        if column.key in ("id", *names.MEASURED_THINGS) and is_numeric(column):
            is_whole = not (sample_numbers(table, column) % 1).any()
            return is_whole and (not repeats or table.rows == 1 or table.sample(column).is_duplicated().any())
        return column.filled > 0 and not holds_units_of_measure(table, column)

    by_ending = [c for c in roles.free if c.key.endswith(names.ASSET_ENDINGS) and c.holds == "text" and suits(c)]
    found = roles.likeliest(names.ASSET, suits) or (by_ending[0] if len(by_ending) == 1 else None)
    if found and options.asset_id:
        if varies(table, found):
            raise Unclear(
                "asset_id",
                f"column '{found.name}' names several assets ({some(table.distinct(found, 3))}). Leave `asset_id` "
                "out; or, if the column means something else, give it in `ignore_columns` or in its true role.",
            )
        roles.free.remove(found)
        return []
    return roles.take("asset", [found])


def is_time(table: Table, column: Column) -> bool:
    if column.holds == "numbers":
        return column.key in names.TIME and format_by_size(table, column) is not None
    return column.holds == "times"


def time_columns(roles: Roles, given: Column | None, *, is_needed: bool) -> list[Column]:
    """One column; or a date and its time of day; or year, month, day and so on."""
    table, clocks = roles.table, roles.holding("times_of_day")
    if given and given.holds == "times_of_day":
        days = [column for column in roles.free if is_time(table, column)]
        return [*roles.take("time", days[:1]), given]
    if not (given or is_needed or any(is_time(table, column) for column in roles.free)):
        return []
    found = given or _likeliest_time(roles)
    if found is None:
        return roles.take("time", _calendar(roles))
    if clocks and _has_dates_alone(table, found):
        return roles.take("time", [found, min(clocks, key=lambda clock: abs(clock.place - found.place - 0.5))])
    if _has_dates_alone(table, found) and (rest := roles.likeliest(names.TIME_OF_DAY, lambda c: c is not found)):
        raise Unclear(
            "time_column",
            f"'{found.name}' holds dates, but '{rest.name}' no times of day such as 14:30. Join the two in the file, "
            f"or give '{rest.name}' as `age_column` or in `ignore_columns`.",
        )
    return roles.take("time", [found])


def age_column(roles: Roles, *, has_time: bool) -> Column | None:
    found = roles.headed(names.AGE, may_be_numeric)
    if len(found) > 1 and not found[0].key.startswith("age"):
        if has_time:
            return None
        raise Unclear("age_column", f"{listing(found)} could each be the age; name one")
    is_plain = found and (not has_time or found[0].key.startswith("age"))
    if not found and not has_time:
        found = roles.headed(names.AGE_IF_NO_TIME + names.TIME, may_be_numeric)
    if found and not is_plain:
        message = (
            f"Column '{found[0].name}' was taken as the age. If it is something else, give it in its true role "
            "or in `ignore_columns`."
        )
        roles.table.findings.warn("age_assumed", message)
    return roles.one("age", found[0] if found else None)


def counts_up(table: Table, column: Column) -> bool:
    values = sample_numbers(table, column)
    return is_numeric(column) and values.size > 0 and bool((np.diff(values) > 0).all())


def _likeliest_time(roles: Roles) -> Column | None:
    table = roles.table
    found = roles.holding("times") or [column for column in roles.free if is_time(table, column)]
    if not found:
        if table.header.row is None and roles.free and not roles.free[0].heading:
            first = roles.free[0]
            return first if is_numeric(first) and "epoch" in (format_by_size(table, first) or "") else None
        # Its cells are in no known form, which the reader of times will say.
        return roles.likeliest(names.TIME, lambda column: column.holds != "numbers" and column.filled)
    usual = [column for column in found if column.key in names.TIME] or found
    with_clock = [column for column in usual if not _has_dates_alone(table, column)]
    if len(usual) > 1 and len(with_clock) != 1:
        raise Unclear("time_column", f"{listing(usual)} each hold times; name the one that places the rows")
    return with_clock[0] if len(usual) > 1 else usual[0]


def _has_dates_alone(table: Table, column: Column) -> bool:
    cells = table.sample(column).drop_nulls()
    if is_numeric(column):
        return bool(column.count(*NUMBERS) == column.counts[Kind.WHOLE] and (cells.str.len_bytes() <= 8).all())
    return column.count(*DATES) > 0 and not cells.str.replace(spellings.MIDNIGHT, "").str.contains(_WITH_CLOCK).any()


def _calendar(roles: Roles) -> list[Column]:
    parts = []
    for key in names.CALENDAR:
        if (column := roles.likeliest([key])) is None:
            break
        parts.append(column)
    return parts if len(parts) >= 3 else []
