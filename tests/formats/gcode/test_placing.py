"""Tool-tip coordinates, frames, the origin and the tool, against forward kinematics written apart from the model."""

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from tests.support.toolpaths import table_head_tips, table_table_tips, three_axis, turn
from tolgen.errors import InputError, TolgenWarning
from tolgen.model.machine import thawed
from tolgen.model.model import frozen
from tolgen.model.transformations import with_tool_length

pytestmark = pytest.mark.filterwarnings("error::tolgen.errors.TolgenWarning")

OFFSETS = {"pivot": 70, "column": 120}


def assert_close(actual, expected, slack=1e-8):
    np.testing.assert_allclose(actual, expected, rtol=0, atol=slack)


def random_program(rotary, count=40):
    rows = np.random.default_rng(1).uniform(-80, 80, (count, 5)).round(3)
    lines = (
        "G1 " + " ".join(f"{axis}{value}" for axis, value in zip("XYZ" + rotary, row, strict=True)) for row in rows
    )
    return "|".join(lines), rows


@pytest.mark.parametrize(
    ("code", "forced"), [("G43.4 H1", None), ("G234", None), ("M428", None), ("TRAORI", None), ("", True)]
)
def test_tips_come_back_on_a_table_machine(read, trunnion, code, forced):
    program, rows = random_program("BC")
    options = {"dimensions": OFFSETS, "origin": (5, -6, 30), "tool_length": 90, "tip_coordinates": forced}
    poses = read(f"{code}|{program}", trunnion, **options).poses.values
    assert_close(table_table_tips(poses, tool_length=90, **OFFSETS), rows[:, :3] + (5, -6, 30))
    assert_close(np.degrees(poses[:, 3:]), rows[:, 3:])


def test_tips_come_back_whatever_the_order_of_joints_and_chain(read, swivel):
    program, rows = random_program("AC")
    poses = read(f"M428|{program}", swivel, tool_length=60, reverse="AC").poses.values
    assert_close(table_head_tips(poses, tool_length=60), rows[:, :3])
    assert_close(np.degrees(poses[:, [0, 2]]), np.column_stack([-rows[:, 3], -rows[:, 4] % 360]))


def test_the_usual_directions_of_a_b_c_table(points, trunnion):
    """Turned by C90 and B-30, the workpiece's y lies along the machine's (cos 30°, 0, -sin 30°)."""
    assert points("G43.4 G1 X7 Y10 Z0 B-30 C90", trunnion) == [[8.660254, -7, -5, -30, 90]]


def test_the_tip_goes_straight_while_the_table_turns(read, trunnion):
    path = read("G43.4 G0 X50 Y0 Z0 B0 C0|G1 Y30 B-60 C90", trunnion, angle_step=np.radians(3))
    assert_close(table_table_tips(path.poses.values), np.linspace((50, 0, 0), (50, 30, 0), 31))


@pytest.mark.parametrize(
    ("codes", "forced", "tip"),
    [
        ("G43.4|G49", None, False),
        ("G234|G43 H1", None, False),
        ("M428|M429", None, False),
        ("TRAORI(1)|TRAFOOF", None, False),
        ("M428|G43 H1|G49", None, True),
        ("G43.4", False, False),
        ("G49", True, True),
    ],
)
def test_what_ends_tip_coordinates(points, trunnion, codes, forced, tip):
    [pose] = points(f"{codes}|G1 X10 Y0 Z0 B0 C90", trunnion, tip_coordinates=forced)
    assert pose[:2] == ([0, -10] if tip else [10, 0])


def test_switching_coordinates_does_not_move_the_machine(points, trunnion):
    program = "G0 X10 Y20 Z30 B-40 C50|G1 X11|G43.4|G91 X0|G49|X0|G254|X0"
    poses = points(program, trunnion, dimensions=OFFSETS)
    assert poses[1:] == [[11, 20, 30 + 70 - 120, -40, 50]] * 7


def test_a_partly_known_position_survives_a_switch_as_far_as_it_can(read, points, trunnion):
    assert points("G0 B0 C0 X1 Y2|G43.4 Z3|G1 Z0", trunnion) == [[1, 2, 3, 0, 0], [1, 2, 0, 0, 0]]
    with pytest.raises(InputError, match="give X under G90"):
        read("G0 B-30 C0 X1 Y2|G43.4 Z3|G1 Z0", trunnion)


def test_an_origin_in_joint_coordinates_is_touched_off(read, trunnion):
    path = read("G1 X1 Y2 Z3", trunnion, origin=(10, 20, 30), tool_length=90, dimensions=OFFSETS)
    assert_close(table_table_tips(path.poses.values, tool_length=90, **OFFSETS), [[11, 22, 33]])
    assert any("work offset X10 Y20 Z70" in note for note in path.poses.notes)


def test_a_slide_that_runs_against_its_axis_is_pointed_out(read, swivel):
    with pytest.warns(TolgenWarning, match="reverse Y"):
        read("G1 X1 Y2 Z3", swivel, origin=(0, 0, 0))
    assert_close(table_head_tips(read("G1 X1 Y2 Z3", swivel, origin=(0, 0, 0), reverse="Y").poses.values), [[1, 2, 3]])


