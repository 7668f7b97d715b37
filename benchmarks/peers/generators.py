"""`sigma` by other code generators, each as a function `(q, p, t, out)` that fills `out` for a batch of poses."""

import ctypes
import itertools
import subprocess
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numba
import numpy as np
import sympy

from benchmarks.peers.formula import FUNCTIONS, Formula, variance
from tolgen.model.machine import Machine

Batch = Callable[[np.ndarray, np.ndarray, np.ndarray, np.ndarray], Any]

_FLAGS = ["-O3", "-march=native", "-ffast-math", "-shared", "-fPIC"]
_LOOP = """
extern "C" __attribute__((flatten)) void batch(
        long n, const double* __restrict poses, const double* __restrict p, const double* __restrict t,
        double* __restrict out) {{
    for (long i = 0; i < n; ++i) {{
        const double* q = poses + {joints} * i;
        {body}
    }}
}}
"""


def _counts(machine: Machine) -> dict[str, int]:
    return {"q": len(machine.joints), "p": len(machine.dimensions), "t": len(machine.tolerances)}


def _names(machine: Machine) -> list[str]:
    return [deviation.name for deviation in machine.deviations]


def _compiled(machine: Machine, source: str, body: str) -> Batch:
    """The function inlined in a compiled loop."""
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "peer.cpp")
        path.write_text(source + _LOOP.format(joints=len(machine.joints), body=body))
        subprocess.run(["g++", *_FLAGS, path, "-o", path.with_suffix(".so"), "-lm"], check=True)
        batch = ctypes.CDLL(str(path.with_suffix(".so"))).batch
    batch.argtypes = [ctypes.c_long, *[ctypes.c_void_p] * 4]
    return lambda q, p, t, out: batch(len(q), q.ctypes.data, p.ctypes.data, t.ctypes.data, out.ctypes.data)


def casadi_function(machine: Machine) -> Any:
    import casadi

    q, p, t = (casadi.SX.sym(name, count) for name, count in _counts(machine).items())
    names = _names(machine)
    errors = casadi.SX.sym("error", len(names) + len(machine.unknowns))
    scalars = casadi.vertsplit(errors)
    functions = [getattr(casadi, name) for name in FUNCTIONS]
    delta = dict(zip(names, scalars, strict=False))
    formula = Formula(machine, functions, casadi.vertsplit(q), casadi.vertsplit(p), delta, scalars[len(names) :])
    slopes = casadi.jacobian(casadi.vertcat(*formula.results), errors)
    slopes = casadi.substitute(slopes, errors, casadi.SX.zeros(errors.shape))
    columns = [[slopes[row, column] for row in range(slopes.shape[0])] for column in range(slopes.shape[1])]
    total = variance(columns[: len(names)], columns[len(names) :], formula.stds(casadi.vertsplit(t)))
    return casadi.Function("sigma", [q, p, t], [casadi.sqrt(total)], {"cse": True})


def with_casadi(machine: Machine) -> Batch:
    import casadi

    generator = casadi.CodeGenerator("peer", {"cpp": True})
    generator.add(casadi_function(machine))
    body = "const double* given[] = {q, p, t}; double* wanted[] = {out + i}; casadi_f0(given, wanted, 0, 0, 0);"
    # Its tests for absent arguments and its exported helpers would stop the compiler from doing its best.
    hints = "if (!q || !p || !t || !(out + i)) __builtin_unreachable(); "
    source = generator.dump().replace("\ncasadi_real casadi_", "\nstatic inline casadi_real casadi_")
    return _compiled(machine, source, hints + body)


