"""Runs the manual's examples, each page in an empty folder, and follows its links."""

import os
import re
import subprocess
import sys
import sysconfig
from pathlib import Path

import pytest
from needs import need

from apopt.study import schema
from apopt.study.survey import survey_adapters

ROOT = Path(__file__).parents[2]
PAGES = {
    path.relative_to(ROOT).as_posix(): path
    for path in [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
}
BLOCK = re.compile(r'^```(\w*)(?: title="(.+?)")?\n(.*?)^```$', re.MULTILINE | re.DOTALL)


def text(page):
    return PAGES[page].read_text(encoding="utf-8")


def runs(page):
    return any(kind in ("sh", "python") and not title for kind, title, _ in BLOCK.findall(text(page)))


@pytest.mark.parametrize("page", list(filter(runs, PAGES)))
def test_the_examples_run(page, tmp_path):
    blocks = BLOCK.findall(text(page))
    code = "".join(body for kind, title, body in blocks if title or kind in ("sh", "python"))
    for name, adapter in survey_adapters().items():
        if adapter.found is False and re.search(rf"{name}|--from|girder|frame|bracket", code):
            need(False, name)
    path = os.pathsep.join([sysconfig.get_path("scripts"), os.environ["PATH"]])
    options = {"cwd": tmp_path, "env": os.environ | {"PATH": path, "TMPDIR": str(tmp_path)}, "text": True}
    for kind, title, body in blocks:
        if title:
            (tmp_path / title).parent.mkdir(exist_ok=True)
            (tmp_path / title).write_text(body, encoding="utf-8")
        elif kind in ("sh", "python"):
            for line in body.splitlines() if kind == "sh" else [[sys.executable, "-c", body]]:
                ended = subprocess.run(line, shell=kind == "sh", capture_output=True, **options)
                assert ended.returncode == 0, f"{line}\n{ended.stdout}{ended.stderr}"


@pytest.mark.parametrize("page", PAGES)
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", BLOCK.sub("", text(page))):
        path = PAGES[page].parent / target if target else PAGES[page]
        assert path.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", path.read_text(encoding="utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", h.lower()).replace(" ", "-") for h in headings], target


def test_the_readme_lists_every_page():
    assert [page for page in PAGES if page != "README.md" and f"({page})" not in text("README.md")] == []


@pytest.mark.parametrize(
    "keys", [schema.StudyKeys, schema.VariableKeys, schema.SimulatorKeys, schema.SearchKeys]
)
def test_every_key_is_in_the_reference(keys):
    reference = "".join(
        text(f"docs/{page}.md") for page in ("reference/study", "reference/simulator", "how-to/adapters")
    )
    names = [field.alias or name for name, field in keys.model_fields.items()]
    assert [name for name in names if not re.search(rf"[`{{ ]{name}[`:]", reference)] == []
