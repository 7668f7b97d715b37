"""Streaming, interrupting and resuming. A resumed file must be that of a sweep that ran through."""

import errno
import json
import shutil
import signal
import subprocess
import sys
import tracemalloc

import numpy as np
import pyarrow.parquet as pq
import pytest

import tolgen as tg
from tests.support.sweeps import LATHE, STORED, interrupt, lathe, lever, read_rows
from tolgen.sweeps import output as sweep_output, tables as sweep_tables

GRID = {"rail": tg.Range(-100, 1500, 9), "lean": tg.Range(0, 1, 40)}
both_formats = pytest.mark.parametrize("suffix", ["csv", "parquet"])


@pytest.fixture(autouse=True)
def _small_chunks(monkeypatch, tmp_path):
    monkeypatch.setattr("tolgen.sweeps.workers.MOST_ROWS", 50)
    monkeypatch.chdir(tmp_path)


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


def assert_resumes(folder, name):
    """Returns how many rows were already there."""
    whole = tg.sweep(lathe(), GRID, output=folder / "whole" / name)
    resumed = tg.sweep(lathe(), GRID, output=name)
    assert (resumed.counts, resumed.to_dict()["best"]) == (whole.counts, whole.to_dict()["best"])
    expected = contents(folder / "whole")
    shutil.rmtree(folder / "whole")
    assert contents(folder) == expected
    return resumed.resumed


def test_a_csv_file_holds_every_bit_and_angles_in_degrees():
    grid = {"rail": [0, 900, 1000 / 3], "lean": [tg.deg(30), tg.deg(-0.1)]}
    expected, written = tg.sweep(lathe(), grid), tg.sweep(lathe(), grid, output="rows.csv")
    rows = read_rows("rows.csv")
    assert rows[0] == {"rail": "0.0", "lean": "30.0", "status": "invalid", "cost": "", "load": "", "side": ""}
    assert rows[1]["lean"] == "-0.1"
    for name in ("rail", "cost", "load", "side"):
        assert [float(row[name]) for row in rows[2:]] == expected[name][2:].tolist()
    np.testing.assert_equal(written.rows, expected.rows)


def test_a_parquet_file_has_types_nulls_and_units():
    expected, written = tg.sweep(lathe(), GRID), tg.sweep(lathe(), GRID, output="rows.parquet")
    table = pq.read_table("rows.parquet")
    assert table["status"].to_pylist() == list(expected["status"])
    assert table["cost"].null_count == expected.counts["invalid"] == 40
    np.testing.assert_equal(table["side"].to_numpy(), expected["side"])
    np.testing.assert_allclose(table["lean"].to_numpy(), np.degrees(expected["lean"]), rtol=1e-14)
    assert table.schema.field("lean").metadata == {b"unit": b"deg"}
    np.testing.assert_equal(written["cost"], expected["cost"])


def test_names_stay_text():
    machines = {"=1+1": lever(), 'é, "x"\r\nnull': lever(names=("a", "b", "@c"))}
    result = tg.sweep(machines, {"sigma": [0.001, 0.02]}, output="rows.csv")
    rows = read_rows("rows.csv")
    assert [row["machine"] for row in rows[::2]] == ["'=1+1", 'é, "x"\r\nnull']
    assert rows[3]["'@c"] == "0.06"
    assert list(result["machine"][::2]) == list(machines)
    tg.sweep(machines, {"sigma": [0.001, 0.02]}, output="rows.parquet")
    assert pq.read_table("rows.parquet")["machine"].to_pylist()[::2] == list(machines)


@both_formats
def test_an_interrupted_sweep_resumes(tmp_path, suffix):
    interrupt(lathe(), GRID, output=f"rows.{suffix}", after=1)
    interrupt(lathe(), GRID, output=f"rows.{suffix}", after=200)
    assert 200 <= assert_resumes(tmp_path, f"rows.{suffix}") < 360


def test_several_machines_resume_in_the_middle_of_one(tmp_path):
    machines, grid = {"one": lever(), "two": lever(), "three": lever()}, {"sigma": tg.Range(0, 0.1, 80)}
    interrupt(machines, grid, output="rows.csv", after=81)
    assert 80 < tg.sweep(machines, grid, output="rows.csv").resumed < 160
    tg.sweep(machines, grid, output="whole.csv")
    assert read_rows("rows.csv") == read_rows("whole.csv")


