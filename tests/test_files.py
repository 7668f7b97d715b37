"""Replacing a file that another program has open, with a mock of how Windows refuses that."""

import os
import time

import pytest

from tolgen.errors import InputError
from tolgen.files import write_text


@pytest.fixture
def pauses(monkeypatch):
    waited = []
    monkeypatch.setattr(time, "sleep", waited.append)
    return waited


@pytest.fixture
def target(tmp_path):
    (tmp_path / "design.csv").write_text("old")
    return tmp_path / "design.csv"


def refuse(monkeypatch, times, winerror):
    replace, refusals = os.replace, iter(range(times))

    def refusing(source, destination):
        if next(refusals, None) is None:
            return replace(source, destination)
        error = PermissionError(13, "Permission denied")
        error.winerror = winerror
        raise error

    monkeypatch.setattr(os, "replace", refusing)


@pytest.mark.parametrize("winerror", [5, 32])
def test_a_file_that_is_open_for_a_moment_is_replaced(target, pauses, monkeypatch, winerror):
    refuse(monkeypatch, 3, winerror)
    write_text(target, "new")
    assert target.read_text() == "new"
    assert 0 < sum(pauses) < 0.5


def test_a_file_that_stays_open_is_named_and_kept(target, pauses, monkeypatch):
    refuse(monkeypatch, 1000, 5)
    with pytest.raises(InputError, match=r"cannot write .*design\.csv: another program has it open"):
        write_text(target, "new")
    assert sum(pauses) == pytest.approx(2)
    assert [each.read_text() for each in target.parent.iterdir()] == ["old"]


def test_any_other_refusal_is_not_tried_again(target, pauses, monkeypatch):
    refuse(monkeypatch, 1, None)
    with pytest.raises(InputError, match="Permission denied"):
        write_text(target, "new")
    assert not any(pauses)
