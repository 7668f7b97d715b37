"""What is said of an assembly: its callouts and mates, its adjusters, and its sorted and measured parts."""

import dataclasses
import itertools
from collections.abc import Iterator, Sequence
from typing import Any

from tolgen.case import Case
from tolgen.display import Cell, Column, ShownNumber, ShownText, Table
from tolgen.errors import counted, listed
from tolgen.model import twists
from tolgen.model.drawn import Mate
from tolgen.model.placements import PUSHED
from tolgen.model.requirements import RSS_SIGMAS, sigmas_for
from tolgen.model.zones import GAUGED
from tolgen.studies.analysis.assembly import AssemblyFigures, MateFigures
from tolgen.views.callouts import written
from tolgen.views.common import estimate_data, joined
from tolgen.views.units import UNIT, UNSEEN, Scale, finite, rejects, scale_of, significant

_STOCK_FOR = 1000  # assemblies
_MOST_NAMED_PARTS = 8
_WIDEST_ZONE = 0.02  # of what it applies to: beyond that, displacements are no longer small


def assembly_tables(case: Case, found: AssemblyFigures) -> list[Table]:
    makers = (mates_table, _adjusters, _stock, _groups, _measured)
    return [table for make in makers if (table := make(case, found).compact()).rows]


def callouts_table(case: Case, others: Sequence[tuple[str, Case]] = (), heading: str = "As drawn") -> Table:
    """A row for each, with further columns for the `others` under their headings."""
    cases = [case, *(each for _, each in others)]
    rows: list[list[Cell]] = [
        [x.part, x.feature, x.characteristic.replace("runout", "run-out"), *(written(each, x) for each in cases)]
        for part in dict.fromkeys([*case.model.parts, *case.model.mates])
        for x in case.model.drawn
        if x.part == part
    ]
    return Table("Callouts", ["Part", "Feature", "Callout", heading, *(name for name, _ in others)], rows)


def mates_table(case: Case, found: AssemblyFigures) -> Table:
    rows: list[list[Cell]] = []
    for name, mate in case.model.mates.items():
        row: list[Cell] = [name, None if mate.only_checks else mate.part.name, _rests(case, mate)]
        row.append(joined([str(each) for each in mate.open]) or None)
        own = found.mates.get(name)
        rows.append(row + (_of_margin(case, own) if own else [None] * 4))
    headings = ("Mate", "Places", "Rests", "Free to", "Do not assemble (ppm)", "Worst margin")
    return Table("Mates", [*headings, "Remaining shift: mean (most)", "Remaining turn: mean (most)"], rows)


def _rests(case: Case, mate: Mate) -> str | None:
    if not mate.seating.freedoms:
        return None
    if mate.seating.rests != PUSHED:
        return mate.seating.rests
    return f"pushed along {twists.in_words(tuple(case.evaluate(mate.seating.push[:3]).tolist()))}"


def _of_margin(case: Case, own: MateFigures) -> list[Cell]:
    def plays(angle: bool) -> str | None:
        scale, by_text = scale_of(case, angle), dict[str, list[str]]()
        for each in (each for each in own.plays if each.angle == angle):
            text = (
                f"{significant(scale.factor * each.mean, 2)} ({significant(scale.factor * each.most, 2)}) {scale.unit}"
            )
            by_text.setdefault(text, []).append(each.axis)
        return "; ".join(f"{', '.join(axes)}: {text}" for text, axes in by_text.items()) or None

    rate, margin = rejects(own.rejects.value), rejects(own.rejects.high - own.rejects.value)
    if rate is not None and margin is not None and margin >= 0.001:
        rate = ShownNumber(rate, f"{rate.text} ±{margin.text}")
    worst = 0.0 if 0 < own.worst_margin < UNSEEN else own.worst_margin
    return [rate, scale_of(case).error(worst), plays(False), plays(True)]


def _between(scale: Scale, ends: Sequence[float], scatter: float) -> ShownText:
    sizes = [size for each in ends if (size := scale.size(each, scatter)) is not None]
    stored, (first, last) = " to ".join(f"{each:.7g}" for each in sizes), (each.text.split(" ") for each in sizes)
    return ShownText(stored, f"{' '.join(first[: 1 + (first[1] != last[1])])} to {' '.join(last)}")


