"""Random small systems, and plain ways to solve them that share no code with the solver."""

import itertools
from fractions import Fraction
from functools import reduce

import numpy as np
from scipy.integrate import solve_ivp

# As shares of the mission.
TIMES = np.linspace(0, 1, 2001)


def random_system(seed, sizes=(2, 2), states=3, *, ageing=False):
    """Unless it is `ageing`, it wears less as it runs in and may start worn, so the minimum can be anywhere."""
    random = np.random.default_rng(seed)

    def rate(size, *, rises):
        """One that falls is all but zero at the end of the mission, so that the system recovers."""
        size *= random.uniform(0.3, 1)
        lull = random.uniform(1.2, 2)
        shapes = [[size], [size / 2, size]] if rises else [[size, -size / 2], [size, -2 * size / lull, size / lull**2]]
        return shapes[random.integers(2)]

    def component(name):
        pairs = list(itertools.combinations(range(states), 2))
        return {
            "id": name,
            "performance": [0, *np.sort(random.integers(1, 40, states - 1) / 10).tolist()],
            "initial_state": states - 1 if ageing else states - 1 - int(random.random() < 0.3),
            "degradations": [
                {"from": high, "to": low, "rate": rate(1.5 / (high - low), rises=ageing)} for low, high in pairs
            ],
            "repairs": [
                {"id": f"{low}-{high}", "from": low, "to": high, "rate": rate(4, rises=True), "cost": cost}
                for (low, high), cost in zip(pairs, random.integers(0, 30, len(pairs)).tolist(), strict=True)
            ],
        }

    groups = [
        {
            "id": f"g{g}",
            "required": int(random.integers(1, size + 1)),
            "components": [component(f"c{g}.{c}") for c in range(size)],
        }
        for g, size in enumerate(sizes)
    ]
    at_start = min(sum(each["performance"][each["initial_state"]] for each in group["components"]) for group in groups)
    return {"groups": groups, "demand": round(at_start * random.uniform(0.5, 1), 1), "mission_time": 2}


def components_of(system):
    return [component for group in system["groups"] for component in group["components"]]


def options_of(component):
    states = range(len(component["performance"]))
    by_state = [[None, *(each["id"] for each in component["repairs"] if each["from"] == state)] for state in states]
    return [[name for name in pick if name] for pick in itertools.product(*by_state)]


def _matrices(component, chosen, time):
    """The generator, and the rate of spending in each state."""
    size = len(component["performance"])
    generator, spending = np.zeros((size, size)), np.zeros(size)
    for move in component["degradations"] + [each for each in component["repairs"] if each["id"] in chosen]:
        rate = sum(term * time**power for power, term in enumerate(move["rate"]))
        generator[move["from"], move["to"]] += rate
        generator[move["from"], move["from"]] -= rate
        spending[move["from"]] += rate * move.get("cost", 0)
    return generator, spending


def joint_course(components, policy, mission_time):
    """The chain of these components together: its probabilities by time and joint state, and its cost."""

    def kronecker_sum(first, second):
        generator = np.kron(first[0], np.eye(len(second[0]))) + np.kron(np.eye(len(first[0])), second[0])
        return generator, np.add.outer(first[1], second[1]).ravel()

    def slope(time, values):
        generator, spending = reduce(kronecker_sum, (_matrices(each, policy[each["id"]], time) for each in components))
        return np.append(values[:-1] @ generator, values[:-1] @ spending)

    start = reduce(np.kron, (np.eye(len(each["performance"]))[each.get("initial_state", -1)] for each in components))
    span = (0, mission_time)
    solved = solve_ivp(slope, span, np.append(start, 0), "DOP853", mission_time * TIMES, rtol=1e-10, atol=1e-13)
    return solved.y[:-1].T, solved.y[-1, -1]


def good_states(group, demand):
    """For each joint state of a group, in exact decimal arithmetic."""
    joint = itertools.product(*([Fraction(str(p)) for p in each["performance"]] for each in group["components"]))
    delivered = (sum(own) if sum(map(bool, own)) >= group["required"] else 0 for own in joint)
    return np.array([amount >= Fraction(str(demand)) for amount in delivered], dtype=float)


def product_chain(system, policy):
    """The availability at `TIMES` and the cost, the paper's way: from one chain over all joint states."""
    probabilities, cost = joint_course(components_of(system), policy, system["mission_time"])
    return probabilities @ reduce(np.kron, (good_states(group, system["demand"]) for group in system["groups"])), cost


def brute_force(system):
    """The cost and the lowest availability of every policy."""
    costs, curves = np.zeros(1), np.ones((1, len(TIMES)))
    for group in system["groups"]:
        own = good_states(group, system["demand"]).reshape(1, -1, 1)
        for component in group["components"]:
            fared = [
                joint_course([component], {component["id"]: each}, system["mission_time"])
                for each in options_of(component)
            ]
            costs = np.add.outer(costs, [cost for _, cost in fared]).ravel()
            own = own.reshape(len(own), len(component["performance"]), -1, own.shape[-1])
            own = np.einsum("psrt,ots->port", own, np.array([course for course, _ in fared]))
            own = own.reshape(-1, *own.shape[2:])
        curves = (curves[:, None] * own[:, 0]).reshape(-1, len(TIMES))
    return costs, curves.min(axis=1)
