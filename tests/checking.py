"""`apopt check --json`, run in this process."""

import json
import tempfile
from pathlib import Path
from unittest.mock import patch

from typer.testing import CliRunner

from apopt.cli import app

ROOT = Path(__file__).parents[1]


def check(study, scratch, design=None):
    """What the command prints. `study` is a file, or the name of a case study."""
    arguments = ["check", str(study if isinstance(study, Path) else ROOT / f"case_studies/{study}.yaml")]
    if design is not None:
        (scratch / "design.json").write_text(json.dumps(design))
        arguments += ["--design", str(scratch / "design.json")]
    with patch.object(tempfile, "tempdir", str(scratch)):
        result = CliRunner().invoke(app, [*arguments, "--json"], catch_exceptions=False)
    assert result.stdout, result.stderr
    return json.loads(result.stdout)
