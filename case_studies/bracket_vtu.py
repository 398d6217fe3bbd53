"""Turns CalculiX's result for six-node triangles into a file for ParaView and meshio.

python bracket_vtu.py bracket.frd result.vtu
"""

import sys
from pathlib import Path

import meshio


def convert(lines):
    blocks, triangles, block = {}, [], None
    for line in lines:
        if line.startswith("    2C"):
            block = blocks["points"] = {}
        elif line.startswith(" -4"):
            block = blocks[line.split()[1]] = {}
        elif line.startswith(" -3"):
            block = None
        elif line.startswith(" -1") and block is not None:  # The values are 12 columns wide, and may touch.
            block[int(line[3:13])] = [float(line[i : i + 12]) for i in range(13, len(line.rstrip()), 12)]
        elif line.startswith(" -2"):
            triangles.append([int(node) for node in line.split()[1:]])
    place = {node: i for i, node in enumerate(blocks["points"])}
    fields = {name: [blocks[name][node] for node in place] for name in ("DISP", "STRESS")}
    cells = [("triangle6", [[place[node] for node in triangle] for triangle in triangles])]
    return meshio.Mesh(list(blocks["points"].values()), cells, fields)


if __name__ == "__main__":
    convert(Path(sys.argv[1]).read_text().splitlines()).write(sys.argv[2])
