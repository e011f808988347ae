import pytest

from tests.cases import case

ROUTE = "/v1/policies/multistate"


def with_first_component(**changes):
    system = case("multistate-5")
    system["groups"][0]["components"][0] |= changes
    return system


def degrading_at(rate):
    return with_first_component(degradations=[{"from": 2, "to": 1, "rate": rate}])


def test_the_best_policy_evaluates_to_the_same_figures(api):
    result = api.solve(f"{ROUTE}/optimizations", case("multistate-5", budget=5))
    assert (result["status"], len(result["front"])) == ("optimal", 12)
    again = api.solve(f"{ROUTE}/evaluations", case("multistate-5", policy=result["best"]["policy"]))
    assert (again["min_availability"], again["cost"]) == pytest.approx((0.614361, 4.767698), abs=1e-6)
    assert again["availability_curve"]["times"][-1] == 12


def test_a_rate_that_only_touches_zero_is_taken(api):
    assert api.solve(f"{ROUTE}/evaluations", degrading_at([0.09, -0.06, 0.01]) | {"policy": {}})["cost"] == 0


@pytest.mark.parametrize(
    ("body", "detail"),
    [
        (
            with_first_component(repairs=[{"id": "r", "from": 2, "to": 1, "rate": 1, "cost": 1}]),
            "groups[0].components[0]: repairs[0] goes from state 2 to 1; a repair must go upward",
        ),
        (with_first_component(degradations=[{"from": 0, "to": 1, "rate": 1}]), "a degradation must go downward"),
        (with_first_component(degradations=[{"from": 3, "to": 1, "rate": 1}]), "only states 0 to 2"),
        (with_first_component(performance=[5, 3, 0]), "from the worst to the best"),
        (with_first_component(initial_state=3), "initial_state is 3"),
        (with_first_component(id="C5"), "the id 'C5' is repeated"),
        (degrading_at(-1), "groups[0].components[0].degradations[0].rate is negative at time 0"),
        (degrading_at([1, -0.1]), "rate is negative at time 12 (-0.2)"),
        (degrading_at([3.1234**2 - 1e-8, -2 * 3.1234, 1]), "rate is negative at time 3.1234"),
        (degrading_at([0] * 9 + [1e30]) | {"mission_time": 1e30}, "times mission_time is over 1e+12"),
        (case("multistate-5", sensitivity={"repair_factors": [1e20]}), "sensitivity.repair_factors"),
    ],
)
def test_a_bad_system_is_refused_by_name(api, body, detail):
    assert detail in api.refused("POST", f"{ROUTE}/optimizations", body)


@pytest.mark.parametrize(
    ("policy", "detail"),
    [
        ({"C9": []}, "there is no component 'C9'"),
        ({"C1": ["weld"]}, "policy.C1: there is no repair 'weld'"),
        ({"C1": ["major", "minor-failed"]}, "both start from state 0"),
    ],
)
def test_a_bad_policy_is_refused_by_name(api, policy, detail):
    assert detail in api.refused("POST", f"{ROUTE}/evaluations", case("multistate-5", policy=policy))
