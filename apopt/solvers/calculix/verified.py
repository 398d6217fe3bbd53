"""The one table of what apopt trusts in a CalculiX deck, and what it says of the rest.

tests/solvers/calculix/test_verification.py and test_cards.py run each element and card beside a closed form.
"""

from typing import NamedTuple

import numpy as np

from apopt.problem.caveats import Caveat
from apopt.solvers.calculix.deck.model import Model
from apopt.solvers.calculix.deck.steps import Request

STRESS = ("stress", "von_mises")
FORCES = ("reaction", "force", "total_force")
RESPONSE = ("displacement", *FORCES, *STRESS, "axial_stress", "euler_usage")
EIGENVALUES = ("frequency", "buckling_factor")
STRUCTURAL = (*RESPONSE, *EIGENVALUES, "mode_shape")
UNVERIFIED, SKIPPED, LOCKING, COARSE = "unverified", "skipped-card", "locking", "coarse-mesh"

SOUND, MAY_LOCK, LOCKS, ONE_POINT, FORCES_ONLY = "sound", "may lock", "locks", "one point", "section forces"
ELEMENTS = {
    name: trait
    for trait, names in {
        SOUND: "T2D2 T3D2 B21 B31 B32 B32R S6 S8 S8R M3D8 CPS6 CPS8 CPS8R CPE6 CPE8 CPE8R CAX6 CAX8 CAX8R "
        "C3D10 C3D15 C3D20 C3D20R SPRING1 SPRING2 SPRINGA MASS DCOUP3D",
        MAY_LOCK: "S4 C3D8I",
        LOCKS: "S3 M3D3 M3D4 CPS3 CPS4 CPE3 CPE4 CAX3 CAX4 C3D4 C3D6 C3D8",
        ONE_POINT: "B31R S4R M3D4R CPS4R CPE4R CAX4R C3D8R",
        FORCES_ONLY: "U1",
    }.items()
    for name in names.split()
}
_BETTER = {
    "B": "B32R",
    "S": "S8R",
    "M": "M3D8",
    "CPS": "CPS8R",
    "CPE": "CPE8R",
    "CAX": "CAX8R",
    "C3D4": "C3D10",
    "C3D6": "C3D15",
    "C3D8": "C3D20R",
}


class Options(NamedTuple):
    """A card's parameters. One with a value, as in TYPE=ISO, stands for any value that starts so."""

    allowed: tuple[str, ...]

    def has(self, key: str, value: str) -> bool:
        return not key or any(
            key == word or ("=" in word and f"{key}={value}".startswith(word)) for word in self.allowed
        )


def _names(text: str) -> frozenset[str]:
    return frozenset(text.split())


