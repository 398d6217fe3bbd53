"""The script that is run: the user's own, with the probe imported before anything else."""

import ast
import re
from pathlib import Path

from apopt.solvers.opensees import probe
from apopt.text.encoding import read_text

_CODING = re.compile(r"(?m)\A((?:.*\n)?#.*?coding[:=]\s*)[-\w.]+")


def with_probe(script: Path, every_step: bool = False) -> str | None:
    """Every line keeps its number, unless the first statement opens a block. None for what is not Python."""
    try:
        statements = ast.parse(text := read_text(script)).body
    except (SyntaxError, ValueError):
        return None
    if script.suffix != ".py" or not (first := next(filter(_can_follow_an_import, statements), None)):
        return None
    source = Path(probe.__file__).read_bytes() + b"EVERY_STEP = True\n" * every_step
    script.with_name(f"{probe.MODULE}.py").write_bytes(source)
    lines = text.split("\n")
    row = min(node.lineno for node in (first, *getattr(first, "decorator_list", ()))) - 1
    opens_block = hasattr(first, "body") or hasattr(first, "cases")
    line, column = lines[row].encode(), 0 if opens_block else first.col_offset
    added = f"import {probe.MODULE}" + ("\n" if opens_block else "; ")
    lines[row] = line[:column].decode() + added + line[column:].decode()
    return _CODING.sub(r"\1utf-8", "\n".join(lines))


def _can_follow_an_import(statement: ast.stmt) -> bool:
    is_text = isinstance(statement, ast.Expr) and isinstance(statement.value, ast.Constant)
    return not is_text and getattr(statement, "module", "") != "__future__"
