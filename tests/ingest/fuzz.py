"""Fuzzes the file reader. The tests run a few seeds; `python -m tests.ingest.fuzz FIRST LAST` runs any.

`damaged` breaks good files at random: the reader may refuse, but only as a `Refused`, and what it gives must be valid.
`respelled` writes known readings in a random style: the reader must give exactly those, or ask for a parameter.
"""

import csv
import gzip
import io
import random
import sys
import traceback
from contextlib import suppress
from datetime import datetime, timedelta

from pydantic import ValidationError

from app.errors import Refused
from app.ingest.batch import Reading
from app.ingest.events import read_events
from app.ingest.findings import Findings
from app.ingest.options import EventImportOptions, ImportOptions, LifetimeImportOptions, Unclear
from app.ingest.table import open_table
from app.services.events import Event
from app.services.imports import read_lifetime_table
from tests.ingest.files import Read, as_file
from tests.ingest.test_formats import FORMS

_TABLES = [
    "Date,x,,Date,y\n14-May-11 00:00:00,1,,15-May-11,2\n26-Oct-25 02:30:00,Calc Failed,,,\n",
    '"Tag";"Time";"Value";"Validity"\n"a";"26/10/2025 2:00:57";-4,3E-04;1\n"a";"26/10/2025 2:00:57";1.234,5;0\n',
    "1 1 -0.0007 100.0\n1 2 0.0019 100.0\n2 1 0.1 3\n",
    "date,time,unit,x,x quality\n3/14/25,3:30 PM,1,1,Good\n3/15/25,12:00 AM,1,2,Bad\n",
    "year,month,day,hour,asset,x\n2025,3,14,15,a,1\n",
    "timestamp,asset,age,x\n1741966200000,a,1,1\n1741966300000,a,2,1\n",
    "time\tx\n45730.645833\t1\n45731\t2\n",
    "hours,event,count,entry\n50,Censored,288,0\n230,Failed,1,10\n",
    "lower,upper,failed\n5,10,1\n10,,0\n",
    "Failures,Suspensions\n10,20.5\n11,\n",
    "datetime,machineID,comp,event\n2015-01-05 06:00:00,1,seal,F\n2015-01-06 06:00:00,1,seal,PM\n",
    "asset,Installed,Removed,Reason\na,2025-03-01,2025-03-20,Failed\n",
]
_SEEDS = [form if isinstance(form, bytes) else form.encode() for form in (*FORMS.values(), *_TABLES * 4)]
_TOKENS = [
    *(bytes([byte]) for byte in b',;\t| "\n\r\0#.-+:=\\{}[]09eT/\xff\xc3'),
    *(
        word.encode()
        for word in ["1e999", "9" * 30, "-0", "NaN", "\u2028", "\u0663", "\\ud800", "x" * 300, "\n\n", '""']
    ),
    *(word.encode() for word in ["time", "age", "value", "unit", "Total", "9999-12-31", "0000-00-00", " PM", "+99:99"]),
]
_COLUMNS = ["1", "2", "3", "time", "x", "1,2", "Date"]
_CHOICES = {
    "header_row": [0, 1, 2],
    "delimiter": ["comma", "space", "tab", "semicolon"],
    "decimal": ["point", "comma"],
    "encoding": ["utf-16", "latin-1", "shift_jis", "utf-8-sig"],
    "day_first": [True, False],
    "timezone": ["Europe/Berlin", "-05:00", "Factory"],
    "time_format": ["excel", "epoch_ns", "epoch_s", "%Y-%m-%d", "%d/%m/%Y %H:%M:%S%z"],
    "signal": ["s"],
    "tag_separator": [".", "a"],
    "kind": ["failed"],
    "column_names": [["time,time"], [",age"], ["asset,time,value"]],
    **{name: [["1"], ["Good,F"]] for name in ("good_quality", "failed_words")},
    **{name: [[column] for column in _COLUMNS] for name in ("signals", "ignore_columns")},
    **{
        f"{role}_column": _COLUMNS
        for role in ("asset", "time", "age", "signal", "value", "quality", "part", "kind", "state", "count", "entry")
    },
}


def damaged(seed):
    chance = random.Random(seed)
    content = bytearray(chance.choice(_SEEDS))
    for _ in range(chance.choice([0, 1, 1, 2, 3, 8])):
        start = chance.randrange(len(content) + 1)
        end = start + chance.choice([0, 0, 1, 1, 3, 12, 40])
        other = chance.choice(_SEEDS)
        content[start:end] = chance.choice([b"", *chance.sample(_TOKENS, 4), other[start:end], content[start:end] * 2])
    options = {name: chance.choice(_CHOICES[name]) for name in chance.sample(list(_CHOICES), chance.choice([0, 2, 5]))}
    options |= {"asset_id": "a"} if chance.random() < 0.5 and "asset_column" not in options else {}
    read, model = chance.choice(
        [(_readings, ImportOptions)] * 3 + [(_events, EventImportOptions), (_lifetimes, LifetimeImportOptions)]
    )
    try:
        options = model(**{name: options[name] for name in options if name in model.model_fields})
    except ValidationError:
        return
    with suppress(Refused):
        read(bytes(content), options)


