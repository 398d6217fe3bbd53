"""The cells of the verification table: MYSTRAN's results over the closed forms, so that under 1 is unsafe."""

from dataclasses import replace

import numpy as np
from solvers.nastran.mystran_runs import Analysis, card
from solvers.nastran.specimens import ALPHA, LENGTH, RHO, E, G

from apopt.problem.errors import ReadError

STATIC = ("tension", "out of plane", "in plane", "shear", "pressure", "weight", "heat")
MODES = "METHOD = 1"


def _cell(analysis, specimen, case, axis, movement, stress):
    """For the displacement and for the stress: the ratio, and the codes of its caveats."""
    try:
        moved = analysis("displacement", case=case, axes="basic") @ specimen.axes[axis]
        first = (abs(moved[specimen.grid[:, 0] == 1]).max() / movement, analysis.codes)
        highest = analysis("von_mises", case=case).max()
        return [first, (highest / stress, analysis.codes)] if stress else [first]
    except ReadError as error:
        return [(np.nan, {"refused", str(error)})]


def _eigenvalue(analysis, quantity, exact):
    try:
        return [(exact / analysis(quantity)[0], analysis.codes)]
    except ReadError as error:
        return [(np.nan, {"refused", str(error)})]


def cells(folder, specimen):
    s, weight = specimen, RHO * specimen.area * LENGTH * 1e4
    loads = {
        "tension": (s.at_tip(1, 1.0, 0, 0), 0, LENGTH / (E * s.area), 1 / s.area),
        "out of plane": (s.at_tip(2, 0, 0, 1.0), 2, *s.bent(s.depth)),
        "in plane": (s.at_tip(3, 0, 1.0, 0), 1, *s.bent(s.width)),
        "shear": s.dimensions > 1 and (s.sheared(4), 1, LENGTH / G, np.sqrt(3)),
        "pressure": s.dimensions > 1
        and (s.pressed(5), 2, *np.multiply(s.bent(s.depth, True), s.width * LENGTH)),
        "weight": s.element != "CQUAD8"
        and (card("GRAV", 6, 9, 1e4, 0.0, 0.0, 1.0), 2, *np.multiply(s.bent(s.depth, True), weight)),
    }
    chosen = {name: (number, *load) for number, (name, load) in enumerate(loads.items(), 1) if load}
    control = "".join(f"SUBCASE {number}\nLOAD = {number}\n" for number, *_ in chosen.values())
    analysis = Analysis(folder, s.deck(101, control, "".join(bulk for _, bulk, *_ in chosen.values())))
    found = {name: _cell(analysis, s, number, *exact) for name, (number, _, *exact) in chosen.items()}

    # Torsion varies across the section, not along it. CTETRA10 with two across is 5.3% too stiff.
    twisted = replace(s, divisions=(10, 4, 1)) if s.element == "CTETRA10" else s
    analysis = Analysis(folder, twisted.deck(101, "LOAD = 1", twisted.twisted(1), warps=True))
    if s.dimensions == 1:
        twist = abs(analysis("rotation", axes="basic") @ s.axes[0]).max() * s.width / 2
        found["torsion"] = [
            (twist / s.torsion[0], set()),
            (analysis("von_mises").max() / s.torsion[1], analysis.codes),
        ]
    else:
        found["torsion"] = _cell(analysis, twisted, 1, 2, *s.torsion)

    stop = "".join(card("SPC1", 1, 1, n + 1) for n in np.flatnonzero(s.grid[:, 0] == 1))
    if not s.turned:
        analysis = Analysis(folder, s.deck(101, "TEMP(LOAD) = 1", stop + "TEMPD,1,1.\n"))
        try:
            found["heat"] = [(analysis("von_mises").max() / (E * ALPHA), analysis.codes)]
        except ReadError as error:
            found["heat"] = [(np.nan, {"refused", str(error)})]

    found["vibration"] = _eigenvalue(
        Analysis(folder, s.deck(103, MODES, "EIGRL,1,,,2\n")), "frequency", s.frequency
    )
    pushed = s.deck(
        105, f"SUBCASE 1\nLOAD = 1\nSUBCASE 2\n{MODES}", s.at_tip(1, -s.euler, 0, 0) + "EIGRL,1,,,2\n"
    )
    found["buckling"] = _eigenvalue(Analysis(folder, pushed), "buckling_factor", 1.0)
    return found
