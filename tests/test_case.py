import pytest

import tolgen as tg
from tolgen.compiler import build
from tolgen.resources import EXAMPLES
from tolgen.solvers.envelope import searchable


@pytest.fixture
def expanded(monkeypatch):
    models, expand = [], build.expand
    monkeypatch.setattr(build, "expand", lambda model: models.append(model) or expand(model))
    return models


def test_all_cases_of_a_machine_expand_it_once(expanded):
    m = tg.load(EXAMPLES / "stackup.py")
    first, name = tg.Case(m), next(iter(m.lengths))
    second, measured = first.replace(tolerances={name: 0.5}), first.replace(measured={name: 1.0})
    assert second.module is first.module is measured.restarted(measured={}).module is tg.Case(m).module is tg.kernels(m)
    assert measured.module is tg.Case(m, measured={name: 2.0}).module is not first.module
    assert len(expanded) == 2


def test_the_envelopes_of_a_case_are_expanded_once(expanded):
    m = tg.load(EXAMPLES / "vmc.py")
    case = tg.Case(m)
    assert searchable(case).module is searchable(tg.Case(m)).module is searchable(case).replace().module
    assert len(expanded) == 1 and expanded[0].enveloped


def test_further_studies_of_a_machine_expand_nothing(expanded):
    m = tg.load(EXAMPLES / "mill.py")
    tg.analyze(m)
    tg.design(tg.Case(m, dimensions={"throat": 500}))
    tg.simulate(m, samples=100)
    tg.sweep(m, {"throat": [400, 450]})
    assert len(expanded) == 1


def stack():
    m = tg.Machine("growing")
    a, b = (m.length(name, 10, m.tolerance(f"t{name}", width)) for name, width in (("a", 0.02), ("b", 0.1)))
    m.output("first", a - b)
    m.require("first", worst_case=0.08)
    return m, a, b


def test_a_case_that_is_made_after_its_machine_has_grown_has_the_new_kernels():
    m, a, b = stack()
    before = tg.Case(m)
    assert before.module.OUTPUTS == ("first",)
    m.output("second", a + 3 * b)
    m.require("second", worst_case=0.1)
    _, verdict = tg.analyze(before.replace(tolerances={"ta": 0.04})).verdicts
    assert verdict.high == pytest.approx(0.02 + 3 * 0.05) and not verdict.met


STUDIES = {
    "analyze": tg.analyze,
    "design": tg.design,
    "simulate": lambda case: tg.simulate(case, samples=200),
    "sweep": lambda case: tg.sweep(case, {"a": [9, 11]}),
    "control": tg.control,
}


@pytest.mark.parametrize("name", STUDIES)
def test_what_is_added_to_a_machine_changes_neither_its_cases_nor_their_results(name):
    def shown(result):
        return {key: value for key, value in result.to_dict().items() if "second" not in key}

    m, a, b = stack()
    case = tg.Case(m, measured={"b": 10.01} if name == "control" else None)
    result = STUDIES[name](case)
    expected, text = shown(result), str(result)
    m.output("later", a + 3 * b + m.length("c", 5, plus_minus=0.5))
    m.require("later", worst_case=0.001)
    assert (shown(result), str(result)) == (expected, text)
    assert shown(STUDIES[name](case)) == expected


def test_a_case_still_gives_the_machine_that_it_was_made_from():
    m, *_ = stack()
    assert tg.Case(m).machine is m and tg.design(m).designed.machine is m
    measured = tg.Case(m, measured={"a": 10.01}).machine
    measured.output("more", 1)
    assert isinstance(measured, tg.Machine) and "a.measured" in measured.dimensions and "more" not in m.outputs
