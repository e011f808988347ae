"""Numbers as people write them."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.ingest.files import Read, refusal


def column(*cells, delimiter="\t"):
    return f"age{delimiter}x\n" + "".join(f"{age}{delimiter}{cell}\n" for age, cell in enumerate(cells))


@pytest.mark.parametrize(
    ("cells", "values"),
    [
        (["1.5", "-2e-3", "+4", ".5", "1E+3"], [1.5, -0.002, 4, 0.5, 1000]),
        (["1,5", "-4,340278E-04", "1,234"], [1.5, -0.0004340278, 1.234]),
        (["0,234", "1,234"], [0.234, 1.234]),
        (["1,234", "1,234.5", "12,34,567.5"], [1234, 1234.5, 1234567.5]),
        (["1,234", "1,234,567"], [1234, 1234567]),
        (["1.234", "1.234,5"], [1234, 1234.5]),
        (["1 234,5", "1\u00a0234,5", "1\u202f000"], [1234.5, 1234.5, 1000]),
        (["1'234.5", "\u22122.5", "2.5-"], [1234.5, -2.5, -2.5]),
        (["1.234", "2.345"], [1.234, 2.345]),
    ],
)
def test_a_column_shows_its_own_decimal_mark(cells, values):
    read = Read(column(*cells), asset_id="a")
    assert (read.values, read.skipped) == (values, [])


@pytest.mark.parametrize(
    ("content", "as_point", "as_comma"),
    [
        (column("1,234", "7"), [1234, 7], [1.234, 7]),
        (column('"1,234"', "7", delimiter=","), [1234, 7], [1.234, 7]),
        (column("1.234", "7", delimiter=";"), [1.234, 7], [1234, 7]),
        (column("1.5", "2,5"), [1.5], [2.5]),
    ],
)
def test_numbers_that_can_be_read_in_two_ways_need_the_mark(content, as_point, as_comma):
    assert refusal(content, asset_id="a").startswith("decimal: ")
    assert Read(content, asset_id="a", decimal="point").values == as_point
    assert Read(content, asset_id="a", decimal="comma").values == as_comma


def test_another_column_settles_the_mark_and_thousands_are_pointed_out():
    assert Read("age;x;y\n1;1,234;0,5\n", asset_id="a").values == [1.234, 0.5]
    read = Read("age;x;y\n1;1,234;0.5\n", asset_id="a")
    assert (read.values, read.warnings) == ([1234, 0.5], {"thousands_assumed"})


def test_the_last_row_of_a_long_file_settles_the_mark_for_the_first():
    assert Read(column(*["1,234"] * 400_000, "1,234.5"), asset_id="a").values[0] == 1234


@pytest.mark.parametrize(
    "cell",
    ["Bad Input", "[-11059] No Good Data", "#N/A", "NaN", "inf", "1e999", "5 mm", "<0.1", "1.2.3", "0x10", "1 2"],
)
def test_a_cell_that_is_no_number_is_skipped_with_its_row_and_text(cell):
    read = Read(column("1.5", cell, "2"), asset_id="a")
    ((row, reason),) = read.skipped
    assert (read.values, row, read.findings.skipped) == ([1.5, 2], 3, 1)
    assert cell in reason


def test_a_sensor_that_was_down_throughout_is_counted():
    read = Read("age,x,y\n1,1,I/O Timeout\n2,2,I/O Timeout\n", asset_id="a")
    assert read.findings.skipped_by_cause == {"no_number": 2}


def test_absurd_values_and_placeholders_are_pointed_out_and_can_be_skipped():
    content = column("1", "3.5e22", "-9999", "3.4e38")
    read = Read(content, asset_id="a")
    assert (read.values, read.warnings) == ([1, 3.5e22, -9999], {"absurd_values", "placeholder_values"})
    read = Read(content, asset_id="a", max_magnitude=1e6, missing_values=[-9999])
    assert (read.values, read.warnings, read.findings.skipped) == ([1], set(), 3)


@given(st.lists(st.floats(-1e30, 1e30), min_size=1, max_size=20), st.sampled_from(".,"))
def test_every_float_comes_back_exactly(values, mark):
    cells = [repr(value).replace(".", mark) for value in (0.5, *values)]
    assert Read(column(*cells, delimiter=";"), asset_id="a").values[1:] == values


def test_an_id_with_a_point_says_nothing_of_the_decimal_mark():
    assert refusal("unit;age;x\n101.0;1;361,756\n").startswith("decimal: ")
    assert Read(column("44 744,525"), asset_id="a").values == [44744.525]
