"""What a sweep found: its best configurations, what became of the rest, and access to all its rows."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from tolgen.display import Result, view
from tolgen.errors import InputError, unknown_name
from tolgen.model.arguments import whole
from tolgen.progress import counted
from tolgen.studies.analysis.verdicts import Verdict
from tolgen.sweeps.fields import STATUSES, RowStatus, SweepField, weakest
from tolgen.sweeps.study import Study


class RowSummary:
    """Takes the rows in order and keeps a few: the best by the column `by`, and the first of each status."""

    def __init__(self, study: Study, best: int, by: str | None) -> None:
        self.study, self.wanted = study, whole(best, "the number of best configurations", 1)
        numeric = {each.name: column for column, each in enumerate(study.fields) if not each.choices}
        if by is not None and by not in numeric:
            raise unknown_name("column of numbers", by, numeric)
        self.by = study.status + 1 if by is None else numeric[by]
        margins = {f"{name}.min" for job in study.jobs for name in job.case.model.mate_margins}
        self.more_is_better = study.fields[self.by].name in margins
        self.counts = np.zeros(len(STATUSES), dtype=np.int64)
        self.best = np.empty((0, len(study.fields)))
        self.best_of_each = [self.best] * len(study.jobs)
        self.first: dict[RowStatus, np.ndarray] = {}

    def add(self, rows: np.ndarray) -> None:
        status = rows[:, self.study.status].astype(int)
        for code in np.flatnonzero(counts := np.bincount(status, minlength=len(STATUSES))).tolist():
            self.first.setdefault(RowStatus(code), rows[np.argmax(status == code)].copy())
        self.counts += counts
        ranked, jobs = (status <= RowStatus.UNMET) & ~np.isnan(rows[:, self.by]), self.study.job_of(rows)
        for job in range(jobs[0], jobs[-1] + 1):
            leaders = self._least(rows[ranked & (jobs == job)], self.wanted)
            self.best = self._least(np.vstack([self.best, leaders]), self.wanted)
            self.best_of_each[job] = self._least(np.vstack([self.best_of_each[job], leaders]), 1)

    def verdicts(self) -> list[list[Verdict]]:
        """Those of `analyze`, for each of the best rows that meets its requirements."""
        study, found = self.study, []
        for row, number in counted(
            "checking the best rows", list(zip(self.best, study.job_of(self.best), strict=True))
        ):
            job = study.jobs[number]
            checked = row[study.status] != RowStatus.UNMET and job.case.requirements
            found.append(job.verdicts(row[study.varied], study.widths_in(number, row)) if checked else [])
        return found

    def failures(self) -> list[tuple[RowStatus, np.ndarray, str]]:
        """The first row of each status that has no result, and the reason that the ordinary study gives for it."""
        study = self.study
        return [
            (outcome, row, study.jobs[study.job_of(row[None])[0]].reason(row[study.varied]))
            for outcome, row in sorted(self.first.items())
            if outcome > RowStatus.UNMET
        ]

    def _least(self, rows: np.ndarray, count: int) -> np.ndarray:
        """Those that meet the requirements come first, and of equals the earliest."""
        values = -rows[:, self.by] if self.more_is_better else rows[:, self.by]
        return rows[np.lexsort([values, rows[:, self.study.status] == RowStatus.UNMET])[:count]]


@dataclass(frozen=True, eq=False, repr=False)
class Sweep(Result, view="sweep"):
    """`sweep["cost"]` is a column of all the rows, with NaN where there is no result. Angles are in radians.

    With an `output` file the rows are not in memory, but read from there when asked for. `resumed` rows were already
    in it. `reasons` has, for each status that comes without a result, the first such configuration and why. `verdicts`
    has those of `analyze` for each of `best` that is met.
    """

    study: Study
    output: str | None
    resumed: int
    verdicts: list[list[Verdict]]
    _failures: list[tuple[RowStatus, np.ndarray, str]]
    _summary: RowSummary
    _chunks: Callable[[], Iterable[np.ndarray]] | None

    def __repr__(self) -> str:
        return f"<Sweep of {len(self):,} rows: {view('sweep').statuses(self)}>"

    def __len__(self) -> int:
        return len(self.study)

    def __getitem__(self, name: str) -> np.ndarray:
        return self.columns([name])[name]

    @property
    def fields(self) -> list[SweepField]:
        return self.study.fields

    @property
    def by(self) -> SweepField:
        """The column whose least values are the best; or its greatest, if it is the lowest margin of a mate."""
        return self.fields[self._summary.by]

    @property
    def rows(self) -> dict[str, np.ndarray]:
        """Every column by name, as `pandas.DataFrame` takes them."""
        return self.columns([each.name for each in self.fields])

    @property
    def counts(self) -> dict[str, int]:
        """How many rows have each status that occurs."""
        return {status: count for status, count in zip(STATUSES, self._summary.counts.tolist(), strict=True) if count}

    @property
    def solved(self) -> int:
        """How many rows have a result."""
        return int(self._summary.counts[: RowStatus.UNMET + 1].sum())

    @property
    def best(self) -> list[dict[str, Any]]:
        return self._records(self._summary.best)

    @property
    def proofs(self) -> list[str | None]:
        """For each of `best` its weakest assurance; "refuted" if `analyze` breaks a limit; None if it is unmet."""
        return [
            (weakest(x.assurance for x in own) if all(x.met for x in own) else "refuted") if own else None
            for own in self.verdicts
        ]

    @property
    def reasons(self) -> dict[str, str]:
        return {
            STATUSES[outcome]: f"{view('sweep').described(self, row)}: {reason}".removesuffix(": ")
            for outcome, row, reason in self._failures
        }

    def columns(self, names: Sequence[str]) -> dict[str, np.ndarray]:
        """The columns with these `names`, of all the rows, read in one pass."""
        places = {each.name: column for column, each in enumerate(self.fields)}
        for name in names:
            if name not in places:
                raise unknown_name("column", name, places)
        if self._chunks is None:
            raise InputError("the rows of this sweep were not kept; give it an output file")
        cells = np.concatenate([chunk[:, [places[name] for name in names]] for chunk in self._chunks()])
        return {name: self.fields[places[name]].values(each) for name, each in zip(names, cells.T, strict=True)}

    def _records(self, rows: np.ndarray) -> list[dict[str, Any]]:
        columns = (each.values(cells).tolist() for each, cells in zip(self.fields, rows.T, strict=True))
        return [
            {each.name: cell for each, cell in zip(self.fields, row, strict=True)} for row in zip(*columns, strict=True)
        ]
