"""Every reference result of Debian's calculix-ccx-test, against a plain line-by-line reading."""

import gzip
import re
from collections import Counter
from pathlib import Path

import numpy as np
import pytest
from deck_runs import options
from needs import need

from apopt.problem.errors import ReadError
from apopt.readers.base import Folder
from apopt.solvers.calculix.results.dat_blocks import DatFile
from apopt.solvers.calculix.results.frd_blocks import FrdFile
from apopt.solvers.outputs import read_output
from apopt.solvers.registry import solver_for

EXAMPLES = Path("/usr/share/doc/calculix-ccx-test/examples/test")
TITLE = re.compile(r" (displacements|forces|stresses|total force) \(")
ABSENT = "does not print|has no step that gives|is empty"


@pytest.fixture(scope="module")
def examples(tmp_path_factory):
    need(EXAMPLES.joinpath("achtel2.dat.ref.gz").exists(), "calculix-ccx-test")
    folder = tmp_path_factory.mktemp("examples")
    for path in EXAMPLES.iterdir():
        data = gzip.decompress(path.read_bytes()) if path.suffix == ".gz" else path.read_bytes()
        (folder / path.name.removesuffix(".gz").removesuffix(".ref")).write_bytes(data)
    return folder


def references(examples, kind):
    return sorted(examples / f"{path.name.split('.')[0]}.{kind}" for path in EXAMPLES.glob(f"*.{kind}.ref*"))


def plain_dat(text):
    blocks, rows = [], None
    for line in text.splitlines():
        if TITLE.match(line):
            blocks.append(rows := [])
        elif line.lstrip()[:1].isalpha():
            rows = None
        elif rows is not None and line.strip():
            words = re.findall(r"-?\d\.\d{6}(?:E[+-]\d\d|[+-]\d{3})", line)
            rows.append([float(re.sub(r"(?<=\d)(?=[+-])", "E", word)) for word in words])
    return blocks


def test_every_dat_block_is_read(examples):
    paths, count = references(examples, "dat"), Counter()
    for path in (path for path in paths if path.stat().st_size):
        text, dat = path.read_text(encoding="latin-1"), DatFile(path)
        blocks = [block for same in dat.blocks.values() for block in same if TITLE.match(f" {block.title} (")]
        for block, rows in zip(sorted(blocks, key=lambda b: b.start), plain_dat(text), strict=True):
            np.testing.assert_allclose(dat.numbers(block)[1].ravel(), np.ravel(rows), rtol=1e-15)
            count[block.title] += 1
        assert len(dat.tables) == len(re.findall("(V A L U E|F A C T O R)   O U T P U T", text))
        count.update(table.kind for table in dat.tables if table.rows)
    assert len(paths) == 355
    assert count == {
        "displacements": 1845, "stresses": 205, "forces": 137, "total force": 5, "FREQUENCY": 83, "BUCKLE": 2
    }  # fmt: skip


def test_every_frd_block_is_read(examples):
    paths, count = references(examples, "frd"), Counter()
    for path in (path for path in paths if path.stat().st_size):
        frd = FrdFile(path)
        for block in (block for block in frd.blocks if block.name in ("DISP", "FORC", "STRESS")):
            nodes, values = frd.numbers(block)
            lines = frd.data[block.start : frd.data.index(b"\n -3", block.start - 1)].splitlines()
            for row in range(0, len(lines), 97):
                assert nodes[row] == int(lines[row][3:13])
                plain = [float(lines[row][i : i + 12]) for i in range(13, len(lines[row].rstrip()), 12)]
                np.testing.assert_allclose(values[row], plain, rtol=1e-15)
            count[block.name] += 1
    assert len(paths) == 52
    assert count == {"DISP": 225, "STRESS": 120, "FORC": 5}


def test_every_printed_quantity_is_placed_in_its_step(examples):
    wanted = {
        "dat": ("displacement", "force", "von_mises", "frequency"),
        "frd": ("displacement", "von_mises"),
    }
    read = Counter()
    for kind, quantities in wanted.items():
        for path in references(examples, kind):
            folder = Folder(examples)
            for quantity in quantities:
                try:
                    array = read_output(folder, options(f"calculix_{kind}", quantity, file=path.name))
                    read[kind, quantity] += bool(np.isfinite(array.values).all())
                except ReadError as error:
                    assert re.search(ABSENT, str(error)), f"{path.name}: {error}"
    assert list(read.values()) and sorted(read.values()) == [22, 28, 32, 65, 118, 172]


def test_every_deck_gives_its_geometry(examples):
    decks = sorted(examples.glob("*.inp"))
    assert len(decks) == 355
    for deck in decks:
        mesh = solver_for("calculix").mesh(deck)
        assert len(mesh.points) == len(mesh.point_data["node"])
        assert [len(ids) for ids in mesh.cell_data.get("element", [])] == [len(block) for block in mesh.cells]
