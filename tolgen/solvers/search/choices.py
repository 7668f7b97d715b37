"""Processes, classes and values for a drawing within the exchange method: it designs for one choice at a time."""

from tolgen.solvers.allocation.branching import choose
from tolgen.solvers.allocation.layout import HIGH, LOW
from tolgen.solvers.allocation.selector import Constraints, Selector
from tolgen.solvers.linking import Indices, Stack, routine
from tolgen.solvers.search.state import CHANGED, OPTIMAL, Cuts


@routine
def take_choice(selector: Selector, cuts: Cuts, lines: Stack, wanted: Indices, choice: Indices) -> bool:
    """Make this the menu, and `wanted` the choice if the menu offers that. Returns whether it does."""
    offered = True
    for i in range(len(choice)):
        offered &= lines[i, wanted[i], LOW] <= lines[i, wanted[i], HIGH]
    for i in range(len(choice)):
        choice[i] = wanted[i] if offered else choice[i]
        for column in range(lines.shape[2]):
            cuts.table[i, column] = lines[i, choice[i], column]
            for place in range(lines.shape[1]):
                selector.pricing.lines[i, place, column] = lines[i, place, column]
    return offered


@routine
def reconsider(selector: Selector, cuts: Cuts, rows: int, effort: float, choice: Indices) -> int:
    """Take the cheapest choice for the rows. Returns CHANGED if that is another one, and otherwise a status."""
    pricing, selector.standing[0].rows = selector.pricing, rows
    for i in range(len(choice)):
        pricing.trial.choice[i] = choice[i]
    status = choose(selector, Constraints(cuts.linear, cuts.squares, cuts.limits), effort)
    for i in range(len(choice) if status == OPTIMAL else 0):
        status = status if pricing.best.choice[i] == choice[i] else CHANGED
    if status == CHANGED:
        take_choice(selector, cuts, pricing.lines, pricing.best.choice, choice)
        for row in range(rows):
            cuts.multipliers[row] = pricing.best.multipliers[row]
    return status
