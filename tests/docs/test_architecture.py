"""Holds the package to the layout in the manual: its order, no circles, and solvers in their folders."""

import ast
import re
from collections import Counter, defaultdict
from graphlib import TopologicalSorter
from pathlib import Path

from apopt.solvers.registry import solvers

ROOT = Path(__file__).parents[2]
MODULES = {
    tuple(part for part in path.relative_to(ROOT / "apopt").with_suffix("").parts if part != "__init__"): path
    for path in (ROOT / "apopt").rglob("*.py")
}


def imports():
    """Pairs of modules, wherever in a file the import stands. `apopt` itself only lists the public names."""
    for module, path in MODULES.items():
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))) if module else ():
            if isinstance(node, ast.Import | ast.ImportFrom):
                assert not getattr(node, "level", 0), f"{path} has a relative import"
                for alias in node.names:
                    top, *name = ".".join(filter(None, [getattr(node, "module", ""), alias.name])).split(".")
                    target = tuple(name) if tuple(name) in MODULES else tuple(name[:-1])
                    if top == "apopt" and target:
                        yield module, target


def test_a_package_imports_only_from_those_above_it():
    page = next((ROOT / "docs").rglob("architecture.md")).read_text(encoding="utf-8")
    table = page.partition("## The layout")[2].partition("\n## ")[0]
    rows = re.findall(r"^\| (`.+?`) \|", table, re.MULTILINE)
    order = [*re.findall(r"`(\w+)[./`]", " ".join(rows)), "__main__"]
    assert {module[0] for module in MODULES if module} == set(order)
    assert [(a, b) for a, b in imports() if order.index(b[0]) > order.index(a[0])] == []


def test_no_files_or_packages_import_in_a_circle():
    files, siblings = defaultdict(set), defaultdict(set)
    for source, target in imports():
        files[source].add(target)
        fork = next((i for i, (a, b) in enumerate(zip(source, target, strict=False), 1) if a != b), None)
        if fork:
            siblings[source[:fork]].add(target[:fork])
    for graph in (files, siblings):
        assert list(TopologicalSorter(graph).static_order())  # It raises CycleError, which names the circle.


def test_a_solver_is_reached_only_through_the_registry():
    inside = {("solvers", name) for name in solvers()}
    entering = {a for a, b in imports() if b[:2] in inside and a[:2] not in inside}
    assert entering == {("truss",)}  # The bundled solver's own command.


def test_a_folder_can_be_taken_in_at_a_glance():
    sizes = Counter(path.parent for path in MODULES.values() if path.stem != "__init__")
    assert [folder for folder, files in sizes.items() if files > 22] == []
