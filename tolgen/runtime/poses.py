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
FOLDING_IN_C = f"""\
ROUTINE double without_turns(double angle) {{ return atan2(sin(angle), cos(angle)); }}

INLINE double folded(double angle) {{ return fabs(angle) > {LARGEST_ANGLE!r} ? without_turns(angle) : angle; }}

"""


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
        entries, periodic = [f"q[{joint}]" for joint in range(self.joints)], self.periodic.tolist()
        copies = "".join(
            f"    pose[{joint}] = {f'folded({each})' if joint in periodic else each};\n"
            for joint, each in enumerate(entries)
        )
        squares = " + ".join(f"{each} * {each}" for each in entries)
        finite = " && ".join(f"isfinite({each})" for each in entries)
        return (
            f"{FOLDING_IN_C * bool(periodic)}"
            f"INLINE int is_usual(const double *q) {{\n    return {squares} <= {LARGEST_ANGLE**2!r};\n}}\n\n"
            f"INLINE int read_pose(const double *q, double *pose) {{\n{copies}    return {finite};\n}}\n"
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