def test_a_tool_lengthens_the_lever_arm_and_leaves_the_machine_alone(read, swivel):
    for length in (0, 100):
        case = read("G1 X0 Y0 Z0 A0 C0", swivel, tool_length=length).case()
        [sigma] = case.module.sigma(case.poses.values, case.t, dimensions=case.dimensions)
        assert sigma == pytest.approx(1e-4 / 6 * (150 + length))
    assert "tool_length" not in swivel.dimensions


def test_dynamic_work_offset_moves_the_origin_and_not_the_axes(read, trunnion):
    poses = read("G0 B-90 C0|G254|G1 X1 Y2 Z3", trunnion, origin=(0, 0, 30), dimensions=OFFSETS).poses.values
    assert_close(table_table_tips(poses, **OFFSETS), [[-3, 2, 31]])


@pytest.mark.parametrize(
    ("angles", "rotation"),
    [
        ("I20 J50 K-70", Rotation.from_euler("ZXZ", [20, 50, -70], degrees=True)),
        ("P1 Q123 I20 J50 K-70", Rotation.from_euler("xyz", [20, 50, -70], degrees=True)),
        ("I0 J0 K30", Rotation.from_euler("z", 30, degrees=True)),
    ],
)
def test_a_tilted_plane_places_the_tip_and_points_the_tool(read, trunnion, angles, rotation):
    program = f"G68.2 X5 Y6 Z7 {angles}|G53.1|G0 X10 Y0 Z2|G3 X0 Y10 I-10|G69"
    poses = read(program, trunnion, dimensions=OFFSETS, step=1).poses.values
    sweep = np.linspace(0, np.pi / 2, len(poses))
    arc = np.column_stack([10 * np.cos(sweep), 10 * np.sin(sweep), np.full_like(sweep, 2)])
    assert_close(table_table_tips(poses, **OFFSETS), rotation.apply(arc) + np.array([5, 6, 7]))
    tool = (turn("z", poses[:, 4]) * turn("y", poses[:, 3])).apply([0, 0, 1])
    assert_close(tool[0], rotation.apply([0, 0, 1]))
    assert np.all((poses[:, 3] <= np.radians(20)) & (poses[:, 3] >= np.radians(-110)))


def test_g53_1_keeps_programmed_angles_and_otherwise_turns_the_least(points, swivel):
    plane = "G68.2 I0 J30 K0|G53.1|G1 X0 Y0 Z0"
    for start, end in [("A-30 C180", [-30, 180]), ("A10 C20", [30, 0]), ("A-10 C150", [-30, 180])]:
        [[a, _, c, _, _]] = points(f"G0 {start}|{plane}", swivel)
        assert [a, c % 360] == end


def test_an_approach_in_a_tilted_plane_meets_the_tip_coordinates_after_it(points, trunnion):
    program = "G0 B-30 C90|G68.2 X0 Y0 Z0 I0 J30 K90|G53.1|G1 X8.660254 Y-7 Z-5|G69|G43.4 H2|X7 Y10 Z0"
    assert_close(points(program, trunnion), [[8.660254, -7, -5, -30, 90]] * 3, 2e-6)


def test_angles_that_fit_a_plane_only_when_reversed_are_pointed_out(read, trunnion):
    with pytest.warns(TolgenWarning, match="line 3: .* only with B turning the other way"):
        read("G0 B15 C90|G68.2 I0 J15 K90|G53.1|G1 X0 Y0 Z0", trunnion)
    read("G68.2 I0 J15|G53.1|G1 X0 Y0 Z0|G69|G68.2 I0 J-15|G53.1|G1 X0 Y0 Z0", trunnion)


def test_sinumerik_frames_add_up_along_their_own_axes(read, trunnion):
    program = (
        "G0 B-90 C0|TRAORI|TRANS X5|AROT Z90|AROT X90|ATRANS Z2|G1 X1 Y0 Z0|ROT X10 Y20 Z30|X1 Y2 Z3|TRANS|X4 Y5 Z6"
    )
    tips = table_table_tips(read(program, trunnion).poses.values)
    turned = Rotation.from_euler("ZYX", [30, 20, 10], degrees=True).apply([1, 2, 3])
    assert_close(tips, [[7, 1, 0], [7, 1, 0], turned, turned, [4, 5, 6]])


def test_a_frame_without_a_transformation_moves_the_slides(points):
    assert points("TRANS X10|AROT RPL=90|G1 X1 Y2 Z3") == [[8, 1, 3]]


@pytest.mark.parametrize(
    ("program", "message"),
    [
        ("G0 B-30 C0|G68.2 J30|G1 X0 Y0 Z0", "line 3: G68.2 is in force, but the tool is not square"),
        ("G68.2 J30|G53.1|G1 X0 Y0 Z0 C5", "line 3: C5 turns an axis while cutting under G68.2"),
        ("G0 B0 C0|G254|G1 X0 Y0 Z0 B-5", "line 3: B-5 turns an axis while cutting under G254"),
        ("G0 B0 C0|G254 X0 Y0 Z0|B-5|G1 X1", "line 4: the path ends before its position is known"),
    ],
)
def test_indexed_work_is_checked(read, trunnion, program, message):
    with pytest.raises(InputError, match=message):
        read(program, trunnion)


