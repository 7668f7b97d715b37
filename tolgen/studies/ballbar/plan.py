"""A plan of ballbar tests: where the balls go, and the poses of each test."""

import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from tolgen.case import Case, as_case
from tolgen.errors import InputError, listed, warn
from tolgen.model import arguments
from tolgen.model.arguments import whole
from tolgen.model.machine import Machine
from tolgen.studies.ballbar.paths import PLANES, BarPath, circles, sweeps
from tolgen.studies.ballbar.readings import BallbarReadings
from tolgen.studies.ballbar.rig import Rig

_USUAL_BARS_MM = (300.0, 250.0, 150.0, 100.0, 50.0)
_GRID_STEPS = 7
_COVERAGE_ANGLES = 19


@dataclass(frozen=True, eq=False)
class Setup:
    """One mounting of the balls. At the pose `centre` the tool ball is where the table ball is."""

    name: str
    table_ball: np.ndarray
    centre: np.ndarray
    paths: list[BarPath]

    @property
    def tool_ball(self) -> np.ndarray:
        return self.centre[-3:]


@dataclass(frozen=True, eq=False, repr=False)
class BallbarPlan:
    """What `plan_ballbar` makes: the tests of each of the `setups`, for a bar of length `bar` in the machine's unit.

    `rig` is the machine with a ball in its spindle.
    """

    rig: Rig
    bar: float
    setups: list[Setup]

    def __repr__(self) -> str:
        return f"<BallbarPlan: {len(self.tests)} tests in {len(self.setups)} set-ups>"

    @property
    def tests(self) -> list[tuple[Setup, BarPath]]:
        return [(setup, path) for setup in self.setups for path in setup.paths]

    def blank(self) -> BallbarReadings:
        """The plan as readings that are still to be taken."""
        rows = [(setup, path) for setup, path in self.tests for _ in path.angles]
        poses = np.concatenate([path.poses for _, path in self.tests])
        return BallbarReadings(
            setups=[setup.name for setup, _ in rows],
            tests=[path.name for _, path in rows],
            poses=poses[:, :-3],
            table_balls=np.array([setup.table_ball for setup, _ in rows]),
            tool_balls=poses[:, -3:],
            bars=np.full(len(rows), self.bar),
            values=np.full(len(rows), math.nan),
        )


def plan_ballbar(
    subject: Machine | Case,
    *,
    bar: float | None = None,
    setups: int = 4,
    balls: Sequence[Sequence[float]] = (),
    points: int = 72,
) -> BallbarPlan:
    """Circles in three planes and sweeps of each rotary axis, of `points` readings each, all within the travel.

    `balls` gives each set-up: the table ball's x, y, z, and optionally how far the tool ball stands out beyond the
    tool point. Otherwise `setups` of them are spread over the travel, every second with the tool ball up to a bar's
    length further out, which separates tilts from shifts. `subject` is the machine or a case of it. `bar` is the bar's
    length, by default the longest usual one that fits. Lengths are in the machine's unit.
    """
    points, setups = whole(points, "points", 8, 720), whole(setups, "setups", 1, 20)
    rig = Rig(as_case(subject))
    bar = _usual_bar(rig) if bar is None else arguments.positive(bar, "the length of the bar")
    placed = [_given_ball(ball) for ball in balls] if len(balls) else _spread_balls(rig, bar, setups)
    made = [_setup(rig, str(number), *each, bar, points) for number, each in enumerate(placed, 1)]
    planned = {path.name for setup in made for path in setup.paths}
    wanted = [f"{plane} circle" for plane in PLANES]
    wanted += [f"{axis} {direction}" for axis in rig.rotaries for direction in ("radial", "tangential", "axial")]
    if missing := [name for name in wanted if name not in planned]:
        warn(
            f"no set-up has room for the tests {listed(missing)}: the travel is too short, or the ball lies on the "
            "axis; try a shorter bar or other places for the balls"
        )
    return BallbarPlan(rig, bar, made)


def _usual_bar(rig: Rig) -> float:
    room = float(np.ptp(rig.case.travel[rig.slides], axis=1).min()) / 4
    bars = (each / rig.case.model.mm_per_unit for each in _USUAL_BARS_MM)
    return next((bar for bar in bars if bar <= room * (1 + 1e-9)), room)


