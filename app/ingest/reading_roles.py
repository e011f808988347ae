"""Which columns of a table of readings hold what."""

import numpy as np
import polars as pl

from app.ingest import names
from app.ingest.block import Block
from app.ingest.cells import Kind
from app.ingest.left_out import require_one_series, tags_of, warn_of_columns
from app.ingest.numerals import sample_numbers, settle_marks
from app.ingest.options import ImportOptions, Unclear
from app.ingest.quality import quality_columns, quality_of
from app.ingest.roles import (
    Roles,
    age_column,
    asset_columns,
    counts_up,
    is_numeric,
    is_time,
    listing,
    time_columns,
    varies,
)
from app.ingest.side_by_side import side_by_side
from app.ingest.table import Column, Table


def blocks_of(table: Table, options: ImportOptions) -> list[Block]:
    groups, shared = side_by_side(table, options)
    if not groups:
        blocks = [_block(Roles(table, options), options, [])]
    else:
        before = Roles(table, options, shared)
        assets = before.given("asset", "asset_column", options.asset_column)
        assets = assets or asset_columns(before, options, repeats=True)
        blocks = [_block(Roles(table, options, group), options, assets) for group in groups]
        for block in blocks:
            block.shares_signals = bool(block.assets) and not assets
    blocks = [block for block in blocks if block.values]
    if not blocks:
        question = "no column of numbers is left to store; name one as `value_column`, or several as `signals`."
        raise Roles(table, options).missing("value_column", question)
    values = [column for block in blocks for column in block.values]
    if options.signal and (options.asset_id or blocks[0].assets) and any(len(b.values) > 1 for b in blocks):
        raise Unclear("value_column", f"{listing(values)} each hold numbers; name the one that is '{options.signal}'")
    settle_marks(table, values, options.decimal)
    table.facts |= {"layout": "long" if blocks[0].signals else "wide", "blocks": len(blocks)}
    warn_of_columns(table, options, blocks)
    return blocks


def _block(roles: Roles, options: ImportOptions, shared_assets: list[Column]) -> Block:
    table = roles.table
    assets = roles.given("asset", "asset_column", options.asset_column) or shared_assets
    time = roles.given_one("time", "time_column", options.time_column)
    age = roles.given_one("age", "age_column", options.age_column)
    signals = roles.given("signal", "signal_column", options.signal_column)
    values = roles.given("value", "value_column", options.value_column)
    values += roles.given("value", "signals", options.signals)
    given_quality = roles.given("quality", "quality_column", options.quality_column)

    if time is None and options.time_format:
        time = roles.one("time", roles.likeliest(names.TIME))
    times = time_columns(roles, time, is_needed=age is None)
    if not assets and not options.tag_separator:
        assets = asset_columns(roles, options, repeats=True)
    age = age or age_column(roles, has_time=bool(times))
    if not times and not age:
        assets, age = _unheaded_places(roles, options, assets)
    lacks_asset = not (assets or options.asset_id or options.signal or options.tag_separator)
    if lacks_asset and not (assets := _sole_tag(roles)):
        raise roles.missing_asset()
    if not times and not age:
        raise roles.missing_time()

    qualities = given_quality or roles.take("quality", quality_columns(roles))
    if not signals and not options.signal:
        signals = roles.take("signal", [_signal_column(roles, values)])
    if not values and not options.value_column and not options.signals:
        values = roles.take("value", _value_columns(roles, is_long=bool(signals)))
    block = Block(assets, times, age, signals, values, quality_of(table, qualities, values, options.good_quality))
    require_one_series(roles, block)
    return block


def _unheaded_places(roles: Roles, options: ImportOptions, assets: list[Column]) -> tuple[list[Column], Column | None]:
    """With no heading to go by, the age is a first column that counts up, or the second if it does so for each id."""
    table, free = roles.table, roles.free
    if not free or free[0].key not in names.ROW_NUMBER:
        return assets, None
    if not (assets or options.asset_id) and len(free) > 2 and not free[1].heading and _counts_up_by(table, *free[:2]):
        assets = roles.take("asset", free[:1])
    elif assets and free[0].heading == "" and table.header.row is None:
        if not _counts_up_by(table, assets[0], free[0]):
            return assets, None
    # An index that runs on through several assets is the age of none.
    elif not counts_up(table, free[0]) or any(varies(table, column) for column in assets):
        return assets, None
    age = roles.free[0]
    taken = f"'{assets[0].name}' was taken as the asset and " if assets and not assets[0].heading else ""
    message = f"{taken}'{age.name}' was taken as the age. If that is wrong, give `age_column` or `time_column`."
    table.findings.warn("age_assumed", f"Column {message}")
    return assets, roles.one("age", age)


def _counts_up_by(table: Table, ids: Column, ages: Column) -> bool:
    values, owners = sample_numbers(table, ages), table.sample(ids)
    if values.size != len(owners) or not owners.is_duplicated().any():
        return False
    rows = pl.DataFrame({"id": owners, "age": values})
    return bool(np.all(rows.select((pl.col("age").diff() > 0).over("id")).to_series().drop_nulls().to_numpy()))


def _sole_tag(roles: Roles) -> list[Column]:
    tags = [tag for tag in tags_of(roles) if tag.key not in names.SIGNAL]
    return roles.take("asset", tags) if len(tags) == 1 else []


def _signal_column(roles: Roles, values: list[Column]) -> Column | None:
    """Beside several columns of numbers, a column headed Name or Sensor with one value throughout says nothing."""
    table = roles.table
    has_one_value = len(values) == 1 or (not values and roles.likeliest(names.VALUE))

    def suits(column: Column) -> bool:
        if is_numeric(column):
            return bool(has_one_value) and column.filled == column.counts[Kind.WHOLE]
        return column.filled > 0 and bool(has_one_value or varies(table, column) or len(roles.holding("numbers")) == 1)

    return roles.likeliest(names.SIGNAL, suits)


def _value_columns(roles: Roles, *, is_long: bool) -> list[Column]:
    table = roles.table
    # In InfluxDB's own CSV, `result` is an empty column beside `_value`.
    if is_long and (named := roles.likeliest(names.VALUE, lambda column: column.filled)):
        return [named]
    has_headings = any(column.heading for column in table.columns)
    return [
        column
        for column in roles.free
        if is_numeric(column)
        and (column.heading or not has_headings)
        and not (column.key in names.ROW_NUMBER and column.heading and counts_up(table, column))
        and not (column.key in names.TIME and is_time(table, column))
    ]