def _readings(content, options):
    read = Read(content, **dict(options))
    read.findings.model_dump_json(), read.understood.model_dump_json()
    for reading in read.first:
        Reading.model_validate(dict(reading))


def _events(content, options):
    with open_table(as_file(content), options, Findings()) as table:
        for row in read_events(table, options):
            Event.model_validate(row._asdict())


def _lifetimes(content, options):
    read_lifetime_table(as_file(content), options).model_dump_json()


_TIME_STYLES = [
    "%Y-%m-%dT%H:%M:%SZ",
    "%d/%m/%Y %H:%M",
    "%m/%d/%Y %I:%M %p",
    "%d.%m.%Y %H:%M:%S",
    "%d-%b-%y %H:%M",
    None,
]


def respelled(seed):
    """Whether the file was read; if not, it asked for a parameter."""
    chance = random.Random(seed)
    delimiter, time_style = chance.choice(",;\t|"), chance.choice(_TIME_STYLES)
    marks, grouping = chance.choice([",.", ".,", " ,", "'."]), chance.choice(["", "", ","])
    digits, size = chance.choice([0, 1, 2, 3, 6]), chance.choice([1, 900, 1e5, 1e7])
    if delimiter != ";" and marks == ".," and digits == 0:
        # 1.234 with nothing else to go by is, as documented, a fraction unless semicolons separate.
        grouping = ""
    assets, signals = chance.sample(["007", "101.0", "P-1", "Pump 2", "泵", "a,b"], 2), ["vib", "Temp (°C)"]
    start = datetime(2025, chance.randint(1, 12), chance.randint(1, 28), chance.randint(0, 23))
    is_long, truth, rows = chance.random() < 0.5, [], []
    for step in range(chance.choice([1, 2, 3, 12])):
        time, asset = start + timedelta(hours=31 * step), chance.choice(assets)
        when = f"{time:{time_style}}" if time_style else int((time - datetime(1970, 1, 1)).total_seconds())
        cells = []
        for signal in signals:
            value = round(chance.uniform(-size, size), digits)
            is_bad = chance.random() < 0.15
            text = f"{value:{grouping}.{digits}f}".translate(str.maketrans(",.", marks))
            cells.append("Bad Input" if is_bad else text)
            truth.append(None if is_bad else (asset, signal, str(time), value))
        rows += (
            [[asset, when, *pair] for pair in zip(signals, cells, strict=True)] if is_long else [[asset, when, *cells]]
        )
    header = [chance.choice(["asset_id", "Machine ID"]), chance.choice(["Timestamp", " TIME "])]
    header += ["Tag", "Value"] if is_long else signals
    order = chance.sample(range(4), 4)
    table = [[row[place] for place in order] for row in (header, *rows)]
    for extra in chance.sample([[], [""] * 4, ["# checked"], table[0]], chance.randint(0, 2)):
        table.insert(chance.randint(2, len(table)), extra)
    above = [["Plant report"], ["Exported", "2025-01-31 08:00"], ["Interval", 60], []]
    text = io.StringIO()
    quoting = chance.choice([csv.QUOTE_MINIMAL, csv.QUOTE_ALL])
    csv.writer(text, delimiter=delimiter, quoting=quoting).writerows(chance.sample(above, chance.randint(0, 4)) + table)
    content = chance.choice([bytes, gzip.compress])(text.getvalue().encode(chance.choice(["utf-8-sig", "utf-16"])))
    try:
        read = Read(content)
    except Unclear as unclear:
        assert unclear.parameter in ("day_first", "decimal"), (unclear, text.getvalue())
        return False
    assert sorted(read.rows) == sorted(filter(None, truth)), text.getvalue()
    assert read.findings.skipped == truth.count(None), text.getvalue()
    return True


if __name__ == "__main__":
    faults = set()
    for seed in range(int(sys.argv[1]), int(sys.argv[2])):
        for fuzzer in (damaged, respelled) if seed % 4 == 0 else (damaged,):
            try:
                fuzzer(seed)
            except (KeyboardInterrupt, SystemExit):
                raise
            except BaseException as error:  # a panic in polars is no Exception
                place = [
                    frame for frame in traceback.extract_tb(error.__traceback__) if "site-p" not in frame.filename
                ][-1]
                if (fault := (place.filename, place.lineno, type(error))) not in faults or fuzzer is respelled:
                    faults.add(fault)
                    print(f"{fuzzer.__name__}({seed}): {place.filename}:{place.lineno} {error!r:.600}", flush=True)
    sys.exit(bool(faults))
