"""A sweep as a whole: its machines, its configurations, and the rows that they make."""

import dataclasses
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from tolgen.case import Case, as_case
from tolgen.errors import InputError, listed
from tolgen.model.machine import Machine
from tolgen.sweeps.configurations import Configurations, Grid
from tolgen.sweeps.fields import STATUSES, SweepField
from tolgen.sweeps.fingerprint import case_fingerprint, digest
from tolgen.sweeps.job import Job

Subject = Machine | Case
Subjects = Subject | Sequence[Subject] | Mapping[str, Subject]

_RESERVED = ("machine", "status", "cost")
# What is added to the name of a result's column if a varied quantity, or an earlier result, already has it.
_SUFFIXES = {"result": ".reached", "tolerance": ".tolerance", "process": ".chosen", "proof": ".found"}


class Study:
    """All the configurations for the first machine, then all for the next.

    `options` holds those of `design` for each case. Without it, the cases are only analysed. To `prove`
    them, all rows go through the ordinary study.
    """

    def __init__(
        self,
        cases: Mapping[str, Case],
        configurations: Configurations | Mapping[str, Any],
        options: Sequence[Mapping[str, Any]] | None,
        prove: bool = False,
    ) -> None:
        self.prove = prove
        self.configurations = configurations if isinstance(configurations, Configurations) else Grid(configurations)
        self.labels, self.designs = list(cases), options is not None
        if not self.configurations.names and len(cases) < 2:
            raise InputError("a sweep needs something to vary, such as --vary d1=100:200:11, or several machines")
        if len(units := {case.model.units for case in cases.values()}) > 1:
            raise InputError(f"the machines of one sweep must share their unit, but these use {listed(sorted(units))}")
        self.jobs = [
            self._job(label, case, None if options is None else options[number])
            for number, (label, case) in enumerate(cases.items())
        ]
        self._in_degrees = [self.configurations.degrees and knob.angle for knob in self.jobs[0].knobs]
        machine = [SweepField("machine", "machine", choices=tuple(cases))] if len(cases) > 1 else []
        self.fields = [*machine, *self._varied_fields(), SweepField("status", "status", choices=STATUSES)]
        self.varied = slice(len(machine), len(self.fields) - 1)
        self.status = len(self.fields) - 1
        self._places = self._add_results()

    def __len__(self) -> int:
        return len(self.jobs) * len(self.configurations)

    def values(self, start: int, stop: int) -> np.ndarray:
        """A stretch of the configurations, in radians."""
        values = self.configurations.block(start, stop)
        return np.where(self._in_degrees, np.radians(values), values) if any(self._in_degrees) else values

    def rows(self, job: int, values: np.ndarray, results: np.ndarray) -> np.ndarray:
        """A job's results in the sweep's columns."""
        rows = np.full((len(values), len(self.fields)), np.nan)
        rows[:, 0] = job
        rows[:, self.varied], rows[:, self.status] = values, results[:, 0]
        for field, column, cells in zip(self.jobs[job].fields, self._places[job], results.T[1:], strict=True):
            if field.choices:
                shared = self.fields[column].choices
                cells = np.array([*map(shared.index, field.choices), np.nan])[field.codes(cells)]
            if column > self.status:
                rows[:, column] = cells
        return rows

    def widths_in(self, job: int, row: np.ndarray) -> dict[str, float]:
        """The tolerances in a row, by the job's own names for them."""
        places = zip(self.jobs[job].fields, self._places[job], strict=True)
        return {field.name: float(row[column]) for field, column in places if field.role == "tolerance"}

    def job_of(self, rows: np.ndarray) -> np.ndarray:
        return rows[:, 0].astype(int) if len(self.jobs) > 1 else np.zeros(len(rows), dtype=int)

    def fingerprint(self) -> dict[str, str]:
        """A digest for each thing that the rows depend on, under words that can name it in a message."""
        cases = [case_fingerprint(job.case) for job in self.jobs]
        varied = [[[knob.kind, knob.targets, knob.end] for knob in job.knobs] for job in self.jobs]
        return {
            **{part: digest([each[part] for each in cases]) for part in cases[0]},
            "configurations": digest([varied, self._in_degrees, self.configurations.identity()]),
            "options": digest([job.identity() for job in self.jobs]),
            "columns": digest([[each.name, each.unit, _stored_choices(each)] for each in self.fields]),
        }

    def _job(self, label: str, case: Case, options: Mapping[str, Any] | None) -> Job:
        names = self.configurations.names
        try:
            if options is None:
                from tolgen.sweeps.analyses import AnalysisJob

                return AnalysisJob(case, names, self.prove)
            from tolgen.sweeps.designs import DesignJob

            return DesignJob(case, names, options, self.prove)
        except InputError as error:
            if len(self.labels) == 1:
                raise
            raise InputError(f"{label}: {error}") from None

    def _varied_fields(self) -> list[SweepField]:
        fields: list[SweepField] = []
        for name, *knobs in zip(self.configurations.names, *(job.knobs for job in self.jobs), strict=True):
            if len({(knob.angle, knob.kind == "tolerance") for knob in knobs}) > 1:
                raise InputError(f"{name!r} is not the same kind of quantity in all of {listed(self.labels)}")
            unit = self.jobs[0].case.unit(knobs[0].angle)
            fields.append(SweepField(knobs[0].name if name in _RESERVED else name, "varied", unit))
        return fields

    def _add_results(self) -> list[list[int]]:
        """Adds the jobs' fields, which machines share by name. Returns the column of each."""
        varied = zip(range(self.varied.start, self.status), self.jobs[0].knobs, strict=True)
        # A tolerance that is varied under its own name is held at that value, so one column serves.
        columns = {
            (knob.target, "tolerance", self.fields[column].unit): column
            for column, knob in varied
            if knob.kind == "tolerance" and self.fields[column].name == knob.target
        }
        for role in _SUFFIXES:
            for field in (field for job in self.jobs for field in job.fields if field.role == role):
                column = columns.setdefault((field.name, role, field.unit), len(self.fields))
                if column == len(self.fields):
                    self.fields.append(dataclasses.replace(field, name=self._unused(field)))
                elif field.choices:
                    choices = tuple(dict.fromkeys([*self.fields[column].choices, *field.choices]))
                    self.fields[column] = dataclasses.replace(self.fields[column], choices=choices)
        return [[columns[field.name, field.role, field.unit] for field in job.fields] for job in self.jobs]

    def _unused(self, field: SweepField) -> str:
        name, taken = field.name, {each.name for each in self.fields}
        while name in taken:
            name += _SUFFIXES[field.role]
        return name


def _stored_choices(field: SweepField) -> tuple[str, ...] | bool:
    """Checkpoints that users hold know no statuses, and only the first two kinds of proof."""
    return field.role != "status" and field.choices[: 2 if field.role == "proof" else None]


def labelled(subjects: Subjects) -> dict[str, Case]:
    """Cases by the label that their rows get: the one given, or else the machine's name."""
    if isinstance(subjects, Mapping):
        cases = {str(label): as_case(each) for label, each in subjects.items()}
    else:
        given: Sequence[Any] = subjects if isinstance(subjects, list | tuple) else [subjects]
        cases = {case.model.name: case for case in map(as_case, given)}
        if len(cases) < len(given):
            raise InputError("two of the machines have the same name; pass them as a mapping from labels")
    if not cases or not all(cases):
        raise InputError("a sweep needs at least one machine, and no label may be empty")
    return cases
