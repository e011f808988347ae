import json
import threading
from concurrent.futures import ThreadPoolExecutor

import pytest
import standardwebhooks

from tests.server import eventually
from tests.unattended.outside import SECRET, pump_system, raise_recommendations

ABOUT_WORK = ["recommendation.raised", "recommendation.changed", "recommendation.withdrawn"]


def hook(api, receiver, **fields):
    return api.ok("POST", "/v1/webhooks", {"url": receiver.url, "secret": SECRET, "events": ABOUT_WORK} | fields)


def verified(receiver, secret=SECRET):
    return [standardwebhooks.Webhook(secret).verify(each.body, dict(each.headers)) for each in receiver.requests]


def log_of(api, webhook, **filters):
    return api.items(f"/v1/webhooks/{webhook['id']}/deliveries", **filters)[::-1]


def drained(api, webhook):
    eventually(lambda: api.ok("GET", f"/v1/webhooks/{webhook['id']}")["undelivered"] == 0)
    return log_of(api, webhook)


def ping(api, webhook):
    return api.ok("POST", f"/v1/webhooks/{webhook['id']}/pings")


def test_work_raised_changed_and_withdrawn_and_finished_jobs_arrive_signed(each_api, site, unique):
    work, jobs = site(), site()
    webhooks = [hook(each_api, work), hook(each_api, jobs, events=["job.finished"])]
    (raised,) = raise_recommendations(each_api, unique)
    changed = each_api.ok("PATCH", f"/v1/recommendations/{raised['id']}", {"external_ref": "WO-Ü1"})
    each_api.ok("DELETE", f"/v1/systems/{unique}")
    withdrawn = each_api.ok("GET", f"/v1/recommendations/{raised['id']}")

    log, _ = (drained(each_api, webhook) for webhook in webhooks)

    news = [(each["type"], each["data"]) for each in verified(work)]
    assert news == list(zip(ABOUT_WORK, [raised, changed, withdrawn], strict=True))
    assert [each["payload"] for each in log] == verified(work)
    assert [each["id"] for each in log] == [each.headers["webhook-id"] for each in work.requests]
    assert {each["type"] for each in verified(jobs)} == {"job.finished"}
    assert (raised["job_id"], "succeeded") in [(each["data"]["id"], each["data"]["status"]) for each in verified(jobs)]


def test_a_change_that_is_refused_and_news_from_before_the_webhook_are_not_sent(api, site, unique):
    (raised,) = raise_recommendations(api, unique)
    webhook = hook(api, site())
    api.refused("PATCH", f"/v1/recommendations/{raised['id']}", {"status": "superseded", "external_ref": "WO-1"})
    assert log_of(api, webhook) == []


def test_a_failed_delivery_is_retried_under_the_same_id_and_every_attempt_is_logged(each_api, site):
    answers = iter([(503, {}, b""), (302, {"Location": "/elsewhere"}, b""), (200, {}, b"")])
    receiver = site(lambda _request: next(answers))
    webhook = hook(each_api, receiver)
    sent = ping(each_api, webhook)

    (delivery,) = drained(each_api, webhook)

    assert [attempt["http_status"] for attempt in delivery["log"]] == [503, 302, 200]
    assert [(each.url.path, each.headers["webhook-id"]) for each in receiver.requests] == [("/", sent["id"])] * 3
    assert len(verified(receiver)) == delivery["attempts"] == 3


def test_news_that_is_always_refused_holds_up_only_later_news_of_the_same_work(each_api, site, unique):
    first, second = raise_recommendations(each_api, unique, 2)
    receiver = site(lambda request: (400 if b"poison" in request.body else 200, {}, b""))
    webhook = hook(each_api, receiver)
    for work, reference in [(first, "poison"), (first, "behind"), (second, "other")]:
        each_api.ok("PATCH", f"/v1/recommendations/{work['id']}", {"external_ref": reference})

    eventually(lambda: log_of(each_api, webhook, status="delivered"))
    poison, behind, other = log_of(each_api, webhook)
    assert (poison["status"], behind["attempts"], other["status"]) == ("pending", 0, "delivered")

    each_api.ok("DELETE", f"/v1/webhooks/{webhook['id']}/deliveries/{poison['id']}")
    assert [each["id"] for each in drained(each_api, webhook)] == [behind["id"], other["id"]]


