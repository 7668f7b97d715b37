"""What a build did, as tables and as plain data."""

from dataclasses import asdict, astuple
from typing import Any

from tolgen.compiler.build import Build
from tolgen.display import Block, Column, Table, short_count


def as_blocks(build: Build) -> list[Block]:
    if not build.written:
        return [f"{build.path} is up to date."]
    stages = Table("Stages", ["Stage", Column("Time (s)", ".2f")], list(build.seconds.items()))
    headings = ("Kernel", "Before: written out", "After: hoisted", "After: per pose")
    rows = [(name, *map(_count_cell, astuple(each))) for name, each in build.counts.items()]
    counts = Table("Operations, before and after simplification", [Column(each, ",.0f") for each in headings], rows)
    return [f"Wrote {' and '.join(map(str, filter(None, (build.path, build.header))))}.", stages, counts]


def _count_cell(count: int) -> float | str:
    return float(count) if count < 10**9 else short_count(count)


def as_data(build: Build) -> dict[str, Any]:
    counts = {name: asdict(each) for name, each in build.counts.items()}
    files = {"path": str(build.path)} | ({"header": str(build.header)} if build.header else {})
    return {**files, "written": build.written, "source_hash": build.source_hash, "operations": counts}
