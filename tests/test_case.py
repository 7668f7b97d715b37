import pytest

import tolgen as tg
from tolgen.compiler.build import kernels
from tolgen.solvers.envelope import searchable


def test_cases_that_are_made_from_one_another_expand_their_machine_once(example, monkeypatch):
    expanded = []
    monkeypatch.setattr("tolgen.case.kernels", lambda machine: expanded.append(machine) or kernels(machine))
    first = tg.Case(example("stackup"))
    name = next(iter(first.machine.lengths))
    second, measured = first.replace(tolerances={name: 0.5}), first.replace(measured={name: 1.0})
    assert second.module is first.module is measured.restarted(measured={}).module
    assert measured.module is not first.module
    assert len(expanded) == 2


def test_the_envelopes_of_a_case_are_expanded_once(example, monkeypatch):
    expanded = []
    monkeypatch.setattr("tolgen.case.kernels", lambda machine: expanded.append(machine) or kernels(machine))
    case = tg.Case(example("vmc"))
    assert searchable(case).module is searchable(case.replace()).module is searchable(case).replace().module
    assert len(expanded) == 1 and expanded[0].enveloped


def test_a_case_that_is_made_after_its_machine_has_grown_has_the_new_kernels():
    m = tg.Machine("growing")
    a, b = (m.length(name, 10, m.tolerance(f"t{name}", width)) for name, width in (("a", 0.02), ("b", 0.1)))
    m.output("first", a - b)
    before = tg.Case(m)
    assert before.module.OUTPUTS == ("first",)
    m.output("second", a + 3 * b)
    m.require("second", worst_case=0.1)
    (verdict,) = tg.analyze(before.replace(tolerances={"ta": 0.04})).verdicts
    assert verdict.high == pytest.approx(0.02 + 3 * 0.05) and not verdict.met
