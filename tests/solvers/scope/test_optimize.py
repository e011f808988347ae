import json

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from app.solvers.run import Run
from app.solvers.scope import choose, listing, screening
from tests.cases import case
from tests.solvers.scope.plants import one_group, optimized, priced, random_plant, wide_group
from tests.solvers.scope.reference import brute_force, simulate_plant, subsets

seeds = st.integers(0, 2**32 - 1)


def with_cheap_repairs(plant):
    return plant | {"groups": [group | {"corrective_cost": group["preventive_cost"]} for group in plant["groups"]]}


def test_cheap_repairs_give_the_scopes_of_rodrigues_table_6():
    plant = with_cheap_repairs(case("scope-15", reliability_model="recursive"))
    found = optimized(plant)
    assert (found.status, found.best.maintain, found.best.cycles) == ("optimal", list("BDFHJ"), 8)
    assert found.alternatives[0].maintain == list("BDJ")
    for scope, cost in {"BDFHJ": 431.435, "BDJ": 431.662, "BDEFHJ": 432.138, "DJ": 436.039}.items():
        assert priced(plant, scope).cost_per_cycle == pytest.approx(cost, abs=5e-4)


@pytest.mark.parametrize(
    ("name", "min_cycles", "cycles", "cost", "maintain"),
    [
        ("scope-15", 1, 3, 442.640, ""),
        ("scope-15", 4, 9, 448.427, "BDFHJ"),
        ("scope-60", 1, 13, 1642.2182, None),
        ("scope-180", 1, 13, 5730.5775, None),
    ],
)
def test_the_known_optima_at_a_fixed_load_are_proved(name, min_cycles, cycles, cost, maintain):
    found = optimized(case(name), reliability_model="fixed_load", min_cycles=min_cycles)
    assert (found.status, found.stop_reason, found.gap, found.best.cycles) == ("optimal", "completed", 0, cycles)
    assert found.best.cost_per_cycle == pytest.approx(cost, abs=5e-4) == found.bound
    assert maintain is None or found.best.maintain == list(maintain)


def test_the_optimum_of_984_units_is_proved_and_shown_unsafe_under_the_cascade():
    found = optimized(case("scope-984"), time_limit=3600)
    assert (found.status, found.best.cycles) == ("optimal", 12)
    assert found.best.cost_per_cycle == pytest.approx(27867.9605, abs=1e-4)
    assert found.best.cascade.reliability == pytest.approx(0.873, abs=found.best.cascade.reliability_error)
    assert [warning.code for warning in found.warnings] == ["unsafe_under_cascade"]


def test_the_cascade_optimum_keeps_its_safety_level_and_evaluates_to_the_same_figures():
    plant = case("scope-15", min_cycles=4)
    found = optimized(plant)
    assert (found.status, found.best.maintain, found.best.cycles) == ("optimal", list("BDEFHJ"), 9)
    assert found.best.cost_per_cycle == pytest.approx(449.4, abs=0.05)
    assert simulate_plant(plant, set("BDEFHJ"), 9, 20_000)[0][-1] > 0.95
    assert found.best == priced(plant, found.best.maintain)
    for rival in found.alternatives:
        alone = priced(plant, rival.maintain)
        assert [rival.cost_per_cycle, *rival.reliability] == pytest.approx([alone.cost_per_cycle, *alone.reliability])


def agrees_with_brute_force(plant, *, fully):
    scopes = brute_force(plant)
    allowed = [scope for scope in scopes if scope[1] >= plant.get("min_cycles", 1)]
    found = optimized(plant)
    if not allowed:
        assert found.status == "infeasible"
        assert not fully or found.longest_run == max((run for _, run, _ in scopes), default=0)
        return
    assert found.best.maintain in [units for *_, units in allowed]
    assert found.bound <= allowed[0][0] * (1 + 1e-9)
    assert found.status == "feasible" or found.best.cost_per_cycle == pytest.approx(allowed[0][0], rel=1e-9)
    cheapest = {run: cost for cost, run, _ in reversed(allowed)}
    for row in found.by_run_length:
        assert not row.proved or row.objective_value == pytest.approx(cheapest[row.cycles], rel=1e-8)
    if fully:
        assert found.status == "optimal"
        assert {row.cycles for row in found.by_run_length if row.proved} == set(cheapest)
        assert [each.cost_per_cycle for each in found.alternatives] == pytest.approx([each[0] for each in allowed[1:6]])


