import json
import math

import numpy as np
import openpyxl
import pytest

import tolgen as tg
from tests.support.tables import write

RANDOM = np.random.default_rng(7)
COMMON = RANDOM.normal(0, 0.012, 12)
BORE = (40.005 + COMMON).round(4)
SHAFT = (35 + COMMON + RANDOM.normal(0, 0.004, 12)).round(4)
SERIALS = [f"P{k:02}" for k in range(1, 13)]
SOURCE = """import tolgen as tg
m = tg.Machine("pair")
cap = m.length("cap", 2, plus_minus=0.03)
m.output("step", m.length("bore", 40, plus_minus=0.05) - m.length("shaft", 35, plus_minus=0.05) + cap)
m.require("step", limits=(6.8, 7.2))
"""


def pair():
    m = tg.Machine("pair")
    m.output("step", m.length("bore", 40, plus_minus=0.05) - m.length("shaft", 35, plus_minus=0.05))
    return m


def lines(form="{serial},{bore},{shaft}", bore=BORE, shaft=SHAFT):
    rows = enumerate(zip(SERIALS, bore, shaft, strict=True), 1)
    return "".join(form.format(k=k, serial=serial, bore=a, shaft=b) + "\n" for k, (serial, a, b) in rows)


HEADER = "Serial,bore,shaft\n"
SHEET = HEADER + lines()
LIMITS = "Nominal,40,35\nUpper tol,0.05,0.05\nLower tol,-0.05,-0.05\nUSL,40.05,35.05\nLSL,39.95,34.95\n"
STATISTICS = (
    "Mean,40,35\nStd. dev.,0.01,0.01\nMin,39.98,34.98\nMax,40.02,35.02\nRange,0.04,0.04\nCp,1.4,1.4\nCpk,1.3,1.3\n"
    "Mean + 3s,40.03,35.03\n-3 sigma,39.97,34.97\nX-bar,40,35\nn,12,12\n"
)


def values(machine):
    return {column.name: column.values for column in machine.batches[-1].columns}


def changed(row, text):
    """The sheet with another row of this number."""
    rows = SHEET.splitlines()
    rows[row - 1] = text
    return "\n".join(rows) + "\n"


def read(tmp_path, text, machine=None, **options):
    return tg.read_parts(write(tmp_path, text), machine or pair(), **options)


@pytest.mark.parametrize(
    "text",
    [
        SHEET,
        HEADER + LIMITS + lines() + "\n" + STATISTICS,
        LIMITS + SHEET,
        "Inspection report\nDate,2024-05-03\n\n" + SHEET + "Temperature,20.5\nEnd of report\n",
        "bore,shaft\n" + lines("{bore},{shaft}"),
        ",bore,shaft\n" + LIMITS + lines(",{bore},{shaft}") + STATISTICS.removesuffix("n,12,12\n"),
        "SHAFT;Part no.;Bore\n" + lines("{shaft};{k};{bore}").replace(".", ","),
        "ID,bore (in),shaft [µm]\n" + lines(bore=BORE / 25.4, shaft=(SHAFT * 1000).round(1)),
        HEADER + "Unit,in,mm\nNominal,1.5748,35\n" + lines(bore=BORE / 25.4),
        "Units: inch\n" + HEADER + lines(bore=BORE / 25.4, shaft=SHAFT / 25.4),
        "ID,bore dev (µm),Δ shaft\nNominal,0,35\n" + lines(bore=(BORE - 40) * 1000, shaft=SHAFT - 35),
        "ID,bore dev,bore actual,shaft\n" + lines("{k},0.5,{bore},{shaft}"),
        "Operator,bore,shaft\n" + lines("Max,{bore},{shaft}"),
        "Serial,bore,shaft,Result\n" + lines("{k},{bore},{shaft},out of tolerance"),
        "Part,bore,shaft\n" + lines("4711-A,{bore},{shaft}"),
        HEADER + lines("CP{k},{bore},{shaft}"),
        "Lot,bore,shaft\n" + lines("L1,{bore},{shaft}") + "Note: L1,400,35\n",
        SHEET.replace("P07", "Mean,40,35\nP07") + "Mean,40,35\n",
        SHEET.replace("P07", HEADER + "P07"),
    ],
)
def test_forms_of_one_sheet(tmp_path, text):
    found = values(read(tmp_path, text))
    assert found["bore"] == pytest.approx(BORE, abs=1e-9)
    assert found["shaft"] == pytest.approx(SHAFT, abs=1e-9)


def test_a_workbook_with_its_sheet_chosen(tmp_path):
    book = openpyxl.Workbook()
    for name, shift in (("old", 0.01), ("new", 0)):
        sheet = book.create_sheet(name)
        for row in [("No", "bore", "shaft"), *zip(range(1, 13), BORE + shift, SHAFT, strict=True), ("Mean", 40, 35)]:
            sheet.append(row)
    book.save(tmp_path / "cmm.xlsx")
    measured = tg.read_parts(tmp_path / "cmm.xlsx", pair(), sheet="new")
    assert values(measured)["bore"] == pytest.approx(BORE)
    assert (measured.batches[0].source, measured.batches[0].labels[-1]) == ("cmm.xlsx", "12")
    assert "sheet 'old'" in measured.unused[-1]


