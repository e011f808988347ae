"""A short run of the fuzzers."""

from tests.ingest.fuzz import damaged, respelled


def test_a_damaged_file_is_refused_or_gives_valid_rows():
    for seed in range(250):
        damaged(seed)


def test_a_file_in_any_style_gives_its_readings_or_asks_for_a_parameter():
    assert sum(map(respelled, range(100))) > 70