def _adjusters(case: Case, found: AssemblyFigures) -> Table:
    rows: list[list[Cell]] = []
    for name, own in found.adjusters.items():
        adjuster = case.model.adjusters[name]
        scale, scatter = scale_of(case, adjuster.angle), adjuster.high - adjuster.low
        ranges = (_between(scale, x, scatter) for x in ((adjuster.low, adjuster.high), own.usual, own.worst_case))
        rows.append([name, scale.size_unit, *ranges, rejects(own.too_little), rejects(own.too_much)])
    headings = ("Has", "99.73 % ask for", "Worst case needs", "At the low stop (ppm)", "At the high stop (ppm)")
    return Table("Adjusters", ["Adjuster", UNIT, *headings], rows)


def _stock(case: Case, found: AssemblyFigures) -> Table:
    rows: list[list[Cell]] = []
    for name, own in found.adjusters.items():
        scale = scale_of(case, case.model.adjusters[name].angle)
        rows += [
            [name, scale.size_unit, scale.size(size, 0.0), _STOCK_FOR * used]
            for size, used in own.stock.items()
            if size
        ]
    return Table(
        "Shims to stock", ["Adjuster", UNIT, "Size", Column(f"Used in {_STOCK_FOR:,} assemblies", ".1f")], rows
    )


def _groups(case: Case, found: AssemblyFigures) -> Table:
    rows: list[list[Cell]] = []
    for match in found.matches:
        for name, edges, shares in zip(match.lengths, match.edges, match.shares, strict=True):
            scale = scale_of(case, case.model.lengths[name].angle)
            for number, (ends, share) in enumerate(zip(itertools.pairwise(edges), shares, strict=True), 1):
                rows.append(
                    [name, str(number), scale.size_unit, _between(scale, ends, edges[1] - edges[0]), 100 * share]
                )
            rows.append([name, "discarded", None, None, 100 * (1 - sum(shares))])
        both = joined(match.lengths)
        rows.append([both, "no partner, in the long run", None, None, 100 * match.unmatched])
        if match.in_a_batch is not None:
            rows.append([both, f"no partner, in batches of {match.batch:,}", None, None, 100 * match.in_a_batch])
    return Table("Selective assembly", ["Length", "Group", UNIT, "Sizes", Column("Parts (%)", ".2f")], rows)


def _measured(case: Case, found: AssemblyFigures) -> Table:
    rows: list[list[Cell]] = []
    for each in found.measured:
        scale, outside = scale_of(case, each.angle), each.outside
        rest = len(outside) - _MOST_NAMED_PARTS
        named = ", ".join(outside[:_MOST_NAMED_PARTS]) + f" and {rest} more" * (rest > 0)
        figures = (scale.size(each.mean, each.sigma), scale.error(each.sigma), each.cp, finite(each.cpk))
        rows.append(
            [
                each.name,
                each.source,
                each.count,
                scale.size_unit,
                *figures,
                len(outside),
                ShownText(", ".join(outside), named) or None,
            ]
        )
    indices = (Column(each, ".2f") for each in ("Cp", "Cpk"))
    columns: list[Column | str] = [
        "Dimension",
        "From",
        "Parts",
        UNIT,
        "Mean",
        "Sigma",
        *indices,
        "Out of tolerance",
        "Which",
    ]
    return Table("Measured parts", columns, rows)


def assembly_cautions(case: Case, found: AssemblyFigures) -> list[str]:
    """What the requirements alone would not tell."""
    return [*_jams(found), *_overlaps(case, found), *_stops(case, found), *_out_of_tolerance(found), *_too_wide(case)]


def _is_common(ppm: float) -> bool:
    return ppm > 0 and sigmas_for(min(ppm, 5e5)) < RSS_SIGMAS


def _jams(found: AssemblyFigures) -> Iterator[str]:
    for name, own in found.mates.items():
        if not own.is_required and _is_common(own.rejects.value):
            yield (
                f"But {significant(own.rejects.value / 1e4)} % of the parts do NOT go together at mate {name!r}, and "
                f"nothing requires them to; add m.require({name + '.margin'!r}, limits=(0, None), ppm=...)."
            )


def _overlaps(case: Case, found: AssemblyFigures) -> Iterator[str]:
    for name, (mean, most) in found.overlaps.items():
        usually, rarely = (scale_of(case).text(each, 2) for each in (mean, most))
        yield (
            f"But the faces of mate {name!r} are seated by least squares. Rigid parts would touch at a corner, and lie "
            f"{usually} further off on average and up to {rarely}; to count that, give the mate high_points=True."
        )


