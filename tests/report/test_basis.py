"""A page says which workspace, loads, tolerances, requirements and prices its figures are for."""

import contextlib
import io
import json

import sympy

import tolgen as tg
from tests.support.reports import Page
from tolgen.cli import main
from tolgen.resources import EXAMPLES
from tolgen.sweeps.fingerprint import case_fingerprint
from tolgen.views.assumptions import load_notes, workspace_notes
from tolgen.views.common import scope


def table():
    m = tg.Machine("table")
    x, y = m.linear("X", 0, 400), m.linear("Y", 0, 300)
    lead = m.tolerance("lead", 0.04, size=400)
    slide = tg.Prismatic(x, "x", errors={"x": tg.Slope(lead, over=400)}, stiffness={"x": 1e5})
    tool = m.tool(slide, tg.Prismatic(y, "y", errors={"y": tg.Slope(lead, over=400)}))
    m.require(sigma=0.02)
    return m, x, tool


def head(subject, **options):
    return Page(tg.make_report(subject, samples=200, **options).html).text("verdict")


def test_the_page_and_the_studies_state_the_work_cylinder_the_travel_and_the_load():
    m, _, _ = table()
    m.work_cylinder(m.dimension("part", 200), z=(-10, 10), centre=(200, 150))
    m.load(force=(-m.dimension("cut", 100), 0, 50))
    case = tg.Case(m, dimensions={"part": 250, "cut": 300}, travel={"X": (100, 400)})
    page = head(case, as_drawn=True)
    assert "part is 250 in the place of 200" in page
    for text in (page, str(tg.analyze(case)), str(tg.design(case))):
        text = " ".join(text.split())
        assert "over the work cylinder within the given travel" in text and "whole workspace" not in text
        assert "X from 100 to 400 mm and Y from 0 to 300 mm" in text
        assert "a diameter of 250 mm about x = 200, y = 150 mm and z from -10 to 10 mm" in text
        assert "a force of 300 along -x and 50 along +z, in the workpiece's frame" in text


def test_a_box_a_restriction_and_listed_poses_are_put_into_words():
    m, x, tool = table()
    m.work_box(y=(20, 280))
    assert scope(tg.Case(m)) == " over the work box"
    m.restrict(x + 0.5 * tool.y <= m.dimension("reach", 450))
    notes = " ".join(workspace_notes(tg.Case(m, dimensions={"reach": 420})))
    assert "in the work box count: y from 20 to 280 mm" in notes
    assert "Only poses with 0.5*tool.y + X ≤ reach count, where reach = 420." in notes
    listed = " ".join(workspace_notes(tg.Case(m, poses=[[10, 5], [30, 5]])))
    assert "only the 2 poses listed, with X from 10 to 30 mm and Y at 5 mm" in listed and "work box" not in listed


def test_the_record_of_a_work_box_stays_out_of_a_sweeps_fingerprint():
    m, _, _ = table()
    m.work_box(y=(20, 280))
    recorded = case_fingerprint(tg.Case(m))
    m.work_volumes.clear()
    assert case_fingerprint(tg.Case(m)) == recorded


def test_each_load_is_told_by_its_name():
    m, x, _ = table()
    m.load(force=(0, 0, -250), name="payload")
    m.load(moment=(0, m.dimension("arm", 2) * sympy.sqrt(x), 0), name="drag")
    assert load_notes(tg.Case(m)) == [
        "The load 'payload' on the tool point is a force of 250 along -z, in the workpiece's frame.",
        "The load 'drag' on the tool point is a moment of sqrt(X)*arm about +y, in the workpiece's frame, "
        "where arm = 2.",
        "These loads act together.",
    ]


def test_widths_that_a_case_gives_are_not_called_as_drawn():
    case = tg.Case(table()[0], tolerances={"lead": 0.03})
    for options in ({"as_drawn": True}, {}):
        html = tg.make_report(case, samples=200, **options).html
        said = "Widths “as given” come from tg.Case(tolerances=), and are not those as drawn: lead is 30 µm"
        assert said in Page(html).text("verdict") and html.lower().count("as drawn") == 1


def test_the_command_names_its_files_and_options_and_lists_the_verdicts(tmp_path):
    widths, page = tmp_path / "shop.csv", tmp_path / "page.html"
    widths.write_text("name,width\ncap,0.01\n")
    options = ["--tolerances", widths, "--sigma", 0.01, "--samples", 200, "-o", page, "--json"]

    def requirements(*more):
        with contextlib.redirect_stdout(io.StringIO()) as printed:
            main.run(list(map(str, ["report", EXAMPLES / "stackup.py", *options, *more])))
        return json.loads(printed.getvalue())["requirements"]

    assert requirements() == [{"name": "gap.sigma", "met": True, "assurance": "proven"}]
    assert requirements("--as-drawn") == [{"name": "gap.sigma", "met": False, "assurance": "proven"}]
    text = Page(page.read_text(encoding="utf-8")).text("verdict")
    assert "once cap is set to 0.01 in." in text and "come from --tolerances shop.csv," in text
    assert "The limit gap.sigma came from the command line." in text and str(tmp_path) not in text


def test_a_saving_on_illustrative_prices_is_labelled():
    m = tg.Machine("slide", seating="fit")
    x = m.linear("X", 0, 600)
    m.tool(tg.ProfileRails(m, x, "x", "P", normal="z", length=1200, span=400, spacing=300))
    m.require(sigma=0.2)
    report = tg.make_report(m, samples=200)
    assert report.evidence.design.cost < report.evidence.design.drawn_cost
    assert "On illustrative prices, the design costs" in report.verdict.text
    assert next(x.note for x in report.verdict.cards if x.label == "Cost").endswith("on illustrative prices")
    assert "measure of difficulty" not in report.html


def test_a_default_cost_is_not_taken_for_money():
    assert "By a measure of difficulty, not in money, the design costs" in head(table()[0])


def test_a_source_stays_text():
    case = tg.Case(table()[0], tolerances={"lead": 0.03})
    assert "come from <b>X</b>," in head(case, as_drawn=True, tolerances_from="<b>X</b>")
