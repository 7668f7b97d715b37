"""The section of the error budget, in which each plot as drawn stands beside the same as designed."""

import functools
import math
from collections.abc import Callable, Iterator, Sequence

from matplotlib.figure import Figure

from tolgen.report import style
from tolgen.report.content import Plot, Section
from tolgen.report.evidence import Evidence
from tolgen.report.row_plots import bars, row_name, rows_panel, write_right
from tolgen.studies.analysis.budget import Contribution
from tolgen.studies.analysis.study import Analysis
from tolgen.views.advice import governing_budget, is_worst_case, worst_case_shares
from tolgen.views.features import is_by_form

MOST_ROWS, _ROWS_BESIDE_THE_TOOL = 10, 5
_VISIBLE_SHARE = 1e-9
# What the shares are of, and what falls.
_OF_SCATTER, _OF_A_CALLOUT = ("variance", "sigma"), ("the mean + 3 sigma", "that")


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
            if evidence.design and (before := drawn[evidence.first_state].get(kind)):
                plots.append(Plot(f"{stem}{kind}-drawn", before))
            plots += [Plot(stem + kind, figure)] if figure else []
    where = ", at the pose where it is largest" * joints
    if joints and any(each.exact for each in evidence.posed_verdicts(evidence.analysis)):
        where += " or, in the exact model, at the pose that the verdict rests on"
    text = (
        f"What causes the scatter{where}. A figure in brackets is the improvement ratio: "
        "how far sigma falls if that alone is tightened."
    )
    text += " It is small where another pose, nearly as bad, then takes over." * joints
    text += " A machined feature is cut at its own poses." * any(map(evidence.stands_still, outputs))
    return Section("budget", "Error budget", [text], plots) if plots else None


def _figures(analysis: Analysis, output: str | None, state: str, by_part: bool) -> Iterator[tuple[str, Figure | None]]:
    """The plots, each after the suffix of its name. An output with only worst-case limits gets shares of those."""
    case, tighten, naming = analysis.case, analysis.tighten, functools.partial(row_name, analysis.case)
    found = analysis.tool.budget if analysis.tool and not output else governing_budget(analysis.outputs[str(output)])[1]
    own = [each for each in case.requirements if output and each.output == output]
    most = _ROWS_BESIDE_THE_TOOL if output and analysis.tool else MOST_ROWS
    by_form = bool(output) and is_by_form(case, analysis.outputs[str(output)])
    title = f"{'Error' if by_form else 'Scatter'} of {output or 'the tool'} {state}"
    plot = functools.partial(_variance_plot, tighten=tighten, words=_OF_A_CALLOUT if by_form else _OF_SCATTER)
    if own and all(map(is_worst_case, own)) and (spans := worst_case_shares(found.tolerances)):
        yield "", _shares_plot(f"Worst case of {output} {state}", spans, None, naming, most)
    else:
        yield "", plot(title, found.tolerances, naming, most)
    if by_part and (case.model.seats or case.model.parts):
        yield "-parts", plot(f"{title}, by part", found.parts, str, MOST_ROWS)
    yield "-operations", plot(f"{title}, by operation", found.operations, naming, MOST_ROWS)


def _variance_plot(
    title: str,
    lines: Sequence[Contribution],
    naming: Callable[[str], str],
    most: int,
    tighten: float,
    words: tuple[str, str],
) -> Figure | None:
    shares = [(line, line.share) for line in lines if line.share > _VISIBLE_SHARE]
    return _shares_plot(title, shares, tighten, naming, most, words) if shares else None


def _shares_plot(
    title: str,
    shares: list[tuple[Contribution, float]],
    tighten: float | None,
    naming: Callable[[str], str],
    most: int,
    words: tuple[str, str] = ("the worst case", ""),
) -> Figure:
    """A bar for each of the `most` largest shares, and one for the others.

    Shares of the variance also show the fall in sigma if that alone is multiplied by `tighten`. Without that they are
    of a worst case, which falls in step with each width.
    """
    named = shares if len(shares) <= most + 1 else shares[:most]
    names, per_cents = [naming(line.name) for line, _ in named], [100 * share for _, share in named]
    if rest := shares[len(named) :]:
        names.append(f"{len(rest)} others")
        per_cents.append(100 * math.fsum(share for _, share in rest))
    texts, colours = [f"{each:.1f} %" for each in per_cents], [style.SKY] * len(named) + [style.GRID] * bool(rest)
    with rows_panel(title, names) as (panel, axes):
        axes.xaxis.set_visible(False)
        key = bars(axes, per_cents, 0.7, colours)
        legend = {f"share of {words[0]}": key}
        if tighten is not None:
            overall = all(line.improvement is not None for line, _ in named)
            gains = [100 * ((x.improvement or 0.0) if overall else x.improvement_at_pose) for x, _ in named]
            for row, gain in enumerate(gains):
                texts[row] += f"  ({'−' if gain >= 0 else '+'}{abs(gain):.1f} %)"
            falls = bars(axes, [max(each, 0.0) for each in gains], 0.26, [style.BLUE])
            tightened = "halved" if tighten == 0.5 else f"× {tighten:g}"
            legend[f"({words[1]}{'' if overall else ' at that pose'}, if {tightened})"] = falls
        write_right(panel, texts)
        panel.legend(legend, handlelength=1)
    return panel.figure
