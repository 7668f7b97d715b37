"""An assembly's results speak of what is on its drawings."""

import re
from pathlib import Path

import pytest

import tolgen as tg
from tests.support.drawings import FOUR, GUIDE, bolted, guide, pinned


@pytest.fixture(scope="module")
def analysis():
    return tg.analyze(guide())


def test_each_callout_has_one_row_as_it_is_written(analysis):
    written = {each["tolerance"]: each["written"] for each in analysis.to_dict()["callouts"]}
    assert written == {
        "base.dowels.diameter": "2× Ø8 m6",
        "base.dowels.position": "2× Ø0.03 to A",
        "bracket.holes.diameter": "2× Ø8 E8",
        "bracket.holes.position": "2× Ø0.03 Ⓜ to A",
        "bracket.bore.diameter": "Ø20 H7",
        "bracket.bore.position": "Ø0.05 to A|B",
    }


def test_no_internal_variable_is_shown(analysis):
    assert not re.search(r"\.bonus|\.marker|\.rounds|\.play\d|\.position\.\d|2,?000 µm", str(analysis))


def test_a_margin_that_is_missed_gets_advice(analysis):
    assert "Tighten base.dowels.position (2× Ø0.03 to A) first" in str(analysis)


def test_a_size_that_moves_nothing_is_no_cause_for_a_warning(recwarn):
    tg.kernels(guide(("a, b, 0.5", "a, b, 0.45")))
    assert not [each for each in recwarn if "no output" in str(each.message)]


def test_a_reject_rate_that_the_fixed_sizes_break_is_impossible():
    m = pinned([(0, 0, 0), (100, 0, 0)], 0.01, tg.Size(8.01, plus_minus=0.03))[0]
    m.require("joint.margin", limits=(0, None), ppm=100)
    with pytest.raises(tg.ImpossibleError, match=r"cover\.holes\.diameter"):
        tg.design(m)


def test_a_saved_design_and_its_report(run):
    Path("guide.py").write_text(GUIDE + 'm.require("sideways", sigma=0.02)\n', encoding="utf-8")
    assert run("analyze", "guide.py").status == 1
    design = run("design", "guide.py", "-o", "design.xlsx", "--json").json
    given = ("guide.py", "--tolerances", "design.xlsx")
    analysis = run("analyze", *given, "--json").json
    designed, read = (each["mates"]["joint"] for each in (design, analysis))
    assert all(read[key] == pytest.approx(designed[key], rel=1e-9) for key in ("reject_ppm", "worst_margin"))
    assert run("report", *given, "--as-drawn", "--samples", "2000").status == 0
    page = Path("report.html").read_text(encoding="utf-8")
    assert all(each["written"] in page for each in analysis["callouts"]) and "Shims to stock" in page


def test_a_design_for_line_to_line_offers_the_textbook_callout():
    design = tg.design(bolted(0.5, spots=FOUR[:2]))
    assert "2× Ø0.4 Ⓜ to A" in str(design) and not re.search(r"e-0|0\.00000", str(design))


def test_a_sweep_ranks_the_largest_margin_first():
    sweep = tg.sweep(bolted(0.2, spots=FOUR[:2]), {"cover.holes.position": [0.3, 0.1, 0.2]}, analyze=True)
    assert [each["cover.holes.position"] for each in sweep.best] == [0.1, 0.2, 0.3]


def test_a_sweep_has_no_first_order_column_for_a_part_that_is_loose_on_a_pattern():
    m, cover, _ = pinned(FOUR, 0.01, 8.1, rests="anywhere")
    m.output("x", cover.point().x)
    m.require("x", sigma=0.05)
    sweep = tg.sweep(m, {"cover.holes.position": [m.tolerances["cover.holes.position"].value]}, analyze=True)
    assert [each.name for each in sweep.fields if each.role == "result"] == ["x.sigma", "cost"]
    assert sweep["x.sigma"][0] == pytest.approx(tg.analyze(m).outputs["x"].sigma, rel=0.01)
