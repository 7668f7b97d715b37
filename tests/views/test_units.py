import csv
import math

import pytest

import tolgen as tg
from tests.support.designs import stack
from tolgen.views.requirements import limit, reached
from tolgen.views.units import scale_of, significant


def test_errors_are_read_in_the_unit_that_suits_the_machine(example):
    def read(name):
        case = tg.Case(example(name))
        return scale_of(case).text(0.0079418), scale_of(case, angle=True).text(math.radians(0.00229))

    assert read("hexapod") == ("7.94 µm", "40 µrad")
    assert read("clutch") == ("7.94 µm", "0.00229 deg")  # its angle may be off by a whole degree
    assert read("stackup")[0] == "0.00794 in"


@pytest.mark.parametrize(
    ("value", "text"), [(1025.6, "1026"), (99.97, "100"), (-0.00007123, "-0.0000712"), (-0.0, "0")]
)
def test_three_digits_are_kept(value, text):
    assert significant(value) == text


@pytest.mark.parametrize(
    ("requirement", "ends", "text"),
    [
        ({"sigma": 0.05}, (None, 0.0500004), "50.0004 µm"),
        ({"sigma": 0.05}, (None, 0.0499996), "50 µm"),
        ({"worst_case": 0.02618}, (None, 0.026179), "±26.18 µm"),
        ({"limits": (0.9, 1.1)}, (0.899998, 1.05432), "0.899998 to 1.054 mm"),
    ],
)
def test_rounding_never_moves_a_figure_across_its_limit(requirement, ends, text):
    case = tg.Case(stack(**requirement))
    assert reached(case, case.requirements[0], *ends).text == text
    assert limit(case, case.requirements[0]).text.split()[-1] == text.split()[-1]


def test_an_export_keeps_the_machines_unit_and_its_columns(tmp_path):
    analysis = tg.analyze(stack(sigma=0.05))
    assert "ta 100 µm 1 33.3" in " ".join(str(analysis).split()) and "Elasticity" not in str(analysis)
    assert "are in mm, not µm" in str(analysis)
    tg.export(analysis, tmp_path / "out.csv")
    rows = list(csv.reader((tmp_path / "out.csv").read_text(encoding="utf-8-sig").splitlines()))
    assert rows[2][:4] == ["gap.sigma", "≤ 0.05", f"{0.1 / 6 * 3**0.5:.6g}", "mm"]
    headings, first = rows[rows.index(["Budget of gap, by tolerance"]) + 1 :][:2]
    assert headings[:4] == ["Tolerance", "Width", "Unit", "Sensitivity (mm/unit)"] and first[:3] == ["ta", "0.1", "mm"]
    assert float(first[headings.index("Elasticity")]) == pytest.approx(1 / 3)