def test_what_a_machine_cannot_do_is_refused(read, points):
    flat = three_axis(names="XZ")
    assert points("G43.4 G1 X1 Y0 Z3", flat) == [[1, 3]]
    with pytest.raises(InputError, match="line 2: no position of the slides brings the tip to X1 Y2 Z3"):
        read("G43.4 G1 X1 Y0 Z3|Y2", flat)
    with pytest.raises(InputError, match=r"line 2: G53\.1 asks for a tool direction"):
        read("G68.2 J30|G53.1", flat)


def test_a_given_travel_decides_the_wrapping(read, trunnion):
    path = read("G1 X0 Y0 Z0 B0 C-90", trunnion, travel={"C": (0, 2 * np.pi)})
    assert_close(path.poses.values[:, 4], [1.5 * np.pi])
    assert_close(path.case().travel[4], [0, 2 * np.pi])


def test_defaults_that_the_poses_depend_on_are_stated(read, trunnion):
    program = "G21 M428|G1 X1 Y2 Z3 B-10 C20"
    notes = " ".join(read(program, trunnion).poses.notes)
    assert "--origin" in notes
    assert "--reverse BC" in notes
    assert "--" not in " ".join(read(program, trunnion, origin=(0, 0, 0), reverse="BC").poses.notes[1:])


def test_each_tool_has_its_own_length_in_the_slides_and_in_the_errors(read, swivel):
    program = "T1 M6|T2|G43.4 G1 X1 Y2 Z3 A30 C0|M6|G1 X4"
    case = read(program, swivel, tool_lengths={1: 100, "T02": 40}).case()
    poses = case.poses.values
    assert poses[:, 5].tolist() == [100, 40]
    assert_close([table_head_tips(pose[None, :5], pose[5])[0] for pose in poses], [[1, 2, 3], [4, 2, 3]])
    assert_close(case.module.sigma(poses, case.t, dimensions=case.dimensions), 1e-4 / 6 * np.array([250, 190]))


def test_a_machines_own_tool_length_is_the_longest_and_says_so(read, swivel):
    own = thawed(with_tool_length(frozen(swivel)))
    path = read('T="DRILL" M6|TRAORI|G1 X1 Y2 Z3 A30 C0|T2 M6|X4', own, tool_lengths={"drill": 40}, tool_length=100)
    assert_close(table_head_tips(path.poses.values[:1], 40), [[1, 2, 3]])
    assert_close(table_head_tips(path.poses.values[1:], 100), [[4, 2, 3]])
    assert path.dimensions == {"tool_length": 100}
    assert "the errors are those of the longest, 100" in path.poses.notes[-1]


def test_tool_lengths_must_fit_the_program(read):
    with pytest.raises(InputError, match="cuts with tool 2, which has no length"):
        read("G43 H1|G1 X0 Y0 Z0|G43 H2|X1", tool_lengths={1: 100})
    with pytest.warns(TolgenWarning, match="does not cut with tool 3"):
        assert read("T1 M6|G1 X0 Y0 Z0", tool_lengths={1: 100, 3: 50}).dimensions == {"tool_length": 100}


@pytest.mark.parametrize(("mode", "order"), [(57, "XYZ"), (27, "ZYX"), (39, "ZXY")])
def test_cycle800_shifts_turns_and_shifts_again(read, trunnion, mode, order):
    program = f'CYCLE800(1,"TABLE",100000,{mode},5,6,7,20,-35,50,1,2,3,-1,100,1)|G0 X10 Y0 Z2|G1 Z-4'
    poses = read(program, trunnion, dimensions=OFFSETS).poses.values
    rotation = Rotation.from_euler(order, [20, -35, 50], degrees=True)
    assert_close(table_table_tips(poses, **OFFSETS), rotation.apply([[11, 2, 5], [11, 2, -1]]) + np.array([5, 6, 7]))
    assert_close((turn("z", poses[:, 4]) * turn("y", poses[:, 3])).apply([0, 0, 1])[0], rotation.apply([0, 0, 1]))


def test_cycle800_turns_the_way_it_is_told_adds_and_ends(points, trunnion):
    def swivel(angle, side, state=0):
        return f'CYCLE800(0,"",{state},57,0,0,0,0,{angle},0,0,0,0,{side})|G1 X0 Y0 Z0'

    def angles(*parts):
        *_, b, c = points("|".join(parts), trunnion)[-1]
        return [b, c % 360]

    assert angles(swivel(10, 1)) == [10, 0]
    assert angles(swivel(10, -1)) == [-10, 180]
    assert angles(swivel(30, 1)) == [-30, 180]  # B ends at 20°
    assert angles(swivel(10, 1), swivel(5, 1, state=1)) == [15, 0]
    assert angles(swivel(10, -1), swivel(0, -1)) == [0, 0]
    assert points(f"{swivel(10, 1)}|CYCLE800()|G1 X1 Y2 Z3", trunnion)[-1] == [1, 2, 3, 10, 0]