def with_wrenfold(machine: Machine) -> Batch:
    import wrenfold
    from wrenfold import sym, type_info

    description = wrenfold.FunctionDescription("sigma")
    real = type_info.ScalarType(type_info.NumericType.Float)
    counts = _counts(machine)
    q, p, t = ([description.add_input_argument(f"{name}{i}", real) for i in range(n)] for name, n in counts.items())
    names = _names(machine)
    errors = [sym.symbol(f"error{index}") for index in range(len(names) + len(machine.unknowns))]
    functions = [getattr(sym, name) for name in FUNCTIONS]
    formula = Formula(machine, functions, q, p, dict(zip(names, errors, strict=False)), errors[len(names) :])
    slopes = sym.jacobian(formula.results, errors).subs([(error, 0) for error in errors])
    columns = slopes.T.to_list()
    description.set_return_value(sym.sqrt(variance(columns[: len(names)], columns[len(names) :], formula.stds(t))))
    code = wrenfold.CppGenerator().generate(wrenfold.transpile(description))
    passed = ", ".join(f"{name}[{index}]" for name, count in counts.items() for index in range(count))
    return _compiled(machine, f"#include <cmath>\n#include <cstdint>\n{code}", f"out[i] = sigma<double>({passed});")


def with_sympy(machine: Machine) -> Batch:
    q, p, t = (sympy.symbols(f"{name}:{count}", real=True) for name, count in _counts(machine).items())
    functions = [getattr(sympy, name) for name in FUNCTIONS]
    error, at_rest = sympy.Symbol("error", real=True), [0] * len(machine.unknowns)

    def slopes(delta: dict[str, Any], offsets: list[Any]) -> list[Any]:
        results = Formula(machine, functions, q, p, delta, offsets).results
        return [sympy.diff(result, error).xreplace({error: 0}) for result in results]

    # One at a time: sympy differentiates trees, and with all deviations in it this one is too large.
    by_deviation = [slopes({name: error}, at_rest) for name in _names(machine)]
    by_offset = [slopes({}, list(row)) for row in (sympy.eye(len(at_rest)) * error).tolist()]
    total = variance(by_deviation, by_offset, Formula(machine, functions, q, p, {}, at_rest).stds(t))
    scalar = sympy.lambdify([*q, *p, *t], sympy.sqrt(total), "math", cse=True, docstring_limit=0)
    loads = itertools.chain(
        *([f"{name}[{'i, ' * (name == 'q')}{i}]" for i in range(n)] for name, n in _counts(machine).items())
    )
    options = {"fastmath": True, "error_model": "numpy"}
    scope = {"scalar": numba.njit(scalar, forceinline=True, **options)}
    exec(f"def batch(q, p, t, out):\n for i in range(len(q)):\n  out[i] = scalar({', '.join(loads)})", scope)
    return numba.njit(scope["batch"], **options)


def jax_function(machine: Machine) -> Any:
    import jax
    import jax.numpy as jnp

    jax.config.update("jax_enable_x64", True)
    names = _names(machine)
    functions = [getattr(jnp, name) for name in FUNCTIONS]

    def sigma(q: Any, p: Any, t: Any) -> Any:
        def results(errors: Any) -> Any:
            formula = Formula(machine, functions, q, p, dict(zip(names, errors, strict=False)), errors[len(names) :])
            return jnp.stack(formula.results)

        # Separate scalars, because XLA fuses those better than slices of one vector.
        columns = jax.jacrev(results)([0.0] * (len(names) + len(machine.unknowns)))
        stds = Formula(machine, functions, q, p, {}, [0] * len(machine.unknowns)).stds(t)
        return jnp.sqrt(variance(columns[: len(names)], columns[len(names) :], stds))

    return jax.jit(jax.vmap(sigma, in_axes=(0, None, None)))


def with_jax(machine: Machine) -> Batch:
    batched = jax_function(machine)

    def batch(q: np.ndarray, p: np.ndarray, t: np.ndarray, out: np.ndarray) -> None:
        out[:] = batched(q, p, t)

    return batch


PEERS = {"wrenfold": with_wrenfold, "CasADi": with_casadi, "sympy + numba": with_sympy, "JAX": with_jax}
