"""Reads a clean CSV file of readings, long or wide."""

import csv
import io
from dataclasses import dataclass

from pydantic import ValidationError

from app.errors import Invalid, describe, some
from app.ingest.batch import Problem, Reading
from app.ingest.options import ImportOptions

_USUAL_NAMES = {
    "asset_column": ("asset_id", "asset", "unit", "specimen"),
    "time_column": ("time", "timestamp", "datetime"),
    "age_column": ("age", "hours", "cycle", "cycles"),
    "signal_column": ("signal",),
    "value_column": ("value",),
}


@dataclass(frozen=True)
class Parsed:
    readings: list[Reading]
    problems: list[Problem]
    understood: dict[str, str | list[str] | None]


def read_csv(content: bytes, options: ImportOptions) -> Parsed:
    try:
        rows = csv.DictReader(io.StringIO(content.decode("utf-8-sig")))
    except UnicodeDecodeError:
        raise Invalid("The file is not UTF-8 text; save it so.") from None
    header = list(rows.fieldnames or ())
    roles = {}
    for role, usual in _USUAL_NAMES.items():
        roles[role] = getattr(options, role) or next((name for name in header if name.lower() in usual), None)
        if roles[role] not in (None, *header):
            raise Invalid(f"{role}: the file has no column '{roles[role]}'; it has {some(header)}")
    asset, time, age, signal, value = roles.values()
    if not (asset or options.asset_id):
        raise Invalid("asset_column: the file does not say which asset; give asset_column or asset_id")
    if not (time or age):
        raise Invalid("time_column: the file does not say when; give time_column or age_column")
    value_columns = [value] if signal and value else [name for name in header if name not in (asset, time, age, "")]
    readings, problems = [], []
    for row in rows:
        for column in value_columns:
            fields = {"value": row[column], "time": row.get(time) or None, "age": row.get(age) or None}
            names = {"asset_id": options.asset_id or row[asset], "signal": row[signal] if signal else column}
            try:
                readings.append(Reading.model_validate(names | fields))
            except ValidationError as error:
                problems.append(Problem(row=rows.line_num, reason=describe(error)))
    return Parsed(readings, problems, {**roles, "value_columns": value_columns})
