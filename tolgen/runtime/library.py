"""The functions that have no instruction. A kernel calls C's mathematical library for one lane at a time."""

import numpy as np
from llvmlite import ir

from tolgen.runtime.c_terms import C_FORMS, CForm
from tolgen.runtime.lanes import DOUBLE, INDEX, INSTRUCTIONS, call_by_name, vector_of


def library_function(in_numpy: np.ufunc, name_in_c: str) -> np.ufunc:
    """numpy's function, which now takes `Lanes` and `CTerm`s too."""

    def instruction(builder: ir.IRBuilder, *values: ir.Value) -> ir.Value:
        if values[0].type == DOUBLE:
            return call_by_name(builder, name_in_c, DOUBLE, *values)
        lanes = ([builder.extract_element(x, INDEX(lane)) for x in values] for lane in range(values[0].type.count))
        return vector_of(builder, [instruction(builder, *each) for each in lanes])

    INSTRUCTIONS[in_numpy] = instruction
    C_FORMS[in_numpy] = CForm(f"{name_in_c}({', '.join(['{}'] * in_numpy.nin)})")
    return in_numpy


power = library_function(np.power, "pow")
exp = library_function(np.exp, "exp")
log = library_function(np.log, "log")
asin = library_function(np.arcsin, "asin")
acos = library_function(np.arccos, "acos")
atan2 = library_function(np.arctan2, "atan2")
sinh = library_function(np.sinh, "sinh")
cosh = library_function(np.cosh, "cosh")
tanh = library_function(np.tanh, "tanh")
