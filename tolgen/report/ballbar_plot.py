"""The polar plots of simulated ballbar tests."""

import math
from typing import TYPE_CHECKING, Any

import numpy as np

from tolgen.errors import unknown_name
from tolgen.files import PathLike
from tolgen.report import style
from tolgen.studies.ballbar.simulation import BallbarSimulation, Trace
from tolgen.views.units import Scale, fine_scale

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_COLUMNS = 3
_PANEL_INCHES = 3.3
_MACHINE_COLOURS = (style.ORANGE, style.GREEN, style.PURPLE)
# In rings of the grid, from the nominal circle: a trace stays within two, and the middle of the plot lies five in.
_RINGS, _RINGS_TO_CENTRE = 2, 5


def plot_ballbar(
    simulation: BallbarSimulation, path: PathLike | None = None, *, setup: int | str = 1, worst_case: bool = False
) -> "Figure":
    """A polar plot for each test of one set-up of the `simulation`. `path`, if given, is a .png or .svg file to write.

    `setup` is the set-up's name or number. The scale suits the statistical range. With `worst_case` it takes in that
    band too, which is several times as wide.
    """
    plan, machine = simulation.plan, simulation.machine
    traces = [trace for trace in simulation.traces if trace.setup.name == str(setup)]
    if not traces:
        raise unknown_name("set-up", setup, [each.name for each in plan.setups])
    rows = math.ceil(len(traces) / _COLUMNS)
    with style.figure(_COLUMNS * _PANEL_INCHES, rows * _PANEL_INCHES + 0.9) as figure:
        for index, trace in enumerate(traces, 1):
            axes = figure.add_subplot(rows, _COLUMNS, index, projection="polar")
            _draw(axes, trace, fine_scale(machine.units), worst_case)
        ball = ", ".join(f"{each:g}" for each in traces[0].setup.table_ball)
        figure.suptitle(
            f"{machine.name}: simulated ballbar tests, set-up {setup}; table ball at ({ball}), "
            f"bar {plan.bar:.6g} {machine.units}"
        )
        figure.legend(*axes.get_legend_handles_labels(), loc="outside lower center", ncols=6, frameon=False)
    if path is not None:
        style.save_plot(figure, path)
    return figure


def _draw(axes: Any, trace: Trace, scale: Scale, worst_case: bool) -> None:
    """One test's polar plot, in which outward means a longer bar."""
    fine, unit = scale.factor, scale.unit
    order = np.arange(len(trace.path.angles) + trace.path.closed) % len(trace.path.angles)
    angles = np.unwrap(trace.path.angles[order])
    bands = [("Worst case", trace.centre, trace.worst_case, style.GRID, 1.0)] * worst_case
    bands.append(("Mean ± 3 sigma", trace.mean, 3 * trace.sigma, style.SKY, 0.55))
    reach = max(np.abs(trace.samples).max(), *((np.abs(middle) + half).max() for _, middle, half, _, _ in bands))
    ring = _round_up(max(reach * fine / _RINGS, 0.1))
    for label, middle, half, colour, alpha in bands:
        low, high = ((middle + sign * half)[order] * fine for sign in (-1, 1))
        axes.fill_between(angles, low, high, color=colour, alpha=alpha, linewidth=0, label=label)
    axes.plot(np.linspace(0, math.tau, 181), np.zeros(181), color=style.MUTED, linewidth=0.7, label="Nominal")
    for number, sample in enumerate(trace.samples, 1):
        if number <= len(_MACHINE_COLOURS):
            look = {"color": _MACHINE_COLOURS[number - 1], "linewidth": 1.3, "zorder": 3, "label": f"Machine {number}"}
        else:
            look = {"color": style.MUTED, "linewidth": 0.5, "alpha": 0.5}
        axes.plot(angles, sample[order] * fine, **look)

    axes.set_ylim(-_RINGS_TO_CENTRE * ring, _RINGS * ring)
    axes.set_yticks(ring * np.arange(-_RINGS, _RINGS + 1), [])
    if trace.path.is_circle:
        first, second = trace.path.name[0], trace.path.name[1]
        labels = [f"+{first}", f"+{second}", f"−{first}", f"−{second}"]
    else:
        labels = ["0°", "90°", "180° ", "−90°"]
    axes.set_xticks(np.radians([0, 90, 180, 270]), labels)
    axes.set_xlim(0, math.tau)
    axes.tick_params(pad=0, labelcolor=style.MUTED)
    axes.grid(True, color=style.FAINT, linewidth=0.4, alpha=0.7)
    axes.set_axisbelow(False)
    axes.spines["polar"].set_visible(False)
    axes.set_title(trace.path.name, loc="left")
    worst = (np.abs(trace.centre) + trace.worst_case).max() * fine
    axes.set_title(
        f"at worst ±{worst:.{int(worst < 100)}f} {unit}", loc="right", color=style.MUTED, size=8, weight="normal"
    )
    key = f"{ring:g} {unit}\na ring"
    backing = {"facecolor": "white", "edgecolor": "none"}
    axes.text(0.5, 0.5, key, transform=axes.transAxes, ha="center", va="center", color=style.MUTED, bbox=backing)


def _round_up(value: float) -> float:
    decade = 10.0 ** math.floor(math.log10(value))
    return next(step * decade for step in (1, 1.5, 2, 3, 4, 5, 6, 8, 10) if step * decade >= value)
