"""The same readings, however they were saved."""

import gzip
import json
from datetime import datetime

import pytest

from app.ingest import records, unpack
from tests.ingest.files import Read, refusal, xls, xlsx, zipped

CSV = "asset,time,temp °C\nPümpe 7,2025-03-04 00:00:00,1.5\n007,2025-03-14 11:30:00,-2.25\n"
ROWS = [("Pümpe 7", "temp °C", "2025-03-04 00:00:00", 1.5), ("007", "temp °C", "2025-03-14 11:30:00", -2.25)]
HEADER, FIRST, SECOND = CSV.splitlines(keepends=True)
CELLS = [
    ["asset", "time", "temp °C"],
    ["Pümpe 7", datetime(2025, 3, 4), 1.5],
    ["007", datetime(2025, 3, 14, 11, 30), -2.25],
]
OBJECTS = [
    '{"asset": "Pümpe 7", "time": "2025-03-04T00:00:00Z", "temp °C": 1.5}',
    '{"time": "2025-03-14T12:30:00+01:00", "tags": {"asset": "007"}, "fields": {"temp °C": -2.25}}',
]
FORMS = {
    "plain": CSV,
    "marked UTF-8": CSV.encode("utf-8-sig"),
    "UTF-16": CSV.encode("utf-16"),
    "UTF-16 with no mark": CSV.encode("utf-16-be"),
    "cp1252": CSV.encode("cp1252"),
    "accents apart": CSV.replace("ü", "u\u0308"),
    "a no-break space": CSV.replace("e 7", "e\u00a07"),
    "gzip": gzip.compress(CSV.encode(), mtime=0),
    "zip": zipped({"export.csv": CSV}),
    "Windows lines": CSV.replace("\n", "\r\n") + "\x1a",
    "old Mac lines": CSV.replace("\n", "\r"),
    "no last line end": CSV.rstrip(),
    "tabs": CSV.replace(",", "\t"),
    "pipes": CSV.replace(",", " | "),
    "semicolons and decimal commas": CSV.replace(",", ";").replace(".", ","),
    "declared delimiter": "sep=;\n" + CSV.replace(",", ";"),
    "all quoted": "".join('"' + line.replace(",", '", "') + '"\n' for line in CSV.splitlines()),
    "trailing delimiter": CSV.replace("\n", ",\n"),
    "aligned": CSV.replace(",", "    "),
    "spaces and quotes": 'asset time "temp °C"\n"Pümpe 7" 2025-03-04 00:00:00 1.5\n007 2025-03-14 11:30:00 -2.25\n',
    "padded headings": CSV.replace("asset,time", " ASSET ID , Time Stamp "),
    "titles": "Pump report\nExported,2025-04-01 08:00:00\nRows,2\n\n" + CSV,
    "titles padded by a spreadsheet": "Date,2025-04-01,\nUnit,Line 3,\n,,\n" + CSV,
    "comments": "# by the logger, hourly\n" + HEADER + FIRST + "# paused\n" + SECOND,
    "headings in a comment": "# " + CSV,
    "units": HEADER + ",UTC,°C\n" + FIRST + SECOND,
    "groups above": "Where,When,What\n" + CSV,
    "blank rows": "\n" + HEADER + "\n" + FIRST + ",,\n  \n" + SECOND + "\n\n",
    "files joined": HEADER + FIRST + "\ufeff" + HEADER.upper() + SECOND,
    "totals": CSV + "Total,,-0.75\n",
    "a note over two lines": HEADER[:-1] + ",note\n" + FIRST[:-1] + ',"a,\nb"\n' + SECOND[:-1] + ',6" pipe\n',
    "xlsx": xlsx(Data=CELLS),
    "xlsx with notes and a margin": xlsx(Notes=[["By hand"]], Data=[[], *([None, *row] for row in CELLS)]),
    "xls": xls(CELLS),
    "JSON Lines": "\n".join(OBJECTS),
    "JSON Lines below a comment": "// exported\n" + ",\n".join(OBJECTS),
    "a JSON list": "[\n" + ",\n".join(OBJECTS) + "\n]",
    "a JSON document": '{"readings": [' + ",".join(OBJECTS) + "]}",
    "line protocol": (
        "# DML\npump,asset=Pümpe\\ 7,site=a temp\\ °C=1.5 1741046400000000000\n"
        "temp\\ °C,site=a,asset=007 value=-2.25 1741951800000000000\n"
    ),
}


