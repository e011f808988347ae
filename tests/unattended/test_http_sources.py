import threading
import time
from datetime import datetime, timedelta
from email.utils import formatdate

from tests.server import eventually
from tests.unattended.outside import DAILY, http_source, run_now, table, values_of


def runs_of(api, source, **filters):
    return api.items(f"/v1/sources/{source['id']}/runs", **filters)[::-1]


def test_the_stored_mapping_is_used_and_an_unchanged_file_is_not_fetched_again(each_api, site, unique):
    def answer(request):
        if request.headers["if-none-match"] == '"v1"':
            return 304, {}, b""
        return 200, {"ETag": '"v1"'}, b"tag,stamp,wear\n" + f"{unique},2025-01-01T00:00:00Z,1.25".encode()

    historian = site(answer)
    mapping = {"asset_class": "pump", "asset_column": "tag", "time_column": "stamp"}
    source = http_source(each_api, historian.url, mapping=mapping)

    runs = [run_now(each_api, source) for _ in range(2)]

    assert [(run["status"], run["stored"], run["duplicates"]) for run in runs] == [
        ("succeeded", 1, 0),
        ("succeeded", 0, 0),
    ]
    assert [each.headers["if-none-match"] for each in historian.requests] == [None, '"v1"']


def test_the_cursor_goes_out_less_the_overlap_and_moves_only_with_a_good_pull(each_api, site, unique):
    answers = iter([(200, table(unique, [1, 2])), (500, ""), (200, table(unique, [2, 3]))])

    def answer(_request):
        status, text = next(answers)
        return status, {}, text.encode()

    historian = site(answer)
    source = http_source(each_api, f"{historian.url}/export?site=7", since_parameter="from", overlap_seconds=60)

    first, failed, third = (run_now(each_api, source) for _ in range(3))

    since = datetime.fromisoformat(first["started_at"]) - timedelta(seconds=60)
    asked = {"site": "7", "from": since.strftime("%Y-%m-%dT%H:%M:%SZ")}
    assert [dict(each.url.params) for each in historian.requests] == [{"site": "7"}, asked, asked]
    assert "500 Internal Server Error" in failed["error"]
    assert (third["stored"], third["duplicates"]) == (1, 1)
    assert each_api.ok("GET", f"/v1/sources/{source['id']}")["cursor"] == third["started_at"]


def test_a_download_that_breaks_off_stores_nothing(api, site, unique):
    whole = table(unique, [1, 2]).encode()
    source = http_source(api, site(lambda _request: (200, {"Content-Length": len(whole)}, whole[:-2])).url)
    assert "incomplete" in run_now(api, source)["error"]
    assert values_of(api, unique) == []


def test_a_served_file_that_is_still_being_written_gives_its_whole_lines_only(api, site, unique):
    whole = table(unique, [1, 2]).encode()
    historian = site(lambda _request: (200, {"Last-Modified": formatdate(usegmt=True)}, whole[:-2]))
    source = http_source(api, historian.url)
    run_now(api, source)
    assert values_of(api, unique) == [1.25]

    historian.answer = lambda _request: (200, {"Last-Modified": formatdate(time.time() - 99, usegmt=True)}, whole[:-1])
    run_now(api, source)
    assert values_of(api, unique) == [1.25, 2.25]


def test_a_failed_pull_is_retried_long_before_its_schedule_and_ever_less_often(api, site, unique):
    historian = site(lambda _request: (200, {}, table(unique, [1]).encode()), is_open=False)
    source = http_source(api, historian.url, enabled=True, schedule=DAILY)
    path, waits = f"/v1/sources/{source['id']}", {}

    def has_failed_twice():
        state = api.ok("GET", path)
        if state["failures"]:
            wait = datetime.fromisoformat(state["next_run_at"]) - datetime.fromisoformat(state["last_run_at"])
            waits[state["failures"]] = round(wait.total_seconds())
        return state["failures"] >= 2

    eventually(has_failed_twice)
    historian.open()

    assert all(wait == 5 * 2 ** (failures - 1) for failures, wait in waits.items())
    assert [run["trigger"] for run in runs_of(api, source)][:2] == ["schedule", "retry"]
    assert "could not be reached" in runs_of(api, source)[0]["error"]
    run_now(api, source)
    assert (values_of(api, unique), api.ok("GET", path)["failures"]) == ([1.25], 0)


def test_a_source_that_hangs_holds_up_no_other_and_stores_nothing_once_it_is_changed(each_api, site, unique):
    let_go = threading.Event()
    hanging = site(lambda _request: (let_go.wait(60) and 200, {}, table(unique, [1]).encode()))
    prompt = site(lambda _request: (200, {}, table(unique, [2]).encode()))
    slow = http_source(each_api, hanging.url)
    asked = each_api.post(f"/v1/sources/{slow['id']}/runs", headers={"Prefer": "respond-async"})
    eventually(lambda: hanging.requests)

    assert run_now(each_api, http_source(each_api, prompt.url))["stored"] == 1
    assert (asked.status_code, each_api.ok("GET", asked.headers["location"])["status"]) == (202, "running")

    each_api.ok("PUT", f"/v1/sources/{slow['id']}", {"kind": "http", "url": prompt.url, "enabled": False})
    let_go.set()
    run_now(each_api, slow)
    assert [run["status"] for run in runs_of(each_api, slow)] == ["cancelled", "succeeded"]
    assert values_of(each_api, unique) == [2.25]
