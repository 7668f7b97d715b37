"""The cheapest choice from a menu, of processes, classes or values for a drawing, by Lagrangian branch and bound.

A depth-first search runs through the choices and prunes by a pool of cuts (see `relaxation`), at a few nanoseconds a
cut. The solver prices each choice that survives, and its multipliers become one more cut.
"""

import math

from tolgen.solvers.allocation.arithmetic import variable_cost
from tolgen.solvers.allocation.layout import HIGH, INFEASIBLE, KIND, LOW, NOT_CONVERGED, OPTIMAL, A, B, K
from tolgen.solvers.allocation.pricing import TIE, price
from tolgen.solvers.allocation.relaxation import (
    PRICES,
    ROOT_PRICES,
    charge,
    charge_one_row,
    excess,
    improve_prices,
    relax,
    take_multipliers,
)
from tolgen.solvers.allocation.root import improve_root
from tolgen.solvers.allocation.selector import POOL, Constraints, Pricing, Relaxation, Selector, Standing, Tree
from tolgen.solvers.linking import routine

# Among so few choices, most selections end within this effort, sooner than the best prices would be found.
FEW_CHOICES, FIRST_EFFORT = 1e7, 4e6
EFFORT_BETWEEN_CUTS = 3e6
MOST_TIES = 64
PRICE_FACTORS = (0.9, 1.1, 0.7, 1.4, 0.4, 2.5, 0.0)  # of the root's, for the first cuts
STAGES_OF_A_BRANCH, STEPS_IN_A_BRANCH = 8, 20
FOUND, PAUSED, FINISHED = range(3)


@routine
def choose(selector: Selector, rows: Constraints, effort: float) -> int:
    """Select from the menu, starting at the trial choice. Returns a status, and leaves the rest in the `standing`."""
    standings, pricing, relaxation, tree = selector
    standing, trial = standings[0], pricing.trial
    standing.cost = standing.unsolved = math.inf
    standing.ties, standing.effort = MOST_TIES, min(effort, FIRST_EFFORT)
    for i in range(len(pricing.lines)):
        is_offered = False
        for p in range(pricing.lines.shape[1]):
            line = pricing.lines[i, p]
            is_single, is_offered = line[LOW] == line[HIGH], is_offered or line[LOW] <= line[HIGH]
            pricing.single_costs[i, p] = (
                line[A] + variable_cost(line[KIND], line[B], line[K], line[LOW]) if is_single else 0.0
            )
        if not is_offered:
            return INFEASIBLE
    status = price(standing, pricing, rows)
    relax(standing, pricing, rows, relaxation, trial.t)
    for row in range(standing.rows):
        relaxation.prices[ROOT_PRICES, row] = 0.0
    if status == OPTIMAL:
        take_multipliers(standing, rows, trial.t, trial.multipliers, relaxation.prices[ROOT_PRICES])
    plant(standing, pricing, relaxation, tree)
    choices = 1.0
    for level in range(standing.levels):
        choices *= tree.counts[level]
    standing.complete = choices <= FEW_CHOICES and search_tree(standing, pricing, rows, relaxation, tree)
    if not standing.complete:
        improve_root(standing, pricing, rows, relaxation)
        plant(standing, pricing, relaxation, tree)
        standing.effort = effort
        standing.complete = search_tree(standing, pricing, rows, relaxation, tree)
    if standing.cost == math.inf:
        return INFEASIBLE if standing.complete and standing.unsolved == math.inf else NOT_CONVERGED
    bound = max(standing.cost - TIE * abs(standing.cost), standing.root) if standing.complete else standing.root
    standing.complete = standing.complete and standing.unsolved >= bound
    standing.bound = min(bound, standing.dual_bound, standing.unsolved)
    return OPTIMAL


