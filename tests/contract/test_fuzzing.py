"""A short run of schemathesis over every route; `python -m scripts.fuzz` does a long one."""

from scripts.fuzz import fuzz


def test_no_generated_request_gets_a_5xx_or_an_answer_outside_the_contract():
    assert fuzz("--max-examples", "3", "--generation-deterministic") == []
