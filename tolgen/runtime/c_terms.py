"""From plain arithmetic to C. A formula is run once on `CTerm`s, whose operators record what is to be printed."""

import contextvars
from collections.abc import Callable, Hashable
from typing import Any, NamedTuple

import numpy as np

from tolgen.runtime.lanes import Number, Numbers

# How tightly a form binds. Comparisons, logic and choices are all loose, so they are bracketed within one another.
C_LOOSE, C_SUM, C_PRODUCT, C_SIGN, C_ATOM = range(5)
ACTIVE_C_TRACER: contextvars.ContextVar["CTracer"] = contextvars.ContextVar("c_tracer")


class CForm(NamedTuple):
    """An expression with {} for each operand. `definitions` are the helpers and the tables that it needs."""

    text: str
    binding: int = C_ATOM
    gives_flag: bool = False
    definitions: tuple[str, ...] = ()


class CTerm(np.lib.mixins.NDArrayOperatorsMixin):
    """A number or a truth, or a step that makes one. Its `kind` says how it is printed:

    value       its form
    named       the same, in a variable of its own
    input       an entry of its `array`
    call        an array of the operands, which a subroutine replaces by its results
    variable    starts as its operand, and is changed by its `update`
    assignment  gives its operand to its `target`
    loop        a variable too, which repeats its `body` for as long as it is true
    """

    __hash__, __eq__ = object.__hash__, object.__eq__

    def __init__(self, kind: str, form: CForm, operands: Numbers = ()) -> None:
        tracer = ACTIVE_C_TRACER.get()
        self.kind, self.form, self.operands, self.loop = kind, form, operands, tracer.loop
        self.name, self.array, self.length = "", "", 0
        self.target: CTerm | str = ""  # of an assignment
        self.update: CTerm | None = None
        self.body: list[CTerm] = []
        (tracer.loop.body if tracer.loop else tracer.terms).append(self)

    def __array_ufunc__(self, ufunc: np.ufunc, _method: str, *operands: Number, **_options: Any) -> Number:
        if ufunc is np.bitwise_and or ufunc is np.bitwise_or:
            for known in (each for each in operands if not isinstance(each, CTerm)):
                return self if bool(known) == (ufunc is np.bitwise_and) else np.bool_(known)
        return self if ufunc is np.positive else ACTIVE_C_TRACER.get().emit(C_FORMS[ufunc], *operands)

    def __array_function__(self, function: Any, _types: Any, operands: Numbers, _options: Any) -> Number:
        if function is not np.where:
            return NotImplemented
        test, chosen, otherwise = operands
        if not isinstance(test, CTerm) or chosen is otherwise:
            return chosen if isinstance(test, CTerm) or test else otherwise
        return ACTIVE_C_TRACER.get().emit(CForm("{} ? {} : {}", C_LOOSE, is_flag(chosen)), *operands)


def is_flag(operand: Number) -> bool:
    return operand.form.gives_flag if isinstance(operand, CTerm) else np.asarray(operand).dtype == bool


def c_copy(kind: str, operand: Number) -> CTerm:
    return CTerm(kind, CForm("{}", gives_flag=is_flag(operand)), [operand])


class CTracer:
    """Collects the terms of one function. `form_of` gives the call of a subroutine, with its definition."""

    def __init__(self, form_of: Callable[[Any], CForm]) -> None:
        self.terms: list[CTerm] = []
        self.loop: CTerm | None = None  # the one whose body is being recorded
        self._form_of, self._recorded = form_of, dict[Hashable, CTerm]()
        ACTIVE_C_TRACER.set(self)

    def inputs(self, array: str, names: list[str]) -> list[CTerm]:
        """An array's entries, in variables with these `names`."""
        terms = [CTerm("input", CForm(f"{array}[{index}]")) for index in range(len(names))]
        for term, name in zip(terms, names, strict=True):
            term.array, term.name = array, name
        return terms

    def emit(self, form: CForm, *operands: Number) -> CTerm:
        key = (form, *(each if isinstance(each, CTerm) else repr(float(each)) for each in operands))
        if key not in self._recorded:
            self._recorded[key] = CTerm("value", form, operands)
        return self._recorded[key]

    def assign(self, target: CTerm | str, value: Number) -> CTerm:
        assignment = c_copy("assignment", value)
        assignment.target = target
        return assignment

    def call(self, subroutine: Any, numbers: Numbers) -> Numbers:
        memory = CTerm("call", self._form_of(subroutine), numbers)
        memory.length = max(subroutine.takes, subroutine.gives)
        return [self.emit(CForm(f"{{}}[{index}]"), memory) for index in range(subroutine.gives)]

    def record_loop(self, step: Callable[..., Numbers], live: Number, state: Numbers) -> Numbers:
        if not isinstance(live, CTerm) and not live:
            return state
        variables, loop = [c_copy("variable", each) for each in state], c_copy("loop", live)
        self.loop, before = loop, dict(self._recorded)
        again, *new = step(np.True_, *(c_copy("named", each) for each in variables))
        for variable, value in zip([*variables, loop], [*new, again], strict=True):
            variable.update = self.assign(variable, value)
        self.loop = loop.loop
        if isinstance(live, CTerm):  # otherwise the body is never skipped, so later code may use what it worked out
            self._recorded = before
        return variables


LARGER_IN_C = """\
/* Unlike fmax, this is NaN if either is. */
INLINE double larger(double a, double b) { return a < b || isnan(b) ? b : a; }
"""
# The files for sines and for the library's functions add theirs.
C_FORMS: dict[np.ufunc, CForm] = {
    np.add: CForm("{} + {}", C_SUM),
    np.subtract: CForm("{} - {}", C_SUM),
    np.multiply: CForm("{} * {}", C_PRODUCT),
    np.divide: CForm("{} / {}", C_PRODUCT),
    np.negative: CForm("-{}", C_SIGN),
    np.absolute: CForm("fabs({})"),
    np.sqrt: CForm("sqrt({})"),
    np.maximum: CForm("larger({}, {})", definitions=(LARGER_IN_C,)),
    np.less: CForm("{} < {}", C_LOOSE, True),
    np.less_equal: CForm("{} <= {}", C_LOOSE, True),
    np.greater: CForm("{} > {}", C_LOOSE, True),
    np.greater_equal: CForm("{} >= {}", C_LOOSE, True),
    np.isnan: CForm("isnan({})", gives_flag=True),
    np.bitwise_and: CForm("{} && {}", C_LOOSE, True),
    np.bitwise_or: CForm("{} || {}", C_LOOSE, True),
    np.invert: CForm("!{}", C_SIGN, True),
}