@pytest.mark.parametrize("form", FORMS)
def test_each_form_gives_the_same_readings(form):
    read = Read(FORMS[form])
    assert (read.rows, read.skipped) == (ROWS, [])


def test_a_guessed_code_page_is_said_and_an_unlikely_one_refused():
    assert "encoding_assumed" in Read(FORMS["cp1252"]).warnings
    russian = "asset,age,x\nНасос,1,2\n".encode("cp1251")  # noqa: RUF001
    assert refusal(russian).startswith("encoding: ")
    assert Read(russian, encoding="cp1251").assets == ["Насос"]  # noqa: RUF001
    assert "row 1" in refusal(CSV.encode() + "é,2025-03-15,1\n".encode("cp1252"))


def test_a_file_cut_inside_a_letter_is_refused():
    assert refusal("age,x,asset\n1,2,é".encode()[:-1]).startswith("encoding: ")


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"", "empty"),
        (b" \n\n", "empty"),
        (bytes(range(256)), "neither text nor a workbook"),
        ("<html><table>", "HTML"),
        (FORMS["gzip"][:-9], "cut short"),
        (FORMS["xlsx"][:-30], "cut short"),
        (FORMS["xls"][:700], "damaged"),
        (zipped({"a.csv": CSV, "b.csv": CSV}), "one file at a time"),
        (HEADER + FIRST + '"\n",' * 600, "row 3: a quotation mark"),
        (HEADER + '"' + FIRST + SECOND, "row 2: a quotation mark"),
        (HEADER + FIRST + "time,asset,temp °C\n2025-03-14,007,1\n", "row 3: headings that differ"),
        ("asset,age,x\na,1,1,5\na,2,2,5\n", "delimiter: "),
        ('[{"a":' * 5000, "not valid JSON"),
        ('[{"a": 1},\n{"a": ]', "row 2: not valid JSON"),
    ],
    ids=lambda value: value if isinstance(value, str) and len(value) < 30 else "",
)
def test_what_cannot_be_read_is_refused_with_its_cause(content, cause):
    assert cause in refusal(content)


def test_rows_keep_their_numbers_past_titles_blanks_and_cells_of_several_lines():
    read = Read('Title\n\nasset,age,x,note\na,1,1,"one\ntwo"\n\na,2,oops,\na,3,1,5,too many\na,4,4,\na,5')
    assert read.places == [1, 4]
    assert [row for row, _ in read.skipped] == [7, 8, 10]
    assert read.skipped[2][1] == "the last row is cut short"
    assert (read.understood.header_row, read.understood.passed_over_rows) == (3, [1])


def test_a_quoted_cell_may_run_across_the_blocks_that_a_file_is_read_in(monkeypatch):
    monkeypatch.setattr(unpack, "_BLOCK", 16)
    monkeypatch.setattr(unpack.Text.blocks, "__defaults__", (16,))
    rows = "".join(f'a,{age},{age},"line one\nline two\nline three"\n' for age in range(9))
    read = Read("A title\nand another, longer one\nasset,age,x,note\n" + rows + "a,9,bad,\n")
    assert (read.values, [row for row, _ in read.skipped]) == (list(range(9)), [31])


def test_a_short_row_of_spaced_text_is_skipped_since_its_cells_may_have_shifted():
    read = Read("hours a b\n1 10 20\n2 21\n3 12 22\n", asset_id="p")
    assert (read.values, [row for row, _ in read.skipped]) == ([10, 20, 12, 22], [3])


def test_bad_lines_of_json_and_line_protocol_are_counted():
    read = Read('{"unit": 101.0, "age": 1, "x": 1}\n{"unit": \n[1]\n{"unit": 101.0, "age": 2, "x": NaN, "y": 3}\n')
    assert read.rows == [("101.0", "x", 1, 1), ("101.0", "y", 2, 3)]
    assert [row for row, _ in read.skipped] == [2, 3, 4]
    read = Read('m,host=a n=3i,s="a b, c=1" 1741046400\nnonsense\nm,host=a n=4u,age=7 1741046401\nm,host=a n=5\n')
    assert (read.values, read.first[1].age, [row for row, _ in read.skipped]) == ([3, 4], 7, [1, 2, 4])