_OVER_TIME = "OP=NEW OP=MOD AMPLITUDE TIMEDELAY"
_TIMING = "SOLVER DIRECT TIMERESET TOTALTIMEATSTART"
CARDS = {
    keyword: Options(tuple(words.split()))
    for keyword, words in {
        "NODE": "NSET SYSTEM=R",
        "ELEMENT": "TYPE ELSET",
        "USERELEMENT": "TYPE NODES INTEGRATIONPOINTS MAXDOF",
        "SURFACE": "NAME TYPE INTERNAL",
        "TRANSFORM": "NSET TYPE=R TYPE=C",
        "ORIENTATION": "NAME SYSTEM=R SYSTEM=C DEFINITION=COORDINATES",
        "NORMAL": "TYPE=ELEMENT",
        "MATERIAL": "NAME",
        "ELASTIC": "TYPE=ISO TYPE=ORTHO TYPE=ENGINEERINGCONSTANTS TYPE=ANISO",
        "PLASTIC": "HARDENING=ISO HARDENING=KIN",
        "DENSITY": "",
        "EXPANSION": "TYPE=ISO ZERO",
        "SOLIDSECTION": "ELSET MATERIAL ORIENTATION",
        "SHELLSECTION": "ELSET MATERIAL ORIENTATION COMPOSITE OFFSET SECTIONINTEGRATION",
        "MEMBRANESECTION": "ELSET MATERIAL ORIENTATION OFFSET",
        "BEAMSECTION": "ELSET MATERIAL SECTION ORIENTATION OFFSET1 OFFSET2 TEMPERATURE=GRADIENT",
        "BEAMGENERALSECTION": "ELSET MATERIAL SECTION ORIENTATION OFFSET1 OFFSET2",
        "SPRING": "ELSET NONLINEAR",
        "MASS": "ELSET",
        "BOUNDARY": f"{_OVER_TIME} FIXED TYPE=DISPLACEMENT",
        "EQUATION": "",
        "RIGIDBODY": "NSET ELSET REFNODE ROTNODE",
        "COUPLING": "REFNODE SURFACE CONSTRAINTNAME",
        "KINEMATIC": "",
        "DISTRIBUTING": "",
        "DISTRIBUTINGCOUPLING": "ELSET",
        "TIE": "NAME POSITIONTOLERANCE ADJUST",
        "CONTACTPAIR": "INTERACTION TYPE ADJUST SMALLSLIDING",
        "SURFACEINTERACTION": "NAME",
        "SURFACEBEHAVIOR": "PRESSURE-OVERCLOSURE",
        "FRICTION": "",
        "PRE-TENSIONSECTION": "ELEMENT SURFACE NODE",
        "INITIALCONDITIONS": "TYPE=TEMPERATURE TYPE=VELOCITY",
        "AMPLITUDE": "NAME TIME DEFINITION=TABULAR VALUE=RELATIVE",
        "CLOAD": _OVER_TIME,
        "DLOAD": _OVER_TIME,
        "DSLOAD": _OVER_TIME,
        "TEMPERATURE": _OVER_TIME,
        "STEP": "NAME INC INCF NLGEOM PERTURBATION AMPLITUDE UNSYMM EXTRAPOLATION",
        "ENDSTEP": "",
        "STATIC": _TIMING,
        "DYNAMIC": "SOLVER DIRECT ALPHA",
        "MODALDYNAMIC": "SOLVER DIRECT",
        "DAMPING": "ALPHA BETA",
        "MODALDAMPING": "RAYLEIGH MODAL",
        "FREQUENCY": "SOLVER STORAGE GLOBAL EIGENSOLVER NORMALIZATION ACOUSTICCOUPLING",
        "BUCKLE": "SOLVER EIGENSOLVER",
    }.items()
}
"""The verified cards, each with the parameters that are verified, or that change nothing."""
HARMLESS = _names("""
    HEADING INCLUDE NSET ELSET RESTART TIMEPOINTS PHYSICALCONSTANTS DEPVAR CONTROLS NODEPRINT ELPRINT
    NODEFILE ELFILE NODEOUTPUT ELEMENTOUTPUT OUTPUT SECTIONPRINT FACEPRINT CONTACTPRINT CONTACTFILE
    CONTACTOUTPUT CONDUCTIVITY SPECIFICHEAT ELECTRICALCONDUCTIVITY MAGNETICPERMEABILITY PREPRINT PRINT
    MONITOR FILEFORMAT DIAGNOSTICS ENERGYPRINT ENERGYFILE ENERGYOUTPUT MODALPRINT MODALFILE MODALOUTPUT
    INTEGRATEDOUTPUT INCREMENTATIONOUTPUT PART ENDPART ASSEMBLY ENDASSEMBLY ENDINSTANCE
""")
"""Cards that bear on no result, whether CalculiX reads or skips them. Loose *CONTROLS are looked at apart."""
HARMLESS_IF_EMPTY = frozenset({"INSTANCE", "SYSTEM"})
PART_OF_HEAT = frozenset(
    {"CFLUX", "DFLUX", "FILM", "RADIATE", "VIEWFACTOR", "GAPCONDUCTANCE", "GAPHEATGENERATION"}
)
"""These act only through a thermal step, which has the caveat."""
OTHERS = _names("""
    BASEMOTION BOUNDARYF CFD CHANGEFRICTION CHANGEMATERIAL CHANGEPLASTIC CHANGESOLIDSECTION
    CHANGESURFACEBEHAVIOR CHANGECONTACTTYPE CLEARANCE COMPLEXFREQUENCY CONSTRAINT CONTACTDAMPING
    CORRELATIONLENGTH COUPLEDTEMPERATURE-DISPLACEMENT CRACKPROPAGATION CREEP CYCLICHARDENING
    CYCLICSYMMETRYMODEL DASHPOT DEFORMATIONPLASTICITY DESIGNVARIABLES DESIGNRESPONSE DISTRIBUTION
    DISTRIBUTIONTABLE ELECTROMAGNETICS EQUATIONF FEASIBLEDIRECTION FILTER FLUIDCONSTANTS FLUIDSECTION GAP
    GEOMETRICTOLERANCE GEOMETRICCONSTRAINT GREEN HCF HEATTRANSFER HYPERELASTIC HYPERFOAM
    INITIALSTRAININCREASE MASSFLOW MODELCHANGE MOHRCOULOMB MOHRCOULOMBHARDENING MPC NETWORKMPC NOANALYSIS
    NODALTHICKNESS OBJECTIVE RANDOMFIELD REFINEMESH RETAINEDNODALDOFS ROBUSTDESIGN SELECTCYCLICSYMMETRYMODES
    SENSITIVITY SPECIFICGASCONSTANT STEADYSTATEDYNAMICS SUBMODEL SUBSTRUCTUREGENERATE
    SUBSTRUCTUREMATRIXOUTPUT TRANSFORMF UNCOUPLEDTEMPERATURE-DISPLACEMENT USERMATERIAL USERSECTION
    VALUESATINFINITY VISCO
""")
"""The rest of what CalculiX reads. It skips any card that does not start as one of these tables' does."""


