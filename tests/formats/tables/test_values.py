import math

import pytest

from tests.support.tables import write
from tolgen.errors import InputError
from tolgen.formats.tables.processes import read_cost_points, read_processes
from tolgen.formats.tables.values import read_values

ANGLES = {"bore": False, "tilt": True}


@pytest.mark.parametrize(
    "text",
    [
        "name,value\nbore,0.02\ntilt,0.5\n",
        "Name;Tolerance\nBORE;±0,01\ntilt;30 arcmin\n",
        "name,±\nbore,0.01\ntilt,0.25\n",
        "tolerance,as drawn,designed,unit\nbore,9,20,µm\ntilt,9,0.5,deg\n\nRequirements\nname,limit\ngap,1\n",
    ],
)
def test_tolerances_are_whole_widths_and_radians(tmp_path, text):
    assert read_values(write(tmp_path, text), ANGLES)[0] == pytest.approx({"bore": 0.02, "tilt": math.radians(0.5)})


def test_a_length_that_is_not_yet_measured_is_left_out(tmp_path):
    path = write(tmp_path, "name,measured (mm)\nbore,25.4\ntilt,\n")
    values, notes = read_values(path, ANGLES, units="in", kind="length")
    assert values == {"bore": 1}
    assert "not yet measured" in notes[-1]


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("boer,1", "cell A2 .*did you mean 'bore'"),
        ("bore,1\nbore,2", "cell A3 .*repeats 'bore' of row 2"),
        ("bore,-1", "cell B2 .*negative"),
        ("tilt,1 mm", "cell B2 .*must be an angle"),
    ],
)
def test_refused_values(tmp_path, rows, message):
    with pytest.raises(InputError, match=message):
        read_values(write(tmp_path, f"name,value\n{rows}\n"), ANGLES)


SHOP = "Process,Set-up,Machine rate,Time model,a,b,k,Min (mm),Max (mm)\nturn,5,2,power,1,0.3,0.5,0.02,0.2\n"


@pytest.mark.parametrize(("units", "mm"), [("mm", 1), ("in", 25.4)])
def test_a_process_costs_the_same_in_either_unit(tmp_path, units, mm):
    turn, grind = read_processes(write(tmp_path, SHOP + "grind,9,3,Exponential,,4,30,,\n"), units=units).values()
    assert turn.cost.curve()(0.04 / mm) == pytest.approx(5 + 2 * (1 + 0.3 / 0.2))
    assert grind.cost.curve()(0.04 / mm) == pytest.approx(9 + 3 * 4 * math.exp(-1.2))
    assert (turn.min, turn.max, grind.max) == (pytest.approx(0.02 / mm), pytest.approx(0.2 / mm), None)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("Machine rate", "Rte", "column C: unknown heading 'Rte'; did you mean 'rate'"),
        ("power", "cubic", "cell D2 .*unknown model"),
        ("0.02,0.2", "0.3,0.2", "row 2: .*above its max"),
    ],
)
def test_refused_processes(tmp_path, old, new, message):
    with pytest.raises(InputError, match=message):
        read_processes(write(tmp_path, SHOP.replace(old, new)))


@pytest.mark.parametrize("text", ["tolerance,cost\n0.02,9\n0.1,4\n", "Cost (€);± (µm)\n9;10\n4;50\n"])
def test_cost_points(tmp_path, text):
    assert read_cost_points(write(tmp_path, text)) == [(0.02, 9), (0.1, 4)]


def test_a_row_of_totals_is_no_process(tmp_path):
    path = tmp_path / "processes.csv"
    path.write_text("name,b,k\nturn,0.04,1\ngrind,0.02,1\nTotal,0.06,2\n")
    assert list(read_processes(path)) == ["turn", "grind"]
