"""What turns a generated module's formulas into machine code, and runs it. It needs only numpy and numba.

The studies import this package. `tolgen build` copies the definitions that a module uses to the end of that module, so
all files here share one namespace: no two may define the same name, and each imports from the others by name.
"""

from tolgen.runtime.description import Description, Formula, OpenChains, Structure
from tolgen.runtime.functions import acos, asin, atan2, cosh, exp, if_positive, log, power, sin_cos, sinh, tanh
from tolgen.runtime.kernels import Kernels
from tolgen.runtime.loops import ClosedLoops
from tolgen.runtime.nopython import allow_in_numba, numba_kernel
from tolgen.runtime.poses import JointPoses, SinglePose

__all__ = [
    "ClosedLoops",
    "Description",
    "Formula",
    "JointPoses",
    "Kernels",
    "OpenChains",
    "SinglePose",
    "Structure",
    "acos",
    "allow_in_numba",
    "asin",
    "atan2",
    "cosh",
    "exp",
    "if_positive",
    "log",
    "numba_kernel",
    "power",
    "sin_cos",
    "sinh",
    "tanh",
]
