"""Times as people and programs write them."""

from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.ingest.files import Read, refusal


def column(*cells, heading="time"):
    return f"{heading}\tx\n" + "".join(f"{cell}\t{number}\n" for number, cell in enumerate(cells))


def times(*cells, **options):
    return Read(column(*cells), asset_id="a", **options).places


@pytest.mark.parametrize(
    "cell",
    [
        "2025-03-14T15:30:00Z",
        "2025-03-14 15:30",
        "2025-03-14T16:30:00+01:00",
        "2025-03-14 10:30:00.000 -0500",
        "2025-03-14 21:00+05:30",
        "2025-03-14 16:30:00 +0100 CET",
        "2025-03-14T16:30:00+01:00[Europe/Berlin]",
        "2025-03-14 11:30:00 EDT",
        "2025/3/14 15:30:00 UTC",
        "2025.03.14.15.30.00",
        "2025-03-14_15-30-00",
        "2025年3月14日 15:30",
        "14/03/2025 15:30",
        "3/14/2025 3:30:00 PM",
        "3/14/25, 3:30\u202fpm",
        "14.03.2025 15:30:00,000",
        "14-Mar-25 15:30:00",
        "14MAR2025:15:30:00",
        "14. März 2025 15:30",
        "March 14, 2025 3:30 PM",
        "Fri, 14 Mar 2025 15:30:00 GMT",
        "Fri Mar 14 15:30:00 2025",
        "20250314T153000Z",
        "20250314153000",
        "1741966200",
        "1741966200.0",
        "1741966200000",
        "1741966200000000",
        "1741966200000000000",
        "45730.645833",
        "45730,6458333333",
    ],
)
def test_each_spelling_is_the_same_moment(cell):
    assert times(cell) == ["2025-03-14 15:30:00"]


@pytest.mark.parametrize(
    "content",
    [
        "Date,Time,x\n14/03/2025,15:30:00,1\n",
        "Time,Date,x\n3:30 PM,2025-03-14 00:00:00,1\n",
        "Datum;Uhrzeit;x\n14.03.2025;15:30;1\n",
        "date time x\n2025-03-14 15:30:00 1\n",
        "year,month,day,hour,minute,x\n2025,3,14,15,30,1\n",
        "Time (UTC+1),x\n2025-03-14 16:30,1\n",
        "Time zone: America/New_York\ntime,x\n2025-03-14 11:30,1\n",
    ],
)
def test_a_time_may_be_spread_over_columns_and_its_zone_named_above(content):
    assert Read(content, asset_id="a").rows == [("a", "x", "2025-03-14 15:30:00", 1)]


def test_noon_midnight_and_fractions():
    cells = ["3/14/2025 12:00 AM", "3/14/2025 12:00 PM", "3/14/2025 24:00", "3/14/2025 0:00:00.25"]
    assert times(*cells) == [
        f"2025-03-{rest}" for rest in ("14 00:00:00", "14 12:00:00", "15 00:00:00", "14 00:00:00.250000")
    ]
    assert times("1741966200123456999") == ["2025-03-14 15:30:00.123456"]


def test_dates_that_can_be_read_in_two_ways_need_the_order():
    assert refusal(column("03/04/2025"), asset_id="a").startswith("day_first: '03/04/2025' (row 2)")
    assert times("03/04/2025", day_first=True) == ["2025-04-03 00:00:00"]
    assert times("03/04/2025", day_first=False) == ["2025-03-04 00:00:00"]
    assert times("03/04/2025", "03/14/2025")[0] == "2025-03-04 00:00:00"
    assert times("04/04/2025") == ["2025-04-04 00:00:00"]


def test_an_order_that_the_file_contradicts_is_refused():
    assert "has the day first, but" in refusal(column("14/03/2025", "03/15/2025"), asset_id="a")
    assert "give false" in refusal(column("03/04/2025", "03/15/2025"), asset_id="a", day_first=True)


def test_dates_with_dots_are_day_first_and_say_so():
    read = Read(column("03.04.2025"), asset_id="a")
    assert (read.places, read.warnings) == (["2025-04-03 00:00:00"], {"day_first_assumed"})


