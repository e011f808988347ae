"""Which column is taken for what."""

import pytest

from tests.ingest.files import Read, refusal

MARCH, APRIL = "2025-03-14 10:00:00", "2025-04-15 10:00:00"


def roles(read):
    return [column.role for column in read.understood.columns]


def test_the_account_shows_each_column_with_its_role_unit_and_samples():
    read = Read(f"Machine;Time;Flow;Note\n;;m³/h;\n007;{MARCH};1,5;fine\n007;{APRIL};2;\n")
    assert roles(read) == ["asset", "time", "value", "ignored"]
    flow = read.understood.columns[2]
    assert (flow.name, flow.unit, flow.holds, flow.decimal, flow.samples) == (
        "Flow",
        "m³/h",
        "numbers",
        "comma",
        ["1,5", "2"],
    )
    assert (read.understood.delimiter, read.understood.layout, read.understood.rows) == ("semicolon", "wide", 2)


def test_an_empty_cell_is_no_reading_in_the_wide_layout_but_a_missing_one_in_the_long():
    assert Read("age,x,y\n1,1,\n2,,2\n", asset_id="a").findings.skipped == 0
    assert Read("age,tag,value\n1,x,1\n2,x,\n", asset_id="a").skipped == [(3, "an empty cell is no number")]


def test_each_value_of_a_row_that_cannot_be_placed_is_counted_once():
    read = Read("unit,age,x,y\na,1,1,1\n,2,1,bad\na,-1,1,\na,,1,1\n")
    assert (read.count, read.findings.skipped_by_cause) == (2, {"bad_asset": 2, "bad_age": 1, "no_time": 2})


def test_ids_stay_as_written():
    ids = ["007", "101.0", "1e3", "a/b c", "泵", "#1", "NA", "-5"]
    assert Read("asset,age,x\n" + "".join(f"{name},1,1\n" for name in ids)).assets == ids


def test_a_column_headed_unit_may_hold_units_of_measure():
    content = f"time,tag,value,unit\n{MARCH},temp,1,°C\n{MARCH},vib,2,mm/s\n"
    assert Read(content, asset_id="a").signals == ["temp", "vib"]
    assert refusal(content).startswith("asset_column: ")
    assert Read("unit,age,x\nA,1,1\nC,1,1\n").assets == ["A", "C"]


def test_a_file_about_several_assets_is_not_stored_as_one():
    assert refusal("machine,age,x\na,1,1\nb,2,1\n", asset_id="a").startswith("asset_id: column 'machine'")
    assert Read("machine,age,x\n7,1,1\n7,2,1\n", asset_id="a").signals == ["x", "x"]
    assert Read("age,Motor,Bearing\n1,50.5,60.5\n2,51,61\n", asset_id="a").signals[:2] == ["Motor", "Bearing"]
    content = "Kessel,age,x\nA,1,1\nB,1,2\n"
    assert "column 'Kessel'" in refusal(content, asset_id="a")
    assert Read(content, asset_column="kessel").assets == ["A", "B"]


def test_a_column_of_fractions_is_not_taken_for_the_asset():
    assert refusal("age,Motor,x\n1,50.5,1\n2,51.25,2\n").startswith("asset_column: ")


def test_a_row_counter_is_neither_asset_nor_signal():
    content = f"id,time,x\n1,{MARCH},5\n2,{APRIL},6\n"
    assert refusal(content).startswith("asset_column: ")
    assert Read(content, asset_id="a").values == [5, 6]


def test_an_unnamed_index_is_the_age_only_if_nothing_else_is():
    assert Read(",capacity\n0,1.9\n1,1.8\n", asset_id="a").places == [0, 1]
    assert Read(f",time,x\n0,{MARCH},1.9\n", asset_id="a").rows == [("a", "x", MARCH, 1.9)]
    assert refusal(",unit,x\n0,a,1.9\n1,b,1.8\n").startswith("time_column: ")


def test_text_with_no_headings_is_read_by_its_shape_or_by_names_given():
    content = "1 1 0.5 20 \n1 2 0.6 21 \n2 1 0.4 19 \n"
    assert Read(content).rows[-2:] == [("2", "column_3", 1, 0.4), ("2", "column_4", 1, 19)]
    assert Read(content, asset_column="1", age_column="2", signals=["4"]).values == [20, 21, 19]
    assert Read(content, column_names=["unit,cycle,wear"]).rows[0] == ("1", "wear", 1, 0.5)
    assert Read(f"{MARCH},temp,1\n{MARCH},vib,2\n", asset_id="a").signals == ["temp", "vib"]
    assert Read(f"{MARCH},Bad Input\n{APRIL},2\n", asset_id="a").findings.skipped == 1