def test_labels_and_the_machine_that_was_given(tmp_path):
    machine = pair()
    assert read(tmp_path, SHEET, machine).batches[0].labels == tuple(SERIALS)
    assert read(tmp_path, "bore\n" + lines("{bore}"), machine).batches[0].labels[0] == "row 2"
    assert not machine.batches


def test_parts_that_go_by_letters_are_no_statistics(tmp_path):
    rows = (f"{letter},{size}\n" for letter, size in zip("ABCDEFGHINRS", BORE, strict=True))
    assert values(read(tmp_path, "Part,bore\n" + "".join(rows)))["bore"] == pytest.approx(BORE)


def test_angles_coordinates_and_a_dimension_called_id(tmp_path):
    m = tg.Machine("plate")
    m.length("id", 40, plus_minus=0.05)
    m.length("taper", tg.deg(35), plus_minus=tg.deg(0.05), angle=True)
    plate = m.part("plate")
    top = plate.plane("top", at=(0, 0, 0), normal="z", size=(100, 100), datum="A")
    plate.holes("holes", at=[(40, 35, 0), (0, 0, 0)], axis="z", diameter=8, position=0.1, datums=[top])
    header = "ID,taper,plate.holes.1.x,plate.holes.1.y\n"
    found = values(read(tmp_path, header + lines("{bore},{shaft},{bore},{shaft}"), m))
    assert found["taper"] == pytest.approx(np.radians(SHAFT))
    assert found["id"] == found["plate.holes.1.x"] == pytest.approx(BORE)


def test_what_was_skipped_is_told(tmp_path):
    notes = []
    text = HEADER + LIMITS.replace("Nominal,40", "Nominal,40.02") + lines() + "Mean,40,35\n"
    measured = read(tmp_path, text, tell=notes.append)
    assert "12 measured parts, from row 7 to row 18" in notes[0]
    assert "cell B2 ('bore') gives the nominal 40.02 mm, but the machine has 40 mm" in notes[1]
    assert "skipped: 'Nominal', 'Upper tol', 'Lower tol', 'USL', 'LSL', 'Mean'" in notes[2]
    assert "row 19" in measured.unused[0]


def test_other_columns_reach_the_verdict(tmp_path):
    text = "Serial,Date,bore,shfat,Flatness\n" + lines("{serial},2024-05-03,{bore},{shaft},0.01")
    figures, suggestion = tg.Case(read(tmp_path, text)).unused
    assert "column B ('Date'), column D ('shfat'), column E ('Flatness')" in figures
    assert "column D ('shfat') is no dimension of the machine; did you mean 'shaft'?" in suggestion


@pytest.mark.parametrize("row", ["P03,,35.01", "P03,40.01,", "P03,35.01", "P03,n/a,35.01", "P03,40.01,-"])
def test_a_part_that_lacks_a_value_is_left_out_whole(tmp_path, row):
    measured = read(tmp_path, changed(4, row))
    assert values(measured) == {"bore": tuple(np.delete(BORE, 2)), "shaft": tuple(np.delete(SHAFT, 2))}
    assert "for lack of a value: 1 part ('P03')" in measured.unused[-1]


