import hashlib
import tempfile

import pytest

from app.ingest.sources.snapshot import Snapshot

# In UTF-16, the bytes of a line break also lie across each of the last two pairs of letters.
TEXT = "asset,wear\r\n上,1.25\r\nਅĀ,2.5\r\nĀਅ,3.75\r\n"
ENCODINGS = ["utf-8", "utf-16", "utf-16-le", "utf-16-be"]


def snapshot_of(content, file, is_complete):
    file.write(content)
    return Snapshot(file, is_complete=is_complete)


@pytest.mark.parametrize("encoding", ENCODINGS)
def test_wherever_a_file_is_cut_exactly_its_whole_lines_are_read(encoding):
    whole = TEXT.encode(encoding)
    for size in range(len(whole) + 1):
        with tempfile.TemporaryFile() as file:
            read = snapshot_of(whole[:size], file, False).file.read().decode(encoding)
        written = whole[:size].decode(encoding, "ignore")
        assert read == written[: written.rfind("\n") + 1]


@pytest.mark.parametrize("encoding", ENCODINGS)
@pytest.mark.parametrize(
    ("earlier", "rows"),
    [("a,b\r\n1,2\r\n", 2), ("a,b\r\n1,2", 2), ("a,b\r\n1,2\r", 2), ("a,b\r\n1,", 1), ("a,b\r\n9,9\r\n", 0)],
)
def test_only_rows_that_were_whole_and_are_unchanged_count_as_read(encoding, earlier, rows):
    before = earlier.encode(encoding)
    with tempfile.TemporaryFile() as file:
        grown = snapshot_of("a,b\r\n1,2\r\n3,4\r\n".encode(encoding), file, True)
        assert grown.rows_within(len(before), hashlib.sha256(before).hexdigest()) == rows