def better(name: str) -> str:
    return next(other for start, other in _BETTER.items() if name.startswith(start))


def locking(name: str, reason: str, bears_on: tuple[str, ...]) -> Caveat:
    words = (
        f"{name} elements can be many times too stiff in bending, and {reason}. Use {better(name)} elements"
    )
    return Caveat(LOCKING, f"{words}, or `refine` under `verify`", bears_on=bears_on)


def of_elements(model: Model, quantity: str, set_name: str | None, at: str) -> list[Caveat]:
    """What the deck's element types mean for one output. Each bears on that output alone."""
    found = []
    for name in dict.fromkeys(block.type for block in model.elements):
        trait = ELEMENTS.get(name)
        if (
            quantity in STRESS
            and (trait in (ONE_POINT, FORCES_ONLY) or name == "C3D4")
            and _is_read(model, name, set_name)
        ):
            if trait == FORCES_ONLY:
                words = (
                    "CalculiX prints section forces in place of the stresses of U1 beams. "
                    "Use B32R elements, or name a `set` without them"
                )
                found.append(Caveat("section-forces", words, refusal=True))
            elif at != "points":
                words = (
                    f"CalculiX gives {name} elements one stress, at the centre, where bending adds none. "
                    f"Use {better(name)} elements, or take that stress as it is with `at: "
                    "points` in the output"
                )
                found.append(Caveat("one-point-stress", words, refusal=True))
        if trait == FORCES_ONLY and quantity in FORCES:
            words = (
                "CalculiX prints section forces in place of the nodal forces of U1 beams. Use B32R elements"
            )
            found.append(Caveat("section-forces", words, refusal=True))
        elif trait == ONE_POINT and quantity in ("displacement", *EIGENVALUES):
            found.append(locking(name, "resist it only by a device against hourglassing", ()))
        elif trait == LOCKS and quantity in EIGENVALUES:
            found.append(locking(name, f"then overstate {quantity}", ()))
        elif name.startswith("T") and quantity == "buckling_factor":
            words = (
                "CalculiX overstates the buckling load of a bar by a fifth, and takes it for a solid square. "
                "Add the limit `euler_usage <= 1`, or model struts as B32R beams"
            )
            found.append(Caveat("bar-buckling", words))
    return found


def _is_read(model: Model, name: str, set_name: str | None) -> bool:
    blocks = (block for block in model.elements if block.type == name)
    if not set_name or set_name.upper() not in model.element_sets:
        return True
    return any(np.isin(block.ids, model.members(set_name, "element")).any() for block in blocks)


def other_axes(request: Request, quantity: str) -> Caveat:
    """A refusal, unless the deck asks for local axes in so many words."""
    if request.is_global:
        words = f"{request.card.written} prints {quantity} in global axes, and the output wants local ones"
        return Caveat("local-axes", f"{words}. Give it GLOBAL=NO", refusal=True)
    words = (
        f"{request.card.written} prints {quantity} in local axes: those of *TRANSFORM, *ORIENTATION or each "
        "shell. If you mean those, set `axes: local` in the output; if not, give the card GLOBAL=YES"
    )
    return Caveat("local-axes", words, refusal="GLOBAL" not in request.card.parameters)