@routine
def plant(standing: Standing, pricing: Pricing, relaxation: Relaxation, tree: Tree) -> None:
    """Branch first on the decisions that are clearest at the ROOT_PRICES, and on the most promising alternative."""
    values, prices, order, clearness = relaxation.values, relaxation.prices, tree.order, tree.left[:, 0]
    for row in range(standing.rows):
        prices[PRICES, row] = prices[ROOT_PRICES, row]
    standing.root, standing.levels, standing.added = charge(standing, pricing, relaxation, True), 0, 0
    for i in range(len(values)):
        count, lead = 0, math.inf
        for p in range(values.shape[1] if pricing.groups[i] == i else 0):
            count += values[i, p] < math.inf
            lead = lead if p == pricing.trial.choice[i] else min(lead, values[i, p])
        if count > 1:
            level, standing.levels = standing.levels, standing.levels + 1
            while level and clearness[level - 1] < lead:
                tree.tolerances[level], tree.counts[level] = tree.tolerances[level - 1], tree.counts[level - 1]
                clearness[level], level = clearness[level - 1], level - 1
            tree.tolerances[level], tree.counts[level], clearness[level] = i, count, lead
    for level in range(standing.levels):
        own, tree.path[level] = values[tree.tolerances[level]], 0
        for p in range(len(own)):
            rank = 0
            for other in range(len(own)):
                rank += own[other] < own[p] or (own[other] == own[p] and other < p)
            order[level, rank] = p
    store_cut(standing, relaxation, tree, 0, standing.root, True)
    for row in range(standing.rows):
        store_cut(standing, relaxation, tree, 1 + row, charge_one_row(standing, pricing, relaxation, row), False)
    for factor in PRICE_FACTORS:
        for row in range(standing.rows):
            prices[PRICES, row] = factor * prices[ROOT_PRICES, row]
        add_cut(standing, relaxation, tree, charge(standing, pricing, relaxation, True), True)


@routine
def store_cut(standing: Standing, relaxation: Relaxation, tree: Tree, slot: int, bound: float, on_cost: bool) -> None:
    for level in range(standing.levels):
        for p in range(tree.counts[level]):
            tree.rises[level, p, slot] = relaxation.values[tree.tolerances[level], tree.order[level, p]]
    tree.rooms[slot], tree.on_cost[slot], tree.hits[slot] = (0.0 if on_cost else 1e-13) - bound, on_cost, 0.0


@routine
def add_cut(standing: Standing, relaxation: Relaxation, tree: Tree, bound: float, on_cost: bool) -> None:
    """Into a free place of the pool, or that of the cut that has lately pruned least."""
    first, least, total = 1 + standing.rows, 1 + standing.rows, 0.0
    for slot in range(first, first + min(standing.added, POOL)):
        tree.hits[slot] *= 0.99
        least, total = slot if tree.hits[slot] < tree.hits[least] else least, total + tree.hits[slot]
    slot = first + standing.added if standing.added < POOL else least
    store_cut(standing, relaxation, tree, slot, bound, on_cost)
    tree.hits[slot], standing.added = total / POOL + 1.0, standing.added + 1


@routine
def search_tree(standing: Standing, pricing: Pricing, rows: Constraints, relaxation: Relaxation, tree: Tree) -> bool:
    """Returns whether it came to an end within the effort."""
    choice = pricing.trial.choice
    while standing.effort > 0:
        slack = (TIE if standing.ties > 0 else -TIE) * abs(standing.cost) if standing.cost < math.inf else 0.0
        cuts = 1 + standing.rows + min(standing.added, POOL)
        for slot in range(cuts):
            tree.left[0, slot] = tree.rooms[slot] + (standing.cost + slack if tree.on_cost[slot] else 0.0)
        outcome = advance(standing, tree, cuts)
        if outcome == FINISHED:
            return True
        for level in range(standing.levels):
            choice[tree.tolerances[level]] = tree.order[level, min(tree.path[level], tree.counts[level] - 1)]
        for i in range(len(choice)):
            choice[i] = choice[pricing.groups[i]]
        if outcome == PAUSED:
            cut_off_branch(standing, pricing, rows, relaxation, tree)
            continue
        visit(standing, pricing, rows, relaxation, tree)
        if not standing.levels:
            return True
        tree.path[standing.levels - 1] += 1
    return False


