"""The cheapest tolerances that keep every requirement over the whole workspace."""

from dataclasses import dataclass, field

import numpy as np

from tolgen.case import Case
from tolgen.solvers.allocation.menu import Menu
from tolgen.solvers.allocation.selection import EXACT_EFFORT
from tolgen.solvers.search import exchange
from tolgen.solvers.search.engine import Rows
from tolgen.solvers.search.state import Status
from tolgen.solvers.search.worst import PoseSearch


@dataclass(frozen=True, eq=False)
class Solution:
    """`bound` is a lower bound on any design's cost, and `values` are the limits' measures at their worst poses."""

    status: Status
    t: np.ndarray
    cost: float
    bound: float
    rows: Rows
    values: np.ndarray
    rounds: int
    poses: np.ndarray = field(default_factory=lambda: np.empty((0, 0)))  # of those values
    choice: np.ndarray = field(default_factory=lambda: np.empty(0, dtype=int))  # from a menu
    complete: bool = True


@dataclass(frozen=True, eq=False)
class Solutions:
    """A design for each configuration, NaN where the status is not optimal. `poses` are each limit's worst."""

    status: np.ndarray
    t: np.ndarray
    cost: np.ndarray
    bound: np.ndarray
    values: np.ndarray
    poses: np.ndarray
    choices: np.ndarray
    complete: np.ndarray


class TravelDesigner:
    """Designs for a case's requirements, by the exchange method. Each thread needs its own."""

    def __init__(self, case: Case) -> None:
        self.search = PoseSearch.for_limits(case)
        self.limits = self.search.limits

    def solve(
        self,
        table: np.ndarray | Menu,
        link_linear: np.ndarray | None = None,
        link_squares: np.ndarray | None = None,
        start: Rows | None = None,
        effort: float = EXACT_EFFORT,
        bounds: np.ndarray | None = None,
    ) -> Solution:
        """The design for the solver's `table` or for a menu, starting from the rows of an earlier one if given.

        Links are further rows, with the limit zero, that hold at any pose.
        """
        engine = self.search.engine
        batch = engine.run(
            menu=_as_menu(table), effort=effort, bounds=bounds, given=self._given(link_linear, link_squares, start)
        )
        engine.raise_if_unsearchable(batch)
        status, rows, rounds = batch.outcomes[0, [exchange.STATUS, exchange.ROWS, exchange.ROUNDS]].tolist()
        cost, bound = batch.costs[0].tolist()
        rest = batch.poses[0], batch.choices[0], bool(batch.outcomes[0, exchange.COMPLETE])
        return Solution(Status(status), batch.t[0], cost, bound, engine.rows(rows), batch.values[0], rounds, *rest)

    def solve_many(
        self,
        tables: np.ndarray | Menu,
        parameters: np.ndarray | None = None,
        travel: np.ndarray | None = None,
        bounds: np.ndarray | None = None,
        link_linear: np.ndarray | None = None,
        link_squares: np.ndarray | None = None,
        chains: np.ndarray | None = None,
        effort: float = EXACT_EFFORT,
    ) -> Solutions:
        """Many designs without the GIL. `bounds` replace those of `limits`.

        Each is the same as if it were alone, or to 1e-6 if it follows one that has the same number in `chains`.
        """
        given = self._given(link_linear, link_squares, None)
        batch = self.search.engine.run(
            menu=_as_menu(tables),
            effort=effort,
            parameters=parameters,
            travel=travel,
            bounds=bounds,
            given=given,
            chains=chains,
        )
        status = batch.outcomes[:, exchange.STATUS]
        batch.t[status != Status.OPTIMAL] = batch.costs[status != Status.OPTIMAL] = np.nan
        cost, bound = batch.costs.T
        complete = batch.outcomes[:, exchange.COMPLETE] > 0
        return Solutions(status, batch.t, cost, bound, batch.values, batch.poses, batch.choices, complete)

    def _given(self, linear: np.ndarray | None, squares: np.ndarray | None, start: Rows | None) -> Rows:
        case = self.search.engine.case
        none = np.empty((0, len(case.t)))
        linear, squares = none if linear is None else linear, none if squares is None else squares
        zeros, nowhere = np.zeros(len(linear)), np.full(len(linear), -1)
        links = Rows(linear, squares, zeros, zeros, nowhere, np.full((len(linear), len(case.travel)), np.nan), nowhere)
        return links if start is None else links.joined(start.only(start.limit >= 0))


def _as_menu(table: np.ndarray | Menu) -> Menu:
    return table if isinstance(table, Menu) else Menu.of(table[..., None, :], np.ones(table.shape[-2], dtype=bool))
