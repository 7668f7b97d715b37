"""The derivatives as formulas, and sympy's own operations on a chain's end."""

import numpy as np
import pytest
import sympy

import tolgen as tg
from tests.support.machines import example, random_poses


def evaluated(machine, shared, rows, pose):
    module = tg.kernels(machine)
    values = {each.symbol: value for each, value in zip(machine.joints.values(), pose, strict=True)}
    values |= {each.symbol: each.default for each in machine.dimensions.values()}
    if machine.unknowns:
        values |= {x.symbol: value for x, value in zip(machine.unknowns.values(), module.unknowns(pose), strict=True)}
    values = {symbol: sympy.Float(value, 20) for symbol, value in values.items()}
    for symbol, expression in shared.items():
        values[symbol] = expression.xreplace(values).evalf(20)
    return np.array([[float(each.xreplace(values)) for each in row.values()] for row in rows.values()])


@pytest.mark.parametrize(("name", "short"), [("type1", False), ("clutch", False), ("mill", True), ("hexapod", True)])
def test_the_formulas_agree_with_the_jacobian(name, short):
    machine = example(name)
    found, (pose,) = tg.sensitivities(machine), random_poses(machine, 1) if machine.joints else [np.empty(0)]
    expected = tg.kernels(machine).jacobian(pose)
    values = evaluated(machine, found.shared, found.short, pose) if short else evaluated(machine, {}, found, pose)
    np.testing.assert_allclose(values, expected, rtol=0, atol=1e-12 * abs(expected).max())


def test_an_abbe_lever_reads_as_one():
    m = tg.Machine("slide")
    travel, height = m.linear("X", 0, 500), m.dimension("height", 200)
    way = tg.Guideway("way", tg.Plane(m.tolerance("flat", 0.01), "z", (600, 100)))
    m.tool(tg.Prismatic(travel, "x", [way]), tg.Translate(z=height))
    with pytest.warns(tg.TolgenWarning, match="do not hold"):
        found = tg.sensitivities(m)
    assert found["x"]["X.way.base.tilt_y"] == height
    assert found["z"]["X.way.base.tilt_y"] == -travel
    assert found["x"]["X.way.base.z"] == 0


def test_a_long_chain_stays_short_by_naming_what_is_shared():
    m = tg.Machine("snake")
    links = [(m.rotary(f"q{n}", -1, 1), m.length(f"l{n}", 50, plus_minus=0.1)) for n in range(20)]
    m.tool(*[[tg.Rotate("xyz"[n % 3], turn), tg.Translate(length, 3, 4)] for n, (turn, length) in enumerate(links)])
    found = tg.sensitivities(m)
    formulas = [*found.shared.values(), *found.short["x"].values()]
    assert max(map(sympy.count_ops, formulas)) < 30 and len(formulas) < 250


def test_latex_keeps_names_as_text(run, tmp_path):
    (tmp_path / "odd.py").write_text(
        "import tolgen as tg\nm = tg.Machine('odd')\n"
        "m.output('50% θ', m.dimension(r'\\input{x}_$', 2) * m.length('a&b', 1, plus_minus=0.1))\n",
        encoding="utf-8",
    )
    assert run("build", "odd.py", "--latex", "odd.tex").status == 0
    text = (tmp_path / "odd.tex").read_text(encoding="ascii")
    assert r"= \textit{\texttt{\symbol{92}}input" in text and r"\theta" in text
    assert not {"%", "$", "&"} & set(text.partition(r"\begin{document}")[2])
    assert run("build", "odd.py", "--latex", "odd.py").status == 2


def crank(*further):
    m = tg.Machine("crank")
    turn, radius = m.rotary("turn", 0, 1), m.length("radius", 40, plus_minus=0.1)
    return m, turn, m.chain(*(each(m) for each in further), tg.Rotate("z", turn), tg.Translate(x=radius))


def test_a_chains_end_can_be_differentiated_and_substituted_in():
    m, turn, end = crank()
    m.output("speed", sympy.diff(2 * end.y, turn))
    m.output("start", (end.x + 1).subs(turn, 0))
    m.output("upright", end.y.xreplace({turn: sympy.pi / 2}))
    module = tg.kernels(m)
    assert module.nominal([0.5]) == pytest.approx([80 * np.cos(0.5), 41, 40])
    assert module.jacobian([0.5])[:, 0] == pytest.approx([2 * np.cos(0.5), 1, 1])


@pytest.mark.parametrize("change", [sympy.diff, lambda end, turn: end.subs(turn, 0)])
def test_that_is_refused_by_name_where_it_would_lose_a_joints_errors(change):
    _, turn, end = crank(lambda m: tg.Prismatic(0, "x", drive=m.tolerance("screw", 0.1)))
    with pytest.raises(
        tg.InputError, match=r"cannot (differentiate 'chain1.y' by turn|substitute for turn in 'chain1.y')"
    ):
        change(end.y, turn)


def test_an_expression_of_a_chains_end_can_be_lambdified():
    m = tg.Machine("slide")
    slide = tg.Prismatic(m.linear("X", 0, 1), "x", drive=m.tolerance("drive", 0.01))
    end = m.chain(slide, tg.Translate(y=m.length("height", 5, plus_minus=0.1)))
    symbols = sorted(((expression := end.x + 2 * end.y).free_symbols), key=str)
    values = [{end.x: 3, end.y: 4}.get(each, 0) for each in symbols]
    assert sympy.lambdify(symbols, expression, dummify=True)(*values) == 11
