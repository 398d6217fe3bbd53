"""Runs the manual's examples, each page in an empty folder, and follows its links."""

import re
from pathlib import Path

import pytest
from examples import BLOCK, run_examples

from apopt.study import schema

ROOT = Path(__file__).parents[2]
PAGES = {
    path.relative_to(ROOT).as_posix(): path
    for path in [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
}


def text(page):
    return PAGES[page].read_text(encoding="utf-8")


def runs(page):
    return any(kind in ("sh", "python") and not title for kind, title, _ in BLOCK.findall(text(page)))


@pytest.mark.parametrize("page", list(filter(runs, PAGES)))
def test_the_examples_run(page, tmp_path):
    run_examples(text(page), tmp_path)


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