def test_headings_may_be_numbers():
    assert Read("hours,101,102\n0,1,2\n250,3,4\n", asset_id="a").signals == ["101", "102"] * 2


def test_a_reading_may_have_both_time_and_age():
    (reading,) = Read(f"asset,time,Operating hours,x\na,{MARCH},120,1\n").first
    assert (reading.time.day, reading.age, reading.signal) == (14, 120, "x")


@pytest.mark.parametrize(
    ("content", "parameter"),
    [
        ("asset,x,y\na,1,2\n", "time_column"),
        ("asset,hours,cycles,x\na,1,2,3\n", "age_column"),
        (f"asset,start,end,x\na,{MARCH},{APRIL},1\n", "time_column"),
        (f"asset,read,x,fitted,y\na,{APRIL},1,{MARCH},2\n", "time_column"),
        ("asset,date,hour,x\na,2025-03-14,5,1\n", "time_column"),
        ("asset,time,x\na,Q1 of 2025,1\n", "time_format"),
        ("asset,age,note\na,1,fine\n", "value_column"),
        ("asset,age,x,quality\na,1,1,0\na,2,1,1\n", "good_quality"),
    ],
)
def test_what_the_file_does_not_tell_is_refused_by_the_name_of_its_parameter(content, parameter):
    assert refusal(content).startswith(f"{parameter}: ")


def test_a_column_that_is_not_there_is_refused_with_those_that_are():
    assert refusal("a,b\n1,2\n", age_column="c") == "age_column: the file has no column 'c'; it has 'a', 'b'"


@pytest.mark.parametrize(
    ("content", "signals"),
    [
        (f"Date,x,,Date,y\n{MARCH},1,,{APRIL},2\n{APRIL},3,,,\n", ["x", "x", "y"]),
        (f"x,,y,\nTime,Value,Time,Value\n{MARCH},1,{APRIL},2\n{APRIL},3,,\n", ["x", "x", "y"]),
        (f"x time,x,y time,y\n{MARCH},1,{APRIL},2\n{APRIL},3,,\n", ["x", "x", "y"]),
        (f"Tag,Time,Value,Tag,Time,Value\nx,{MARCH},1,y,{APRIL},2\nx,{APRIL},3,,,\n", ["x", "x", "y"]),
        (f"Time,x,Time,x\n{MARCH},1,{APRIL},2\n{APRIL},3,,\n", ["x", "x", "x (2)"]),
    ],
)
def test_blocks_side_by_side_each_keep_their_own_times(content, signals):
    read = Read(content, asset_id="a")
    assert (read.signals, read.places, read.values) == (signals, [MARCH, APRIL, APRIL], [1, 3, 2])
    assert (read.understood.blocks, read.skipped) == (2, [])


def test_blocks_may_each_name_their_own_asset():
    read = Read("unit,hours,wear,,unit,hours,wear\na,1,0.1,,b,5,0.2\n")
    assert read.rows == [("a", "wear", 1, 0.1), ("b", "wear", 5, 0.2)]


@pytest.mark.parametrize(
    ("heading", "good", "bad", "options"),
    [
        ("Quality", "Good", "Bad", {}),
        ("Quality", "192", "0", {}),
        ("Status", "GoodLocalOverride", "UncertainLastUsableValue", {}),
        ("Validity", "1", "2", {}),
        ("Questionable", "False", "True", {}),
        ("Quality", "0.0", "1", {"good_quality": ["0"]}),
        ("QC", "A+", "AA", {"quality_column": "qc", "good_quality": ["a+,b"]}),
    ],
)
def test_readings_of_bad_quality_are_skipped(heading, good, bad, options):
    read = Read(f"age,x,y,{heading}\n1,1,2,{good}\n2,3,4,{bad}\n", asset_id="a", **options)
    assert (read.values, read.findings.skipped_by_cause) == ([1, 2], {"bad_quality": 2})


