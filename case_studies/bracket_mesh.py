"""Meshes the bracket with Gmsh, for CalculiX: python bracket_mesh.py shape.json"""

import json
import sys
from pathlib import Path

import gmsh
import numpy as np

STATIONS = (0, 40, 100, 160)  # The wall and the three holes.
PIN, PIN_RADIUS, NOSE_RADIUS = 220, 10, 20
LOAD, DENSITY = 6000, 2.7e-3  # N downward; g/mm3.
ROUND_A_HOLE = 144  # Divided by the mesh size, the fewest elements round a circle.


def draw(depth, hole):
    """The plate, symmetric about the x axis. Returns its area."""
    shapes = gmsh.model.occ
    edge = [*zip(STATIONS, np.divide(depth, 2), strict=True), (PIN, NOSE_RADIUS)]
    top, bottom = ([shapes.addPoint(x, side * y, 0) for x, y in edge] for side in (1, -1))
    nose = shapes.addPoint(PIN + NOSE_RADIUS, 0, 0)
    outline = [
        shapes.addSpline(top),
        shapes.addCircleArc(top[-1], nose, bottom[-1], center=False),
        shapes.addSpline(bottom[::-1]),
        shapes.addLine(bottom[0], top[0]),
    ]
    plate = shapes.addPlaneSurface([shapes.addCurveLoop(outline)])
    circles = [*zip(STATIONS[1:], np.divide(hole, 2), strict=True), (PIN, PIN_RADIUS)]
    pieces, _ = shapes.cut([(2, plate)], [(2, shapes.addDisk(x, 0, 0, r, r)) for x, r in circles])
    shapes.synchronize()
    if len(pieces) != 1:
        sys.exit("the holes cut the bracket in two")
    return shapes.getMass(*pieces[0])


def mesh(size):
    """The nodes' coordinates by number, and six-node triangles, all anticlockwise."""
    gmsh.option.setNumber("Mesh.MeshSizeMax", size)
    gmsh.option.setNumber("Mesh.MeshSizeFromCurvature", round(ROUND_A_HOLE / size))
    gmsh.option.setNumber("Mesh.ElementOrder", 2)
    gmsh.model.mesh.generate(2)
    triangles = gmsh.model.mesh.getElementsByType(9)[1].reshape(-1, 6)
    tags, coordinates, _ = gmsh.model.mesh.getNodes(2, -1, includeBoundary=True)
    nodes = dict(sorted(zip(tags.tolist(), coordinates.reshape(-1, 3).tolist(), strict=True)))
    a, b, c = (np.array(nodes[node]) for node in triangles[0, :3])
    return nodes, triangles if np.cross(b - a, c - a)[2] > 0 else triangles[:, [0, 2, 1, 5, 4, 3]]


def pin_load(nodes, triangles):
    """The pin bears on the lower half of its hole, most at the bottom. Returns each node's force in y."""
    depth = {n: max(-y, 0) for n, (x, y, _) in nodes.items() if np.hypot(x - PIN, y) < PIN_RADIUS + 1e-6}
    midsides = set(triangles[:, 3:].ravel().tolist())  # A quadratic edge gives these twice a corner's share.
    shares = {node: (2 if node in midsides else 1) * below for node, below in depth.items()}
    return {node: -LOAD * share / sum(shares.values()) for node, share in shares.items()}


def rows(keyword, table):
    return keyword + "\n" + "".join(", ".join(f"{cell:.10g}" for cell in row) + "\n" for row in table)


def main(shape):
    gmsh.initialize(readConfigFiles=False)
    gmsh.option.setNumber("General.Verbosity", 2)
    area = draw(shape["depth"], shape["hole"])
    nodes, triangles = mesh(shape["mesh_size"])
    Path("mesh.inp").write_text(
        rows("*NODE", ([node, *point] for node, point in nodes.items()))
        + rows("*ELEMENT, TYPE=CPS6, ELSET=PLATE", ([i, *each] for i, each in enumerate(triangles, 1)))
        + rows("*NSET, NSET=WALL", ([node] for node, point in nodes.items() if abs(point[0]) < 1e-6))
        + rows("*SOLID SECTION, ELSET=PLATE, MATERIAL=ALUMINIUM", [[shape["thickness"]]])
    )
    forces = pin_load(nodes, triangles)
    Path("load.inp").write_text(rows("*CLOAD", ([node, 2, force] for node, force in forces.items())))
    print("mass =", area * shape["thickness"] * DENSITY)


if __name__ == "__main__":
    main(json.loads(Path(sys.argv[1]).read_text()))