def _stops(case: Case, found: AssemblyFigures) -> Iterator[str]:
    for name, own in found.adjusters.items():
        if _is_common(share := own.too_little + own.too_much):
            needed = _between(
                scale_of(case, case.model.adjusters[name].angle), own.worst_case, own.usual[1] - own.usual[0]
            )
            often = f"{significant(share / 1e4, 2)} % of the assemblies"
            yield f"Adjuster {name!r} runs out in {often}; {needed.text} would cover the worst case."


def _out_of_tolerance(found: AssemblyFigures) -> Iterator[str]:
    for source, own in itertools.groupby(found.measured, lambda each: each.source):
        failing = [each for each in own if each.outside]
        if count := len({label for each in failing for label in each.outside}):
            yield (
                f"{counted(count, 'part')} of the {failing[0].count:,} in {source} "
                f"{'is' if count == 1 else 'are'} out of tolerance, in {listed((each.name for each in failing), 4)}. "
                "The figures count every part."
            )


def _too_wide(case: Case) -> Iterator[str]:
    sizes = dict(zip(case.tolerances, case.sizes.tolist(), strict=True)) if case.model.callout_sizes else {}
    if wide := [
        x
        for x in case.model.callout_sizes
        if case.tolerances[x] > max(_WIDEST_ZONE * sizes[x], 1 / case.model.mm_per_unit)
    ]:
        yield (
            f"The zone of {listed(wide)} is wide against its part, where displacements are taken to be small; "
            "give such a callout a max= that suits its purpose."
        )


def assembly_notes(case: Case) -> list[str]:
    machine, notes = case.model, []
    if machine.mates or machine.drawn:
        notes.append(
            "Datum frames and mates are seated in their order, by least squares, on features of a perfect form."
        )
    if machine.bonus_givers and any(each.use == GAUGED for each in machine.zones):
        notes.append("A bonus or a datum shift counts in a worst case, and not in a sigma or in rejects.")
    notes += [f"{a} and {b} have a correlation of {x:g}." for (a, b), x in machine.correlations.items()]
    return notes


def assembly_data(case: Case, found: AssemblyFigures) -> dict[str, Any]:
    machine = case.model

    def of_mate(mate: Mate, own: MateFigures | None) -> dict[str, Any]:
        data: dict[str, Any] = {"part": mate.part.name, "rests": _rests(case, mate), "open": list(map(str, mate.open))}
        if mate.name in found.overlaps:
            data["overlap"] = dict(zip(("mean", "most"), found.overlaps[mate.name], strict=True))
        if own is None:
            return data
        plays = {
            f"{'about' if x.angle else 'along'}_{x.axis}": {
                "mean": finite(x.mean, x.angle),
                "most": finite(x.most, x.angle),
            }
            for x in own.plays
        }
        return data | estimate_data("reject_ppm", own.rejects) | {"worst_margin": own.worst_margin, "play": plays}

    def of_adjuster(name: str) -> dict[str, Any]:
        own, angle = found.adjusters[name], machine.adjusters[name].angle
        return {
            "needed": [finite(each, angle) for each in own.worst_case],
            "usually_asked_for": [finite(each, angle) for each in own.usual],
            "at_stops_ppm": [own.too_little, own.too_much],
            "stock": [{"size": finite(size, angle), "per_assembly": used} for size, used in own.stock.items()],
        }

    keys = ("part", "feature", "characteristic", "tolerance")
    sections = {
        "callouts": [{key: getattr(x, key) for key in keys} | {"written": written(case, x)} for x in machine.drawn],
        "mates": {name: of_mate(each, found.mates.get(name)) for name, each in machine.mates.items()},
        "adjusters": {name: of_adjuster(name) for name in found.adjusters},
        "matches": [
            vars(x)
            | {
                "edges": [
                    [finite(y, machine.lengths[name].angle) for y in own]
                    for name, own in zip(x.lengths, x.edges, strict=True)
                ]
            }
            for x in found.matches
        ],
        "measured_parts": [
            dataclasses.asdict(x)
            | {"mean": finite(x.mean, x.angle), "sigma": finite(x.sigma, x.angle), "cpk": finite(x.cpk)}
            for x in found.measured
        ],
    }
    return {key: each for key, each in sections.items() if each}
