"""Reads small files with no database, and writes workbooks for the purpose."""

import io
import struct
import zipfile
from datetime import datetime
from xml.sax.saxutils import escape

import pytest

from app.errors import Refused
from app.ingest.options import ImportOptions
from app.services import imports


class Read:
    """`rows` are (asset, signal, time in UTC or else age, value), in the order of the file."""

    def __init__(self, content, after_row=0, **options):
        with imports.parse(as_file(content), ImportOptions(**options), after_row) as parsed:
            spool, series = parsed.spool, list(parsed.spool.series)
            self.findings, self.understood = spool.findings.summary(None), parsed.understood
            self.count, self.first = spool.count, spool.first_readings({name: name for name, _ in series})
        self.rows = [
            (each.asset_id, each.signal, each.age if each.time is None else _text(each.time), each.value)
            for each in self.first
        ]
        self.assets, self.signals, self.places, self.values = ([row[n] for row in self.rows] for n in range(4))
        self.warnings = {warning.code for warning in self.findings.warnings}
        self.skipped = [(problem.row, problem.reason) for problem in self.findings.problems]


def refusal(content, **options):
    with pytest.raises(Refused) as refused:
        Read(content, **options)
    return str(refused.value)


def as_file(content):
    return io.BytesIO(content.encode() if isinstance(content, str) else content)


def _text(time):
    return time.replace(tzinfo=None).isoformat(" ")


def zipped(members):
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(zipfile.ZipInfo(name), content, zipfile.ZIP_DEFLATED)
    return file.getvalue()


def _serial(moment):
    return (moment - datetime(1899, 12, 30)).total_seconds() / 86400


def _xlsx_cell(place, value):
    if isinstance(value, datetime):
        return f'<c r="{place}" s="1"><v>{_serial(value)}</v></c>'
    if isinstance(value, str) and value.startswith("#"):
        return f'<c r="{place}" t="e"><v>{value}</v></c>'
    if isinstance(value, str):
        return f'<c r="{place}" t="inlineStr"><is><t>{escape(value)}</t></is></c>'
    return "" if value is None else f'<c r="{place}"><v>{value}</v></c>'


def xlsx(*, extra_rows="", merged="", **sheets):
    """Each sheet is a list of rows; `extra_rows` is XML."""
    numbers = range(1, len(sheets) + 1)
    relation = "http://schemas.openxmlformats.org/officeDocument/2006/relationships"
    listed = "".join(f'<sheet name="{name}" sheetId="{n}" r:id="s{n}"/>' for n, name in enumerate(sheets, 1))
    targets = "".join(
        f'<Relationship Id="s{n}" Type="{relation}/worksheet" Target="worksheets/sheet{n}.xml"/>' for n in numbers
    )
    book = f'<Relationship Id="b" Type="{relation}/officeDocument" Target="xl/workbook.xml"/>'
    members = {
        "_rels/.rels": f"<Relationships>{book}</Relationships>",
        "xl/workbook.xml": f'<workbook xmlns:r="{relation}"><sheets>{listed}</sheets></workbook>',
        "xl/_rels/workbook.xml.rels": f"<Relationships>{targets}</Relationships>",
        "xl/styles.xml": '<styleSheet><cellXfs><xf numFmtId="0"/><xf numFmtId="22"/></cellXfs></styleSheet>',
    }
    merges = merged and f'<mergeCells><mergeCell ref="{merged}"/></mergeCells>'
    for number, rows in zip(numbers, sheets.values(), strict=True):
        data = "".join(
            f'<row r="{r}">' + "".join(_xlsx_cell(f"{chr(65 + c)}{r}", cell) for c, cell in enumerate(row)) + "</row>"
            for r, row in enumerate(rows, 1)
        )
        sheet = f"<worksheet><sheetData>{data}{extra_rows}</sheetData>{merges}</worksheet>"
        members[f"xl/worksheets/sheet{number}.xml"] = sheet
    return zipped(members)


def xls(rows):
    """One sheet as BIFF8 records, in a compound file of one stream."""

    def record(code, data=b""):
        return struct.pack("<HH", code, len(data)) + data

    def cell(row, column, value):
        if isinstance(value, str):
            return record(0x204, struct.pack("<HHHHB", row, column, 0, len(value), 1) + value.encode("utf-16-le"))
        is_date = isinstance(value, datetime)
        return record(0x203, struct.pack("<HHHd", row, column, is_date, _serial(value) if is_date else value))

    def start(kind):
        return record(0x809, struct.pack("<HH12x", 0x600, kind))

    def book(sheet_at):
        formats = b"".join(record(0xE0, struct.pack("<HH16x", 0, number)) for number in (0, 22))
        return start(5) + formats + record(0x85, struct.pack("<IHBB", sheet_at, 0, 4, 0) + b"Data") + record(0xA)

    def entry(name, kind, child, first_sector, size):
        spelled = (name + "\0").encode("utf-16-le")
        return struct.pack("<64sHBBiii36xiQ", spelled, len(spelled), kind, 1, -1, -1, child, first_sector, size)

    cells = b"".join(cell(r, c, value) for r, row in enumerate(rows) for c, value in enumerate(row))
    stream = (book(len(book(0))) + start(0x10) + cells + record(0xA)).ljust(4096, b"\0")
    header = bytes.fromhex("d0cf11e0a1b11ae1") + struct.pack(
        "<16x5H10x9i", 0x3E, 3, 0xFFFE, 9, 6, 1, 1, 0, 4096, -2, 0, -2, 0, 0
    )
    chain = struct.pack("<10i", -3, -2, *range(3, 10), -2)
    directory = entry("Root Entry", 5, 1, -2, 0) + entry("Workbook", 2, -1, 2, 4096)
    return header.ljust(512, b"\xff") + chain.ljust(512, b"\xff") + directory.ljust(512, b"\0") + stream
