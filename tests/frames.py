"""One frame in space, written for each solver, and studies of its members."""

import json
from typing import NamedTuple

import numpy as np
import yaml

from apopt.run.check import check_study
from apopt.study.load import load_study

E, G = 210_000.0, 210_000 / 2.6
POINTS = {
    **{1: (0, 0, 0), 2: (6000, 0, 0), 3: (6000, 0, 4000), 4: (0, 0, 4000)},
    **{5: (0, 3500, 0), 6: (6000, 3500, 0), 7: (6000, 3500, 4000), 8: (0, 3500, 4000)},
    **{9: (2000, 3500, 0), 10: (0, 1500, 0)},
}
UP, ALONG_X, ALONG_Z = (0, 1, 0), (1, 0, 0), (0, 0, 1)
# Ends, group, and the direction of the web. Two members are in two elements, which point at each other.
ELEMENTS = {
    **{1: (1, 10, 1, ALONG_X), 2: (5, 10, 1, ALONG_X), 3: (2, 6, 1, ALONG_X), 4: (3, 7, 1, ALONG_Z)},
    **{5: (4, 8, 1, ALONG_X), 6: (5, 9, 2, UP), 7: (6, 9, 2, UP), 8: (8, 7, 2, UP)},
    **{9: (5, 8, 3, UP), 10: (6, 7, 3, UP)},
}
GROUPS = {1: "column", 2: "girder", 3: "tie"}
LOADS = {
    1: {9: (0, -90e3, 0), 5: (0, -400e3, 0), 6: (0, -300e3, 0), 7: (0, -350e3, 0), 8: (0, -200e3, 0)},
    2: {5: (25e3, 0, 6e3), 8: (15e3, 0, 0), 6: (0, 0, 9e3)},
}
START = {"column": "HEB220", "girder": "IPE360", "tie": "RHS150x100x6.3"}


def pynite(ending="model.analyze_linear()", sections=None):
    lines = ["from Pynite import FEModel3D", "model = FEModel3D()"]
    lines += [f"model.add_material('steel', {E}, {G}, 0.3, 7.85e-6)"]
    lines += [f"model.add_node('N{n}', {x}, {y}, {z})" for n, (x, y, z) in POINTS.items()]
    for number, name in GROUPS.items():
        numbers = sections or ", ".join(f"{{{{ {name}.{key} }}}}" for key in ("A", "Iz", "Iy", "It"))
        lines += [f"model.add_section('{number}', {numbers})"]
    for tag, (i, j, group, web) in ELEMENTS.items():
        lines += [f"model.add_member('M{tag}', 'N{i}', 'N{j}', 'steel', '{group}', {90 * (web == ALONG_Z)})"]
    lines += [f"model.def_support('N{n}', *[True] * 6)" for n in (1, 2, 3, 4)]
    for case, loads in LOADS.items():
        for node, force in loads.items():
            lines += [
                f"model.add_node_load('N{node}', 'F{a}', {f}, '{case}')"
                for a, f in zip("XYZ", force, strict=True)
            ]
        lines += [f"model.add_load_combo('{case}', {{'{case}': 1}})"]
    return "\n".join([*lines, ending, ""])


def opensees(transformation="Linear"):
    lines = ["import openseespy.opensees as ops", "ops.model('basic', '-ndm', 3, '-ndf', 6)"]
    lines += [f"ops.node({n}, {x}., {y}., {z}.)" for n, (x, y, z) in POINTS.items()]
    lines += [f"ops.fix({n}, *[1] * 6)" for n in (1, 2, 3, 4)]
    for tag, (i, j, group, web) in ELEMENTS.items():
        across, name = np.cross(np.subtract(POINTS[j], POINTS[i]), web) * 1.0, GROUPS[group]
        numbers = (
            f"{{{{ {name}.A }}}}, {E}, {G}, {{{{ {name}.It }}}}, {{{{ {name}.Iz }}}}, {{{{ {name}.Iy }}}}"
        )
        lines += [f"ops.geomTransf('{transformation}', {tag}, *{across.tolist()})"]
        lines += [f"ops.element('elasticBeamColumn', {tag}, {i}, {j}, {numbers}, {tag})"]
    lines += [f"ops.region({g}, '-ele', *{[t for t, e in ELEMENTS.items() if e[2] == g]})" for g in GROUPS]
    for case, loads in LOADS.items():
        values = [float(case == step) for step in range(4)]
        lines += [f"ops.timeSeries('Path', {case}, '-dt', 1.0, '-values', *{values})"]
        lines += [f"ops.pattern('Plain', {case}, {case})"]
        lines += [f"ops.load({node}, *map(float, {force}), 0., 0., 0.)" for node, force in loads.items()]
    return "\n".join([*lines, OPENSEES_ANALYSIS, "ops.analyze(2)", ""])


