"""The tables of tolerances, as drawn and as designed, for the terminal and the page alike."""

from collections.abc import Mapping

from tolgen.case import Case
from tolgen.display import Cell, Column, Table
from tolgen.model.standards import iso286_grade
from tolgen.studies.design.allocation import AllocatedTolerance, Role
from tolgen.studies.design.finished import Design
from tolgen.studies.design.rounding import plus_minus
from tolgen.units import shown
from tolgen.views.callouts import written_by_tolerance
from tolgen.views.common import LABEL, labels, parts_by_tolerance
from tolgen.views.requirements import reached_by
from tolgen.views.units import UNIT, amount, fine_scale, priced, scale_of, width_text

_KEPT_BECAUSE = {"unlimited": "nothing limits it", "no size": "no size; as drawn"}
_TITLE = "Tolerances, as whole widths"

Meanings = Mapping[str, str | None]


def drawn_table(case: Case, meanings: Meanings) -> Table:
    machine, mm, classes = case.model, case.model.mm_per_unit, parts_by_tolerance(case)
    rows: list[list[Cell]] = []
    for (name, tolerance), width, size in zip(machine.tolerances.items(), case.t.tolist(), case.sizes, strict=True):
        grade = None if tolerance.angle or not width or name in classes else iso286_grade(width * mm, size * mm)
        note = "fixed" if machine.is_fixed(tolerance) else None
        if name in classes and width == tolerance.value:
            note = f"class {machine.accuracy_classes[classes[name]].drawn}"
        rows.append([name, meanings.get(name), scale_of(case, tolerance.angle).width(width), grade, note])
    rows = [row for row in rows if row[0] not in machine.floats]
    return Table(_TITLE, ["Tolerance", LABEL, "As drawn", "IT grade", "Note"], rows).compact()


def designed_table(design: Design, meanings: Meanings) -> Table:
    case, rows = design.case, list[list[Cell]]()
    bought, callouts = parts_by_tolerance(case), _callouts(design.rounded.case) if design.rounded else {}
    scales = {angle: scale_of(case, angle) for angle in (False, True)}
    for line in (
        line for line in design.lines.values() if line.role != Role.MADE and line.name not in case.model.floats
    ):
        scale = scales[line.angle]
        row: list[Cell] = [line.name, meanings.get(line.name), *map(scale.width, (line.width, line.width / 2))]
        row += [scale.width(line.drawn), scale.size_unit, None if line.name in bought else line.grade]
        if line.name in bought:  # its price is the part's, in the table of bought parts
            rows.append([*row, None, None, None, f"class {design.classes[bought[line.name]]}", None])
            continue
        share = 100 * line.cost / design.cost if line.cost is not None and design.cost > 0 else None
        rows.append([*row, line.process, priced(line.cost), share, _note(line), callouts.get(line.name)])
    columns: list[Column | str] = ["Tolerance", LABEL, "Designed", Column("Half of it", stored_only=True), "As drawn"]
    columns += [UNIT, "IT grade", "Process", "Cost", Column("Cost (%)", ".1f"), "Note"]
    return Table(_TITLE, [*columns, f"For the drawing ({case.model.units})"], rows).compact()


def inspection_table(design: Design) -> Table:
    case, rows = design.case, list[list[Cell]]()
    meanings = labels(case)
    for line in (line for line in design.lines.values() if line.role == Role.MADE):
        tolerance, scale = case.model.tolerances[line.name], scale_of(case, line.angle)
        names = [operation.name for operation in tolerance.made_by]
        formula = f"RSS of {', '.join(names)}" if tolerance.stacking == "rss" else " + ".join(names)
        widths = map(scale.width, (line.width, line.drawn))
        rows.append([line.name, meanings[line.name], *widths, scale.size_unit, line.grade, formula, _note(line)])
    columns = ("Tolerance", LABEL, "Computed", "As drawn", UNIT, "IT grade", "From", "Note")
    return Table("Inspection tolerances", columns, rows).compact()


def classes_table(design: Design) -> Table:
    parts = design.case.model.accuracy_classes
    rows: list[list[Cell]] = []
    for name, chosen in design.classes.items():
        part, note = parts[name], "illustrative figures and prices" * parts[name].illustrative
        rows.append([name, chosen, part.prices[chosen], part.drawn, part.prices[part.drawn], note])
    prices = [Column(heading, ",.7g") for heading in ("Price", "Price as drawn")]
    return Table("Bought parts", ["Part", "Class", prices[0], "As drawn", prices[1], "Note"], rows).compact()


def rounding_notes(design: Design) -> list[str]:
    if (drawing := design.rounded) is None:
        return ["No rounded widths were found that hold, so take the designed ones in full, from a saved design."]
    if not drawing.verdicts:
        return []
    case, (first, *others) = design.case, drawing.verdicts
    found = f"reach {reached_by(case, first).text}"
    over = ", which is over the budget" * (design.budget is not None and drawing.cost > design.budget)
    return [
        "The widths for the drawing are rounded and checked again: they "
        f"{'meet every requirement' if others else found} at a cost of {amount(drawing.cost)}{over}."
    ]


def _note(line: AllocatedTolerance) -> str | None:
    if line.role not in (Role.CHOSEN, Role.MADE):
        return line.role.value
    return line.bound and _KEPT_BECAUSE.get(line.bound, f"at {line.bound}")


def _callouts(case: Case) -> dict[str, str]:
    """What the drawing says of each tolerance: a zone's width, or ± after the mid-size if it applies to one size.

    A process plan's sizes are left out, because its own tables give them.
    """
    machine, halved, found = case.model, plus_minus(case), {}
    of_adjusters = {name for each in machine.adjusters.values() for name in each.own}  # which have many sizes
    lengths = [] if machine.charts else [x for name, x in machine.lengths.items() if name not in of_adjusters]
    middles: dict[str, set[float]] = {}
    for length, nominal in zip(lengths, case.evaluate([each.nominal for each in lengths]).tolist(), strict=True):
        middles.setdefault(length.tolerance.name, set()).add(nominal + length.centre)
    for name, width in case.tolerances.items():
        angle, sizes = machine.tolerances[name].angle, middles.get(name, set())
        if name not in halved:
            found[name] = fine_scale(machine.units, angle).width(width).text if angle else width_text(width)
            continue
        size = f"{shown(min(sizes), angle):.9g}{'°' * angle} " if len(sizes) == 1 and any(sizes) else ""
        found[name] = f"{size}±{width_text(shown(width / 2, angle))}{'°' * angle}"
    return found | written_by_tolerance(case)
