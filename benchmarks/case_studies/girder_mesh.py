"""The mesh of the girder case study, and how much a finer one changes its results.

python -m benchmarks.case_studies.girder_mesh write          writes case_studies/girder_mesh.inp
python -m benchmarks.case_studies.girder_mesh RUN/best       solves that design again on finer meshes
"""

import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np

from apopt.readers.base import Folder
from apopt.solvers.calculix.results import dat

LENGTH, WIDTH, DEPTH, BAYS = 4000, 400, 500, 4
CORNERS = np.array([(-1, -1), (1, -1), (1, 1), (-1, 1), (-1, -1)]) * (WIDTH / 2, DEPTH / 2)
SIDES = ("BOTTOM", "WEB", "TOP", "WEB")
S8_NODES = ((0, 0), (2, 0), (2, 2), (0, 2), (1, 0), (2, 1), (1, 2), (0, 1))


def mesh(along: int = 6, across: int = 3) -> str:
    """`along` elements in the length of each bay, and `across` over each side of the box."""
    nodes: dict[tuple[float, ...], int] = {}
    sets: dict[str, list[list[int]]] = {}

    def node(point: np.ndarray) -> int:
        return nodes.setdefault(tuple(point.round(4) + 0.0), len(nodes) + 1)

    def plate(name: str, origin: list, first: list, second: list, counts: tuple[int, int]) -> None:
        steps = np.array([first, second]) / (2 * np.array(counts)[:, None])
        for cell in np.ndindex(counts):
            places = 2 * np.array(cell) + S8_NODES
            sets.setdefault(name, []).append([node(origin + place @ steps) for place in places])

    bay = LENGTH / BAYS
    for i in range(BAYS):
        for side, start, end in zip(SIDES, CORNERS, CORNERS[1:], strict=False):
            plate(f"{side}{i + 1}", [i * bay, *start], [0, *(end - start)], [bay, 0, 0], (across, along))
    plate("END", [LENGTH, *CORNERS[0]], [0, WIDTH, 0], [0, 0, DEPTH], (across, across))

    lines = [
        "** A box girder along x, in mm: 4000 long, 400 wide and 500 deep, in four bays.",
        "*NODE, NSET=NALL",
    ]
    lines += [f"{n}, " + ", ".join(f"{x:.7g}" for x in point) for point, n in nodes.items()]
    count = 0
    for name, elements in sets.items():
        lines.append(f"*ELEMENT, TYPE=S8R, ELSET={name}")
        lines += [", ".join(map(str, [n, *element])) for n, element in enumerate(elements, count + 1)]
        count += len(elements)
    lines += ["*ELSET, ELSET=EALL, GENERATE", f"1, {count}"]
    lines += ["*NSET, NSET=ROOT", *(str(n) for point, n in nodes.items() if point[0] == 0)]
    tip = [n for (x, y, z), n in nodes.items() if (x, abs(y), z) == (LENGTH, WIDTH / 2, 0)]
    lines += ["** The middle of each web, at the free end", "*NSET, NSET=TIP", ", ".join(map(str, tip))]
    return "\n".join(lines) + "\n"


def compare(best: Path) -> None:
    print("elements  von_mises  displacement  buckling_factor  frequency")
    for along, across in ((6, 3), (12, 6), (18, 9)):
        with tempfile.TemporaryDirectory() as scratch:
            shutil.copy(best / "job.inp", scratch)
            Path(scratch, "girder_mesh.inp").write_text(mesh(along, across), encoding="ascii")
            subprocess.run(["ccx", "-i", "job"], cwd=scratch, capture_output=True, check=True)
            folder, row = Folder(Path(scratch)), f"{across * (4 * BAYS * along + across):8}"
            for quantity in ("von_mises", "displacement", "buckling_factor", "frequency"):
                options = dat.Options(file="job.dat", quantity=quantity, reference_load=0.001)
                values = dat.read(folder, options).values
                worst = values[0] if quantity in ("buckling_factor", "frequency") else abs(values).max()
                row += f"{worst:{len(quantity) + 2}.4g}"
            print(row)


if __name__ == "__main__":
    if sys.argv[1:] == ["write"]:
        Path(__file__).parents[2].joinpath("case_studies/girder_mesh.inp").write_text(
            mesh(), encoding="ascii"
        )
    elif len(sys.argv) == 2:
        compare(Path(sys.argv[1]))
    else:
        sys.exit(__doc__)
