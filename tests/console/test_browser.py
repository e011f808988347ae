"""The console and Swagger UI in a real browser."""

from urllib.parse import quote

import numpy as np
from playwright.sync_api import expect

from tests.cases import case
from tests.server import KEY, Server

HOSTILE = "<script>alert(1)</script>"


def press(page, name):
    page.get_by_role("button", name=name, exact=True).first.click()


def simulated_export():
    """As a spreadsheet saves it, with dates that do not show their order and a column that is no signal."""
    random, lines = np.random.default_rng(0), ["Asset;Date;Groove;Shift"]
    for mill in "ABCD":
        depths = np.cumsum(random.gamma(4, 0.1, 12))
        lines += [f"mill {mill};{day:02}/03/2025;{depth:.2f};{day % 3}" for day, depth in enumerate(depths, 1)]
    return {"name": "export.csv", "mimeType": "text/csv", "buffer": "\r\n".join(lines).replace(".", ",").encode()}


def test_an_engineer_goes_from_an_empty_service_to_a_forecast(visit, tmp_path):
    with Server(tmp_path) as server:
        page = visit(server)
        page.get_by_role("link", name="Upload a file").click()
        page.locator("#file").set_input_files(simulated_export())
        expect(page.get_by_role("alert")).to_contain_text("day_first")
        page.get_by_label("03/04/2025 is").select_option(label="3 April")
        expect(page.locator("#outcome")).to_contain_text("96 new readings")
        page.get_by_label("Role of Shift").select_option(label="Leave out")
        page.get_by_label("Class for new assets").fill("mill")
        expect(page.locator("#outcome")).to_contain_text("48 new readings")
        assert server.client.items("/v1/assets") == []
        press(page, "Import")

        page.get_by_role("link", name="Train a model").click()
        page.get_by_label("Wear signal").select_option("Groove")
        page.get_by_label("Fails at").fill("10")
        press(page, "Train")
        page.get_by_role("link", name="See the forecasts").click()
        page.get_by_role("link", name="mill B").click()

        median = server.client.ok("GET", "/v1/assets/mill B/rul")["median"]
        expect(page.locator(".facts")).to_contain_text(f"{median:,.0f} hours")
        expect(page.locator(".chart").first).to_contain_text("Failure threshold")


def test_the_demos_link_leads_to_recommendations_that_can_be_accepted_and_done(visit, demo):
    page = visit(demo, f"/#key={KEY}", sign_in=False)
    first = page.locator(".work li").first
    title = first.locator("h3").inner_text()
    assert KEY not in page.url
    first.get_by_role("button", name="Accept").click()
    page.get_by_role("link", name="Accepted (1)").click()
    press(page, "Mark done")
    expect(page.get_by_role("link", name="Accepted (0)")).to_be_visible()
    (done,) = demo.client.items("/v1/recommendations", status="done")
    assert done["title"] == title


def test_a_running_job_shows_its_progress_and_can_be_cancelled(visit, sqlite_server):
    long_job = case("fleet-50", repetitions=10_000, time_limit=200)
    job_id = sqlite_server.client.start_job("/v1/fleet/simulations", long_job)
    page = visit(sqlite_server, f"/jobs/{job_id}")
    expect(page.locator(".meta")).to_contain_text("Running")
    expect(page.get_by_role("progressbar")).to_be_visible()
    press(page, "Cancel")
    expect(page.locator(".meta")).to_contain_text("Cancelled")


def test_markup_in_a_name_shows_as_text_on_pages_and_in_charts(visit, sqlite_server):
    api, linked = sqlite_server.client, '<a href="/x">%{y}</a>'
    rows = [{"asset_id": HOSTILE, "signal": linked, "value": age, "age": age} for age in (1, 2)]
    api.ok("POST", "/v1/readings", {"readings": rows, "asset_class": HOSTILE})
    page = visit(sqlite_server, f"/assets?search={quote('<script>')}")
    page.get_by_role("link", name=HOSTILE).click()
    expect(page.locator("h1")).to_have_text(HOSTILE)
    expect(page.locator(".chart")).to_contain_text(linked)
    expect(page.locator(".chart a")).to_have_count(0)


def test_every_finished_job_and_every_system_of_the_demo_is_drawn(visit, demo):
    page = visit(demo)
    jobs = [job["id"] for job in demo.client.items("/v1/jobs") if job["id"].startswith("demo-")]
    assert {demo.client.job(job_id, wait=200)["status"] for job_id in jobs} == {"succeeded"}
    systems = [f"/systems/{system['id']}" for system in demo.client.items("/v1/systems")]
    for path in [
        *systems,
        *(f"/jobs/{job_id}" for job_id in jobs if "optimization" not in job_id or "state" in job_id),
    ]:
        page.goto(demo.url + path)
        expect(page.locator(".chart .main-svg").first).to_be_visible()


def test_a_swagger_example_runs_as_it_stands(visit, demo):
    page = visit(demo, "/docs", sign_in=False)
    page.locator("button.authorize").first.click()
    page.locator(".modal-ux input").fill(KEY)
    page.locator(".modal-ux button.authorize").click()
    press(page, "Close")
    operation = page.locator(".opblock", has_text="/v1/rul/predictions")
    operation.locator(".opblock-summary-control").click()
    operation.get_by_role("button", name="Execute").click()
    answer = operation.locator(".live-responses-table .response").first
    expect(answer.locator(".response-col_status")).to_have_text("200")
    expect(answer).to_contain_text("pump-3")
