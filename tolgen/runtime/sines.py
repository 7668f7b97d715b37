"""Sine and cosine, for `Lanes` and for whatever numpy's functions take."""

import numpy as np
from llvmlite import ir

from tolgen.runtime.lanes import ACTIVE_TRACER, DOUBLE, INDEX, Lanes, Number

LARGEST_ANGLE = 1e8  # radians; beyond it, taking off the half turns would lose digits


def sin_cos(angle: Number) -> tuple[Number, Number]:
    """In a kernel, by polynomials that are right to 4e-16, since C's functions would take one lane at a time."""
    if not isinstance(angle, Lanes):
        return np.sin(angle), np.cos(angle)
    tracer = ACTIVE_TRACER.get()
    # Adding 1.5 · 2**52 rounds to a whole number and leaves its parity in the last bit.
    rounded = angle * 0.3183098861837907 + 6755399441055744.0
    half_turns = rounded - 6755399441055744.0
    # Pi in two parts, the first so short that its product is exact.
    x = angle - half_turns * 3.1415926218032837 - half_turns * 3.178650954705639e-08
    x = tracer.emit(nan_where, x, angle * angle > LARGEST_ANGLE**2)
    # Estrin's scheme, whose products do not wait for one another.
    z = x * x
    z2 = z * z
    s = (2.731428986122616e-15 * z - 7.643969031052769e-13) * z2 + (1.6058977272815506e-10 * z - 2.5052107616384595e-08)
    s = (s * z2 + (2.755731921915843e-06 * z - 0.00019841269841254955)) * z2 + (0.008333333333333316 * z - 1 / 6)
    c = (4.627646089543635e-14 * z - 1.1464687487845909e-11) * z2 + (2.0876630792310255e-09 * z - 2.755731776616188e-07)
    c = (c * z2 + (2.4801587292437113e-05 * z - 0.0013888888888860676)) * z2 + (0.04166666666666634 * z - 0.5)
    sine, cosine = x + x * z * s, 1.0 + z * c
    return tracer.emit(negated_if_odd, sine, rounded), tracer.emit(negated_if_odd, cosine, rounded)


def as_bits(builder: ir.IRBuilder, value: ir.Value) -> ir.Value:
    return builder.bitcast(value, INDEX if value.type == DOUBLE else ir.VectorType(INDEX, value.type.count))


def nan_where(builder: ir.IRBuilder, value: ir.Value, mask: ir.Value) -> ir.Value:
    """A number with every bit set is NaN."""
    bits = as_bits(builder, value)
    return builder.bitcast(builder.or_(bits, builder.sext(mask, bits.type)), value.type)


def negated_if_odd(builder: ir.IRBuilder, value: ir.Value, rounded: ir.Value) -> ir.Value:
    """The last bit of `rounded` is moved to the place of the sign."""
    bits = as_bits(builder, value)
    return builder.bitcast(builder.xor(bits, builder.shl(as_bits(builder, rounded), bits.type(63))), value.type)