def test_a_lost_cell_does_not_move_another_column_in(tmp_path):
    text = "Serial,bore,other bore\n" + lines("{serial},{bore},40.03").replace(f"P03,{BORE[2]},", "P03,")
    assert values(read(tmp_path, text))["bore"] == tuple(np.delete(BORE, 2))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("Serial,x,y\n" + lines(), "has the headings 'Serial', 'x', 'y', but .* 'bore', 'shaft'"),
        ("Serial,bore,Bore (mm)\n" + lines(), "column B .* and column C .* mean the same"),
        (changed(5, "P02,40,35"), "cell A5 .*repeats 'P02' of row 3"),
        (changed(5, "P04,40,broken"), "cell C5 .*'broken', which is not a number"),
        (changed(13, "P12,broken,broken"), "cell B13 .*not a number"),
        (changed(5, "P04,400.1,35"), "cell B5 .*400.1 mm, but the other parts"),
        (changed(5, "P04,40,0"), "cell C5 .*0 mm, but the other parts"),
        (changed(5, "P04,40,01,35,02"), "row 5, has 5 cells"),
        (HEADER + "Nominal,41,35\n" + lines(), "cell B2 .*nominal 41 mm, but the machine has 40 mm"),
        ("Nominal,40,36\n" + SHEET, "cell C1 .*nominal 36 mm"),
        ("ID,bore dev\nNominal,40.02\n" + lines("{k},{bore}", BORE - 40), "cell B2 .*nominal 40.02 mm"),
        (HEADER + lines(bore=BORE - 40), "column B .*head it 'bore deviation'"),
        (HEADER + lines(bore=BORE / 25.4), r"column B .*'bore \(in\)'"),
        ("ID,bore dev\n" + lines("{k},{bore}", (BORE - 40) * 1000), r"column B .*\(µm\)'"),
        ("ID,bore (deg),shaft\n" + lines(), "cell B2 .*must be a length"),
        ("ID,bore (mm),shaft\nUnit,in,mm\n" + lines(), "cell B2 .*says in, but the column is in mm"),
        (SHEET + "Moyenne,40,35\n", "cell A14 holds 'Moyenne', unlike those of the parts"),
        (SHEET + "Min,39.9,34.9\nQ1,40,35\nMax,40.1,35.1\n", "row 15, stands among the limits or statistics"),
        (SHEET + ",40,35\n", "cell A14 is empty, unlike those of the parts"),
        ("No,Kind,bore\n0,Nominal,40\n" + lines("{k},,{bore}"), "row 2, is both part '0' and 'Nominal'"),
        (SHEET + "\nSerial,x,y\nQ1,40,35\n", "cell B15 .*'x' amid the parts"),
        ("Serial,bore\n" + lines("{k},{bore}") + "Serial,x\n13,40\n", "cell B14 .*'x' amid the parts"),
        (HEADER + lines("{serial},{bore},"), "column C .*has no values"),
        (f"Part,{','.join(SERIALS)}\nbore,{','.join(map(str, BORE))}\n", "cell A2 .*transpose"),
        ("Serial,Feature,Value\n" + lines("{k},bore,{bore}\n{k},shaft,{shaft}"), "cell B2 .*pivot"),
        ("".join(changed(4, "P03,,35").splitlines(keepends=True)[:11]), "not 9. Left out .*'P03'"),
    ],
)
def test_refused_sheets(tmp_path, text, message):
    path = write(tmp_path, text)
    with pytest.raises(tg.InputError, match=message) as raised:
        tg.read_parts(path, pair())
    assert str(path) in str(raised.value)


@pytest.mark.parametrize(("nominal", "title"), [(0.2, ""), (0.03, "Deviations from nominal\n")])
def test_deviations_of_a_thin_part_are_not_taken_for_sizes(tmp_path, nominal, title):
    m = tg.Machine("thin")
    m.length("foil", nominal, plus_minus=0.05)
    body = lines("{bore}", COMMON)
    with pytest.raises(tg.InputError, match="head it 'foil deviation'"):
        read(tmp_path, f"{title}foil\n{body}", m)
    assert values(read(tmp_path, f"{title}foil deviation\n{body}", m))["foil"] == pytest.approx(nominal + COMMON)
    assert values(read(tmp_path, f"{title}foil actual\n{body}", m))["foil"] == pytest.approx(COMMON)


@pytest.fixture
def files(tmp_path):
    (tmp_path / "pair.py").write_text(SOURCE)
    (tmp_path / "both.csv").write_text(HEADER + LIMITS + lines() + STATISTICS)
    (tmp_path / "bores.csv").write_text("bore\n" + lines("{bore}"))
    (tmp_path / "shafts.csv").write_text("shaft\n" + lines("{shaft}"))


def step(run, *options):
    outcome = run("analyze", "pair.py", "--json", *options)
    assert outcome.status == 0, outcome.err
    return json.loads(outcome.out)["outputs"]["step"]


@pytest.mark.usefixtures("files")
def test_one_sheet_keeps_its_rows_together_and_two_meet_by_chance(run):
    together, apart = step(run, "--parts", "both.csv"), step(run, "--parts", "bores.csv", "--parts", "shafts.csv")
    assert together["sigma"] == pytest.approx(math.hypot(np.std(BORE - SHAFT, ddof=1), 0.01))
    assert apart["sigma"] == pytest.approx(math.hypot(np.std(BORE, ddof=1), np.std(SHAFT, ddof=1), 0.01))


@pytest.mark.usefixtures("files")
def test_parts_go_before_a_saved_design(run):
    assert run("design", "pair.py", "-o", "design.json").status == 0
    cap = json.loads(run("design", "pair.py", "--json").out)["tolerances"]["cap"]
    found = step(run, "--tolerances", "design.json", "--parts", "both.csv")
    assert found["sigma"] == pytest.approx(math.hypot(np.std(BORE - SHAFT, ddof=1), cap / 6))


@pytest.mark.usefixtures("files")
@pytest.mark.parametrize(
    "command",
    [
        ["design"],
        ["simulate"],
        ["sweep", "--analyze", "--vary", "cap.nominal=2,2.01"],
        ["report", "-o", "pair.html"],
    ],
    ids=lambda command: command[0],
)
def test_every_study_takes_parts(run, command):
    outcome = run(command[0], "pair.py", *command[1:], "--parts", "both.csv")
    assert outcome.status == 0, outcome.err
    assert "as 12 measured parts" in outcome.err
