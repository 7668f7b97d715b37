import tolgen as tg
from tolgen.compiler.build import kernels


def test_cases_that_are_made_from_one_another_expand_their_machine_once(example, monkeypatch):
    expanded = []
    monkeypatch.setattr("tolgen.case.kernels", lambda machine: expanded.append(machine) or kernels(machine))
    first = tg.Case(example("stackup"))
    name = next(iter(first.machine.lengths))
    second, measured = first.replace(tolerances={name: 0.5}), first.replace(measured={name: 1.0})
    assert second.module is first.module is measured.restarted(measured={}).module
    assert measured.module is not first.module
    assert len(expanded) == 2
