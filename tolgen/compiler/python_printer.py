"""Statements as Python. The functions that are not numpy's are the runtime's."""

import keyword
import math
import re

from tolgen.compiler.statements import Apply, Assign, AssignSineAndCosine, Expression, Load, Statement, Store

# How tightly a printed form binds.
_SUM, _PRODUCT, _SIGN, _ATOM = range(4)
_OPERATORS = {
    "add": ("{} + {}", _SUM),
    "subtract": ("{} - {}", _SUM),
    "multiply": ("{} * {}", _PRODUCT),
    "divide": ("{} / {}", _PRODUCT),
    "negate": ("-{}", _SIGN),
    "defined": ("0.0 * {}", _PRODUCT),
}
# The operations that `runtime/library.py` has under the same names.
LIBRARY_FUNCTIONS = ("power", "exp", "log", "asin", "acos", "atan2", "sinh", "cosh", "tanh")
_CALLS = {
    "sqrt": "np.sqrt({})",
    "abs": "abs({})",
    "larger": "np.maximum({})",
    "not_negative": "np.maximum({}, 0.0)",
    "first_order": "({})",
    "gauge": "({})",
    "if_positive": "if_positive({})",
    **{name: name + "({})" for name in LIBRARY_FUNCTIONS},
}
# Of their first argument.
_METHODS = {"solve": "solve", "curve": "value_at", "curve_slope": "slope_at"}
_METHODS |= {name: name for name in ("best_placement", "furthest_placement")}
_OF_TABLES = ("times", "transposed_times", "times_deviations")
# No variable may hide what the statements call, or the names of the function around them.
RESERVED = frozenset(
    [
        *keyword.kwlist,
        *re.findall(r"^\w+", "\n".join(_CALLS.values()), re.MULTILINE),
        *("sin_cos", "math", "p", "t", "q", "delta", "loop", "at", "result", "Entries", "Number"),
    ]
)


def python_line(statement: Statement, width: int) -> str:
    """The user's text follows as a comment, if that fits in `width` characters."""
    label = ""
    match statement:
        case Load(variable, array, position, label):
            code = f"{variable} = {'loop.' * array.endswith('offset')}{array}[{position}]"
        case Assign(variable, value):
            code = f"{variable} = {_printed(value)[0]}"
        case AssignSineAndCosine(sine, cosine, angle):
            code = f"{sine}, {cosine} = sin_cos({angle})"
        case Store(position, value, label):
            code = f"result[{position}] = {_printed(value)[0]}"
    if len(code) > width and isinstance(statement, Assign | Store):
        return _wrapped(code, width)
    # repr spells out line breaks and whatever else could end a comment.
    commented = f"{code}  # {repr(label)[1:-1]}"
    return commented if label and len(commented) <= width else code


def _wrapped(code: str, width: int) -> str:
    """A long list of arguments goes on after a comma, which in an expression lies within brackets."""
    first, *pieces = code.split(", ")
    lines = [first]
    for piece in pieces:
        lines[-1:] = (
            [f"{lines[-1]}, {piece}"] if len(lines[-1] + piece) + 3 <= width else [f"{lines[-1]},", f"    {piece}"]
        )
    return "\n".join(lines)


def python_number(value: float) -> str:
    return repr(value) if math.isfinite(value) else repr(value).replace("inf", "math.inf").replace("nan", "math.nan")


def _printed(expression: Expression) -> tuple[str, int]:
    """The text, and how tightly it binds."""
    if not isinstance(expression, Apply):
        text = expression if isinstance(expression, str) else python_number(expression)
        return text, _SIGN if text.startswith("-") else _ATOM
    operation, arguments = expression.operation, list(map(_printed, expression.arguments))
    if operation in _OPERATORS:
        template, binding = _OPERATORS[operation]
        # Floating-point sums and products are not associative, so a right operand keeps its brackets.
        texts = (f"({text})" if own < binding + place else text for place, (text, own) in enumerate(arguments))
        return template.format(*texts), binding
    first, *rest = (text for text, _ in arguments)
    if operation in _METHODS:
        return f"{first}.{_METHODS[operation]}({', '.join(rest)})", _ATOM
    if operation in _OF_TABLES:
        return f"{first}.{operation}({', '.join(['p', *rest])})", _ATOM
    if operation == "entry":
        return f"{first}[{rest[0].removesuffix('.0')}]", _ATOM
    return _CALLS[operation].format(", ".join([first, *rest])), _ATOM
