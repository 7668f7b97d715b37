"""The traces that ballbar tests would give on machines made to the tolerances."""

import dataclasses
from dataclasses import dataclass

import numpy as np

from tolgen.case import Case, variance_terms, worst_case_of
from tolgen.display import Result
from tolgen.model.arguments import not_negative, whole
from tolgen.model.machine import Machine
from tolgen.solvers.sampling.sampler import MachineSampler
from tolgen.studies.acceptance import POPULATION, lost_motion
from tolgen.studies.ballbar.paths import BarPath
from tolgen.studies.ballbar.plan import BallbarPlan, Setup, plan_ballbar
from tolgen.studies.ballbar.readings import BallbarReadings, group_numbers
from tolgen.units import factor


@dataclass(frozen=True, eq=False)
class Trace:
    """One test after centring. At each point, machines scatter by `sigma` about `mean`, and stay within
    `centre ± worst_case`. `samples` has a row for each virtual machine. A spread is a trace's highest less its lowest.
    """

    setup: Setup
    path: BarPath
    mean: np.ndarray
    sigma: np.ndarray
    centre: np.ndarray
    worst_case: np.ndarray
    samples: np.ndarray
    median_spread: float
    spread_95: float
    worst_spread: float


@dataclass(frozen=True, eq=False, repr=False)
class BallbarSimulation(Result, view="ballbar_simulation"):
    """`deviations` has a row for each virtual machine."""

    plan: BallbarPlan
    seed: int
    deviations: np.ndarray
    traces: list[Trace]

    @property
    def machine(self) -> Machine:
        return self.plan.rig.case.machine

    def __repr__(self) -> str:
        return f"<BallbarSimulation of {self.machine.name!r}: {len(self.traces)} tests>"

    def readings(self, *, noise: float | None = None, setup_error: float | None = None) -> BallbarReadings:
        """What the bar would read on the first virtual machine, with no centring.

        Readings scatter by `noise` (0.5 µm), and the balls' positions and the bar's zero by `setup_error` (10 µm).
        Both are standard deviations in the machine's unit.
        """
        rig, blank = self.plan.rig, self.plan.blank()
        micrometre = factor("µm", self.machine.units)
        noise = 0.5 * micrometre if noise is None else not_negative(noise, "the noise")
        setup_error = 10 * micrometre if setup_error is None else not_negative(setup_error, "the set-up error")
        random = np.random.default_rng(self.seed)
        setups, tools = group_numbers(blank.setups), group_numbers(*blank.tool_balls.T)
        tool_errors, table_errors = (
            random.normal(0, setup_error, (each.max() + 1, 3))[each] for each in (tools, setups)
        )
        poses = np.column_stack([blank.poses, blank.tool_balls + tool_errors])
        centres = np.array([setup.centre for setup in self.plan.setups])[setups]
        paths = [lost_motion(rig.with_ball, path.poses, path.closed) for _, path in self.plan.tests]
        made, lagging = self.deviations[0] * ~paths[0][0], np.concatenate([each for _, each in paths])
        table_balls = rig.real_balls(centres, made) + table_errors
        lengths = np.linalg.norm(rig.real_balls(poses, made + lagging) - table_balls, axis=1)
        values = lengths - blank.bars + random.normal(0, setup_error) + random.normal(0, noise, len(blank))
        return dataclasses.replace(blank, values=values)


def simulate_ballbar(subject: Machine | Case | BallbarPlan, *, machines: int = 3, seed: int = 0) -> BallbarSimulation:
    """The range of each test's trace, to first order, and the exact traces of so many virtual `machines`.

    `subject` is a plan, or a machine or a case, which gets the default plan. The same `seed` draws the same machines.
    """
    machines, seed = whole(machines, "machines", 1, 100), whole(seed, "the seed", 0)
    plan = subject if isinstance(subject, BallbarPlan) else plan_ballbar(subject)
    case = plan.rig.with_ball
    population = MachineSampler(case, seed).draw(POPULATION) if case.model.zones else np.zeros((POPULATION, 0))
    traces = [_trace(plan, setup, path, population, machines) for setup, path in plan.tests]
    return BallbarSimulation(plan, seed, population[:machines], traces)


def _trace(plan: BallbarPlan, setup: Setup, path: BarPath, population: np.ndarray, machines: int) -> Trace:
    """As in a real test, the machine itself places the table ball, and the trace is then centred by least squares.

    Backlash does not scatter here: the path says on which side of it each joint is.
    """
    rig, case = plan.rig, plan.rig.with_ball
    poses = np.vstack([setup.centre, path.poses])
    settled, lagging = lost_motion(case, path.poses, path.closed)
    lagging = np.vstack([np.zeros(len(settled)), lagging])
    removed = [np.ones(len(path.angles))] + [np.cos(path.angles), np.sin(path.angles)] * path.is_circle
    basis = np.linalg.qr(np.column_stack(removed))[0]

    def centred(values: np.ndarray) -> np.ndarray:
        return values - basis @ (basis.T @ values)

    def exact(deviations: np.ndarray) -> np.ndarray:
        balls = rig.real_balls(poses, deviations * ~settled + lagging)
        return centred(np.linalg.norm(balls[1:] - balls[0], axis=1) - plan.bar)

    sensitivities = rig.sensitivities(poses) * ~settled
    along = (rig.balls(path.poses) - setup.table_ball) / plan.bar
    rows = centred(np.einsum("nk,nkd->nd", along, sensitivities[1:] - sensitivities[0]))
    centre = exact(np.zeros(rows.shape[1]))
    median, most = np.percentile(np.ptp(centre + population @ rows.T, axis=1), [50, 95])
    pairs = np.array(np.triu_indices(len(rows), 1))
    worst_spread = max(
        (np.abs(centre[high] - centre[low]) + worst_case_of(case, rows[high] - rows[low])).max()
        for high, low in np.array_split(pairs, pairs.shape[1] // 5000 + 1, axis=1)
    )
    return Trace(
        setup,
        path,
        mean=centre + rows @ case.module.deviation_mean(case.t, case.parameters),
        sigma=np.sqrt(variance_terms(case, rows).sum(axis=1).clip(0)),
        centre=centre,
        worst_case=worst_case_of(case, rows),
        samples=np.array([exact(deviations) for deviations in population[:machines]]),
        median_spread=float(median),
        spread_95=float(most),
        worst_spread=float(worst_spread),
    )
