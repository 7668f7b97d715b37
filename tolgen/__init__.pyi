"""The public names."""

from .case import Case as Case
from .compiler.build import Build as Build, build as build, kernels as kernels
from .compiler.symbolic import Sensitivities as Sensitivities, sensitivities as sensitivities
from .errors import (
    InputError as InputError,
    TolgenError as TolgenError,
    TolgenWarning as TolgenWarning,
    UnmetError as UnmetError,
)
from .formats.c_correction import write_c_correction as write_c_correction
from .formats.compensation import write_compensation as write_compensation, write_linuxcnc as write_linuxcnc
from .formats.gcode import Toolpath as Toolpath, read_toolpath as read_toolpath
from .formats.load import load as load
from .formats.readings import (
    read_ballbar as read_ballbar,
    read_readings as read_readings,
    write_ballbar as write_ballbar,
)
from .formats.robots.corrected_urdf import write_corrected_urdf as write_corrected_urdf
from .formats.robots.dh import DHLink as DHLink, dh_machine as dh_machine
from .formats.robots.dh_table import read_dh as read_dh
from .formats.robots.urdf import read_urdf as read_urdf
from .formats.saved_calibration import read_calibration as read_calibration, save_calibration as save_calibration
from .formats.saved_design import read_tolerances as read_tolerances, save_design as save_design
from .formats.tables.classes import read_classes as read_classes
from .formats.tables.errors import read_errors as read_errors
from .formats.tables.export import export as export
from .formats.tables.parts import read_parts as read_parts
from .formats.tables.poses import read_poses as read_poses
from .formats.tables.processes import read_cost_points as read_cost_points, read_processes as read_processes
from .formats.tables.stackup import read_stackup as read_stackup
from .model.arguments import deg as deg
from .model.assembly.contacts import Pair as Pair
from .model.assembly.controls import ControlFrame as ControlFrame, Datum as Datum
from .model.assembly.part import Part as Part
from .model.assembly.sizes import Bearing as Bearing, Size as Size
from .model.bought import BallScrew as BallScrew, ProfileRails as ProfileRails, Spindle as Spindle
from .model.callouts import (
    accuracy as accuracy,
    angularity as angularity,
    coaxiality as coaxiality,
    cylindricity as cylindricity,
    flatness as flatness,
    parallelism as parallelism,
    repeatability as repeatability,
    roundness as roundness,
    size as size,
    squareness as squareness,
    straightness as straightness,
    taper as taper,
    true_position as true_position,
)
from .model.chart import Chart as Chart
from .model.classes import Classes as Classes
from .model.cost_fit import fit_cost as fit_cost
from .model.costs import (
    ExponentialCost as ExponentialCost,
    MachiningCost as MachiningCost,
    PowerCost as PowerCost,
    Process as Process,
    SizeCost as SizeCost,
)
from .model.drawn import Mate as Mate, PartFeature as PartFeature, Place as Place
from .model.elements import (
    Chain as Chain,
    Mount as Mount,
    Offset as Offset,
    Prismatic as Prismatic,
    Revolute as Revolute,
    Rotate as Rotate,
    Spherical as Spherical,
    Translate as Translate,
)
from .model.features import Cylinder as Cylinder, Guideway as Guideway, Plane as Plane, Sphere as Sphere
from .model.machine import Machine as Machine
from .model.parts import (
    BallJoint as BallJoint,
    HorizontalRotaryTable as HorizontalRotaryTable,
    LinearTable as LinearTable,
    Motor as Motor,
    VerticalRotaryTable as VerticalRotaryTable,
)
from .model.pieces import (
    cone_frustum as cone_frustum,
    contouring_piece as contouring_piece,
    pose_test as pose_test,
    turned_bar as turned_bar,
)
from .model.poses import Poses as Poses
from .model.requirements import Requirement as Requirement, requirements as requirements
from .model.terms import (
    Backlash as Backlash,
    Curve as Curve,
    Drift as Drift,
    Known as Known,
    Play as Play,
    Slope as Slope,
    Wave as Wave,
)
from .model.tolerance import Tolerance as Tolerance
from .model.workpiece import (
    Bore as Bore,
    Circle as Circle,
    Cone as Cone,
    Edge as Edge,
    Face as Face,
    Point as Point,
    Shaft as Shaft,
)
from .report.ballbar_plot import plot_ballbar as plot_ballbar
from .report.page import Report as Report, make_report as make_report
from .report.style import save_plot as save_plot
from .report.sweep_plot import plot_sweep as plot_sweep
from .studies.analysis.axes import AxisFigures as AxisFigures, axis_figures as axis_figures
from .studies.analysis.study import Analysis as Analysis, analyze as analyze
from .studies.ballbar.identification import (
    BallbarIdentification as BallbarIdentification,
    identify_ballbar as identify_ballbar,
)
from .studies.ballbar.plan import BallbarPlan as BallbarPlan, plan_ballbar as plan_ballbar
from .studies.ballbar.readings import BallbarReadings as BallbarReadings
from .studies.ballbar.simulation import BallbarSimulation as BallbarSimulation, simulate_ballbar as simulate_ballbar
from .studies.calibration.compensation import Compensation as Compensation, compensation as compensation
from .studies.calibration.correction import Correction as Correction
from .studies.calibration.planning import CalibrationPlan as CalibrationPlan, plan_calibration as plan_calibration
from .studies.calibration.readings import Readings as Readings
from .studies.calibration.study import Calibration as Calibration, calibrate as calibrate
from .studies.control import Control as Control, control as control
from .studies.design.study import Design as Design, ImpossibleError as ImpossibleError, design as design
from .studies.plans.summary import Plan as Plan, plan as plan
from .studies.sequential import SequentialComparison as SequentialComparison, sequential as sequential
from .studies.simulation.study import Simulation as Simulation, simulate as simulate
from .sweeps.configurations import Grid as Grid, Listed as Listed, Range as Range, Sobol as Sobol
from .sweeps.result import Sweep as Sweep
from .sweeps.run import read_configurations as read_configurations, sweep as sweep
from .version import __version__ as __version__
