"""The simulation's inner loop, which steps from one stop to the next. Import it only where it runs."""

import numba

from app.solvers.arrays import Array, Integers


@numba.njit(cache=True, nogil=True)
def run_stops(
    risks: Array,
    starts: Integers,
    thresholds: Array,
    order: Integers,
    warm_up: int,
    places: Integers,
    ledger: Array,
) -> None:
    """Puts the lives of `order` into service one after another, as places fall free, and adds each to `ledger`.

    `order` is gone through in a circle: `warm_up` lives before it, and as many after it as the last ones need for
    company, are not counted. So each counted life is seen whole, in a plant that is long under way.

    `thresholds` has a row a life: replace above, join above. `ledger` has one too, with the columns of `Tally`.
    `places` is room for five rows of a number a component: making arrays in here would double the time to compile.
    """
    turn, life_at, offset, due, ending = places[0], places[1], places[2], places[3], places[4]
    components = turn.size
    for place in range(components):
        ending[place] = place
    now, ended, next_turn, to_count = 0, components, -warm_up, order.size
    while to_count:
        for index in range(ended):
            place, life = ending[index], order[next_turn % order.size]
            last, replace_above = starts[life], thresholds[life, 0]
            while risks[last] <= replace_above:
                last += 1
            # The part's risk at any later time is risks[offset + time].
            turn[place], life_at[place], offset[place] = next_turn, life, starts[life] - now - 1
            due[place] = last - offset[place]
            next_turn += 1

        now = due[0]
        for place in range(components):
            now = due[place] if due[place] < now else now
        ended, any_failed = 0, False
        for place in range(components):
            risk = risks[offset[place] + now]
            if risk > thresholds[life_at[place], 1]:
                ending[ended] = place
                ended += 1
                any_failed |= risk > 1

        for index in range(ended):
            place = ending[index]
            if 0 <= turn[place] < order.size:
                life, cell = life_at[place], offset[place] + now
                ledger[life, 0] += cell - starts[life] + 1
                ledger[life, 1 if risks[cell] > 1 else 2] += 1
                ledger[life, 3] += due[place] > now
                ledger[life, 4] += 1 / ended
                ledger[life, 5] += 0 if any_failed else 1 / ended
                to_count -= 1