@routine
def advance(standing: Standing, tree: Tree, cuts: int) -> int:
    """Move the path on to the next choice that no cut rules out."""
    counts, path, levels = tree.counts, tree.path, standing.levels
    depth, spent, resumed, most = 0, 0, True, min(standing.effort, EFFORT_BETWEEN_CUTS)
    while 0 <= depth < levels and spent <= most:
        place, cut = path[depth], 0
        if place < counts[depth]:
            rise, before, after = tree.rises[depth, place], tree.left[depth], tree.left[depth + 1]
            while cut < cuts and not before[cut] < rise[cut]:
                after[cut] = before[cut] - rise[cut]
                cut += 1
            spent += cut + 8
            if cut == cuts:
                depth += 1
                continue
            tree.hits[cut] += 1.0
        for deeper in range(depth + 1, levels if resumed else 0):
            path[deeper] = 0
        resumed = False
        if place >= counts[depth]:
            path[depth] = 0
            depth -= 1
        if depth >= 0:
            path[depth] += 1
    standing.effort -= spent
    return FINISHED if depth < 0 else FOUND if depth == levels else PAUSED


@routine
def visit(standing: Standing, pricing: Pricing, rows: Constraints, relaxation: Relaxation, tree: Tree) -> None:
    """Price the trial choice, and add the cut that this gives."""
    status, (_, t, multipliers) = price(standing, pricing, rows), pricing.trial
    if status == OPTIMAL:
        take_multipliers(standing, rows, t, multipliers, relaxation.prices[PRICES])
        for row in range(standing.rows):
            if relaxation.prices[PRICES, row] > 0:
                relax(standing, pricing, rows, relaxation, t)
                add_cut(standing, relaxation, tree, charge(standing, pricing, relaxation, True), True)
                break
    elif status == INFEASIBLE:
        relax(standing, pricing, rows, relaxation, t)
        worst = 0
        for row in range(1, standing.rows):
            worst = row if excess(relaxation, row, t) > excess(relaxation, worst, t) else worst
        add_cut(standing, relaxation, tree, charge_one_row(standing, pricing, relaxation, worst), False)
    else:
        bound = standing.root
        for level in range(standing.levels):
            bound += tree.rises[level, tree.path[level], 0]
        standing.unsolved = min(standing.unsolved, bound)


@routine
def cut_off_branch(standing: Standing, pricing: Pricing, rows: Constraints, relaxation: Relaxation, tree: Tree) -> None:
    """Add cuts at prices that suit the present branch, in which the search is slow."""
    if standing.cost == math.inf or standing.effort <= 0:
        return
    relax(standing, pricing, rows, relaxation, pricing.best.t)
    for row in range(standing.rows):
        relaxation.prices[PRICES, row] = relaxation.prices[ROOT_PRICES, row]
    for stage in range(1, min(STAGES_OF_A_BRANCH, standing.levels)):
        depth = stage * standing.levels // min(STAGES_OF_A_BRANCH, standing.levels)
        switch_others(pricing, tree, depth)
        bound = improve_prices(standing, pricing, relaxation, STEPS_IN_A_BRANCH)
        switch_others(pricing, tree, depth)
        add_cut(standing, relaxation, tree, charge(standing, pricing, relaxation, True), True)
        if bound >= standing.cost:
            return


@routine
def switch_others(pricing: Pricing, tree: Tree, depth: int) -> None:
    """Take the alternatives beside the path off the menu, down to this depth; or put them back."""
    for level in range(depth):
        for p in range(tree.counts[level]):
            if p != min(tree.path[level], tree.counts[level] - 1):
                line = pricing.lines[tree.tolerances[level], tree.order[level, p]]
                line[HIGH] = -line[HIGH]
