import pytest

from tests.cases import case

ROUTE = "/v1/policies/imperfect"
IDS = ("electric", "hydraulic", "other")


def moulding(effectiveness=0.9, **changes):
    machine = case("imperfect-moulding", **changes)
    return machine | {"components": [each | {"effectiveness": effectiveness} for each in machine["components"]]}


def rules(critical_age, min_interval, ids=IDS):
    return {name: {"critical_age": critical_age, "min_interval": min_interval} for name in ids}


def test_the_best_policy_evaluates_to_the_same_figures_and_beats_a_monthly_plan(api):
    machine = moulding(fixed_interval_plan={name: {"interval": 720, "renew_every": 12} for name in IDS})
    result = api.solve(f"{ROUTE}/optimizations", machine)
    assert (result["status"], len(result["front"])) == ("optimal", 70)
    again = api.solve(f"{ROUTE}/evaluations", machine | {"policy": result["best"]["policy"]})
    assert again == result["best"] | {"comparison": result["comparison"], "warnings": []}
    assert result["comparison"]["net_gain"] > 0


def test_a_policy_under_which_the_machine_stalls_is_a_job_that_succeeded(api):
    result = api.solve(f"{ROUTE}/evaluations", moulding(policy=rules(200_000, 200_000)))
    assert (result["status"], result["cost"]) == ("infeasible", None)


@pytest.mark.parametrize(
    ("route", "body", "detail"),
    [
        ("evaluations", moulding(policy=rules(240, 480)), "policy.electric: min_interval (480) is above critical_age"),
        ("evaluations", moulding(policy=rules(480, 240, IDS[:2])), "policy: nothing is given for 'other'"),
        ("evaluations", moulding(policy=rules(480, 240, [*IDS, "x"])), "there is no component 'x'"),
        ("evaluations", moulding(1 - 1e-12, policy=rules(480, 240)), "policy.electric.min_interval: over 200,000"),
        ("optimizations", moulding(1.1), "components[0].effectiveness"),
        ("optimizations", moulding(0.99999), "components[0].effectiveness: the search would price"),
        ("optimizations", moulding(max_critical_age=10), "max_critical_age is below age_step"),
        ("optimizations", moulding(age_step=1e-30), "age_step: max_critical_age is over 20,000 steps"),
        ("optimizations", moulding(0.98, age_step=1), "rules between them"),
        ("optimizations", moulding(fixed_interval_plan={}), "fixed_interval_plan: nothing is given"),
    ],
)
def test_bad_input_is_refused_by_name(api, route, body, detail):
    assert detail in api.refused("POST", f"{ROUTE}/{route}", body)
