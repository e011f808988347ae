"""A whole database as lines of JSON, which either kind of database and any later release can take in.

The first line names the schema. Each table then has a line naming it and its columns, followed by lines
that each hold a list of rows. The last line gives every table's count of rows, and so shows the file whole.
"""

import base64
from collections.abc import Callable, Iterable, Iterator, Sequence
from datetime import UTC, datetime
from typing import IO, Any

import orjson
import sqlalchemy as sa
from alembic import command

from app import __version__
from app.db import migrate
from app.db.database import Connection, Database, is_sqlite, lock
from app.db.schema import all_tables
from app.db.workers import workers
from app.errors import Conflict, Invalid
from app.wire import now

FORMAT = "wearwise-backup-1"
_NUMBER_ROWS_A_LINE = 10_000
# One row of text can be megabytes.
_TEXT_ROWS_A_LINE = 20


def dump(database: Database, file: IO[bytes]) -> dict[str, int]:
    """Write one moment of the database, while it stays in use; return the rows of each table."""
    with database.read() as connection:
        revision = migrate.stored_revision(connection)
        if revision is None:
            raise Conflict("The database is empty; check --data-dir or WEARWISE_DATABASE_URL.")
        migrate.require_known(revision, "The database")
        _write(file, {"format": FORMAT, "release": __version__, "schema": revision, "made_at": now()})
        # Without their workers, the jobs that were running go back to the queue.
        ours = all_tables().tables.keys() - {workers.name}
        counts = {str(table.name): _dump_table(connection, table, file) for table in _stored_tables(connection, ours)}
    _write(file, {"rows": counts})
    return counts


def restore(database: Database, file: IO[bytes]) -> dict[str, int]:
    """Fill an empty database, whole or not at all, at the backup's own schema."""
    lines = map(orjson.loads, file)
    head = next(lines, None)
    if not isinstance(head, dict) or head.get("format") != FORMAT:
        raise Invalid("This is not a file that `wearwise backup` wrote.")
    migrate.require_known(head["schema"], "The backup")
    with database.write() as connection:
        lock(connection, "migrations")
        if migrate.stored_revision(connection) is not None:
            raise Conflict("The database is in use already; restore into a new --data-dir or an empty database.")
        command.upgrade(migrate.alembic_config(connection), head["schema"])
        return _restore_tables(connection, lines)


def _stored_tables(connection: Connection, names: Iterable[str] | None = None) -> list[sa.Table]:
    """As the database has them, which may be an older schema than this release's; each after those it refers to."""
    found = sa.MetaData()
    found.reflect(connection)
    return [table for table in found.sorted_tables if names is None or table.name in names]


def _dump_table(connection: Connection, table: sa.Table, file: IO[bytes]) -> int:
    _write(file, {"table": table.name, "columns": table.c.keys()})
    # JSON goes as its text, which keeps the order of its keys and tells `null` from no value.
    columns = [sa.cast(column, sa.Text) if isinstance(column.type, sa.JSON) else column for column in table.c]
    only_numbers = all(isinstance(column.type, sa.Integer | sa.Float) for column in table.c)
    query = sa.select(*columns).execution_options(yield_per=_NUMBER_ROWS_A_LINE if only_numbers else _TEXT_ROWS_A_LINE)
    count = 0
    for rows in connection.execute(query).partitions():
        _write(file, list(map(tuple, rows)))
        count += len(rows)
    return count


def _write(file: IO[bytes], line: object) -> None:
    options = orjson.OPT_APPEND_NEWLINE | orjson.OPT_NAIVE_UTC
    file.write(orjson.dumps(line, default=lambda binary: base64.b64encode(binary).decode(), option=options))


def _restore_tables(connection: Connection, lines: Iterator[Any]) -> dict[str, int]:
    tables = {table.name: table for table in _stored_tables(connection)}
    counts: dict[str, int] = {}
    columns: list[sa.Column[Any]] = []
    for line in lines:
        if isinstance(line, list):
            _insert(connection, columns, line)
            counts[columns[0].table.name] += len(line)
        elif "table" in line:
            columns = [tables[line["table"]].c[name] for name in line["columns"]]
            counts[line["table"]] = 0
        # Reading on to the end is what makes gzip check its sum.
        elif line["rows"] == counts and next(lines, None) is None:
            for name in counts:
                _continue_numbering(connection, tables[name])
            return counts
    raise Invalid("The backup is cut short or damaged, and nothing was restored.")


def _insert(connection: Connection, columns: Sequence[sa.Column[Any]], rows: list[list[Any]]) -> None:
    for place, column in enumerate(columns):
        if decode := _decoder(connection, column):
            for row in rows:
                row[place] = None if row[place] is None else decode(row[place])
    quote = connection.dialect.identifier_preparer.quote
    target = f"{quote(columns[0].table.name)} ({', '.join(quote(column.name) for column in columns)})"
    cursor: Any = connection.connection.cursor()
    if is_sqlite(connection):
        cursor.executemany(f"INSERT INTO {target} VALUES ({', '.join('?' * len(columns))})", rows)
    else:
        with cursor.copy(f"COPY {target} FROM STDIN") as copy:
            for row in rows:
                copy.write_row(row)


def _decoder(connection: Connection, column: sa.Column[Any]) -> Callable[[str], Any] | None:
    if isinstance(column.type, sa.LargeBinary):
        return base64.b64decode
    if isinstance(column.type, sa.DateTime) and is_sqlite(connection):
        as_stored: Any = column.type.dialect_impl(connection.dialect).bind_processor(connection.dialect)
        return lambda text: as_stored(datetime.fromisoformat(text).astimezone(UTC))
    return None


def _continue_numbering(connection: Connection, table: sa.Table) -> None:
    """SQLite does so by itself."""
    if not is_sqlite(connection) and (column := table.autoincrement_column) is not None:
        sequence = sa.func.pg_get_serial_sequence(table.name, column.name)
        connection.execute(sa.select(sa.func.setval(sequence, sa.func.max(column))))
