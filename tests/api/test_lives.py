"""Assets, events and readings, and how events cut readings into lives."""

import itertools
from datetime import UTC, datetime, timedelta
from urllib.parse import quote

import pytest

START = datetime(2024, 1, 1, tzinfo=UTC)


def hour(count):
    return (START + timedelta(hours=count)).isoformat()


def asset(api, name):
    api.ok("PUT", f"/v1/assets/{quote(name, safe='')}", {"asset_class": name})
    return name


def send_events(api, name, *events):
    return api.ok("POST", "/v1/events", {"events": [{"asset_id": name, **event} for event in events]})


def send_readings(api, name, *readings):
    rows = [{"asset_id": name, "signal": "wear", "value": 1, **reading} for reading in readings]
    return api.ok("POST", "/v1/readings", {"readings": rows})


def lives(api, name):
    return [(life["outcome"], life["age"], life["inspections"]) for life in api.items(f"/v1/assets/{name}/lives")]


@pytest.mark.parametrize("name", ["007", "a b", "hall/pump 1", "насос-1", "50%25", "x/lives", "a?b#c"])
def test_an_id_comes_back_as_it_was_written(each_api, unique, name):
    name = asset(each_api, unique + name)
    send_readings(each_api, name, {"age": 1})
    assert each_api.ok("GET", f"/v1/assets/{quote(name, safe='')}")["id"] == name
    assert [reading["asset_id"] for reading in each_api.items("/v1/readings", asset_id=name)] == [name]


def test_lives_are_the_same_whatever_order_their_data_arrive_in(each_api, unique):
    deliveries = [
        (send_events, {"kind": "installed", "time": hour(0)}, {"kind": "replaced", "time": hour(110)}),
        (send_events, {"kind": "failed", "time": hour(100)}),
        (send_events, {"kind": "replaced", "time": hour(150)}),
        (send_readings, *({"time": hour(count)} for count in (10, 50, 105, 110, 120, 160, 170))),
    ]
    for number, order in enumerate(itertools.islice(itertools.permutations(deliveries), 0, None, 5)):
        name = asset(each_api, f"{unique}-{number}")
        for send, *rows in order:
            send(each_api, name, *rows)
        assert lives(each_api, name) == [("failed", 100, 2), ("replaced", 40, 2), ("running", 20, 2)]
    assert [reading["age"] for reading in each_api.items("/v1/readings", asset_id=name)] == [10, 50, 105, 0, 10, 10, 20]


def test_a_failure_also_listed_as_a_replacement_ends_one_life(each_api, unique):
    name = asset(each_api, unique)
    send_events(each_api, name, *({"kind": "replaced", "time": hour(count)} for count in (0, 30, 80)))
    send_events(each_api, name, {"kind": "failed", "time": hour(30)})
    assert lives(each_api, name)[1:3] == [("failed", 30, 0), ("replaced", 50, 0)]


def test_a_log_of_failures_alone_gives_the_times_between_them(api, unique):
    name = asset(api, unique)
    send_events(api, name, {"kind": "installed", "time": hour(0)})
    send_events(api, name, *({"kind": "failed", "time": hour(count)} for count in (40, 100, 130)))
    assert lives(api, name) == [("failed", 40, 0), ("failed", 60, 0), ("failed", 30, 0)]


def test_the_wait_between_a_removal_and_an_installation_is_no_life(api, unique):
    name = asset(api, unique)
    kinds = (("installed", 0), ("replaced", 40), ("installed", 50), ("failed", 70))
    send_events(api, name, *({"kind": kind, "time": hour(count)} for kind, count in kinds))
    assert lives(api, name) == [("replaced", 40, 0), ("failed", 20, 0)]


def test_a_reading_with_an_age_alone_belongs_to_the_life_that_it_arrives_in(each_api, unique):
    name = asset(each_api, unique)
    send_readings(each_api, name, {"age": 10}, {"age": 20})
    send_events(each_api, name, {"kind": "installed", "time": hour(0)})
    assert send_readings(each_api, name, {"age": 20}, {"age": 30})["duplicates"] == 1
    send_events(each_api, name, {"kind": "failed", "age": 35}, {"kind": "installed"})
    assert send_readings(each_api, name, {"age": 10})["stored"] == 1
    assert lives(each_api, name) == [("failed", 35, 3), ("running", 10, 1)]


def test_a_list_of_untimed_events_sent_again_adds_only_its_new_end(api, unique):
    name = asset(api, unique)
    log = [{"kind": "replaced", "age": 100}, {"kind": "replaced", "age": 100}, {"kind": "failed", "age": 70}]
    assert send_events(api, name, *log[:2])["stored"] == 2
    report = send_events(api, name, *log)
    assert (report["stored"], report["duplicates"]) == (1, 2)
    assert lives(api, name) == [("replaced", 100, 0), ("replaced", 100, 0), ("failed", 70, 0)]


