"""The formulas that follow from a module's own: the covariance, and the derivatives by the dimensions.

Written out, they would be several times as long as all the others, and most machines never need them.
"""

import collections
import functools
import itertools
import operator
from collections.abc import Callable
from typing import Any

from tolgen.runtime.description import Description, Entries, Formula
from tolgen.runtime.lanes import Number, Numbers
from tolgen.runtime.tape import Taped, untaped

DIFFERENTIATED = ("sigma", "std", "worst_case")
SWEEP_COST = 3  # of a derivative by all dimensions, in that of the formula


def with_derived_formulas(machine: Description) -> Description:
    formulas, dimensions = dict(machine.formulas), len(machine.dimensions)
    for name in (each for each in DIFFERENTIATED if each in formulas):
        own = formulas[name]
        formulas[f"{name}_by_dimensions"] = own._replace(
            function=functools.partial(by_dimensions_formula, machine, own),
            shape=(*own.shape, dimensions),
            cost=own.cost + SWEEP_COST * own.width * (own.cost + own.steady_cost),
        )
    std, outputs = formulas["std"], formulas["std"].width
    formulas["covariance"] = std._replace(
        function=functools.partial(covariance_formula, machine), shape=(outputs, outputs), cost=outputs * std.cost
    )
    return machine._replace(formulas=formulas)


def covariance_formula(machine: Description, p: Numbers, t: Numbers) -> Callable[..., Entries]:
    jacobian, centre, reaches = (machine.formulas[name].function(p, t) for name in ("jacobian", "centre", "reaches"))
    outputs, deviations = machine.formulas["jacobian"].shape
    tolerances, shares = machine.tolerance_of.tolist(), machine.std_over_reach.tolist()
    sigmas = {index: shares[index] * reach * t[tolerances[index]] for index, reach in reaches((), ()).items()}
    correlations = [each for i, j, x in machine.correlations for each in ((i, j, x), (j, i, x))]

    def at(q: Numbers, delta: Numbers, *loop: Any) -> Entries:
        rows: dict[int, Entries] = collections.defaultdict(dict)
        for index, slope in jacobian(q, delta, *loop).items():
            output, deviation = divmod(index, deviations)
            rows[output][deviation] = slope * sigmas[deviation]
        centres, result = centre(q, delta, *loop), {}
        for a, b in itertools.combinations_with_replacement(range(outputs), 2):
            undefined = 0.0 * centres.get(a, 0.0) + 0.0 * centres.get(b, 0.0)  # NaN where an output does not exist
            products = [each * rows[b][deviation] for deviation, each in rows[a].items() if deviation in rows[b]]
            products += [x * rows[a][i] * rows[b][j] for i, j, x in correlations if i in rows[a] and j in rows[b]]
            result[a * outputs + b] = result[b * outputs + a] = functools.reduce(operator.add, products, undefined)
        return result

    return at


def by_dimensions_formula(machine: Description, formula: Formula, p: Numbers, t: Numbers) -> Callable[..., Entries]:
    count = len(machine.dimensions)
    parameters = [Taped(p[index], is_variable=index < count) for index in range(len(machine.parameters))]
    own = formula.function(parameters, [Taped(t[index]) for index in range(len(machine.tolerances))])
    differentiable = machine.loops.differentiable(parameters)

    def at(q: Numbers, _delta: Numbers, *loop: Any) -> Entries:
        pose = list(map(Taped, q))
        taped_loop, slopes_of_entry = differentiable(pose, *loop)
        result: dict[int, Number] = {}
        for index, entry in own(pose, (), *taped_loop).items():
            slopes, undefined = slopes_of_entry(entry), 0.0 * untaped(entry)
            for column, dimension in enumerate(parameters[:count]):
                result[index * count + column] = slopes[dimension] + undefined if dimension in slopes else undefined
        return result

    return at
