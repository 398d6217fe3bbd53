"""The 10-bar plane cantilever in OpenSeesPy. Units: in, kip, ksi, lb."""

import math

import openseespy.opensees as ops

AREAS = {{ A }}
NODES = {1: (720, 360), 2: (720, 0), 3: (360, 360), 4: (360, 0), 5: (0, 360), 6: (0, 0)}
BARS = [(5, 3), (3, 1), (6, 4), (4, 2), (3, 4), (1, 2), (5, 4), (6, 3), (3, 2), (4, 1)]

ops.model("basic", "-ndm", 2, "-ndf", 2)
for node, point in NODES.items():
    ops.node(node, *map(float, point))
ops.fix(5, 1, 1)
ops.fix(6, 1, 1)
ops.uniaxialMaterial("Elastic", 1, 10000.0)
volume = 0.0
for bar, ((start, end), area) in enumerate(zip(BARS, AREAS, strict=True), 1):
    ops.element("Truss", bar, start, end, area, 1)
    volume += area * math.dist(NODES[start], NODES[end])
print("volume =", volume)
print("mass =", 0.1 * volume)

ops.timeSeries("Constant", 1)
ops.pattern("Plain", 1, 1)
ops.load(2, 0.0, -100.0)
ops.load(4, 0.0, -100.0)

# The adapter finds each result by its file's name. Recorders print 6 digits unless told otherwise.
ops.recorder("Node", "-xml", "displacement.xml", "-precision", 12, "-node", *NODES, "-dof", 1, 2, "disp")
ops.recorder("Node", "-xml", "reaction.xml", "-precision", 12, "-node", 5, 6, "-dof", 1, 2, "reaction")
ops.recorder("Element", "-xml", "axial_stress.xml", "-precision", 12, "-eleRange", 1, 10, "material", "stress")

ops.constraints("Plain")
ops.numberer("RCM")
ops.system("BandSPD")
ops.algorithm("Linear")
ops.integrator("LoadControl", 1.0)
ops.analysis("Static")
ops.analyze(1)
ops.wipe()  # Closes the recorders' files.
