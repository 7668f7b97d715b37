"""What a long command says while it works."""

import threading

import pytest

import tolgen as tg
from tolgen.cli import progress as shown
from tolgen.progress import counted, present_tasks, task
from tolgen.runtime import machine_code


def activity():
    """What the watcher reports next."""
    seen, reported = [], threading.Event()
    with shown.watching(lambda text: (seen.append(text), reported.set())):
        assert reported.wait(60)
    return seen[0]


def test_tasks_say_how_far_they_have_come():
    for number in counted("checking the limits", range(3)):
        with task("proving 'sigma'", 200, is_a_limit=True) as proof:
            proof.done = 30
            assert (
                activity() == f": checking the limits ({number} of 3 done), proving 'sigma' (15 % of the work allowed)"
            )
    assert not present_tasks() and activity() == ""


def test_compiling_is_mentioned_only_while_it_goes_on(monkeypatch, tmp_path):
    seen, target = [], machine_code.target_machine
    monkeypatch.setattr(machine_code, "target_machine", lambda: seen.append(activity()) or target())
    m = tg.Machine("new")
    m.output("gap", (1 + hash(tmp_path) % 10**9 / 1e9) * m.length("a", 10, plus_minus=0.1))
    tg.kernels(m).std([0.2])
    assert shown.COMPILING in seen[0] and shown.COMPILING not in activity()


@pytest.mark.parametrize("seconds", [0, 1e9])
def test_a_command_writes_lines_only_once_it_has_taken_a_while(run, monkeypatch, seconds):
    monkeypatch.setattr(shown, "_FIRST_LINE_SECONDS", seconds)
    monkeypatch.setattr(shown, "_SECONDS_BETWEEN_LOOKS", 0.002)
    run("new", "type1")
    done = run("simulate", "machine.py", "--samples", 400_000, "--json")
    assert done.json["samples"] == 400_000
    assert ("Simulating: building the machines (" in done.err and " of 400,000 done)" in done.err) == (not seconds)