def test_each_signal_may_have_its_own_quality():
    assert Read("age,x,x quality,y,y quality\n1,1,Good,2,Bad\n2,3,Bad,4,Good\n", asset_id="a").values == [1, 4]
    assert Read("age,x,x status,y\n1,1,Bad,2\n", asset_id="a").values == [2]
    assert Read("age,Air quality,Status\n1,41,Running\n", asset_id="a").values == [41]


def test_a_tag_with_several_columns_of_values_gives_a_signal_for_each():
    read = Read("age,tag,min,max\n1,x,1,2\n1,y,3,4\n", asset_id="a")
    assert read.signals == ["x.min", "x.max", "y.min", "y.max"]


def test_influxdb_s_own_csv():
    content = (
        "#group,false,false,true,true,false,false,true,true,true\n#default,_result,,,,,,,,\n"
        ",result,table,_start,_stop,_time,_value,_field,_measurement,host\n"
        ",,0,2025-03-01T00:00:00Z,2025-04-01T00:00:00Z,2025-03-14T10:00:00Z,1.5,rms,pump,p1\n"
    )
    assert Read(content).rows == [("p1", "rms", MARCH, 1.5)]


def test_numbers_that_are_left_out_are_pointed_out():
    assert Read("age,x,y\n1,1,5 mm\n2,2,6 mm\n", asset_id="a").warnings == {"ignored_columns"}
    assert Read("age,x,RUL\n1,1,9\n", asset_id="a").warnings == {"answer_among_signals"}
    assert Read("age,x,RUL\n1,1,9\n", asset_id="a", ignore_columns=["rul"]).signals == ["x"]


def test_rows_already_taken_from_a_growing_file_still_settle_how_it_is_read():
    read = Read("time,x\n14/03/2025,bad\n15/03/2025,1\n03/04/2025,2\n", after_row=3, asset_id="a")
    assert (read.rows, read.skipped) == ([("a", "x", "2025-04-03 00:00:00", 2)], [])


def test_headings_alone_are_no_readings():
    read = Read("asset,time,x\n")
    assert (read.count, read.warnings) == (0, {"no_rows"})


def test_headings_or_tags_may_name_the_assets():
    assert Read("hours,101,102\n0,1,2\n", signal="wear").rows == [("101", "wear", 0, 1), ("102", "wear", 0, 2)]
    assert Read("hours,value\n0,1\n", asset_id="a", signal="wear").rows == [("a", "wear", 0, 1)]
    read = Read("age,tag,value\n0,P1.flow.pv,1\n0,$RT_OFF$,0\n", tag_separator=".")
    assert (read.rows, read.skipped) == ([("P1", "flow.pv", 0, 1)], [(3, "'$RT_OFF$' names no asset")])
    assert Read("age,P1.x,P2.x\n0,1,2\n", tag_separator=".").assets == ["P1", "P2"]


@pytest.mark.parametrize("name", ["", "1", "column_1", "Unnamed: 0"])
def test_a_column_with_no_heading_can_be_named(name):
    assert Read(",x\n0,5\n1,6\n", asset_id="a", age_column=name).places == [0, 1]


def test_a_column_that_may_name_signals_or_assets_is_never_dropped_in_silence():
    assert Read("age,Gauge,Reading\n1,x,1\n1,y,2\n", asset_id="a").signals == ["x", "y"]
    assert "signal_column=Gauge" in refusal("age,Gauge,Reading\n1,x,1\n2,y,2\n", asset_id="a")
    assert "column 'line'" in refusal("age,line,x\n1,1,5\n1,2,6\n2,1,7\n2,2,8\n", asset_id="a")
    assert Read("age,side,x\n1,DE,1\n2,NDE,2\n3,DE,3\n", asset_id="a").warnings == {"ignored_labels"}
    assert Read("age,uom,x\n1,mm/s,1\n2,in/s,2\n", asset_id="a").warnings == {"mixed_units"}
    assert Read("age,Taken by,Reading\n1,x,1\n2,y,2\n", asset_id="a").warnings == set()
    assert Read("age,tag,value,temp\n1,x,1,20.5\n", asset_id="a").warnings == {"ignored_columns"}


def test_a_spoiled_first_row_is_not_taken_for_units():
    assert Read(f"time,x\nunknown,Bad Input\n{MARCH},1\n", asset_id="a").findings.skipped == 1
    assert Read(f"time,x,y\n-,1/min,-\n{MARCH},1,2\n", asset_id="a").findings.skipped == 0