def test_a_short_year_that_may_come_first_needs_the_format():
    assert refusal(column("25-03-04", "25-03-05"), asset_id="a").startswith("time_format: ")
    assert times("25-03-04", time_format="%y-%m-%d") == ["2025-03-04 00:00:00"]


@pytest.mark.parametrize("cell", ["2025-02-30 10:00:00", "2025-13-01", "2025-03-14 25:00", "0001-01-01", "soon", "17"])
def test_a_time_that_does_not_exist_is_skipped(cell):
    read = Read(column("2025-03-14", cell, "2025-03-15"), asset_id="a")
    assert (read.values, [row for row, _ in read.skipped]) == ([0, 2], [3])


def test_small_numbers_headed_time_are_ages_unless_said_to_be_times():
    read = Read(column("0", "45000"), asset_id="a")
    assert (read.places, read.warnings) == ([0, 45000], {"age_assumed"})
    assert refusal(column("0", "60"), asset_id="a", time_column="time").startswith("time_format: ")
    assert times("60", time_format="epoch_s") == ["1970-01-01 00:01:00"]


def test_a_zone_applies_only_to_times_that_carry_none():
    cells = ["2025-07-01 12:00", "2025-01-01 12:00", "2025-07-02 12:00Z"]
    assert times(*cells, timezone="Europe/Berlin") == [
        "2025-07-01 10:00:00",
        "2025-01-01 11:00:00",
        "2025-07-02 12:00:00",
    ]
    assert times("2025-07-01 12:00", timezone=" 05:30") == ["2025-07-01 06:30:00"]
    assert times("1741966200", timezone="Asia/Tokyo") == ["2025-03-14 15:30:00"]


def test_letters_that_stand_for_several_zones_need_one_named():
    assert refusal(column("2025-03-14 10:00 IST"), asset_id="a").startswith("timezone: ")
    assert refusal(column("2025-03-14 10:00", heading="Time (CST)"), asset_id="a").startswith("timezone: ")
    assert times("2025-03-14 10:00 IST", timezone="Asia/Kolkata") == ["2025-03-14 04:30:00"]


@pytest.mark.parametrize("order", ["as logged", "newest first", "by local time", "by tag"])
def test_the_hour_that_comes_twice_is_told_apart_by_order(order):
    moments = [datetime(2025, 10, 25, 23, tzinfo=UTC) + timedelta(minutes=20 * step) for step in range(12)]
    rows = [(f"{m.astimezone(ZoneInfo('Europe/Berlin')):%F %T}", tag, m.timestamp()) for m in moments for tag in "ab"]
    rows = {
        "newest first": rows[::-1],
        "by local time": sorted(rows),
        "by tag": sorted(rows, key=lambda row: row[1]),
    }.get(order, rows)
    content = "time,tag,value\n" + "".join(f"{time},{tag},{value}\n" for time, tag, value in rows)
    read = Read(content, asset_id="a", timezone="Europe/Berlin")
    assert (read.count, read.warnings) == (24, set())
    assert all(each.time.timestamp() == each.value for each in read.first)


def test_a_lone_time_in_that_hour_is_pointed_out_and_one_in_the_lost_hour_skipped():
    read = Read(column("2025-03-30 02:30", "2025-10-26 02:30"), asset_id="a", timezone="Europe/Berlin")
    assert (read.places, read.warnings) == (["2025-10-26 00:30:00"], {"repeated_hour"})
    assert read.skipped == [(2, "'2025-03-30 02:30' was left out when the clocks went forward")]


@given(
    st.lists(st.datetimes(datetime(1901, 1, 1), datetime(2199, 1, 1)), min_size=1, max_size=10),
    st.sampled_from(["%Y-%m-%dT%H:%M:%S.%f", "%d/%m/%Y %H:%M:%S.%f", "%b %d, %Y %I:%M:%S.%f %p"]),
)
def test_any_moment_comes_back_to_the_microsecond(moments, form):
    assert times(*(f"{moment:{form}}" for moment in moments), day_first=True) == [str(moment) for moment in moments]
