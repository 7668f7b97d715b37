"""A module's functions on a GPU: the formula in C, with one thread for each pose."""

from typing import Any

from tolgen.runtime.c_kernels import add_check, add_formula
from tolgen.runtime.c_printer import CSource
from tolgen.runtime.configurations import Varied
from tolgen.runtime.description import Description
from tolgen.runtime.gpu import GpuProgram, cupy_module

GPU_KERNELS = """
KERNEL prepare(const double *p, const double *t, double *k) {{
    if (THREAD == 0) {name}_steady(p, t, k);
}}

KERNEL evaluate(
        long long count, const double *RESTRICT k, const double *RESTRICT q, long long q_step,
        const double *RESTRICT p, const double *RESTRICT given, long long delta_step,
        const double *RESTRICT p_rows, const double *RESTRICT t_rows, double *RESTRICT results, double *unusable) {{
    for (long long i = THREAD; i < count; i += THREADS) {{
        const double *p_row = p_rows + i * {varied_parameters}, *t_row = t_rows + i * {varied_widths};
        double pose[{joints}], usable = 1.0, *out = results + i * {width};
        if ({has_rows}) check_row(p, given, p_row, t_row, &usable);
        if (usable == 0.0) *unusable = 1.0;
        if (read_pose(q + i * q_step, pose)) {name}_at(k, pose, given + i * delta_step, p_row, t_row, out);
        else for (int j = 0; j < {width}; ++j) out[j] = NAN;
    }}
}}
"""


def gpu_source(machine: Description, name: str, varied: Varied) -> tuple[str, int]:
    """The text for CUDA, and the length of the array k that its first kernel fills."""
    source, formula = CSource(), machine.formulas[name]
    source.define(machine.poses.in_c())
    steady = add_formula(source, machine, name, varied)
    add_check(source, machine, "check_row", formula.takes == "t", varied)
    counts = {"varied_parameters": len(varied.parameters), "varied_widths": len(varied.widths)}
    sizes = {"joints": max(len(machine.joints), 1), "width": formula.width, "has_rows": int(any(varied))}
    return str(source) + GPU_KERNELS.format(name=name, **counts, **sizes), steady


class GpuKernel:
    def __init__(self, machine: Description, name: str, varied: Varied) -> None:
        source, self._steady = gpu_source(machine, name, varied)
        self._program, self._has_rows = GpuProgram(source), any(varied)
        self._threads = self._program.threads("evaluate")

    def run(self, q: Any, p: Any, given: Any, own_rows: list[Any], results: Any) -> bool:
        """Returns whether all rows of dimensions and widths are usable. Only to learn that does it wait for the GPU."""
        cupy, count = cupy_module(), len(results)
        q, p, given, *own_rows = map(cupy.asarray, (q, p, given, *own_rows))
        q_step, delta_step = (each.shape[1] if each.ndim == 2 and len(each) > 1 else 0 for each in (q, given))
        k, unusable = cupy.empty(self._steady), cupy.zeros(int(self._has_rows))
        self._program.launch("prepare", 1, p, given, k)
        arguments = count, k, q, q_step, p, given, delta_step, *own_rows, results, unusable
        self._program.launch("evaluate", min(max(count, 1), self._threads), *arguments)
        return not (self._has_rows and unusable.get()[0])
