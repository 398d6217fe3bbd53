"""The share of CalculiX's own shell and beam decks on which `apopt init --from` then `apopt check` works.

python -m benchmarks.decks.debian       needs the packages calculix-ccx and calculix-ccx-test

A deck with a load case gets limits on stress and displacement; one with modes, a limit on frequency.
It counts only if `check` reads the objective and every one of those limits. The finer mesh is left out.
"""

import gzip
import json
import os
import re
import subprocess
import sys
import tempfile
from pathlib import Path

EXAMPLES = Path("/usr/share/doc/calculix-ccx-test/examples/test")
SECTION = re.compile(rb"^\*(shell|beam) *(general)? *section", re.IGNORECASE | re.MULTILINE)
LOOSE_LIMITS = ("--max-stress", "1e15", "--max-displacement", "1e9")


def unpack(folder: Path) -> list[Path]:
    for path in EXAMPLES.iterdir():
        if ".ref" not in path.suffixes:
            data = gzip.decompress(path.read_bytes()) if path.suffix == ".gz" else path.read_bytes()
            (folder / path.name.removesuffix(".gz")).write_bytes(data)
    return [deck for deck in sorted(folder.glob("*.inp")) if SECTION.search(deck.read_bytes())]


def apopt(folder: Path, *words: str) -> subprocess.CompletedProcess[str]:
    command = [sys.executable, "-c", "from apopt.cli import main; main()", *words]
    env = os.environ | {"TMPDIR": str(folder)}
    return subprocess.run(command, cwd=folder, env=env, capture_output=True, text=True, check=False)


def attempt(deck: Path) -> tuple[bool, str]:
    """Whether it worked, and what was read or what went wrong."""
    drafted = apopt(deck.parent, "init", "--from", deck.name, *LOOSE_LIMITS)
    if "has no load case" in drafted.stderr:
        drafted = apopt(deck.parent, "init", "--from", deck.name)
    if drafted.returncode:
        return False, drafted.stderr
    study = deck.with_suffix(".yaml")
    text = study.read_text(encoding="utf-8").replace("# min_frequency:", "min_frequency: 1.0e-9")
    text = re.sub(r"^verify:\n(?:  .*\n)*", "", text, flags=re.MULTILINE)
    study.write_text(text.replace("# vibration:", "vibration:"), encoding="utf-8")
    checked = apopt(deck.parent, "check", study.name, "--json")
    if not checked.stdout:
        return False, checked.stderr
    result = json.loads(checked.stdout)
    read = ["objective", *result["constraints"], *(f"({caveat['code']})" for caveat in result["caveats"])]
    return not result["failure"], result["failure"] or ", ".join(read)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        decks, working = unpack(Path(scratch)), 0
        for deck in decks:
            worked, words = attempt(deck)
            working += worked
            print(f"{deck.stem:18}{'ok' if worked else 'FAILED':8}{' '.join(words.split())}", flush=True)
    print(f"{working} of {len(decks)} decks ({working / len(decks):.0%})")
