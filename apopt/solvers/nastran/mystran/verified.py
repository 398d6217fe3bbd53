"""The one table of what is verified in MYSTRAN, and what a deck holds beyond it.

A verified entry has a test against a closed form. Anything in none of these groups is refused.
"""

from collections.abc import Iterator

from apopt.problem.caveats import Caveat
from apopt.solvers.nastran.checks.balance import SCALAR_MASSES
from apopt.solvers.nastran.deck import loads
from apopt.solvers.nastran.deck.cards import Line
from apopt.solvers.nastran.deck.model import Model, once
from apopt.solvers.nastran.mystran import substitutes


def _names(words: str) -> frozenset[str]:
    return frozenset(words.split())


VERIFIED_CARDS = _names("""
    GRID GRDSET CORD1R CORD1C CORD1S CORD2R CORD2C CORD2S
    CROD CONROD PROD CBAR BAROR PBAR PBARL CSHEAR PSHEAR CTRIA3 CTRIA3K CQUAD4 CQUAD4K CQUAD8 PSHELL PCOMP
    CTETRA CPENTA CHEXA PSOLID CELAS1 CELAS2 PELAS CBUSH PBUSH CONM2 RBE2 RBE3 MPC MPCADD
    MAT1 MAT2 MAT8 SPC SPC1 SPCADD LOAD TEMP TEMPD EIGRL EIGR PARAM SPCD
""") | frozenset(loads.LOADS)
UNVERIFIED_CARDS = _names("""
    MAT9 CELAS3 CELAS4 SPOINT SLOAD RSPLINE RBE1 SNORM TEMPRB TEMPP1
    CUSERIN PUSERIN
""")
"""MYSTRAN reads these, and they run with a caveat."""
REDUCTIONS = _names("ASET ASET1 OMIT OMIT1")
"""Exact in statics, and too stiff in modes."""
IDLE_CARDS = _names("PLOTEL SEQGP USET USET1 PARVEC PARVEC1 DEBUG")
"""MYSTRAN reads these, and they bear on no result."""
HARMLESS_CARDS = _names("""
    ECHOON ECHOOFF SET1 SET2 SET3 NLPARM NLPCI TSTEP TSTEPNL MONPNT1 MONPNT2 MONPNT3 MONDSP1 HDF5OUT
    TABLED1 TABLED2 TABLED3 TABLED4 TABLEM1 TABLEM2 TABLEM3 TABLEM4 TABLES1 TABDMP1 TABRND1 RANDPS
    DLOAD RLOAD1 RLOAD2 TLOAD1 TLOAD2 DELAY DPHASE FREQ FREQ1 FREQ2 FREQ3 FREQ4 FREQ5 EIGC TIC LSEQ
    CDAMP1 CDAMP2 CDAMP3 CDAMP4 PDAMP CVISC PVISC MAT4 MAT5 MATS1 CREEP BEAMOR
    DESVAR DDVAL DLINK DVPREL1 DVPREL2 DVMREL1 DVMREL2 DVCREL1 DVCREL2 DVGRID DRESP1 DRESP2 DEQATN DTABLE
    DCONSTR DCONADD DOPTPRM DSCREEN
    AERO AEROS AEFACT AELIST AELINK AECOMP AESTAT AESURF CAERO1 CAERO2 PAERO1 PAERO2 SPLINE1 SPLINE2 SPLINE4
    TRIM FLUTTER FLFACT MKAERO1 MKAERO2 GUST
    DMI DMIG NSM NSM1 NSML NSML1 NSMADD DEFORM SUPORT1
    PBEAM PBEAML PTUBE PGAP PCOMPG PLSOLID PLPLANE PWELD PFAST MAT3 MAT10 MAT11 PMASS
""")
"""Left out: other analyses use them, or they act only through a command or element that is refused."""
HEAT_CARDS = _names("MATT1 MATT2 MATT3 MATT4 MATT8 MATT9")
"""Harmless where no temperature is selected."""

VERIFIED_COMMANDS = _names("SOL CEND SUBC SUBCOM SUBSEQ LOAD SPC MPC METH TEMP TINI TMAT PARAM SET")
OUTPUT_COMMANDS = _names("TITL SUBT LABE ECHO DISP STRE ELFO SPCF OLOA MPCF STRA STRN GPFO MEFF MPFA ELDA")
"""MYSTRAN reads these, and they only print."""
HARMLESS_COMMANDS = _names("""
    ID TIME DIAG APP NAST INIT ASSI DOMA GEOM ECHO MEMO SEAL SUPE LINE MAXL PAGE OUTPUT POST ANAL RESV WEIG
    GROU ELSU ESE EKE EDE GPKE GPST STRF ELSTRAIN VELO ACCE SDIS SVEC MODES SURF VOLU NLST CSTR CFAI
    DESO DESS DESG DSAP DRSP NLPA SDAM FREQ TSTE DLOA OFRE OTIM LOADSET SMET AUTO RIGI HDF DEBU CHKP
""")

VERIFIED_PARAMETERS = _names("AUTOSPC GRDPNT WTMASS K6ROT QUAD4TYP")
IDLE_PARAMETERS = _names("""
    SOLLIB GRIDSEQ SPARSTOR MATSPARS BAILOUT MAXRATIO EQCHECK MEFMLOC MEFMCORD PBARLDEC SORT_MAX CHKGRDS
    RCONDK EPSERR WINAMEM MXALLOCA ARP_TOL LANCMETH MXITERI MXITERL DARPACK EIGESTL POST FILES
""")
"""MYSTRAN reads these, which choose how it solves or what it writes. So do those that start with PRT."""
HARMLESS_PARAMETERS = _names("""
    SUPINFO SUPWARN PRTMAXIM PRGPST PRTRESLT OGEOM OMACHPR OUNIT2 POSTEXT OIBULK DBALL NOCOMPS COUPMASS
    AUTOMSET AUTOQSET NEWSEQ TINY EPZERO CHECKOUT UNITSYS OMID NOFISR LSTRN G W3 W4 LMODES LFREQ HFREQ KDAMP
    NASPRT DESPCH DESPCH1 OPTEXIT AUNITS VREF SNORM SNORMPRT USETPRT OUGCORD CURV CURVPLOT NOELOF NOELOP
    MPCX RESVEC GPECT EST ALTRED DDRMM BUCKLE SPCGEN OPPHIPA SRCOMPS SKIPMGG USETSEL
""")
_IDLE_MODEL_PARAMETERS = _names("HDF5 DBCTOLE OFFDEF NLDIFF")

