"""Writes the girder case study's two meshes: python -m benchmarks.case_studies.girder_mesh"""

from pathlib import Path

import numpy as np

SIZE, BAYS = (4000, 400, 500), 4
CORNERS = np.array([(-1, -1), (1, -1), (1, 1), (-1, 1), (-1, -1)]) / 2
SIDES = ("BOTTOM", "WEB", "TOP", "WEB")
S8_NODES = ((0, 0), (2, 0), (2, 2), (0, 2), (1, 0), (2, 1), (1, 2), (0, 1))


def mesh(along: int = 6, across: int = 3, size: tuple[int, int, int] = SIZE) -> str:
    """`along` elements in the length of each bay, and `across` over each side of the box."""
    length, width, depth = size
    corners = CORNERS * (width, depth)
    nodes: dict[tuple[float, ...], int] = {}
    sets: dict[str, list[list[int]]] = {}

    def node(point: np.ndarray) -> int:
        return nodes.setdefault(tuple(point.round(4) + 0.0), len(nodes) + 1)

    def plate(name: str, origin: list, first: list, second: list, counts: tuple[int, int]) -> None:
        steps = np.array([first, second]) / (2 * np.array(counts)[:, None])
        for cell in np.ndindex(counts):
            places = 2 * np.array(cell) + S8_NODES
            sets.setdefault(name, []).append([node(origin + place @ steps) for place in places])

    bay = length / BAYS
    for i in range(BAYS):
        for side, start, end in zip(SIDES, corners, corners[1:], strict=False):
            plate(f"{side}{i + 1}", [i * bay, *start], [0, *(end - start)], [bay, 0, 0], (across, along))
    plate("END", [length, *corners[0]], [0, width, 0], [0, 0, depth], (across, across))

    lines = [
        f"** A box girder along x, in mm: {length} long, {width} wide and {depth} deep, in four bays.",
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
    tip = [n for (x, y, z), n in nodes.items() if (x, abs(y), z) == (length, width / 2, 0)]
    lines += ["** The middle of each web, at the free end", "*NSET, NSET=TIP", ", ".join(map(str, tip))]
    return "\n".join(lines) + "\n"


if __name__ == "__main__":
    for name, text in {"girder_mesh.inp": mesh(), "girder_fine_mesh.inp": mesh(18, 9)}.items():
        Path(__file__).parents[2].joinpath("case_studies", name).write_text(text, encoding="ascii")