@pytest.mark.skipif(sys.platform == "win32", reason="there is no SIGKILL")
def test_a_sweep_that_is_killed_in_the_middle_of_a_write_resumes(tmp_path):
    script = f"""
import os, signal, tolgen as tg
from tolgen.sweeps import output as sweep_output
from tolgen.sweeps import workers
workers.MOST_ROWS, sweep_output.SECONDS_BETWEEN_CHECKPOINTS = 50, 0

def die_half_way(self, chunk, append=sweep_output.OutputFile.append):
    if self.rows > 100:
        sweep_output.SECONDS_BETWEEN_CHECKPOINTS = 1000
        append(self, chunk)
        os.truncate("rows.csv", os.path.getsize("rows.csv") - 1234)
        os.kill(os.getpid(), signal.SIGKILL)
    append(self, chunk)

sweep_output.OutputFile.append = die_half_way
Range = tg.Range
tg.sweep(tg.load({str(LATHE)!r}), {GRID!r}, output="rows.csv")
"""
    assert subprocess.run([sys.executable, "-c", script]).returncode == -signal.SIGKILL
    counted = json.loads((tmp_path / "rows.csv.checkpoint").read_text())["rows"]
    assert len(read_rows("rows.csv")) > counted > 100
    assert assert_resumes(tmp_path, "rows.csv") == counted


@both_formats
def test_a_sweep_resumes_from_what_is_on_disk_at_any_step(tmp_path, tmp_path_factory, monkeypatch, suffix):
    """What a kill would leave is copied around every write of the checkpoint or the Parquet file."""
    moments = []

    def watched(function):
        def watching(*arguments):
            moments.append(contents(tmp_path))
            function(*arguments)
            moments.append(contents(tmp_path))

        return watching

    with monkeypatch.context() as patch:
        patch.setattr(sweep_output, "SECONDS_BETWEEN_CHECKPOINTS", 0)
        patch.setattr(sweep_output.Checkpoint, "save", watched(sweep_output.Checkpoint.save))
        patch.setattr(sweep_tables, "write_parquet", watched(sweep_tables.write_parquet))
        tg.sweep(lathe(), GRID, output=f"rows.{suffix}")
    expected = contents(tmp_path)
    for moment in moments[:5] + moments[-7:]:
        folder = tmp_path_factory.mktemp("killed")
        for name, data in (moment | {f".rows.{suffix}.0123456789ab.part": b"scratch"}).items():
            (folder / name).write_bytes(data)
        tg.sweep(lathe(), GRID, output=folder / f"rows.{suffix}")
        assert contents(folder) == expected


def test_a_full_disk_costs_no_rows(tmp_path, monkeypatch):
    interrupt(lathe(), GRID, output="rows.csv", after=100)

    def full(_descriptor):
        raise OSError(errno.ENOSPC, "No space left on device")

    with monkeypatch.context() as patch, pytest.raises(tg.InputError, match=r"cannot write rows\.csv: No space"):
        patch.setattr("os.fsync", full)
        tg.sweep(lathe(), GRID, output="rows.csv")
    assert assert_resumes(tmp_path, "rows.csv") >= 100


def test_a_stored_checkpoint_of_version_1_resumes(run, tmp_path):
    shutil.copytree(STORED, tmp_path, dirs_exist_ok=True)
    command = ["sweep", "lathe.py", "--vary", "reach=100:400:4", "--vary", "lean=0,30,60", "-o"]
    assert "after row 4 of 12" in run(*command, "rows.csv").err
    run(*command, "whole.csv")
    for row, expected in zip(read_rows("rows.csv"), read_rows("whole.csv"), strict=True):
        assert row.pop("status") == expected.pop("status")
        assert list(map(float, row.values())) == pytest.approx(list(map(float, expected.values())), rel=1e-6)


@both_formats
@pytest.mark.parametrize("finished", [False, True])
def test_another_sweep_is_refused_and_nothing_is_lost(tmp_path, suffix, finished):
    name = f"rows.{suffix}"
    (tg.sweep if finished else interrupt)(lathe(), GRID, output=name)
    before = contents(tmp_path)
    for subject, grid, options, part in [
        (tg.Case(lathe(), dimensions={"reach": 251}), GRID, {}, "dimensions"),
        (tg.Case(lathe(), travel={"X": (0, 1)}), GRID, {}, "travel"),
        (lathe(), GRID | {"lean": tg.Range(0, 2, 40)}, {}, "configurations"),
        (lathe(), tg.Grid(GRID, degrees=True), {}, "configurations"),
        (lathe(), GRID, {"hold": ["load"]}, "options"),
        (lathe(), GRID, {"analyze": True}, "options"),
    ]:
        with pytest.raises(tg.InputError, match=f"this has changed: {part}\\. .*--overwrite"):
            tg.sweep(subject, grid, output=name, **options)
        assert contents(tmp_path) == before
    assert len(tg.sweep(lathe(), {"reach": [1, 2]}, output=name, overwrite=True)["cost"]) == 2