@settings(max_examples=80)
@given(seeds)
def test_small_plants_agree_with_brute_force_under_every_limit(seed):
    agrees_with_brute_force(random_plant(seed), fully=True)


@given(seed=seeds)
def test_branching_agrees_with_brute_force(seed):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(choose, "_FEW_CHOICES", 0.5)
        patch.setattr(choose, "_FIRST_CORE", 1)
        agrees_with_brute_force(random_plant(seed, [3, 3, 2]), fully=True)


@pytest.mark.parametrize("most_screened", [2**22, 0], ids=["screened", "too wide to screen"])
@given(seed=seeds, sizes=st.sampled_from([[6], [5, 2]]))
def test_the_ways_with_wide_groups_claim_no_more_than_brute_force_shows(most_screened, seed, sizes):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(listing, "_SUBSETS", 4)
        patch.setattr(listing, "_PROOF_WORK", 0)
        patch.setattr(screening, "_MOST_OPTIONS", most_screened)
        agrees_with_brute_force(random_plant(seed, sizes), fully=False)


@pytest.mark.parametrize("seed", range(4))
def test_under_the_cascade_no_evaluation_beats_the_optimum(seed):
    plant = random_plant(seed, [3, 2]) | {"reliability_model": "cascade", "cascade_paths": 256, "load_wear_exponent": 1}
    scopes = [priced(plant, scope) for scope in subsets([u["id"] for group in plant["groups"] for u in group["units"]])]
    least = min((scope.cost_per_cycle for scope in scopes if not scope.violations), default=None)
    assert optimized(plant).objective_value == pytest.approx(least)


@pytest.mark.parametrize("subsets_listed", [1024, 4])
def test_among_alike_units_the_most_worn_are_not_always_the_ones_to_maintain(monkeypatch, subsets_listed):
    """Renewing u2 in place of u3 would lengthen the run into its dear cycles."""
    monkeypatch.setattr(listing, "_SUBSETS", subsets_listed)
    monkeypatch.setattr(listing, "_PROOF_WORK", 0)
    plant = one_group([70, 45, 10, 5], 2, reliability_model="fixed_load", load_cost_exponent=2, min_cycles=4)
    found = optimized(plant)
    assert (found.status, found.best.maintain) == ("optimal", ["u0", "u1", "u3"])
    assert found.best.maintain == next(units for _, run, units in brute_force(plant) if run >= 4)


@pytest.mark.parametrize("plant", [wide_group(50, 40, alike=True, failed=6), wide_group(18, 13, alike=False)])
def test_wide_groups_are_proved(plant):
    found = optimized(plant, reliability_model="fixed_load", min_cycles=5, time_limit=3600)
    assert found.status == "optimal"
    assert all(unit.extra_cost_per_cycle >= 0 for unit in found.units if unit.within_limits_otherwise)


def test_a_group_too_wide_to_prove_gets_a_small_honest_gap():
    found = optimized(wide_group(40, 30, alike=False), reliability_model="fixed_load", min_cycles=5)
    assert (found.status, found.stop_reason) == ("feasible", "size_limit")
    assert 0 < found.gap == pytest.approx(1 - found.bound / found.best.cost_per_cycle)
    assert found.gap < 0.03


def test_each_units_decision_is_what_evaluating_the_other_scope_gives():
    plant = case("scope-15", reliability_model="fixed_load", min_cycles=4, budget=380)
    found = optimized(plant)
    assert len(found.units) == 15
    for unit in found.units:
        other = priced(plant, set(found.best.maintain) ^ {unit.id})
        assert (unit.cycles_otherwise, unit.within_limits_otherwise) == (other.cycles, not other.violations)
        assert unit.extra_cost_per_cycle == pytest.approx(other.cost_per_cycle - found.best.cost_per_cycle)


def test_when_nothing_is_best_the_next_stop_is_foreseen():
    found = optimized(case("scope-15"), reliability_model="fixed_load")
    assert (found.best.maintain, found.next_stop.in_cycles) == ([], 3)
    assert set("BDFJ") <= set(found.next_stop.likely_maintain) and "M" not in found.next_stop.likely_maintain


