"""The columns of a sweep. Rows are passed as a matrix of floats, which holds a text as its index among the choices."""

import enum
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from tolgen.sweeps.configurations import rounded
from tolgen.units import is_angle


class RowStatus(enum.IntEnum):
    """A row's status. The first three come with results."""

    OK = 0
    UNPROVEN = 1
    UNMET = 2
    INFEASIBLE = 3
    INVALID = 4
    UNREACHABLE = 5
    UNCONVERGED = 6


PROOF = "proof"
PROOFS = ("searched", "proven", "sampled")
STATUSES = tuple(each.name.lower() for each in RowStatus)


@dataclass(frozen=True)
class SweepField:
    """A column. `role` is "machine", "varied", "status", "result", "tolerance", "process" or "proof".

    `unit` is the one shown. In a chunk of rows an angle is in radians, and a cell with no value is NaN.
    """

    name: str
    role: str
    unit: str = ""
    choices: tuple[str, ...] = ()

    @property
    def angle(self) -> bool:
        return is_angle(self.unit)

    @property
    def heading(self) -> str:
        return f"{self.name} ({self.unit})" if self.unit else self.name

    def codes(self, cells: np.ndarray) -> np.ndarray:
        """For a column of text, indices into the choices followed by a blank."""
        return np.where(np.isnan(cells), len(self.choices), cells).astype(np.intp)

    def values(self, cells: np.ndarray) -> np.ndarray:
        return np.array([*self.choices, ""], dtype=object)[self.codes(cells)] if self.choices else cells


def weakest(assurances: Iterable[str]) -> str:
    """What can be said of several verdicts together."""
    return min(assurances, key=["sampled", "searched", "proven"].index, default="proven")


def in_degrees(angles: np.ndarray) -> np.ndarray:
    """Rounded, so that 30 degrees come back from radians as 30."""
    degrees = np.degrees(angles)
    return rounded(degrees, degrees, 15)


def to_shown(fields: Sequence[SweepField], chunk: np.ndarray) -> np.ndarray:
    angles = [field.angle for field in fields]
    shown = chunk.copy()
    shown[:, angles] = in_degrees(chunk[:, angles])
    return shown


def from_shown(fields: Sequence[SweepField], shown: np.ndarray) -> np.ndarray:
    return np.where([field.angle for field in fields], np.radians(shown), shown)
