"""The commands that list a script's results, and where they go."""

from collections import defaultdict

from apopt.solvers.ansys.listing import END, START
from apopt.solvers.ansys.script import Command, Script

VOLUME, STATES = "APOPT_VOLUME", "APOPT_STATES"
EIGENVALUES = {"frequency": "APOPT_FREQUENCY", "buckling_factor": "APOPT_BUCKLING"}
QUANTITIES = {"modal": "frequency", "buckling": "buckling_factor"}
SHELLS = (41, 43, 63, 91, 93, 99, 181, 281)
_LEAVES = ("FINISH", "/POST1", "/POST26", "/PREP7", "/EXIT", "/CLEAR", "/EOF")


def additions(script: Script) -> dict[tuple[str, int], list[str]]:
    """The lines to add before each line. An analysis is listed as it ends, since the next overwrites it."""
    added: dict[tuple[str, int], list[str]] = defaultdict(list)
    commands, solved = script.commands, None
    for command in commands:
        if command.is_("SOLVE", "LSSOLVE", "LSWRITE") and script.analysis(command) not in QUANTITIES:
            added[command.file, command.line].append("OUTRES,ALL,ALL")
        if command.is_("SOLVE", "LSSOLVE"):
            solved = command
        elif solved and command.is_(*_LEAVES):
            after = (solved.file, solved.line) == (command.file, command.line)
            added[command.file, command.line + after] += _listings(script, solved)
            solved = None
    own = [command for command in commands if command.file == script.name]
    ends = (command.line for command in own if command.is_("/EXIT", "/EOF") and not command.depth)
    end = script.name, next(ends, own[-1].line + 1)
    added[end] += _listings(script, solved) if solved else []
    if names := results_of(script):
        added[end] += ["/OUTPUT", "/GOPR", *(f"{name} = {name}" for name in names)]
    return added


def results_of(script: Script) -> list[str]:
    """The plain parameters that it sets once something is solved. The last value of each is printed."""
    later = script.commands[script.commands.index(script.solves[0]) :]
    names = (command.field(0) for command in later if command.is_("*GET", "*SET") and command.field(1))
    arrays = {command.field(0) for command in script.all("*DIM")}
    return [
        name for name in dict.fromkeys(names) if name.isidentifier() and name[0] != "_" and name not in arrays
    ]


def _listings(script: Script, solve: Command) -> list[str]:
    """SET changes the model's supports and loads, so the model is saved first and restored afterwards."""
    if quantity := QUANTITIES.get(script.analysis(solve)):
        count, each = "APOPT_MODES", [f"*GET,{EIGENVALUES[quantity]},ACTIVE,0,SET,FREQ"]
    else:
        faces = ["SHELL,TOP", "PRNSOL,S,COMP", "SHELL,BOT"] * any(n in SHELLS for n in script.element_types)
        count, each = STATES, ["PRNSOL,U,COMP", "PRRSOL,F", *faces, "PRNSOL,S,COMP", "PRESOL,S,COMP"]
    return [
        "! Results for apopt",
        *("FINISH", "SAVE,apopt,db", "/OUTPUT", "/GOPR", f"{START} = 1"),
        *(
            "/POST1",
            "ALLSEL,ALL",
            "RSYS,0",
            "/GRAPHICS,FULL",
            "/HEADER,OFF,OFF,ON,ON,ON,ON",
            "/FORMAT,9,E,20,9",
        ),
        f"*GET,{count},ACTIVE,0,SET,NSET",
        *(
            f"*DO,APOPT_SET,1,{count}",
            "  /GOPR",
            "  SET,,,,,,,APOPT_SET",
            *(f"  {line}" for line in each),
            "*ENDDO",
        ),
        # Surface effect and contact elements have a volume, and no mass.
        *("/GOPR", "ESEL,U,ENAME,,151,156", "ESEL,U,ENAME,,169,178"),
        *("ETABLE,APOPTVOL,VOLU", "SSUM", f"*GET,{VOLUME},SSUM,0,ITEM,APOPTVOL", "ETABLE,APOPTVOL,ERASE"),
        *(f"{END} = 1", "FINISH", "RESUME,apopt,db"),
    ]