def test_an_impossible_run_is_infeasible_and_the_longest_is_given():
    found = optimized(case("scope-15"), min_cycles=60, cascade_paths=2048)
    everything = priced(case("scope-15"), "ABCDEFGHIJKLMNO", cascade_paths=2048)
    assert (found.status, found.stop_reason, found.best) == ("infeasible", "completed", None)
    assert found.longest_run == found.closest.cycles == everything.cycles == 10
    assert found.closest.maintenance_cost < everything.maintenance_cost
    assert "min_cycles is 60" in found.message and "10 cycle" in found.message


def test_a_budget_too_small_to_restart_the_plant_says_what_would():
    found = optimized(one_group([100, 100, 5], 2), budget=120)
    assert (found.status, found.longest_run) == ("infeasible", 0)
    assert found.closest.cycles > 0 and "budget: the stop costs" in found.message


def test_a_plant_that_never_lasts_a_cycle_names_the_group():
    found = optimized(one_group([5, 5], 1, shape=300))
    assert (found.status, found.longest_run, found.closest) == ("infeasible", 0, None)
    assert "'bank'" in found.message


def test_runs_that_reach_the_cap_are_compared_there():
    found = optimized(one_group([100, 0, 0], 2, shape=0.001), reliability_model="fixed_load")
    assert (found.status, found.best.maintain, found.best.cycles) == ("optimal", ["u0"], 1000)


def test_the_ant_colony_repeats_keeps_the_limits_and_claims_no_proof():
    plant = case("scope-60", method="aco", must_not_maintain=["G1-2"], budget=4000)
    found = optimized(plant)
    assert (found.status, found.method, found.stop_reason, found.bound) == ("feasible", "aco", "converged", None)
    assert found.best.violations == [] and 1642.2 < found.best.cost_per_cycle < 1.1 * 1642.2
    assert optimized(plant).best == found.best != optimized(plant, seed=1).best


def test_with_no_time_there_is_still_a_plan_and_a_true_bound():
    found = optimized(case("scope-60"), time_limit=1e-9)
    assert (found.status, found.stop_reason, found.best.violations) == ("feasible", "time_limit", [])
    assert found.bound <= 1642.2182 <= found.best.cost_per_cycle


def test_cancelling_keeps_the_best_plan_so_far():
    reports = []
    run = Run((lambda: "cancelled" if any(reports) else None,), lambda _share, best: reports.append(best))
    found = optimized(case("scope-60"), run)
    assert (found.status, found.stop_reason) == ("feasible", "cancelled")
    assert 0 < found.best.cost_per_cycle <= next(filter(None, reports)).best.cost_per_cycle


@pytest.mark.parametrize("factor", [1e-20, 1e20])
def test_the_units_of_money_and_wear_make_no_difference(factor):
    plant = case("scope-15", min_cycles=4, budget=380 * factor, setup_cost=40 * factor, cascade_paths=1024)
    for group in plant["groups"]:
        for field in ("production_cost", "preventive_cost", "corrective_cost", "failure_threshold"):
            group[field] *= factor
        group["wear"]["scale"] *= factor
        group["units"] = [unit | {"level": unit["level"] * factor} for unit in group["units"]]
    found, usual = optimized(plant), optimized(case("scope-15", min_cycles=4, budget=380, cascade_paths=1024))
    assert found.best.maintain == usual.best.maintain
    assert found.best.cost_per_cycle / factor == pytest.approx(usual.best.cost_per_cycle)


@pytest.mark.parametrize("objective", ["cost_per_cycle", "long_run"])
@pytest.mark.parametrize("wear", [1e-30, 3, 1e30])
def test_free_and_extreme_plants_give_plain_numbers(objective, wear):
    plant = one_group([100, {"level": 50, "level_deviation": 1e30}, 0], 1, wear, wear, setup_cost=0, cascade_paths=256)
    plant["groups"][0] |= {"production_cost": 0, "preventive_cost": 0, "corrective_cost": 0}
    found = optimized(plant, objective=objective, load_wear_exponent=5)
    assert found.status == ("infeasible" if wear > 3 else "optimal")
    json.dumps(found.model_dump(), allow_nan=False)
