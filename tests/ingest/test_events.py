"""Life events and lifetimes from tables."""

import pytest

from app.errors import Invalid
from app.ingest.events import read_events
from app.ingest.findings import Findings
from app.ingest.options import EventImportOptions, LifetimeImportOptions
from app.ingest.table import open_table
from app.services.imports import read_lifetime_table
from tests.ingest.files import as_file


def events(content, **given):
    options, findings = EventImportOptions(**given), Findings()
    with open_table(as_file(content), options, findings) as table:
        found = [(e.asset_id, e.kind, e.time.day if e.time else e.age) for e in read_events(table, options)]
    return found + [("skipped", problem.row) for problem in findings.summary(None).problems]


def lifetimes(content, **given):
    table = read_lifetime_table(as_file(content), LifetimeImportOptions(**given))
    found = [tuple(each.model_dump(exclude_defaults=True, exclude={"failed"}).values()) for each in table.lifetimes]
    states = "".join("F" if each.failed else "S" for each in table.lifetimes)
    return [*found, states, *(problem.row for problem in table.problems)]


def test_event_words_in_any_case():
    words = ["Failed", "FAIL", "f", "Suspended", "censored", "PM", "Installed", "Inspection"]
    found = events("Equipment;Hours;Event\n" + "".join(f"007;{age};{word}\n" for age, word in enumerate(words)))
    assert [each[1] for each in found] == [*["failed"] * 3, *["replaced"] * 3, "installed", 9]


def test_each_part_of_a_machine_is_an_asset():
    assert events("datetime,machineID,failure\n2025-03-14,1,seal\n") == [("1/seal", "failed", 14)]
    replacements = "datetime,machineID,comp\n2025-03-14,1,seal\n"
    assert events(replacements, kind="replaced") == [("1/seal", "replaced", 14)]
    with pytest.raises(Invalid, match=r"^kind: "):
        events(replacements)
    assert events("date,part,event\n2025-03-14,seal,F\n", asset_id="p") == [("p/seal", "failed", 14)]


def test_a_plant_s_own_codes():
    content = "asset,date,order type\na,2025-03-14,PM01\na,2025-03-15,PM02\na,never,PM01\n"
    own = {"kind_column": "order type", "failed_words": ["PM01"], "replaced_words": ["pm02"]}
    assert events(content, **own) == [("a", "failed", 14), ("a", "replaced", 15), ("skipped", 4)]


def test_a_column_of_dates_for_each_kind():
    content = "asset,Install date,Failure date\na,2025-03-01,2025-03-20\nb,2025-03-02,\n"
    assert events(content) == [("a", "installed", 1), ("b", "installed", 2), ("a", "failed", 20)]
    content = "asset,Installed,Removed,Reason\na,2025-03-01,2025-03-20,Failed\nb,2025-03-02,2025-03-21,Planned\n"
    assert events(content)[2:] == [("a", "failed", 20), ("b", "replaced", 21)]


@pytest.mark.parametrize(
    "content",
    [
        "hours,event\n10,Failed\n20.5,Censored\n",
        "State F or S;State End Time\nF;10\nS;20,5\n",
        "Unit,Life (h),Result\n1,10,fail\n2,20.5,running\n",
        "time,event\n10,1.0\n20.5,0.0\n",
        "time,censored\n10,0\n20.5,1\n",
        "age,failed\n10,TRUE\n20.5,FALSE\n",
        "Failures,Suspensions\n10,20.5\n",
        "10 F\n20.5 S\n",
        "id,hours,status\n1,10,F\n2,20.5,S\nTotal,30.5,\n",
        '{"age": 10, "failed": true}\n{"age": 20.5, "failed": false}\n',
    ],
)
def test_each_form_gives_one_failure_and_one_survival(content):
    assert lifetimes(content) == [(10,), (20.5,), "FS"]


def test_counts_entry_ages_and_intervals():
    assert lifetimes("hours,event,count,entry\n10,F,2.0,4\n20,S,3,\n") == [(10, 4, 2), (20, 3), "FS"]
    assert lifetimes("lower,upper,n\n5,10,2\n10,,7\n") == [(10, 2, 5), (10, 7), "FS"]
    assert lifetimes("hours,censoring\n10,left\n20,right\n") == [(10, 0), (20,), "FS"]


def test_a_list_alone_is_of_failures():
    assert lifetimes("megacycles\n17.88\n28.92\n") == [(17.88,), (28.92,), "FF"]
    assert lifetimes("17.88\n28.92\n") == [(17.88,), (28.92,), "FF"]
    assert lifetimes("Stunden\n17,88\n28,92\n") == [(17.88,), (28.92,), "FF"]


def test_rows_that_are_no_lifetime_are_skipped():
    assert lifetimes("hours,event,n\n10,F,1\n0,F,1\nlong,F,1\n5,,1\n5,F,1.5\n") == [(10,), "F", 3, 4, 5, 6]


@pytest.mark.parametrize(
    ("content", "failure"),
    [("time,status\n10,2\n20,1\n", "2"), ("time,censor\n10,0\n20,1\n", "0"), ("time,state\n10,worn\n20,S\n", "Worn")],
)
def test_states_that_programs_differ_on_must_be_named(content, failure):
    with pytest.raises(Invalid, match=r"^failed_words: "):
        lifetimes(content)
    assert lifetimes(content, failed_words=[failure]) == [(10,), (20,), "FS"]


def test_a_day_with_no_failure_is_no_replacement():
    assert events("asset,date,failed\na,2025-03-14,0\na,2025-03-15,1\n") == [("a", "failed", 15), ("skipped", 2)]
    assert events("asset,hours,failed\na,10,0\na,20,1\n") == [("a", "replaced", 10), ("a", "failed", 20)]


def test_one_kind_is_not_forced_on_a_file_that_names_others():
    with pytest.raises(Invalid, match=r"^kind: column 'event'"):
        events("asset,hours,event\na,10,Suspended\n", kind="failed")


def test_an_empty_column_of_states_does_not_make_failures_of_all():
    with pytest.raises(Invalid, match="'event' is empty"):
        lifetimes("hours,event\n10,\n20,\n")


def test_a_column_headed_n_is_not_always_a_count():
    assert lifetimes("n,hours\n1,10\n2,20\n3,15\n") == [(10,), (20,), (15,), "FFF"]
    with pytest.raises(Invalid, match=r"^age_column: "):
        lifetimes("stress,N\n300,15000\n250,90000\n")
