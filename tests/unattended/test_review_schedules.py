from datetime import datetime, timedelta

from tests.server import eventually
from tests.unattended.outside import pump_system, send_wear


def schedule_of(api, name):
    return api.ok("GET", f"/v1/systems/{name}/schedule")


def set_schedule(api, name, **timing):
    return api.ok("PUT", f"/v1/systems/{name}/schedule", timing)


def unasked_review(api, name, after=None):
    job_id = eventually(lambda: (job_id := schedule_of(api, name)["last_job_id"]) != after and job_id)
    return api.job(job_id, wait=200)


def test_a_burst_of_data_leads_to_one_review_of_the_systems_concerned(each_api, unique):
    pump, _ = pump_system(each_api, unique)
    pump_system(each_api, f"{unique}-other")
    set_schedule(each_api, unique, settle_seconds=3600, longest_delay_seconds=3600)
    set_schedule(each_api, f"{unique}-other", settle_seconds=0)
    for age in range(2, 12):
        send_wear(each_api, pump, age, age)
    assert (
        eventually(lambda: (found := schedule_of(each_api, unique))["next_review_at"] and found)["last_job_id"] is None
    )

    set_schedule(each_api, unique, settle_seconds=0)
    review = unasked_review(each_api, unique)

    assert [(each["asset_id"], each["action"]) for each in review["result"]["recommendations"]] == [
        (pump, "corrective")
    ]
    assert schedule_of(each_api, unique)["next_review_at"] is None
    assert schedule_of(each_api, f"{unique}-other")["last_job_id"] is None


def test_data_is_reviewed_after_the_usual_settle_time_unless_a_review_by_hand_has_read_it(each_api, unique):
    pump, _ = pump_system(each_api, unique)
    send_wear(each_api, pump, 2, 0.2)
    due_at = eventually(lambda: schedule_of(each_api, unique)["next_review_at"])
    stored_at = each_api.ok("GET", f"/v1/systems/{unique}")["updated_at"]
    assert datetime.fromisoformat(due_at) > datetime.fromisoformat(stored_at) + timedelta(seconds=30)

    each_api.solve(f"/v1/systems/{unique}/reviews")
    set_schedule(each_api, unique, settle_seconds=0)

    eventually(lambda: schedule_of(each_api, unique)["next_review_at"] is None)
    assert schedule_of(each_api, unique)["last_job_id"] is None


def test_a_stream_that_never_settles_is_reviewed_after_the_longest_delay(api, unique):
    pump, _ = pump_system(api, unique)
    set_schedule(api, unique, settle_seconds=3600, longest_delay_seconds=1)
    ages = iter(range(2, 10_000))
    eventually(lambda: send_wear(api, pump, next(ages), 0.2) or schedule_of(api, unique)["last_job_id"])
    set_schedule(api, unique, on_new_data=False)


def test_a_schedule_reviews_again_and_again_until_it_is_taken_away(api, unique):
    name = f"{unique}/line 1"
    pump_system(api, name)
    assert set_schedule(api, name, cron="0 6 1 1 *")["next_review_at"].endswith("-01-01T06:00:00Z")
    set_schedule(api, name, every_seconds=1, on_new_data=False)

    first = unasked_review(api, name)
    second = unasked_review(api, name, after=first["id"])
    api.ok("DELETE", f"/v1/systems/{name}/schedule")

    assert (first["status"], second["result"]["system_id"]) == ("succeeded", name)
    assert (schedule_of(api, name)["next_review_at"], schedule_of(api, name)["on_new_data"]) == (None, True)


def test_the_schedule_of_an_unknown_system_is_not_found(api):
    assert "no system" in api.refused("PUT", "/v1/systems/absent/schedule", {}, status=404)
    assert "no system" in api.refused("GET", "/v1/systems/absent/schedule", status=404)