@both_formats
def test_a_file_that_no_sweep_wrote_is_left_alone(tmp_path, suffix):
    (tmp_path / f"rows.{suffix}").write_text("a week's work")
    with pytest.raises(tg.InputError, match="already exists"):
        tg.sweep(lathe(), GRID, output=f"rows.{suffix}")
    assert contents(tmp_path) == {f"rows.{suffix}": b"a week's work"}


@pytest.mark.parametrize(
    ("name", "edit", "message"),
    [
        ("rows.csv", lambda data: data.replace(b"invalid", b"INVALID"), "has been changed"),
        ("rows.csv", lambda data: data[:-10], "has been changed"),
        ("rows.csv", lambda data: data + b"a note\n", "has been changed"),
        ("rows.csv.checkpoint", lambda data: data[:100], "damaged"),
        ("rows.csv.checkpoint", lambda data: data.replace(b"true", b'"yes"'), "damaged"),
        ("rows.csv.checkpoint", lambda data: data.replace(b'"rows": 360', b'"rows": 361'), "counts 361 rows"),
        ("rows.csv.checkpoint", lambda data: data.replace(b'"version": 1', b'"version": 2'), "version 2"),
    ],
)
def test_files_that_were_edited_are_refused(tmp_path, name, edit, message):
    tg.sweep(lathe(), GRID, output="rows.csv")
    (tmp_path / name).write_bytes(edit((tmp_path / name).read_bytes()))
    before = contents(tmp_path)
    with pytest.raises(tg.InputError, match=message):
        tg.sweep(lathe(), GRID, output="rows.csv")
    assert contents(tmp_path) == before


@both_formats
def test_what_running_again_does(tmp_path, suffix):
    def resumed(**options):
        return tg.sweep(lathe(), GRID, output=f"rows.{suffix}", **options).resumed

    interrupt(lathe(), GRID, output=f"rows.{suffix}", after=100, overwrite=True)
    assert 100 <= resumed(overwrite=True) < 360
    assert resumed() == 360
    assert resumed(overwrite=True) == 0
    (tmp_path / f"rows.{suffix}").unlink()
    assert resumed() == 0


@both_formats
def test_two_sweeps_cannot_share_an_output(tmp_path, suffix):
    def intrude(_done, _total):
        with pytest.raises(tg.InputError, match="another sweep is writing"):
            tg.sweep(lathe(), GRID, output=f"rows.{suffix}", overwrite=True)

    tg.sweep(lathe(), GRID, output=f"rows.{suffix}", progress=intrude)
    assert assert_resumes(tmp_path, f"rows.{suffix}") == 360


@pytest.mark.skipif(sys.platform == "win32", reason="there is no flock")
def test_a_file_system_without_locks_gives_a_warning(monkeypatch):
    def unsupported(*_arguments):
        raise OSError(errno.ENOLCK, "No locks available")

    monkeypatch.setattr("fcntl.flock", unsupported)
    with pytest.warns(tg.TolgenWarning, match="cannot lock"):
        tg.sweep(lathe(), GRID, output="rows.csv")
    assert len(read_rows("rows.csv")) == 360


def test_an_output_that_disappears_is_noticed(tmp_path):
    with pytest.raises(tg.InputError, match="removed or replaced"):
        tg.sweep(lathe(), GRID, output="rows.csv", progress=lambda *_: (tmp_path / "rows.csv").unlink(missing_ok=True))
    result = tg.sweep(lathe(), GRID, output="rows.csv")
    tg.sweep(lathe(), {"reach": [1]}, output="rows.csv", overwrite=True)
    with pytest.raises(tg.InputError, match="has been changed"):
        result["cost"]


def test_memory_does_not_grow_with_the_rows(monkeypatch):
    monkeypatch.setattr("tolgen.sweeps.workers.MOST_ROWS", 200)
    machine, peaks = lever(), []
    for count in (10, 2000, 30_000):
        tracemalloc.start()
        tg.sweep(machine, {"sigma": tg.Range(0.02, 1, count)}, output=f"{count}.csv", threads=1)
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[2] - peaks[1] < 8 * 28_000  # less than one number for each further row