def test_a_receiver_that_hangs_holds_up_no_other(api, site):
    let_go = threading.Event()
    hanging, prompt = site(lambda _request: (let_go.wait(60) and 200, {}, b"")), site()
    slow, quick = hook(api, hanging), hook(api, prompt)
    ping(api, slow)
    eventually(lambda: hanging.requests)

    ping(api, quick)
    drained(api, quick)

    assert log_of(api, slow)[0]["attempts"] == 0
    let_go.set()
    drained(api, slow)


def test_a_receiver_that_asks_for_a_pause_gets_it_until_a_retry_is_asked_for(api, site):
    busy, other = site(lambda _request: (429, {"Retry-After": "3000"}, b"")), site(lambda _request: (500, {}, b""))
    webhook = hook(api, busy)
    sent = ping(api, webhook)
    eventually(lambda: busy.requests)
    ping(api, hook(api, other))
    eventually(lambda: len(other.requests) == 2)
    assert len(busy.requests) == 1

    busy.answer = lambda _request: (200, {}, b"")
    api.ok("POST", f"/v1/webhooks/{webhook['id']}/deliveries/{sent['id']}/retry")
    assert drained(api, webhook)[0]["attempts"] == 2


def test_a_paused_webhook_keeps_its_news_for_its_new_address_and_keeps_the_secret_made_for_it(api, site):
    old, new = site(), site()
    webhook = hook(api, old, secret=None)
    path = f"/v1/webhooks/{webhook['id']}"
    api.ok("PATCH", path, {"enabled": False})
    api.ok("POST", f"{path}/deliveries/{ping(api, webhook)['id']}/retry")
    running = hook(api, site())
    ping(api, running)
    drained(api, running)
    assert log_of(api, webhook)[0]["attempts"] == 0

    assert api.ok("PUT", path, {"url": new.url})["secret"] is None
    drained(api, webhook)

    assert (old.requests, [each["type"] for each in verified(new, webhook["secret"])]) == ([], ["ping"])
    assert webhook["secret"] not in json.dumps([api.ok("GET", path), api.items("/v1/webhooks")])


def test_a_repeated_creation_makes_one_webhook_and_shows_its_secret_once(api, site, unique):
    body, headers = {"url": site().url}, {"Idempotency-Key": unique}
    first, repeat = (api.ok("POST", "/v1/webhooks", body, headers=headers) for _ in range(2))
    assert first["secret"].startswith("whsec_")
    assert api.items("/v1/webhooks") == [repeat] == [first | {"secret": None}]


@pytest.mark.parametrize(
    ("fields", "named"),
    [
        ({"secret": "whsec_c2hvcnQ="}, "secret"),
        ({"secret": "not base64 at all, though long enough"}, "secret"),
        ({"events": ["recommendation.created"]}, "events"),
        ({"headers": {"X-Key": "two\r\nlines"}}, "X-Key"),
        ({"headers": {"Host": "other"}}, "Host"),
        ({"headers": {"X-Key": "***"}}, "headers.X-Key"),
        ({"url": "ftp://127.0.0.1/"}, "url"),
        ({"url": "http://127.0.0.1:99999/"}, "url"),
    ],
)
def test_a_bad_webhook_is_refused_by_its_field(api, site, fields, named):
    assert named in api.refused("POST", "/v1/webhooks", {"url": site().url} | fields)
    assert api.items("/v1/webhooks") == []


def test_the_feed_misses_nothing_while_many_write(each_api, unique):
    """Each recommendation is changed once only, so a change that the feed passed over would stay missed."""
    asset_ids = pump_system(each_api, unique, 60)
    failed = [{"asset_id": each, "signal": "wear", "age": 100, "value": 11} for each in asset_ids]
    each_api.ok("POST", "/v1/readings", {"readings": failed})
    raised = each_api.solve(f"/v1/systems/{unique}/reviews")["recommendations"]
    since, seen = max(each["updated_at"] for each in raised), {}

    def complete(work):
        return each_api.ok("PATCH", f"/v1/recommendations/{work['id']}", {"status": "done"})

    with ThreadPoolExecutor(8) as writers:
        changes, was_last = [writers.submit(complete, work) for work in raised], False
        while not was_last:
            was_last = all(change.done() for change in changes)
            for each in each_api.items("/v1/recommendations", system_id=unique, updated_since=since, limit=7):
                seen[each["id"]], since = each, each["updated_at"]

    assert len(seen) == 60
    assert seen == {change.result()["id"]: change.result() for change in changes}
