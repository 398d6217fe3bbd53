"""Programs that stand in for commercial solvers, and studies that run them."""

import json
import re
import sys
from contextlib import chdir

import pytest
from checking import check
from typer.testing import CliRunner

from apopt.cli import app
from apopt.problem.errors import InputError
from apopt.readers.base import Folder
from apopt.solvers.outputs import narrow, read_output, reader


def program(folder, code):
    path = folder / "stand_in.py"
    path.write_text(f"#!{sys.executable} -S\n{code}", encoding="utf-8")
    path.chmod(0o755)
    return path


def replaying(folder, files, stdout="", status=0):
    """A program that writes these files, whatever the deck."""
    code = f"for name, text in {files!r}.items():\n    open(name, 'w').write(text)\n"
    return program(folder, f"{code}print({stdout!r})\nraise SystemExit({status})\n")


def command(folder, *arguments):
    with chdir(folder):
        return CliRunner().invoke(app, list(arguments), catch_exceptions=False)


def draft(folder, name, deck, *flags, executable=None):
    """`apopt init --from` a new deck. No stand-in could solve a finer mesh, so `verify` is left out."""
    (folder / name).write_text(deck, encoding="utf-8")
    result = command(folder, "init", "--from", name, *flags)
    assert result.exit_code == 0, result.output
    study = (folder / name).with_suffix(".yaml")
    text = re.sub(r"verify:\n.*\n", "", study.read_text(encoding="utf-8"))
    if executable:
        text = text.replace("simulator:\n", f"simulator:\n  executable: {json.dumps(str(executable))}\n")
    study.write_text(text, encoding="utf-8")
    return study


def refusal(folder, name, deck, *flags):
    """What `apopt init --from` says of a deck that it does not take."""
    with pytest.raises(InputError) as error:
        draft(folder, name, deck, *flags)
    assert not (folder / name).with_suffix(".yaml").exists()
    return str(error.value)


def solve(study, *flags):
    result = command(study.parent, "solve", study.name, "--json", *flags)
    assert result.stdout, result.stderr
    return json.loads(result.stdout)


def failure(study):
    return check(study, study.parent)["failure"]


def codes(result):
    return {caveat["code"] for caveat in result["caveats"]}


def read(folder, format, file, quantity, **keys):
    options = reader(format).Options(file=file, format=format, quantity=quantity, **keys)
    return narrow(read_output(folder if isinstance(folder, Folder) else Folder(folder), options), options)