def test_tags_that_tell_series_apart_are_not_dropped():
    points = "vib,asset=p,axis=x rms=1 1741046400\nvib,asset=p,axis=y rms=2 1741046430\n"
    assert "signal_column=axis,_field" in refusal(points)
    assert Read(points, signal_column="axis,_field").signals == ["x.rms", "y.rms"]


def test_a_workbook_keeps_whole_ids_whole_and_its_numbers_as_they_are():
    rows = [["unit", "hours", "x"], [101, 1, 1.234], [101, 2, "2,5"], ["101.0", 3, "Bad Input"], [101, 4, "#N/A"]]
    read = Read(xlsx(Data=rows))
    assert read.rows == [("101", "x", 1, 1.234), ("101", "x", 2, 2.5)]
    assert [row for row, _ in read.skipped] == [4, 5]


def test_a_name_merged_down_several_rows_is_each_row_s():
    rows = [[], [None, "unit", "hours", "x"], [None, "a", 1, 1], [None, None, 2, 2], [None, None, 3, 3]]
    read = Read(xlsx(Data=rows, merged="B3:B4"))
    assert (read.assets, read.skipped) == (["a", "a"], [(5, "no asset id")])


def test_a_workbook_with_two_sheets_of_data_needs_one_named():
    book = xlsx(March=CELLS, April=CELLS[:2])
    assert refusal(book) == "sheet: name the one to read; the workbook has 'March', 'April'"
    assert Read(book, sheet="april").rows == ROWS[:1]


@pytest.mark.parametrize("column", ["CA", "XFD"])
def test_a_tiny_workbook_whose_cells_lie_far_apart_is_refused(column):
    corner = f'<row r="1048576"><c r="{column}1048576"><v>1</v></c></row>'
    assert "too many cells" in refusal(xlsx(Data=CELLS, extra_rows=corner))


@pytest.mark.parametrize(
    ("module", "limit", "content", "cause"),
    [
        (unpack, "MAX_FILE_BYTES", CSV * 100, "packed or unpacked"),
        (unpack, "MAX_FILE_BYTES", gzip.compress(CSV.encode() * 100), "packed or unpacked"),
        (unpack, "MAX_FILE_BYTES", zipped({"a.csv": CSV * 100}), "packed or unpacked"),
        (unpack, "MAX_WORKBOOK_BYTES", FORMS["xlsx"], "unpacks to more than"),
        (unpack, "MAX_MEMBERS", zipped({str(name): "" for name in range(1001)}), "1,000 members"),
        (unpack, "MAX_LINES", gzip.compress(b"\n" * 2000), "1,000 lines"),
        (unpack, "MAX_LINE_LENGTH", "a" * 2000, "a line is longer"),
        (records, "MAX_JSON_DOCUMENT", "[" + '{"a": 1},' * 200, "send JSON Lines"),
    ],
    ids=["text", "gzip", "zip", "xlsx", "members", "lines", "line", "JSON"],
)
def test_sizes_are_limited_after_unpacking_too(monkeypatch, module, limit, content, cause):
    monkeypatch.setattr(module, limit, 1000)
    assert cause in refusal(content)


def test_too_many_columns_are_refused():
    assert "more than 5000 columns" in refusal("age" + ",x" * 5000 + "\n1" + ",1" * 5000, asset_id="a")


def test_a_first_row_wider_than_the_rest_of_a_file_with_no_headings_is_skipped():
    read = Read("a,b,c,2025-03-14\n2025-03-14,1\n2025-03-15,2\n", asset_id="a", header_row=0)
    assert (read.values, [row for row, _ in read.skipped]) == ([1, 2], [1])


def test_a_long_text_is_not_multiplied_by_the_fields_that_share_it():
    long, names = "a" * 400_000, [f"x{number}" for number in range(3000)]
    points = Read(f"m,asset={long} {','.join(f'{name}=1' for name in names)} 1741046400\n")
    assert points.findings.skipped_by_cause == {"bad_asset": 3000}
    nested = Read(json.dumps({"age": 1, long: {"x": 1, "y": 2}}), asset_id="a")
    assert (nested.values, len(set(nested.signals))) == ([1, 2], 2)
