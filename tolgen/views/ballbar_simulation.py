"""Simulated ballbar tests as paragraphs and tables, and as plain data."""

from typing import Any

import numpy as np

from tolgen.display import Block, Column, Table
from tolgen.studies.ballbar.simulation import POPULATION, BallbarSimulation, Trace
from tolgen.units import shown
from tolgen.views.units import fine_scale


def as_blocks(simulation: BallbarSimulation) -> list[Block]:
    machine, plan = simulation.machine, simulation.plan
    scale = fine_scale(machine.units)
    unit, fine = scale.unit, scale.factor
    widest = max(simulation.traces, key=lambda trace: round(trace.spread_95, 12))
    verdict = (
        f"On 95 % of the machines made to the tolerances of {machine.name!r}, the widest trace, "
        f"{widest.path.name} in set-up {widest.setup.name}, spreads over at most {widest.spread_95 * fine:.1f} "
        f"{unit}; at worst over {widest.worst_spread * fine:.1f} {unit}."
    )
    places = [f"Table ball {axis}" for axis in "xyz"] + ["Tool ball beyond the tool"]
    setups = Table(
        f"Set-ups, with a bar of {plan.bar:.6g} {machine.units}",
        ["Set-up", *(f"{place} ({machine.units})" for place in places)],
        [(each.name, *each.table_ball.tolist(), -float(each.tool_ball[2])) for each in plan.setups],
    )
    spreads = ("Median", "95 % of machines", "Worst case", "Virtual machine 1")
    angles = (Column("From (deg)", ".0f"), Column("To (deg)", ".0f"))
    figures = [Column(f"{heading} ({unit})", ".1f") for heading in spreads]
    rows = [_row(trace, fine) for trace in simulation.traces]
    tests = Table("Spread of each trace, highest less lowest", ["Set-up", "Test", *angles, *figures], rows)
    method = (
        "The tests are in the style of ISO 230-4 and ISO 10791-6. Circles are taken about their least-squares "
        f"circle, and sweeps about their mean. Percentiles are over {POPULATION:,} machines, seed {simulation.seed}. "
        "The model's tolerances, known errors, drift and backlash act. The load and servo lag do not, and the paths "
        "are not checked for collisions."
    )
    return [verdict, setups, tests, method]


def as_data(simulation: BallbarSimulation) -> dict[str, Any]:
    figures = ("median_spread", "spread_95", "worst_spread", "mean", "sigma", "centre", "worst_case", "samples")
    return {
        "machine": simulation.machine.name,
        "units": simulation.machine.units,
        "bar": simulation.plan.bar,
        "seed": simulation.seed,
        "setups": {
            each.name: {"table_ball": each.table_ball.tolist(), "tool_ball": each.tool_ball.tolist()}
            for each in simulation.plan.setups
        },
        "tests": [
            {"setup": trace.setup.name, "test": trace.path.name, "angles": shown(trace.path.angles, True).tolist()}
            | {name: np.asarray(getattr(trace, name)).tolist() for name in figures}
            for trace in simulation.traces
        ],
    }


def _row(trace: Trace, fine: float) -> tuple[Any, ...]:
    start, end = shown(trace.path.angles[[0, -1]], True).tolist()
    spreads = (trace.median_spread, trace.spread_95, trace.worst_spread, float(np.ptp(trace.samples[0])))
    end = start + 360 if trace.path.closed else end
    return (trace.setup.name, trace.path.name, start, end, *(spread * fine for spread in spreads))
