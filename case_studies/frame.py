"""A plane moment frame with P-delta effects, under floor loads and wind. Units: N, mm, MPa, kg."""

import openseespy.opensees as ops

# The area and second moment of each group's section.
SECTIONS = {
    "outer_low": ({{ outer_low.A }}, {{ outer_low.Iy }}),
    "outer_mid": ({{ outer_mid.A }}, {{ outer_mid.Iy }}),
    "outer_top": ({{ outer_top.A }}, {{ outer_top.Iy }}),
    "inner_low": ({{ inner_low.A }}, {{ inner_low.Iy }}),
    "inner_mid": ({{ inner_mid.A }}, {{ inner_mid.Iy }}),
    "inner_top": ({{ inner_top.A }}, {{ inner_top.Iy }}),
    "beam_low": ({{ beam_low.A }}, {{ beam_low.Iy }}),
    "beam_mid": ({{ beam_mid.A }}, {{ beam_mid.Iy }}),
    "beam_top": ({{ beam_top.A }}, {{ beam_top.Iy }}),
    "roof": ({{ roof.A }}, {{ roof.Iy }}),
}
STOREY, BAY = {{ storey }}, 6000.0
E, DENSITY = 210_000.0, 7.85e-6
FLOOR_LOAD, ROOF_LOAD, WIND = 30.0, 18.0, 24_000.0  # N/mm, N/mm, and N at each floor
LOAD_FACTORS = (1.0, 1.4)  # Step 1 is the service state, step 2 the ultimate one.

# Node 10 * floor + line. Column 100 + its top node; beam 200 + its left node.
ops.model("basic", "-ndm", 2, "-ndf", 3)
for floor in range(7):
    for line in range(1, 5):
        ops.node(10 * floor + line, (line - 1) * BAY, floor * STOREY * 1.0)
ops.fixY(0.0, 1, 1, 1)
ops.geomTransf("PDelta", 1)
ops.timeSeries("Path", 1, "-time", 0.0, 1.0, 2.0, 3.0, "-values", 0.0, *LOAD_FACTORS, 0.0)
ops.pattern("Plain", 1, 1)
members = {}


def member(tag, start, end, group, length, load=0.0):
    area, inertia = SECTIONS[group]
    ops.element("elasticBeamColumn", tag, start, end, area, E, inertia, 1)
    ops.eleLoad("-ele", tag, "-type", "-beamUniform", -load)
    members[tag] = group, length


for floor, tier in enumerate(("low", "low", "mid", "mid", "top", "top"), 1):
    beam, load = ("roof", ROOF_LOAD) if floor == 6 else (f"beam_{tier}", FLOOR_LOAD)
    for line, side in enumerate(("outer", "inner", "inner", "outer"), 1):
        node = 10 * floor + line
        member(100 + node, node - 10, node, f"{side}_{tier}", STOREY)
        if line < 4:
            member(200 + node, node, node + 1, beam, BAY, load)
    ops.load(10 * floor + 1, WIND / 2 if floor == 6 else WIND, 0.0, 0.0)

# The study finds each group's members as a region, numbered in the order of SECTIONS.
for number, name in enumerate(SECTIONS, 1):
    ops.region(number, "-ele", *(tag for tag, (group, _) in members.items() if group == name))

ops.recorder("Node", "-xml", "displacement.xml", "-precision", 12, "-node", *range(1, 62, 10), "-dof", 1, 2, "disp")
ops.recorder("Node", "-xml", "reaction.xml", "-precision", 12, "-node", 1, 2, 3, 4, "-dof", 1, 2, "reaction")

ops.constraints("Plain")
ops.numberer("RCM")
ops.system("BandSPD")  # It refuses a frame that is past its buckling load.
ops.test("NormDispIncr", 1e-8, 50)
ops.algorithm("Newton")
ops.integrator("LoadControl", 1.0)
ops.analysis("Static")
ops.analyze(len(LOAD_FACTORS))

print("mass =", DENSITY * sum(SECTIONS[group][0] * length for group, length in members.values()))
ops.wipe()  # Closes the recorders' files.
