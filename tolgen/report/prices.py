"""Which of a machine's costs are not money that its author has stated."""

from tolgen.case import Case
from tolgen.model.costs import SizeCost
from tolgen.views.common import parts_by_tolerance


def illustrative_parts(case: Case) -> list[str]:
    return [name for name, part in case.model.accuracy_classes.items() if part.illustrative]


def by_difficulty(case: Case) -> dict[str, bool]:
    """For each tolerance that may have a cost, whether that is only the default measure of difficulty."""
    bought = parts_by_tolerance(case)
    return {
        name: name not in bought and not each.processes and isinstance(each.cost or SizeCost(), SizeCost)
        for name, each in case.model.tolerances.items()
        if not case.model.is_fixed(each) and not each.made_by
    }


def price_label(case: Case) -> str:
    """What has to be said with any cost or saving, such as "on illustrative prices"; or nothing."""
    if illustrative_parts(case):
        return "on illustrative prices"
    default = by_difficulty(case).values()
    return "partly " * (not all(default)) + "by a measure of difficulty, not in money" if any(default) else ""
