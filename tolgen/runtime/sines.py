"""Sine and cosine, for `Lanes`, in C, and for whatever numpy's functions take."""

import functools

import numpy as np
from llvmlite import ir

from tolgen.runtime.c_terms import C_FORMS, CForm
from tolgen.runtime.lanes import ACTIVE_TRACER, COMPOSED_FUNCTIONS, DOUBLE, INDEX, Lanes, Number

LARGEST_ANGLE = 1e8  # radians; beyond it, taking off the half turns would lose digits
ROUNDING_SUMMAND = 1.5 * 2**52
# The first part of pi is so short that its product with a count of half turns is exact.
PER_PI, PI_FIRST, PI_REST = 0.3183098861837907, 3.1415926218032837, 3.178650954705639e-08
# Within a quarter turn, sin x = x + x³ s(x²) and cos x = 1 + x² c(x²). These are s and c, the highest powers first.
SINE_SERIES = (
    (2.731428986122616e-15, -7.643969031052769e-13),
    (1.6058977272815506e-10, -2.5052107616384595e-08),
    (2.755731921915843e-06, -0.00019841269841254955),
    (0.008333333333333316, -1 / 6),
)
COSINE_SERIES = (
    (4.627646089543635e-14, -1.1464687487845909e-11),
    (2.0876630792310255e-09, -2.755731776616188e-07),
    (2.4801587292437113e-05, -0.0013888888888860676),
    (0.04166666666666634, -0.5),
)


def sin_cos(angle: Number) -> tuple[Number, Number]:
    """In a kernel, by polynomials that are right to 4e-16, since C's functions would take one lane at a time."""
    if not isinstance(angle, Lanes):
        return np.sin(angle), np.cos(angle)
    tracer = ACTIVE_TRACER.get()
    # Adding 1.5 · 2**52 rounds to a whole number and leaves its parity in the last bit.
    rounded = angle * PER_PI + ROUNDING_SUMMAND
    half_turns = rounded - ROUNDING_SUMMAND
    x = angle - half_turns * PI_FIRST - half_turns * PI_REST
    x = tracer.emit(nan_where, x, angle * angle > LARGEST_ANGLE**2)
    # Estrin's scheme, whose products do not wait for one another.
    z = x * x
    pairs = ([higher * z + lower for higher, lower in series] for series in (SINE_SERIES, COSINE_SERIES))
    s, c = (functools.reduce(lambda total, pair: total * (z * z) + pair, each) for each in pairs)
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


def series_in_c(series: tuple[tuple[float, float], ...]) -> str:
    first, *others = (f"({higher!r} * z + {lower!r})" for higher, lower in series)
    return "\n    ".join([f"double series = {first};", *(f"series = series * (z * z) + {each};" for each in others)])


HALF_TURNS_IN_C = f"""\
/* Sines have no branches and call no library, so that a compiler can take several poses at a time. */
typedef union {{ double number; unsigned long long bits; }} Bits;

/* Adding 1.5 times 2 to the 52nd rounds to a whole number, and leaves that in the last bits. */
INLINE unsigned long long half_turns_in(double angle) {{
    Bits rounded;
    rounded.number = angle * {PER_PI!r} + {ROUNDING_SUMMAND!r};
    return rounded.bits;
}}

/* The angle less its half turns; or NaN where that would lose digits. */
INLINE double rest_of(double angle) {{
    const double half_turns = (int32_t)half_turns_in(angle);
    const double rest = angle - half_turns * {PI_FIRST!r} - half_turns * {PI_REST!r};
    return rest + (fabs(angle) <= {LARGEST_ANGLE!r} ? 0.0 : NAN);
}}
"""


def wave_in_c(name: str, series: tuple[tuple[float, float], ...], value: str) -> CForm:
    definition = f"""\
INLINE double {name}(double angle) {{
    const double x = rest_of(angle), z = x * x;
    {series_in_c(series)}
    Bits result;
    result.number = {value};
    result.bits ^= half_turns_in(angle) << 63;
    return result.number;
}}
"""
    return CForm(name + "({})", definitions=(HALF_TURNS_IN_C, definition))


SINE_IN_C = wave_in_c("sine", SINE_SERIES, "x + x * z * series")
COSINE_IN_C = wave_in_c("cosine", COSINE_SERIES, "1.0 + z * series")
C_FORMS.update({np.sin: SINE_IN_C, np.cos: COSINE_IN_C})
COMPOSED_FUNCTIONS.update({np.sin: lambda angle: sin_cos(angle)[0], np.cos: lambda angle: sin_cos(angle)[1]})
