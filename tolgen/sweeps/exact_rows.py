"""The rows of a design sweep that the screen doubts: each is checked in the exact model, and corrected if near."""

from collections.abc import Callable

import numpy as np

from tolgen.case import UnreachablePose
from tolgen.progress import task
from tolgen.solvers.allocation.menu import Menu
from tolgen.solvers.allocation.variables import Variables
from tolgen.solvers.exact.check import findings_of
from tolgen.solvers.exact.corrections import can_be_corrected, corrected_bounds, overlooks_a_width
from tolgen.solvers.exact.figures import ExactSearch
from tolgen.solvers.exact.model import ExactModel
from tolgen.solvers.exact.screen import Screen
from tolgen.solvers.search.designer import Solutions
from tolgen.solvers.search.measures import limits_of
from tolgen.solvers.search.worst import Worst
from tolgen.sweeps.case_arrays import CaseArrays

_MOST_SAMPLED = 1 << 22  # errors, of which each row's model keeps a few samples


class ExactRows:
    """For the configurations `which` of the `settings`. `solve` designs some of those, for given bounds."""

    def __init__(
        self,
        screen: Screen,
        settings: CaseArrays,
        which: np.ndarray,
        variables: Variables,
        menu: Menu,
        solve: Callable[[np.ndarray, np.ndarray], Solutions],
    ) -> None:
        self.screen, self.settings, self.which, self.parameters = screen, settings, which, settings.parameters
        self.variables, self.menu, self.solve, self.limits = variables, menu, solve, limits_of(screen.case)
        self._models: dict[int, ExactModel] = {}
        self._at_a_time = max(_MOST_SAMPLED // (screen.model.most_parts * len(screen.model.angles)), 1)

    def design(self, rows: np.ndarray, bounds: np.ndarray, solutions: Solutions) -> np.ndarray:
        """Change the first-order `solutions` of these rows to what `design` gives. Returns those that need it whole."""
        t, left = self._widths(np.arange(len(self.which)), solutions), []
        with task("checking rows in the exact model", len(rows), in_any_thread=True) as self._progress:
            for start in range(0, len(rows), self._at_a_time):
                left += self._design_some(rows[start : start + self._at_a_time], t, bounds, solutions)
                self._models.clear()
        return np.array(left, dtype=int)

    def _design_some(self, rows: np.ndarray, t: np.ndarray, bounds: np.ndarray, solutions: Solutions) -> list[int]:
        searches, departing, left = {}, {}, []
        unlimited = self.variables.unlimited(solutions.t, self.menu.table(solutions.choices))
        overlooks = overlooks_a_width(self.screen.case, unlimited)
        for row in rows.tolist():
            self._progress.done += 1
            try:
                search = self._search_at(row, t[row])
                found = self._departing(search, row, solutions)
            except UnreachablePose:
                left.append(row)
                continue
            if found and can_be_corrected(self.limits) and not overlooks[row]:
                searches[row], departing[row] = search.found, found
            elif found:
                left.append(row)
        if departing:
            left += self._correct(np.array(list(departing)), departing, searches, t, bounds, solutions)
        return left

    def _departing(self, search: ExactSearch, row: int, solutions: Solutions) -> set[int]:
        worst = zip(self.limits, solutions.values[row].tolist(), solutions.poses[row], strict=True)
        known = {limit.measure: Worst.only(value, pose) for limit, value, pose in worst}
        requirements = dict(enumerate(self.settings.requirements_at(self.which[row])))
        return {k for k, finding in findings_of(search, requirements, lambda: known).items() if finding.departs}

    def _correct(
        self, rows: np.ndarray, departing: dict, figures: dict, t: np.ndarray, bounds: np.ndarray, solutions: Solutions
    ) -> list[int]:
        """`figures` are those that were found at the widths `t`. Returns the rows that are too far from first order."""

        def design(some: np.ndarray, moved: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
            if (moved == bounds[rows[some]]).all():
                return t[rows[some]], solutions.values[rows[some]], solutions.poses[rows[some]]
            found = self.solve(rows[some], moved)
            return self._widths(rows[some], found), found.values, found.poses

        def search_at(number: int, widths: np.ndarray) -> ExactSearch:
            search = self._search_at(row := int(rows[number]), widths)
            search.found |= figures[row] if (widths == t[row]).all() else {}
            return search

        moved = corrected_bounds(self.limits, bounds[rows], list(departing.values()), design, search_at)
        if (near := np.isfinite(moved).all(axis=1)).any():
            found = self.solve(rows[near], moved[near])
            solutions.t[rows[near]], solutions.choices[rows[near]] = found.t, found.choices
            solutions.complete[rows[near]] = False
        return rows[~near].tolist()

    def _widths(self, rows: np.ndarray, solutions: Solutions) -> np.ndarray:
        return self.variables.only(rows).settle(solutions.t, self.menu.only(rows).table(solutions.choices))[0]

    def _search_at(self, row: int, t: np.ndarray) -> ExactSearch:
        if row not in self._models:
            number = self.which[row]
            case = self.screen.case.with_numbers(self.parameters[number], self.settings.travel[number])
            self._models[row] = self.screen.model.for_case(case)
        return ExactSearch(self._models[row], t)