def _given_ball(ball: Sequence[float]) -> tuple[np.ndarray, float]:
    if np.shape(ball) not in ((3,), (4,)):
        raise InputError(f"a ball is x, y, z and optionally the tool's length, not {ball!r}")
    x, y, z, length, *_ = (arguments.number(each, "the position of a ball") for each in (*ball, 0.0))
    return np.array([x, y, z]), length


def _setup(rig: Rig, name: str, ball: np.ndarray, tool_length: float, bar: float, points: int) -> Setup:
    rest = rig.rest(tool_length)
    centre = rig.reach(rest, ball)
    paths = list(circles(rig, rest, ball, bar, points))
    paths += [path for axis in rig.rotaries for path in sweeps(rig, axis, rest, ball, bar, points)]
    if not paths or not rig.allows(centre)[0]:
        raise InputError(
            f"set-up {name} does not fit in the travel: the tool must reach the table ball at "
            f"({', '.join(f'{each:g}' for each in ball)}), and go round it at {bar:g} {rig.case.model.units}"
        )
    return Setup(name, ball, centre[0], paths)


def _spread_balls(rig: Rig, bar: float, count: int) -> list[tuple[np.ndarray, float]]:
    """Each ball far from the earlier ones, and where the slides can follow the rotary axes through most of a sweep."""
    places = {length: _places(rig, length, bar) for length in (0.0, bar)[:count]}
    if bar in places and places[bar][0][:, 2].max() <= 0 < places[0.0][0][:, 2].max():
        # So long a tool would need the ball below the table.
        places = {0.0: places[0.0], bar / 2: _places(rig, bar / 2, bar)}
    chosen: list[tuple[np.ndarray, float]] = []
    for length in itertools.islice(itertools.cycle(places), count):
        balls, merit = places[length]
        if chosen:
            distances = np.linalg.norm(balls[:, None] - np.array([ball for ball, _ in chosen]), axis=2).min(axis=1)
        else:  # three-axis machines are first tested in the middle of the travel
            distances = 1 / (bar + np.linalg.norm(balls - rig.balls(rig.rest(length)[None]), axis=1))
        chosen.append((balls[int((merit * distances / distances.max(initial=1e-30)).round(9).argmax())], length))
    return chosen


def _places(rig: Rig, tool_length: float, bar: float) -> tuple[np.ndarray, np.ndarray]:
    """Round positions for the table ball that have room for the bar, and how well each suits the rotary tests."""
    rest, travel = rig.rest(tool_length), rig.case.travel
    poses = np.tile(rest, (_GRID_STEPS**3, 1))
    steps = [np.linspace(low + bar, high - bar, _GRID_STEPS) for low, high in travel[rig.slides]]
    poses[:, rig.slides] = list(itertools.product(*steps))
    grain = 10.0 ** math.floor(math.log10(bar / 5))
    balls = np.unique((rig.balls(poses) / grain).round() * grain + 0.0, axis=0)

    def has_room(poses: np.ndarray, balls: np.ndarray) -> np.ndarray:
        around = [sign * bar * direction for direction in np.eye(3) for sign in (1, -1)]
        return np.array([rig.allows(rig.reach(poses, balls + step)) for step in around])

    balls = balls[has_room(rest, balls).all(axis=0)]
    if not len(balls):
        raise InputError(
            f"a bar of {bar:g} {rig.case.model.units} has no room for a circle in the travel; choose a shorter one"
        )
    if (above_table := balls[:, 2] > 0).any():
        balls = balls[above_table]
    merit = np.ones(len(balls))
    for column in rig.rotaries.values():
        turned = np.tile(rest, (len(balls) * _COVERAGE_ANGLES, 1))
        low, high = travel[column]
        turned[:, column] = np.tile(np.linspace(low, high, _COVERAGE_ANGLES), len(balls))
        coverage = has_room(turned, balls.repeat(_COVERAGE_ANGLES, axis=0)).reshape(6, len(balls), -1).mean(axis=(0, 2))
        radius = np.linalg.norm(rig.orbit(rig.reach(rest, balls), column)[0], axis=1)
        merit *= (coverage + 1e-3) ** 3 * np.clip(radius / bar, 0.01, 1)
    return balls, merit
