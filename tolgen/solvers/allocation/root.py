"""The start of a hard selection: the best prices for the whole menu, and a good choice to beat."""

import math

from tolgen.solvers.allocation.arithmetic import variable_cost
from tolgen.solvers.allocation.layout import KIND, A, B, K
from tolgen.solvers.allocation.pricing import add_up, admits, is_broken, price
from tolgen.solvers.allocation.relaxation import PRICES, ROOT_PRICES, charge, improve_prices, relax
from tolgen.solvers.allocation.selector import Constraints, Pricing, Relaxation, Standing
from tolgen.solvers.linking import routine

ROUNDS, STEPS, ATTEMPTS = 3, 150, 200
FEW_LEVELS, NEAR_ENOUGH = 24, 0.02  # of the cost: with a bound so near, a tree of so few levels stays small


@routine
def improve_root(standing: Standing, pricing: Pricing, rows: Constraints, relaxation: Relaxation) -> None:
    """Improve the ROOT_PRICES and the best choice in turn."""
    prices = relaxation.prices
    for _ in range(ROUNDS):
        try_likely_choices(standing, pricing, rows, relaxation)
        if standing.cost < math.inf:
            relax(standing, pricing, rows, relaxation, pricing.best.t)
            for row in range(standing.rows):
                prices[PRICES, row] = prices[ROOT_PRICES, row]
            bound = improve_prices(standing, pricing, relaxation, STEPS)
            for row in range(standing.rows):
                prices[ROOT_PRICES, row] = prices[PRICES, row]
            if standing.levels <= FEW_LEVELS and standing.cost - bound <= NEAR_ENOUGH * abs(standing.cost):
                break
    try_likely_choices(standing, pricing, rows, relaxation)


@routine
def try_likely_choices(standing: Standing, pricing: Pricing, rows: Constraints, relaxation: Relaxation) -> None:
    """Price the choice that the root favours. Then raise the broken rows' prices until all hold, and price that."""
    asked, t, total = relaxation.prices[PRICES], pricing.trial.t, 0.0
    for row in range(standing.rows):
        asked[row] = relaxation.prices[ROOT_PRICES, row]
        total += asked[row] * relaxation.scales[row]
    charge(standing, pricing, relaxation, True)
    price(standing, pricing, rows)
    nudge = 1e-3 * (total if total else 1.0) / standing.rows
    for attempt in range(ATTEMPTS):
        charge(standing, pricing, relaxation, True)
        add_up(standing, pricing, rows, t)
        holds = True
        for row in range(standing.rows):
            if is_broken(standing, pricing, rows, row, t):
                asked[row], holds = asked[row] * (1.01 + 0.002 * attempt) + nudge / relaxation.scales[row], False
        if holds:
            spend_the_room(standing, pricing, rows, relaxation)
            price(standing, pricing, rows)
            return


@routine
def spend_the_room(standing: Standing, pricing: Pricing, rows: Constraints, relaxation: Relaxation) -> None:
    """Take each cheaper alternative that keeps the rows, first those that lose least against what they save."""
    values, (choice, t, _) = relaxation.values, pricing.trial
    for i in range(len(values)):
        present = cost_at(pricing, relaxation, i, choice[i]) if pricing.groups[i] == i else 0.0
        for p in range(values.shape[1]):
            saving = present - cost_at(pricing, relaxation, i, p) if pricing.groups[i] == i else 0.0
            values[i, p] = values[i, p] / saving if saving > 0 else math.inf
    while True:
        first, place = 0, 0
        for i in range(len(values)):
            for p in range(values.shape[1]):
                if values[i, p] < values[first, place]:
                    first, place = i, p
        if not values[first, place] < math.inf:
            return
        values[first, place], before = math.inf, choice[first]
        if cost_at(pricing, relaxation, first, place) < cost_at(pricing, relaxation, first, before):
            take(pricing, relaxation, first, place)
            if not admits(standing, pricing, rows, t):
                take(pricing, relaxation, first, before)


@routine
def take(pricing: Pricing, relaxation: Relaxation, group: int, place: int) -> None:
    for i in range(group, len(pricing.groups)):
        if pricing.groups[i] == group:
            pricing.trial.choice[i], pricing.trial.t[i] = place, relaxation.widths[i, place]


@routine
def cost_at(pricing: Pricing, relaxation: Relaxation, group: int, place: int) -> float:
    """Of an alternative, at the widths of the last cut."""
    cost = 0.0
    for i in range(group, len(pricing.groups)):
        if pricing.groups[i] == group:
            line = pricing.lines[i, place]
            cost += line[A] + variable_cost(line[KIND], line[B], line[K], relaxation.widths[i, place])
    return cost
