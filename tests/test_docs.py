"""Runs the manual's examples, page by page, in an empty folder.

A block with `title="NAME"` is written to that file, a `python` block is executed, and each `tolgen` line of an `sh`
block is run and must exit 0, or 1 if it ends in `# exits 1`. A line that starts with `cc` goes to the shell. An
`output` block must be part of what the line before it printed.
"""

import re
import shlex
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r'^```(\w*)(?: title="(.+)")?\n((?s:.*?))^```$', re.MULTILINE)

pytestmark = pytest.mark.filterwarnings("ignore::tolgen.TolgenWarning")


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_examples_run(page, run, tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(tmp_path)
    scope, printed = {}, ""
    for language, title, text in BLOCK.findall(page.read_text(encoding="utf-8")):
        if title:
            Path(title).write_text(text, encoding="utf-8")
        elif language == "python":
            exec(compile(text, str(page), "exec"), scope)
        elif language == "output":
            for line in text.splitlines():
                assert line == "..." or " ".join(line.split()) in printed
        elif language == "sh":
            for line in text.replace("\\\n", " ").splitlines():
                if line.startswith("cc "):
                    printed = " ".join(subprocess.check_output(line, shell=True, text=True).split())
                for command in (part for part in line.split(" && ") if part.startswith("tolgen ")):
                    outcome = run(*shlex.split(command, comments=True)[1:])
                    assert outcome.status == ("exits 1" in command), f"{command}\n{outcome.err}"
                    printed = " ".join(outcome.out.split())
    for name in [name for name in sys.modules if name.partition(".")[0] == "generated"]:
        del sys.modules[name]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    text = BLOCK.sub("", page.read_text(encoding="utf-8"))
    for file, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", text):
        target = page.parent / file if file else page
        assert target.exists(), file
        if anchor:
            headings = re.findall(r"^#+ (.+)", target.read_text(encoding="utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings]