OPENSEES_ANALYSIS = """\
ops.constraints('Plain'); ops.numberer('RCM'); ops.system('BandGeneral'); ops.test('NormDispIncr', 1e-9, 30)
ops.algorithm('Newton'); ops.integrator('LoadControl', 1.0); ops.analysis('Static')"""


def nastran():
    """A deck as its user has it, with sections of its own."""
    lines = ["SOL 101", "CEND", "SPC = 9"]
    lines += [line for case in LOADS for line in (f"SUBCASE {case}", f"LOAD = {case}")]
    lines += ["BEGIN BULK", f"MAT1,1,{E},,0.3,7.85E-9", "SPC1,9,123456,1,2,3,4"]
    lines += ["PBAR,1,1,9100.,8.09E7,2.84E7,7.7E5", "PBARL,2,1,,I", ",360.,170.,170.,8.,12.7,12.7"]
    lines += ["PBARL,3,1,,BOX", ",100.,150.,6.3,6.3"]
    lines += [f"GRID,{n},,{x}.,{y}.,{z}." for n, (x, y, z) in POINTS.items()]
    lines += [f"CBAR,{t},{g},{i},{j},{w[0]}.,{w[1]}.,{w[2]}." for t, (i, j, g, w) in ELEMENTS.items()]
    for case, loads in LOADS.items():
        lines += [f"FORCE,{case},{n},,1.,{x:.1f},{y:.1f},{z:.1f}" for n, (x, y, z) in loads.items()]
    return "\n".join([*lines, "ENDDATA", ""])


class Judged(NamedTuple):
    check: object
    scope: dict

    @property
    def codes(self):
        return [caveat["code"] for caveat in self.check.caveats]

    def of(self, check, member=None, case=None):
        """The highest utilization in one check."""
        array = self.scope["member_utilization"].select("check", check)
        for label, wanted in (("member", member), ("case", case)):
            array = array.select(label, wanted) if wanted else array
        return float(array.values.max())


def written(folder, deck=None, **sections):
    """`deck` is its adapter and its text."""
    study = {"units": {"length": "mm", "force": "N"}, "minimize": "sum(member_mass)"}
    study["constraints"] = {"strength": "member_utilization <= 1"}
    folder.mkdir(exist_ok=True)
    if deck:
        (folder / "deck.txt").write_text(deck[1], encoding="utf-8")
        study["simulator"] = {"adapter": deck[0], "input": "deck.txt"}
    study = {key: value for key, value in (study | sections).items() if value is not None}
    (folder / "s.yaml").write_text(yaml.safe_dump(study, sort_keys=False), encoding="utf-8")
    return folder / "s.yaml"


def judged(path, design=None):
    study = load_study(path)
    check = check_study(study, design)
    assert check.evaluation.failure is None, check.evaluation.failure
    formulation = study.formulation
    return Judged(check, formulation.scope(formulation.design(check.evaluation.x), check.simulation))


def frame_study(folder, deck, code="en1993", **sections):
    keys = {
        "variables": {name: {"catalog": "eu", "start": start} for name, start in START.items()},
        "members": {name: {"set": n, "section": name, "code": code, "fy": 355} for n, name in GROUPS.items()},
        "combinations": {"gravity": {1: 1.35}, "wind": {1: 1.0, 2: 1.5}},
    }
    return written(folder, deck, **keys | sections)


def utilizations(folder, members, length="mm", force="N"):
    """For each member's keys, its utilization in each check. No solver is involved."""
    members = {f"m{i}": keys for i, keys in enumerate(json.loads(json.dumps(members)))}
    units = {"length": length, "force": force}
    array = judged(
        written(
            folder,
            variables={"x": {"bounds": [0, 1], "start": 0}},
            constraints={"c": "member_utilization <= 1e9"},
            members=members,
            units=units,
        )
    ).scope["member_utilization"]
    return [dict(zip(array.axes[2]["check"].tolist(), row, strict=True)) for row in array.values[0].tolist()]
