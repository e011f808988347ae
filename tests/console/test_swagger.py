"""What Swagger UI shows an operator: descriptions throughout, and examples that work."""

import json
from urllib.parse import quote

import pytest

from tests.console.test_pages import charts_of, signed_in
from tests.server import ROOT

CONTRACT = json.loads((ROOT / "openapi" / "openapi.json").read_text(encoding="utf-8"))
OPERATIONS = {
    operation["operationId"]: (method, path, operation)
    for path, methods in CONTRACT["paths"].items()
    for method, operation in methods.items()
}


def test_every_operation_parameter_and_field_is_described_under_a_known_heading():
    headings = {tag["name"] for tag in CONTRACT["tags"]}
    undescribed = [
        name for name, (_, _, op) in OPERATIONS.items() if not op["description"] or op["tags"][0] not in headings
    ]
    undescribed += [
        f"{name}?{parameter['name']}"
        for name, (_, _, operation) in OPERATIONS.items()
        for parameter in operation.get("parameters", ())
        if not parameter.get("description")
    ]
    undescribed += [
        f"{name}.{field}"
        for name, schema in CONTRACT["components"]["schemas"].items()
        for field, about in schema.get("properties", {}).items()
        if not about.get("description")
    ]
    assert undescribed == []


def requests_of(operation):
    """The bodies that Swagger UI offers first, as arguments for the client."""
    if "requestBody" not in operation:
        return [{}]
    media_type, content = next(iter(operation["requestBody"]["content"].items()))
    if media_type == "application/json":
        return [{"json": example["value"]} for example in content["examples"].values()]
    return [{"content": content["example"], "headers": {"Content-Type": media_type}}]


@pytest.mark.parametrize("name", [name for name, (method, _, _) in OPERATIONS.items() if method in ("post", "put")])
def test_each_example_succeeds_on_the_demo_plant_and_each_result_is_drawn(demo, name):
    method, path, operation = OPERATIONS[name]
    given = {each["name"]: each["example"] for each in operation.get("parameters", ()) if "example" in each}
    query = {key: value for key, value in given.items() if f"{{{key}}}" not in path}
    if name == "cancel_job":
        demo.client.job(given["job_id"], wait=200)
    if name == "put_system":
        given["system_id"] = "demo-another"
    path = path.format(**{key: quote(value) for key, value in given.items()})
    for request in requests_of(operation):
        response = demo.client.request(method, path, params=query, **request)
        assert response.is_success, response.text
        if "x-job-kind" in operation:
            job = demo.client.job(response.json()["id"], wait=200)
            assert job["status"] == "succeeded", job["error"]
            assert job["result"].get("status") != "infeasible"
            assert charts_of(signed_in(demo.url).get(f"/jobs/{job['id']}"))
