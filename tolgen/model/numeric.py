"""Expressions as functions of numpy's arrays."""

from collections.abc import Callable, Sequence
from typing import Any

import sympy
from sympy.printing.numpy import NumPyPrinter

from tolgen.model.arguments import Expression, Symbol


def as_function(
    symbols: Sequence[Symbol], expressions: Sequence[Expression], shared: bool = False
) -> Callable[..., list[Any]]:
    """With `shared`, what the expressions have in common is worked out once."""
    # lambdify would rename the symbols itself, one at a time in every expression.
    plain = {symbol: sympy.Symbol(f"x{index}", real=True) for index, symbol in enumerate(symbols)}
    renamed = [expression.xreplace(plain) for expression in expressions]
    # Given "numpy", it would import every part of numpy, and not only the names that the printer uses.
    printer = NumPyPrinter({"fully_qualified_modules": False, "inline": True})
    return sympy.lambdify(list(plain.values()), renamed, [{}], printer, cse=shared, docstring_limit=0)