UNDER_LOAD = (
    *("displacement", "rotation", "reaction", "stress", "von_mises", "axial_stress", "axial_force"),
    *("end_force", "euler_usage", "buckling_factor"),
)
_CURES = {
    **dict.fromkeys(SCALAR_MASSES, "Use CONM2"),
    "CBEAM": "A CBAR stands in only for a symmetric beam that does not warp. Use `adapter: nastran`",
    "RBAR": "An RBE2 stands in only where one end has all six freedoms. Use RBE2 or MPC",
    "SUPORT": "Support the model with SPC cards",
}


def where(model: Model, line: Line) -> str:
    """The same words for a study's deck and for its copy in a work folder."""
    return f"line {line.number} of {'the deck' if line.file == model.name else line.file}"


def _skipped(model: Model, line: Line, name: str, *bears_on: str) -> Caveat:
    cure = _CURES.get(name, "Correct or remove it")
    words = f"no result counts once MYSTRAN has skipped a card, and it lacks {name} ({where(model, line)})"
    return Caveat("skipped-card", f"{words}. {cure}", True, bears_on)


def _unverified(model: Model, line: Line, name: str) -> Caveat:
    words = f"{name} ({where(model, line)}) is not among what apopt has verified in MYSTRAN"
    return Caveat("unverified", f"{words}. Check the start design against an answer that you know")


def is_passed_on(card: str) -> bool:
    """Whether MYSTRAN is given the cards of this name."""
    return card != "SPCD" and card in VERIFIED_CARDS | UNVERIFIED_CARDS | REDUCTIONS | IDLE_CARDS


def is_passed_parameter(name: str) -> bool:
    return name not in HARMLESS_PARAMETERS and name not in ("INREL", "LGDISP")


@once
def findings(model: Model) -> list[Caveat]:
    """A refusal or a caveat for each thing in the deck that is outside the table."""
    return [*_in_cards(model), *_in_commands(model), *_in_parameters(model), *substitutes.tapered(model)]


def _in_cards(model: Model) -> Iterator[Caveat]:
    heated = any(command.key in ("TEMP", "TINI", "TMAT") for command in model.control.commands)
    used = {card.name: card for card in loads.in_use(model)}
    weighed = UNDER_LOAD if used.keys() & set(loads.INERTIA) else ()
    harmless = HARMLESS_CARDS | {"SPCD", "MDLPRM"} | (set(loads.OTHER_LOADS) - used.keys())
    harmless |= frozenset() if heated else HEAT_CARDS
    bearing: dict[str, tuple[str, ...]] = dict.fromkeys((*loads.OTHER_LOADS, "SUPORT"), UNDER_LOAD)
    bearing |= dict.fromkeys(SCALAR_MASSES, ("frequency", *weighed))  # It reads them, and gives them no mass.
    for name in (name for name in model.deck.names if name not in harmless):
        line = used[name].lines[0] if name in used else model.deck.line(model.deck.starts(name)[0])
        if name in substitutes.CARDS:
            if card := substitutes.lacking(model, name):
                yield _skipped(model, card.lines[0], name)
        elif name in UNVERIFIED_CARDS:
            yield _unverified(model, line, name)
        elif name in REDUCTIONS:
            words = f"{name} ({where(model, line)}) reduces the model, which raises its eigenvalues"
            yield Caveat("unverified", f"{words}. Remove it", bears_on=("frequency", "buckling_factor"))
        elif not is_passed_on(name):
            yield _skipped(model, line, name, *bearing.get(name, ()))
    for card in model.all("MDLPRM"):
        if chosen := {word.upper() for word in card.fields[::2] if word} - _IDLE_MODEL_PARAMETERS:
            yield _unverified(model, card.lines[0], f"leaving out MDLPRM {min(chosen)}")


def _in_commands(model: Model) -> Iterator[Caveat]:
    for command in model.control.commands:
        preload = (
            command.key == "STAT" and model.control.solution == "buckling" and "PRELOAD" not in command.words
        )
        if not preload and command.key not in VERIFIED_COMMANDS | OUTPUT_COMMANDS | HARMLESS_COMMANDS:
            yield _skipped(model, command.line, f"the command {command.line.text.split('=')[0].strip()[:30]}")


def _in_parameters(model: Model) -> Iterator[Caveat]:
    known = VERIFIED_PARAMETERS | IDLE_PARAMETERS | HARMLESS_PARAMETERS
    for card in model.all("PARAM") + model.control.parameters:
        name, value = card.text(0), card.text(1)
        if name == "INREL" and value not in ("0", ""):
            yield _skipped(model, card.lines[0], "inertia relief, PARAM INREL", *UNDER_LOAD)
        elif name == "QUAD4TYP" and value not in ("MIN4", "MITC4+"):
            yield _unverified(model, card.lines[0], f"PARAM {name} {value}")
        elif name not in known | {"INREL", "LGDISP"} and not name.startswith("PRT"):
            yield _unverified(model, card.lines[0], f"PARAM {name}")
