"""One sheet of a workbook as CSV, by way of a process of its own.

calamine sets aside memory for the whole rectangle that a sheet's cells span, and aborts if there is none: two
cells far apart in a tiny file would cost the service gigabytes. Run as a program, this module is that process.
"""

import csv
import json
import re
import shutil
import subprocess
import sys
import zipfile
from collections import defaultdict
from collections.abc import Iterator
from datetime import date, time, timedelta
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import IO, Any, NamedTuple

MAX_MEMORY = 2 << 30
MAX_SECONDS = 300
_ROWS_LOOKED_AT = 400
_ERROR_CELL = b' t="e"'


class Sheets(NamedTuple):
    """`chosen` is None if the sheet that was asked for is missing, or several are `candidates`."""

    names: list[str]
    candidates: list[str]
    chosen: str | None


class Unreadable(Exception):
    def __init__(self, *, too_large: bool) -> None:
        self.too_large = too_large


def write_sheet(workbook: IO[bytes], wanted: str | None, output: IO[bytes]) -> Sheets:
    with TemporaryDirectory() as folder:
        path = Path(folder, "workbook")
        workbook.seek(0)
        with path.open("wb") as copy:
            shutil.copyfileobj(workbook, copy)
        command = [sys.executable, "-P", __file__, folder, json.dumps(wanted)]
        try:
            ended = subprocess.run(command, stdout=output, stderr=subprocess.PIPE, timeout=MAX_SECONDS, check=False)
        except subprocess.TimeoutExpired:
            raise Unreadable(too_large=True) from None
        if ended.returncode:
            raise Unreadable(too_large=bool(re.search(b"(?i)memory|cell limit|file too large", ended.stderr)))
        return Sheets(*json.loads(Path(folder, "sheets").read_text()))


def _convert(folder: Path, wanted: str | None) -> None:
    from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

    with _with_errors_as_text(folder / "workbook").open("rb") as file:
        book = CalamineWorkbook.from_filelike(file)
    sheets = [sheet for sheet in book.sheets_metadata if sheet.typ == SheetTypeEnum.WorkSheet]
    if wanted is not None:
        candidates = [sheet.name for sheet in sheets if sheet.name.strip().casefold() == wanted.strip().casefold()]
    else:
        candidates = [sheet.name for sheet in sheets if sheet.visible == SheetVisibleEnum.Visible]
        if len(candidates) > 1:
            likeness = {name: _likeness_to_data(book.get_sheet_by_name(name)) for name in candidates}
            candidates = [name for name in candidates if likeness[name] == max(likeness.values())]
    chosen = candidates[0] if len(candidates) == 1 else None
    (folder / "sheets").write_text(json.dumps([[sheet.name for sheet in sheets], candidates, chosen]))
    if chosen is not None:
        with open(sys.stdout.fileno(), "w", encoding="utf-8", newline="", closefd=False) as output:
            csv.writer(output, lineterminator="\n").writerows(_rows(book.get_sheet_by_name(chosen)))


def _with_errors_as_text(path: Path) -> Path:
    """calamine gives #N/A as an empty cell, which would go uncounted; in xlsx one attribute makes it a text."""
    if not zipfile.is_zipfile(path):
        return path
    with zipfile.ZipFile(path) as book:
        with_errors = {name for name in book.namelist() if "sheets/" in name and _ERROR_CELL in book.read(name)}
        if not with_errors:
            return path
        with zipfile.ZipFile(path.with_name("mended"), "w") as mended:
            for name in book.namelist():
                part = book.read(name)
                mended.writestr(name, part.replace(_ERROR_CELL, b' t="str"') if name in with_errors else part)
    return path.with_name("mended")


def _likeness_to_data(sheet: Any) -> int:
    """0 if empty, 1 for notes, 2 if some row has two cells with a digit first, as a time and its value have."""
    rows = sheet.to_python(nrows=_ROWS_LOOKED_AT)
    is_data = any(sum(_text(cell).lstrip("-")[:1].isdigit() for cell in row) > 1 for row in rows)
    return 2 if is_data else int(bool(rows))


def _rows(sheet: Any) -> Iterator[list[str]]:
    """A text that is merged down several rows, as an asset's name often is, is given to each of them."""
    if sheet.start is None:
        return
    merged = defaultdict(list)
    for (top, left), (bottom, _) in sheet.merged_cell_ranges or ():
        merged[top].append((left - sheet.start[1], bottom))
    carried: dict[int, tuple[int, str]] = {}
    for number, row in enumerate(sheet.iter_rows()):
        cells = [_text(cell) for cell in row]
        for place, (bottom, text) in carried.items():
            if number <= bottom:
                cells[place] = text
        for place, bottom in merged.get(number, ()):
            if 0 <= place < len(cells) and not isinstance(row[place], float):
                carried[place] = bottom, cells[place]
        yield cells


def _text(cell: object) -> str:
    if isinstance(cell, str):
        return " ".join(cell.splitlines())
    if isinstance(cell, timedelta):
        cell = cell / timedelta(hours=1)
    if isinstance(cell, float) and cell.is_integer() and abs(cell) < 1e19:
        return str(int(cell))
    return cell.isoformat() if isinstance(cell, date | time) else str(cell)


if __name__ == "__main__":
    if sys.platform == "linux":
        import resource

        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
        resource.setrlimit(resource.RLIMIT_CPU, (MAX_SECONDS, MAX_SECONDS))
        resource.setrlimit(resource.RLIMIT_FSIZE, (MAX_MEMORY, MAX_MEMORY))
        resource.setrlimit(resource.RLIMIT_AS, (MAX_MEMORY, MAX_MEMORY))
    _convert(Path(sys.argv[1]), json.loads(sys.argv[2]))
