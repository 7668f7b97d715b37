"""The section of the error budget, in which each plot as drawn stands beside the same as designed."""

import functools
import math
from collections.abc import Callable, Iterator, Sequence
from typing import TYPE_CHECKING

from tolgen.report import style
from tolgen.report.content import Plot, Section
from tolgen.report.evidence import Evidence
from tolgen.report.row_plots import row_name, rows_figure, write_right
from tolgen.studies.analysis.budget import Contribution
from tolgen.studies.analysis.study import Analysis
from tolgen.views.advice import governing_budget, is_worst_case, worst_case_shares

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.container import BarContainer
    from matplotlib.figure import Figure

MOST_ROWS, _ROWS_BESIDE_THE_TOOL = 10, 5
_VISIBLE_SHARE = 1e-9


def budget(evidence: Evidence) -> Section | None:
    joints, plots = bool(evidence.case.model.joints), []
    outputs = [None] * bool(evidence.analysis.tool) + [each.name for each in evidence.key_outputs]
    for output in outputs:
        stem = "budget" if output is None else f"budget-{output}"
        drawn = {
            state: dict(_figures(analysis, output, state, by_part=output == outputs[0]))
            for state, analysis in evidence.states.items()
        }
        for kind, figure in drawn[evidence.state].items():
            if evidence.design and (before := drawn["as drawn"].get(kind)):
                plots.append(Plot(f"{stem}{kind}-drawn", before))
            plots += [Plot(stem + kind, figure)] if figure else []
    text = (
        f"What causes the scatter{', at the worst pose' * joints}. A figure in brackets is the improvement ratio: "
        "how far sigma falls if that alone is tightened."
    )
    text += " It is small where another pose, nearly as bad, then takes over." * joints
    return Section("budget", "Error budget", [text], plots) if plots else None


def _figures(
    analysis: Analysis, output: str | None, state: str, by_part: bool
) -> Iterator[tuple[str, "Figure | None"]]:
    """The plots, each after the suffix of its name. An output with only worst-case limits gets shares of those."""
    case, tighten, naming = analysis.case, analysis.tighten, functools.partial(row_name, analysis.case)
    found = analysis.tool.budget if analysis.tool and not output else governing_budget(analysis.outputs[str(output)])[1]
    own = [each for each in case.requirements if output and each.output == output]
    most = _ROWS_BESIDE_THE_TOOL if output and analysis.tool else MOST_ROWS
    title = f"Scatter of {output or 'the tool'} {state}"
    if own and all(map(is_worst_case, own)) and (spans := worst_case_shares(found.tolerances)):
        yield "", _worst_case_plot(f"Worst case of {output} {state}", spans, naming, most)
    else:
        yield "", _variance_plot(title, found.tolerances, tighten, naming, most)
    if by_part and case.model.seats:
        yield "-parts", _variance_plot(f"{title}, by part", found.parts, tighten, str)
    yield "-operations", _variance_plot(f"{title}, by operation", found.operations, tighten, naming)


def _rows(
    shares: Sequence[tuple[Contribution, float]], naming: Callable[[str], str], most: int
) -> tuple[list[Contribution], list[str], list[float]]:
    """The lines that get a row each; and the rows' names and per cents, with a last one for any other lines."""
    shown = shares if len(shares) <= most + 1 else shares[:most]
    names, per_cents = [naming(line.name) for line, _ in shown], [100 * share for _, share in shown]
    if rest := shares[len(shown) :]:
        names.append(f"{len(rest)} others")
        per_cents.append(100 * math.fsum(share for _, share in rest))
    return [line for line, _ in shown], names, per_cents


def _share_bars(axes: "Axes", shares: list[float], named: int) -> "BarContainer":
    axes.xaxis.set_visible(False)
    return axes.barh(range(len(shares)), shares, 0.7, color=[style.SKY] * named + [style.GRID] * (len(shares) - named))


def _variance_plot(
    title: str, lines: Sequence[Contribution], tighten: float, naming: Callable[[str], str], most: int = MOST_ROWS
) -> "Figure | None":
    """Shares of the variance, largest first, each with the fall in sigma that tightening it alone would bring."""
    lines = [line for line in lines if line.share > _VISIBLE_SHARE]
    if not lines:
        return None
    shown, names, shares = _rows([(line, line.share) for line in lines], naming, most)
    overall = all(line.improvement is not None for line in shown)
    gains = [100 * ((line.improvement or 0.0) if overall else line.improvement_at_pose) for line in shown]
    texts = [f"{share:.1f} %  (−{gain:.1f} %)" for share, gain in zip(shares, gains, strict=False)]
    texts += [f"{share:.1f} %" for share in shares[len(shown) :]]
    tightened = "halved" if tighten == 0.5 else f"× {tighten:g}"
    with rows_figure(title, names) as (figure, axes):
        bars = _share_bars(axes, shares, len(shown))
        falls = axes.barh(range(len(shown)), gains, 0.26, color=style.BLUE)
        write_right(axes, texts)
        labels = ["share of variance", f"(sigma{'' if overall else ' at that pose'}, if {tightened})"]
        figure.legend([bars[0], falls[0]], labels, loc="outside lower center", ncols=2, borderpad=0, handlelength=1)
    return figure


def _worst_case_plot(
    title: str, spans: Sequence[tuple[Contribution, float]], naming: Callable[[str], str], most: int = MOST_ROWS
) -> "Figure":
    """Shares of a worst case, which falls in step with each width."""
    shown, names, shares = _rows(spans, naming, most)
    with rows_figure(title, names) as (figure, axes):
        bars = _share_bars(axes, shares, len(shown))
        write_right(axes, [f"{share:.1f} %" for share in shares])
        figure.legend([bars[0]], ["share of the worst case"], loc="outside lower center", borderpad=0, handlelength=1)
    return figure
