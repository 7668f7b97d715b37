"""Checks on an assembly as a whole."""

import math

import numpy as np
import sympy

from tolgen.errors import InputError, listed
from tolgen.model.arguments import Expression
from tolgen.model.chain_ends import symbols_in
from tolgen.model.declarations import Declarations, symbols_behind
from tolgen.model.drawn import Mate
from tolgen.model.ties import correlated_groups, correlation_root
from tolgen.model.twists import Freedom

_NUDGE, _DIGITS, _NOTICED = 1e-12, 40, 1e-5  # of an open freedom; and of that, what an output may move


def check_assembly(machine: Declarations) -> None:
    placed = {each.part.name for each in machine.mates.values() if not each.only_checks}
    for part in (each for each in machine.parts.values() if not each.still and each.name not in placed):
        raise InputError(f"{part.origin}: no mate places part {part.name!r}; add m.mate(...), or give it still=True")
    is_set = {name for each in machine.adjustments for name in each.adjusters}
    for name in machine.adjusters.keys() - is_set:
        raise InputError(f"adjuster {name!r} is never set; add m.adjust(...), with the output that it is set by")
    if machine.adjustments:
        in_loops = symbols_behind(machine, [each.residual for each in machine.closures])
        for name in (each for each in machine.adjusters if machine.lengths[each].deviation in in_loops):
            raise InputError(f"adjuster {name!r} stands in a closure equation, which is not modelled")
        if machine.has_tables:
            raise InputError("adjusters together with planned corrections or machined features are not modelled")
    _check_ties(machine)
    for mate in machine.mates.values():
        for freedom in mate.open:
            if moved := [name for name, x in machine.outputs.items() if _moves(machine, x.expression, mate, freedom)]:
                raise InputError(
                    f"{mate.origin}: mate {mate.name!r} leaves {mate.part.name!r} free to {freedom}, so nothing "
                    f"decides {listed(moved)}; add a pair of features that holds it"
                )


def _check_ties(machine: Declarations) -> None:
    for names in correlated_groups(machine.correlations):
        correlation_root(machine, names)
    tied = {name for pair in (*machine.correlations, *(each.deviations for each in machine.matches)) for name in pair}
    tied |= {column.deviation for batch in machine.batches for column in batch.columns}
    if tied and (machine.charts or machine.callouts):
        other = "a process plan" if machine.charts else "machined features"
        raise InputError(f"lengths that are correlated, matched or measured in a batch are not modelled with {other}")
    if made := sorted(name for name in tied & machine.lengths.keys() if machine.lengths[name].measured):
        raise InputError(
            f"{listed(made)} is correlated, matched or in a batch, so it cannot be given as one measured size"
        )


def _moves(machine: Declarations, expression: Expression, mate: Mate, freedom: Freedom) -> bool:
    """Whatever stands on that part alone goes with it. In a chain, a joint mostly takes the freedom over."""
    carried = [mate.part]
    for other in machine.mates.values():
        if not other.only_checks and other.stands_on <= {each.name for each in carried}:
            carried.append(other.part)
    moving = {symbol: size for part in carried for symbol, size in zip(part.twist, freedom.twist, strict=True)}
    if (used := symbols_in(expression)).isdisjoint(moving):
        return False

    def usual(symbol: Expression, place: int) -> float:
        role = machine.roles[symbol]
        if role == "dimension":
            return machine.dimensions[symbol.name].default
        return 0.0 if role == "deviation" or symbol in machine.defined else math.sin(place + 1)

    def value(nudge: float) -> Expression:
        places = enumerate(sorted(used, key=str))
        rule = {
            x: sympy.Float(usual(x, k), _DIGITS) + sympy.Float(nudge * moving.get(x, 0.0), _DIGITS) for k, x in places
        }
        return expression.xreplace(rule | {each: sympy.Float(each, _DIGITS) for each in expression.atoms(sympy.Float)})

    changes = [abs(value(way * _NUDGE) - value(0.0)) for way in (1, -1)]
    noticed = _NOTICED * _NUDGE * max(float(np.abs(freedom.twist).max()) * 1e-3, 1.0)
    return any(each.is_Float and each > noticed for each in changes)
