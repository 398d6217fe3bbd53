"""apopt's peak stress and movement on Debian's solid decks, beside CalculiX's own nodal results.

python -m benchmarks.decks.peaks [NAME ...]

The other reading shares no code with apopt: the deck is run as it is, with a request for a .frd file.
"""

import re
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np

from apopt.problem.errors import InputError
from apopt.run.check import check_study
from apopt.study.load import load_study
from benchmarks.decks.debian import SECTION, unpack

STUDY = """variables: {{x: {{bounds: [1, 2], start: 1}}}}
simulator: {{adapter: calculix, input: {deck}, timeout: 20}}
minimize: x
constraints: {{stress: von_mises <= 1e30, movement: norm(displacement) <= 1e30}}
"""
OTHER_STEPS = re.compile(r"(?im)^\*[\w -]*(dynamic|frequency|buckle|transfer|temperature-d)")
LONGEST = 60_000


def nodal_peaks(deck: Path) -> tuple[float, float]:
    text = re.sub(r"(?im)^\*(node|el) *(file|output).*\n(?:[^*].*\n)*", "", deck.read_text("latin-1"))
    requests = "*NODE FILE, FREQUENCY=1\nU\n*EL FILE\nS\n*END STEP"
    deck.with_name("plain.inp").write_text(re.sub(r"(?im)^\*end *step", requests, text), "latin-1")
    subprocess.run(["ccx", "plain"], cwd=deck.parent, capture_output=True, timeout=20, check=True)
    results = deck.with_name("plain.frd").read_text()

    def table(name: str, width: int) -> np.ndarray:
        blocks = "".join(re.findall(rf"(?s) -4  {name} .*?\n -3", results))
        rows = re.findall(r"(?m)^ -1.{10}(.*)", blocks)
        return np.array([[float(row[12 * i : 12 * i + 12]) for i in range(width)] for row in rows])

    normal, shear = np.split(table("STRESS", 6), 2, axis=1)
    squares = np.square(normal - np.roll(normal, 1, axis=1)).sum(1) / 2 + 3 * np.square(shear).sum(1)
    return squares.max() ** 0.5, np.linalg.norm(table("DISP", 3), axis=1).max()


def printing_all(text: str) -> str:
    """The deck, with every node and element printed in each step."""
    sets = ""
    for card, kind in (("node", "NSET"), ("element", "ELSET")):
        rows = "".join(re.findall(rf"(?im)^\*{card} *(?:,.*)?\n((?:(?:[^*]|\*\*).*\n)*)", text))
        numbers = re.findall(r"(?m)^ *(\d+) *,", re.sub(r", *\n", ",", rows) if card == "element" else rows)
        sets += f"*{kind}, {kind}=EVERY\n" + "".join(f"{number},\n" for number in numbers)
    text = re.sub(r"(?im)^(?=\*step)", sets, text, count=1)
    return re.sub(r"(?im)^(?=\*end *step)", "*NODE PRINT, NSET=EVERY\nU\n*EL PRINT, ELSET=EVERY\nS\n", text)


def compared(deck: Path) -> str:
    try:
        theirs = nodal_peaks(deck)
    except (subprocess.SubprocessError, OSError, ValueError, IndexError):
        return "not run"
    if not min(theirs):
        return "not run"
    deck.with_name("own.inp").write_text("** {{ x }}\n" + printing_all(deck.read_text("latin-1")), "latin-1")
    (path := deck.with_name("own.yaml")).write_text(STUDY.format(deck="own.inp"))
    try:
        check = check_study(load_study(path))
    except InputError as error:
        return f"refused: {error}"
    if check.evaluation.failure:
        return f"refused: {check.evaluation.failure}"
    ratios = np.array([margin.value for margin in check.evaluation.margins.values()]) / theirs
    codes = [caveat["code"] for caveat in check.caveats]
    return f"{'LOW' if ratios.min() < 0.95 else 'ok'}: {ratios[0]:.3f} {ratios[1]:.3f} {' '.join(codes)}"


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        unpack(Path(scratch))
        tempfile.tempdir = scratch
        for deck in sorted(Path(scratch).glob("*.inp")):
            text = deck.read_text("latin-1")
            is_static = re.search(r"(?im)^\*static", text) and not OTHER_STEPS.search(text)
            is_usual = is_static and len(text) < LONGEST and not SECTION.search(deck.read_bytes())
            if deck.stem in sys.argv[1:] if sys.argv[1:] else is_usual:
                print(f"{deck.stem:20}{' '.join(compared(deck).split())[:200]}", flush=True)
