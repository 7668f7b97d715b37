"""How a kernel reads its poses, and what is done about unusual ones: not finite, or with an enormous angle."""

import functools
import math
import operator
from collections.abc import Callable, Sequence
from typing import Any

import numba.extending
import numpy as np
from llvmlite import ir

from tolgen.runtime.description import SinglePose
from tolgen.runtime.lanes import DOUBLE, FLAG, Lanes
from tolgen.runtime.rows import PoseBlock
from tolgen.runtime.sines import LARGEST_ANGLE

ENTRIES_READ_AHEAD = 256


class JointPoses(SinglePose):
    """A whole turn of one of the `periodic` joints changes no result."""

    def __init__(self, joints: int, periodic: Sequence[int]) -> None:
        self.joints, self.periodic = joints, np.array(periodic, np.intp)

    def read_poses(self, block: PoseBlock, q: ir.Value, advances: ir.Value, unusual: ir.Value) -> list[Lanes]:
        """Each joint's lanes. The flag at `unusual` is set if a pose is."""
        tracer, builder = block.tracer, block.tracer.builder
        joints, lanes = self.joints, tracer.lanes

        def flag_unusual(vectors: list[Lanes]) -> None:
            far = ~(functools.reduce(operator.add, [each * each for each in vectors]) <= LARGEST_ANGLE**2)
            builder.store(builder.or_(builder.load(unusual, typ=FLAG), tracer.any_lane(far)), unusual)

        adjacent = builder.and_(block.full, builder.trunc(advances, FLAG))
        with builder.if_else(adjacent, likely=True) as (at_once, one_by_one):
            with at_once:  # one wide load, and shuffles that sort its entries by joint
                rows, entries = block.rows(q, joints, full=True), list(range(joints * lanes))
                loaded = builder.load(rows.starts[0], align=8, typ=ir.VectorType(DOUBLE, len(entries)))

                def picked(entries: list[int]) -> ir.Value:
                    return builder.shuffle_vector(loaded, loaded, ir.VectorType(ir.IntType(32), lanes)(entries))

                rows.prefetch(range(ENTRIES_READ_AHEAD, ENTRIES_READ_AHEAD + len(entries)))
                flag_unusual([Lanes(picked(entries[first : first + lanes])) for first in entries[::lanes]])
                shuffled = [(picked(entries[joint::joints]), builder.block) for joint in range(joints)]
            with one_by_one:
                rows = block.rows(q, joints, advances)
                flag_unusual(columns := [rows[joint] for joint in range(joints)])
                gathered = [(each.value, builder.block) for each in columns]
        pose = [builder.phi(tracer.vector) for _ in range(joints)]
        for joint, *sources in zip(pose, shuffled, gathered, strict=True):
            joint.incomings = sources
        return list(map(Lanes, pose))

    def in_c(self) -> str:
        squares = " + ".join(f"q[{joint}] * q[{joint}]" for joint in range(self.joints))
        lines = [f"pose[{joint}] = q[{joint}];" for joint in range(self.joints)]
        for joint in self.periodic.tolist():
            angle = f"q[{joint}]"
            lines[joint] = (
                f"pose[{joint}] = fabs({angle}) > {LARGEST_ANGLE!r} ? atan2(sin({angle}), cos({angle})) : {angle};"
            )
        finite = " && ".join(f"isfinite(q[{joint}])" for joint in range(self.joints))
        body = "\n    ".join([*lines, f"return {finite};"])
        return (
            f"INLINE int is_usual(const double *q) {{\n    return {squares} <= {LARGEST_ANGLE**2!r};\n}}\n\n"
            "/* Without the whole turns of an enormous angle. Returns whether the pose is finite. */\n"
            f"INLINE int read_pose(const double *q, double *pose) {{\n    {body}\n}}\n"
        )

    @staticmethod
    @numba.extending.register_jitable
    def mend_unusual(
        run: Callable[..., Any], periodic: np.ndarray, q: np.ndarray, p: np.ndarray, given: np.ndarray, rows: np.ndarray
    ) -> None:
        """Run the kernel again without the whole turns of angles that are too large for its sines.

        A pose that is not finite has no result, not even one that would be the same for every value.
        """
        if len(periodic):
            folded = q.copy()
            for joint in periodic:
                far = (np.abs(q[:, joint]) > LARGEST_ANGLE) & np.isfinite(q[:, joint])
                folded[far, joint] = np.arctan2(np.sin(q[far, joint]), np.cos(q[far, joint]))
            run(folded, p, given, rows)
        for joint in range(q.shape[1]):
            rows[np.broadcast_to(~np.isfinite(q[:, joint]), len(rows))] = math.nan
