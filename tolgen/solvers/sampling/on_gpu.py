"""A sampler's machines as CUDA source, and the numbers that this reads."""

import functools
from typing import Any

import numpy as np

from tolgen.compiler.c_target import c_template
from tolgen.model.ties import Tie
from tolgen.model.zones import Scatter
from tolgen.runtime.c_printer import CSource, CStage
from tolgen.runtime.c_terms import C_FORMS, CForm, CTracer
from tolgen.runtime.curves import MeasuredCurve
from tolgen.runtime.description import Entries
from tolgen.solvers.sampling.parts import TABLE_END, TABLE_SCORES, TABLE_STEP, WIDEST_SIGMA
from tolgen.solvers.sampling.sampler import STREAM_LENGTH, MachineSampler

C_FORMS[np.expm1] = CForm("expm1({})")


def drawing_source(sampler: MachineSampler, source: CSource) -> str:
    """The text of `draw_machine`, which is to follow the `source`. It does not depend on the seed or on the widths."""
    groups: list[dict[str, Any]] = []
    for number, (shape, scatter, columns, _) in enumerate(sampler.computed):
        groups.append(
            {"number": number, "shape": shape, "scatter": scatter, "zones": columns.reshape(-1, shape.size).tolist()}
        )
        if shape.size == 1:
            source.add([CStage(f"make_part_{number}", ("score",), "part")], functools.partial(_part, scatter), 1)
    for number, (tie, columns) in enumerate(sampler.ties):
        source.add([CStage(f"make_tied_{number}", ("score",), "part")], functools.partial(_tied, tie), len(columns))
    return c_template("drawing.cu").render(
        deviations=len(sampler.drawing.std),
        lookups=sampler.drawing.lookups.columns.tolist(),
        table={"end": TABLE_END, "step": TABLE_STEP, "length": len(TABLE_SCORES)},
        groups=groups,
        ties=[columns.tolist() for _, columns in sampler.ties],
        stream_length=STREAM_LENGTH,
        widest_sigma=WIDEST_SIGMA,
    )


def drawing_arrays(sampler: MachineSampler) -> list[np.ndarray]:
    """The `keys`, `parts` and `tables` that `draw_machine` takes."""
    drawing = sampler.drawing
    keys = np.array([drawing.key, *(key for *_, key in sampler.computed)], dtype=np.uint64)
    return [keys, np.concatenate([drawing.mean, drawing.std, drawing.reaches]), drawing.lookups.tables]


def _part(scatter: Scatter, tracer: CTracer) -> Entries:
    score: Any = tracer.inputs("score", [""])[0]
    return {0: _on_curve(score, *scatter.as_curve) if scatter.distribution == "measured" else scatter.at_scores(score)}


def _tied(tie: Tie, tracer: CTracer) -> Entries:
    return dict(enumerate(tie.made(tracer.inputs("score", [""] * len(tie.deviations)), _on_curve)))


def _on_curve(score: Any, knots: np.ndarray, values: np.ndarray) -> Any:
    return MeasuredCurve(knots.tolist(), values.tolist()).value_at(score)