def test_an_asset_that_counts_cycles_is_never_aged_by_the_clock(api, unique):
    name = asset(api, unique)
    send_events(api, name, {"kind": "installed", "time": hour(0)}, {"kind": "replaced", "time": hour(20)})
    send_readings(api, name, {"time": hour(5), "age": 5000}, {"time": hour(10), "age": 10_000})
    assert lives(api, name) == [("replaced", 20_000, 2), ("running", 0, 0)]


def test_planned_replacements_and_running_lives_train_as_censored(each_api, unique):
    endings = [[{"kind": "failed", "age": 100}], [{"kind": "replaced", "age": 200}], []]
    for number, ending in enumerate(endings):
        name = f"{unique}-{number}"
        each_api.ok("PUT", f"/v1/assets/{name}", {"asset_class": unique})
        send_readings(each_api, name, {"age": 50 if ending else 300})
        send_events(each_api, name, *ending)
    model = each_api.solve("/v1/rul/models", {"kind": "weibull", "asset_class": unique})
    assert (model["parameters"]["shape"], model["parameters"]["scale"]) == pytest.approx((1.22845, 498.7105), rel=1e-5)


def test_a_prediction_uses_the_current_life_and_warns_when_its_readings_are_stale(each_api, unique):
    name = asset(each_api, unique)
    send_readings(each_api, name, *({"time": hour(count), "value": count % 20} for count in range(0, 30)))
    known = {"kind": "gamma", "signal": "wear", "failure_threshold": 59, "parameters": {"shape": 4, "scale": 0.25}}
    asked = {"model_id": each_api.solve("/v1/rul/models", known)["id"], "asset_ids": [name]}
    assert each_api.ok("POST", "/v1/rul/predictions", asked)["predictions"][0]["age"] == 29

    send_events(each_api, name, {"kind": "replaced", "time": hour(20)})
    (prediction,) = each_api.ok("POST", "/v1/rul/predictions", asked)["predictions"]
    assert (prediction["age"], prediction["mean"]) == pytest.approx((9, 50.125))
    assert [warning["code"] for warning in prediction["warnings"]] == ["stale_readings"]


def test_an_event_sent_by_mistake_can_be_taken_back(each_api, unique):
    name = asset(each_api, unique)
    send_readings(each_api, name, {"time": hour(0)}, {"time": hour(9)})
    send_events(each_api, name, {"kind": "replaced", "time": hour(5)})
    (event,) = each_api.items("/v1/events", asset_id=name)
    each_api.ok("DELETE", f"/v1/events/{event['id']}")
    assert lives(each_api, name) == [("running", 9, 2)]


def test_readings_are_filtered_and_paged_without_gap_or_repeat(each_api, unique):
    name = asset(each_api, unique)
    send_readings(each_api, name, *({"time": hour(n), "signal": s, "value": n} for n in range(25) for s in "ab"))

    def values(**filters):
        return [reading["value"] for reading in each_api.items("/v1/readings", asset_id=name, limit=4, **filters)]

    assert values() == [*range(25), *range(25)]
    assert values(signal="b", time_from=hour(3), time_to=hour(12)) == [*range(3, 13)]
    assert values(age_from=20, age_to=22) == [20, 21, 22] * 2
    assert "cursor" in each_api.refused("GET", "/v1/readings?cursor=WyJ4Il0=")


@pytest.mark.parametrize(
    ("bad", "named"),
    [
        ({"asset_id": "nobody"}, "nobody"),
        ({"value": True}, "readings[1].value"),
        ({"age": -1}, "readings[1].age"),
        ({"age": None}, "readings[1]"),
    ],
)
def test_one_bad_reading_is_named_and_none_is_stored(each_api, unique, bad, named):
    good = {"asset_id": asset(each_api, unique), "signal": "wear", "value": 1, "age": 1}
    assert named in each_api.refused("POST", "/v1/readings", {"readings": [good, good | bad]})
    assert each_api.items("/v1/readings", asset_id=unique) == []


def test_an_asset_made_again_after_deletion_has_no_past(each_api, unique):
    send_readings(each_api, asset(each_api, unique), {"age": 1})
    send_events(each_api, unique, {"kind": "failed"})
    each_api.ok("DELETE", f"/v1/assets/{unique}")
    each_api.refused("GET", f"/v1/assets/{unique}", status=404)
    assert lives(each_api, asset(each_api, unique)) == [("running", 0, 0)]
