"""An office building of six storeys, with moment frames both ways. Units: N, mm, MPa, kg. Y is up.

Four bays of 7.2 m along X, three of 6 m along Z. The floors span along Z onto the X beams.
"""

from Pynite import FEModel3D

# Each group's area, weak and strong second moment, and torsion constant. PyNite's strong axis is z.
SECTIONS = {
{% for name, rows in [["corner", corner], ["side", side], ["end", end], ["inner", inner],
                      ["edge_girder", edge_girder], ["girder", girder], ["edge_tie", edge_tie], ["tie", tie]] %}
{% for row in rows %}
    "{{ name }}{{ loop.index0 }}": ({{ row.A }}, {{ row.Iz }}, {{ row.Iy }}, {{ row.It }}),
{% endfor %}
{% endfor %}
}
STOREY, BAY_X, BAY_Z = {{ storey }}, 7200.0, 6000.0
STOREYS, LINES_X, LINES_Z = 6, 5, 4
DEAD, LIVE = {"floor": 4.0e-3, "roof": 3.0e-3}, {"floor": 3.0e-3, "roof": 1.0e-3}  # MPa: 4 kN/m² and so on
CLADDING, WIND = 4.0, 1.1e-3  # N/mm along each edge, and MPa on the elevation
LEAN = 1 / 300  # The columns' sway imperfection, as horizontal forces. It is above EN 1993-1-1's (5.5) here.

model = FEModel3D()
model.add_material("steel", E=210_000.0, G=80_769.0, nu=0.3, rho=7.85e-6)
for name, properties in SECTIONS.items():
    model.add_section(name, *properties)


def node(level, i, k):
    """312 is on level 3, at line 1 along X and line 2 along Z. Level 0 is the ground."""
    return str(100 * level + 10 * i + k)


def beam(name, start, end, section, width, level, edge):
    model.add_member(name, start, end, "steel", section)
    kind = "roof" if level == STOREYS else "floor"
    for case, load in (("dead", DEAD[kind] * width + CLADDING * edge), ("live", LIVE[kind] * width)):
        if load:
            model.add_member_dist_load(name, "FY", -load, -load, case=case)


GRID = [(i, k) for i in range(LINES_X) for k in range(LINES_Z)]
for level in range(STOREYS + 1):
    for i, k in GRID:
        model.add_node(node(level, i, k), i * BAY_X, level * STOREY, k * BAY_Z)
for i, k in GRID:
    model.def_support(node(0, i, k), *[True] * 6)

for level in range(1, STOREYS + 1):
    tier, kind = (level - 1) // 2, "roof" if level == STOREYS else "floor"
    floor = 3 if level == STOREYS else tier  # Beams have three tiers, and the roof.
    for i, k in GRID:
        here, at_end, at_side = node(level, i, k), i in (0, LINES_X - 1), k in (0, LINES_Z - 1)
        group = [["inner", "side"], ["end", "corner"]][at_end][at_side]
        # The inner and corner columns have their webs along Z, and the others along X.
        turned = 90.0 * (group in ("inner", "corner"))
        model.add_member(f"C{here}", node(level - 1, i, k), here, "steel", f"{group}{tier}", rotation=turned)
        width_x, width_z = BAY_X / (1 + at_end), BAY_Z / (1 + at_side)
        if i + 1 < LINES_X:
            section = f"{'edge_girder' if at_side else 'girder'}{floor}"
            beam(f"X{here}", here, node(level, i + 1, k), section, width_z, level, at_side)
        if k + 1 < LINES_Z:
            section = f"{'edge_tie' if at_end else 'tie'}{min(level - 1, 4)}"
            beam(f"Z{here}", here, node(level, i, k + 1), section, 0.0, level, at_end)
        height = STOREY / (1 + (level == STOREYS))
        weight = (1.35 * DEAD[kind] + 1.5 * LIVE[kind]) * width_x * width_z
        for axis, share in (("x", width_z / (LINES_X - 1) / (1 + at_end)), ("z", width_x / (LINES_Z - 1) / (1 + at_side))):
            model.add_node_load(here, f"F{axis.upper()}", WIND * height * share, f"wind_{axis}")
            model.add_node_load(here, f"F{axis.upper()}", LEAN * weight, f"lean_{axis}")
model.add_member_self_weight("FY", -9.81, "dead")

# The building and its groups are symmetric, so wind from the other side would give the same results.
for axis in "xz":
    wind, lean = f"wind_{axis}", f"lean_{axis}"
    model.add_load_combo(f"live_{axis}", {"dead": 1.35, "live": 1.5, wind: 0.9, lean: 1.0})
    model.add_load_combo(f"wind_{axis}", {"dead": 1.35, "live": 1.05, wind: 1.5, lean: 1.0})
    model.add_load_combo(f"service_{axis}", {"dead": 1.0, "live": 0.7, wind: 1.0})
model.analyze_PDelta(check_stability=False)  # apopt makes its own check, which is quicker.
