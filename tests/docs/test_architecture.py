"""Holds the imports to the table in docs/architecture.md."""

import ast
import re
from pathlib import Path

ROOT = Path(__file__).parents[2]


def allowed_imports():
    allowed, above = {}, []
    table = (ROOT / "docs/architecture.md").read_text(encoding="utf-8")
    for packages, imports in re.findall(r"^\| (`.+?`) \|.*\|(.*)\|$", table, re.MULTILINE):
        own = re.findall(r"`(\w+)`", packages)
        others = above if "all of the above" in imports else re.findall(r"`(\w+)`", imports)
        allowed |= dict.fromkeys(own, frozenset(own + others))
        above = above + own
    return allowed


def test_imports_follow_the_architecture():
    allowed, against = allowed_imports(), []
    for path in (ROOT / "apopt").rglob("*.py"):
        package = path.relative_to(ROOT / "apopt").parts[0].removesuffix(".py")
        if package.startswith("_"):
            continue
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.ImportFrom) and str(node.module).startswith("apopt."):
                against += [(path.name, node.module)] * (node.module.split(".")[1] not in allowed[package])
    assert against == []
