"""Cells from JSON and from InfluxDB's line protocol, whose records name their own columns."""

import json
import re
from collections.abc import Iterable, Iterator
from itertools import dropwhile
from typing import Any

import polars as pl

from app.errors import Invalid, TooLarge
from app.ingest.cells import Line, chunks_of, require_width
from app.ingest.header import COMMENT, Header
from app.ingest.unpack import Text
from app.wire import MAX_ID_LENGTH

MAX_JSON_DOCUMENT = 32 << 20
# The columns of line protocol that are not tags.
FIELD, VALUE, TIME, AGE, MEASUREMENT = "_field", "_value", "_time", "_age", "_measurement"

_NAME = r"(?:[^\\ ,=]|\\.)++"
_FIELD_VALUE = r'"(?:[^"\\]|\\.)*+"|[^ ,"]++'
_POINT = re.compile(
    rf"((?:[^\\ ,]|\\.)++)((?:,{_NAME}={_NAME})*+) ++"
    rf"({_NAME}=(?:{_FIELD_VALUE})(?:,{_NAME}=(?:{_FIELD_VALUE}))*+)(?: ++(-?[0-9]++))?"
)
_TAG = re.compile(rf",({_NAME})=({_NAME})")
_FIELD = re.compile(rf"({_NAME})=({_FIELD_VALUE})")
_ENVELOPES = ("", "fields.", "tags.", "values.", "signals.", "data.", "payload.", "metrics.", "readings.")
# What is repeated for each field of a record is cut here, still too long for an id, so that it cannot fill memory.
_LONGEST_SHARED = MAX_ID_LENGTH + 1
_SURROGATE = re.compile("[\ud800-\udfff]")
# Numbers stay as they were written, since they may be ids.
_decode = json.JSONDecoder(parse_float=str, parse_int=str, parse_constant=str).decode

# A row's number, and its cells by name or else why it has none.
Record = tuple[int, dict[str, str] | str]


class Records:
    def __init__(self, records: Iterable[Record]) -> None:
        self._records = records
        self._places: dict[str, int] = {}

    @property
    def header(self) -> Header:
        """Complete once the chunks have been read."""
        return Header(list(self._places) or [""])

    def chunks(self) -> Iterator[pl.DataFrame]:
        return chunks_of(self._line(row, record) for row, record in self._records)

    def _line(self, row: int, record: dict[str, str] | str) -> Line:
        if isinstance(record, str):
            return Line(row, (), record)
        if not record.keys() <= self._places.keys():
            for name in record:
                self._places.setdefault(name, len(self._places))
            require_width(len(self._places))
        return Line(row, [record.get(name, "") for name in self._places])


def is_json(start: str) -> bool:
    return bool(re.match(r'\{\s*["}]|\[\s*[{\]]', _after_comments(start)))


def is_line_protocol(start: str) -> bool:
    lines = [line.strip() for line in start.split("\n")[:200] if line.strip() and not line.startswith("#")]
    return 2 * sum(bool(_POINT.fullmatch(line)) for line in lines) >= max(len(lines), 1) and "=" in lines[0]


def json_records(text: Text, start: str) -> Iterator[Record]:
    """JSON Lines; or one document with a list of objects, which are then counted as rows."""
    first, _, rest = _after_comments(start).partition("\n")
    if first.startswith("[") or not (rest.lstrip().startswith("{") or _is_one_record(first)):
        yield from ((row, _flat(item)) for row, item in enumerate(_listed(text), 1))
        return
    for row, line in enumerate(text.lines(), 1):
        if line.strip() and not COMMENT.match(line):
            try:
                yield row, _flat(_decode(line.rstrip().removesuffix(",")))
            except (ValueError, RecursionError):
                yield row, "the line is not valid JSON"


def line_protocol_records(text: Text) -> Iterator[Record]:
    """One record a field. A field called `value` takes its measurement's name, and one called `age` is the age."""
    for row, line in enumerate(map(str.strip, text.lines()), 1):
        if not line or line.startswith("#"):
            continue
        if not (point := _POINT.fullmatch(line)):
            yield row, "the line is not valid line protocol"
            continue
        measurement = _unescaped(point[1])
        shared = {_unescaped(name): _unescaped(value) for name, value in _TAG.findall(point[2])}
        shared |= {MEASUREMENT: measurement, TIME: (point[4] or "")[:_LONGEST_SHARED]}
        fields = {_unescaped(name): _field_value(value) for name, value in _FIELD.findall(point[3])}
        if "age" in fields and len(fields) > 1:
            shared[AGE] = fields.pop("age")[:_LONGEST_SHARED]
        for name, value in fields.items():
            yield row, shared | {FIELD: measurement if name == "value" else name, VALUE: value}


def _after_comments(start: str) -> str:
    lines = dropwhile(lambda line: not line.strip() or COMMENT.match(line), start.split("\n"))
    return "\n".join(lines).lstrip()


def _is_one_record(line: str) -> bool:
    try:
        return not _lists_in(_decode(line))
    except (ValueError, RecursionError):
        return False


def _lists_in(document: Any) -> list[list[Any]]:
    values = document.values() if isinstance(document, dict) else [document]
    return [value for value in values if isinstance(value, list) and (not value or isinstance(value[0], dict))]


def _listed(text: Text) -> list[Any]:
    content = ""
    for piece in text.pieces():
        if len(content := content + piece) > MAX_JSON_DOCUMENT:
            raise TooLarge(f"file: one JSON document of more than {MAX_JSON_DOCUMENT >> 20} MiB; send JSON Lines")
    try:
        lists = _lists_in(_decode(content))
    except (ValueError, RecursionError) as error:
        where = f"row {error.lineno}" if isinstance(error, json.JSONDecodeError) else "file"
        raise Invalid(f"{where}: not valid JSON; send one object a line, or one list of objects") from None
    lists = [each for each in lists if each] or lists[:1]
    if len(lists) != 1:
        raise Invalid("file: the JSON must hold exactly one list of objects, or one object a line")
    return lists[0]


def _flat(item: Any) -> dict[str, str] | str:
    """Members of inner objects are named `outer.inner`, unless the outer one is a mere envelope."""
    if not isinstance(item, dict):
        return "the record is not a JSON object"
    flat: dict[str, str] = {}
    waiting = [("", item)]
    for outer, members in waiting:
        for name, value in members.items():
            if isinstance(value, dict):
                waiting.append((f"{outer}{name}."[-_LONGEST_SHARED:], value))
            elif value is not None:
                cell = value if isinstance(value, str) else "[...]" if isinstance(value, list) else str(value).lower()
                flat[name if outer in _ENVELOPES and name not in flat else outer + name] = cell
    if _SURROGATE.search("".join([*flat, *flat.values()])):
        return "the record holds half of a Unicode character"
    return flat


def _unescaped(text: str) -> str:
    return (re.sub(r"\\([ ,=])", r"\1", text) if "\\" in text else text)[:_LONGEST_SHARED]


def _field_value(text: str) -> str:
    if text[0] == '"':
        return text[1:-1] or '""'
    return text[:-1] if text[-1] in "iu" and text[:-1].lstrip("-").isdigit() else text
