"""The case control of a design run, and the plain analyses that it comes to."""

import re
from dataclasses import dataclass, field
from pathlib import Path

from apopt.problem.errors import InputError
from apopt.solvers.nastran.deck.cards import Deck, Line

STATICS, MODES, BUCKLING = "statics", "modes", "buckling"
_ANALYSES = {"STAT": STATICS, "MODE": MODES, "BUCK": BUCKLING}
_SOLUTIONS = {STATICS: 101, MODES: 103, BUCKLING: 105}
_SOL = re.compile(r"\s*SOL[\s,=]+(\w+)", re.IGNORECASE)
_COMMAND = re.compile(r"\s*([A-Z]+)\s*(?:\(([^)]*)\))?[\s=,]*(.*)")
_DESIGN = ("DESOBJ", "DESSUB", "DESGLB", "DRSPAN", "ANALYSIS", "DSAPRT", "DESVAR")
_NOT_CONVERTED = ("MODTRAK", "AUXMODEL", "AUXCASE", "DESMOD", "SEDR", "SEDV", "MINMAX", "MAXMIN", "SYMCOM")
_PARAMETERS = re.compile(r"\s*PARAM\W+(NASPRT|OPTEXIT|DESPCH1?|SOFTEXIT|DSNOKD|CDIF)\b", re.IGNORECASE)
_PLAIN_ECHO = re.compile(r"\s*ECHO\b.*(BULK|PUNCH)", re.IGNORECASE)


def optimizes(path: Path) -> bool:
    deck = Deck(path)
    found = (_SOL.match(text) for text in deck.texts[: deck.begin or 0])
    return any(sol[1].upper() in ("200", "DESOPT") for sol in found if sol)


def is_design_setting(line: Line) -> bool:
    return bool(_PARAMETERS.match(line.text))


@dataclass(frozen=True)
class Command:
    line: Line
    words: str
    value: str

    @property
    def number(self) -> int:
        if not self.value.isdecimal():
            raise InputError(f"{self.line.place}: '{self.line.text.strip()}' must end in a number")
        return int(self.value)


@dataclass(eq=False)
class Case:
    """A subcase or combination. `commands` include those above the first subcase."""

    number: int
    commands: dict[str, Command]
    combines: bool = False
    lines: list[Line] = field(default_factory=list)

    @property
    def analysis(self) -> str:
        if self.combines:
            return STATICS
        if not (command := self.commands.get("ANALYSIS")):
            return STATICS
        if command.value[:4] not in _ANALYSES:
            raise InputError(
                f"{command.line.place}: ANALYSIS = {command.value} is not converted. These are: STATICS, "
                "MODES and BUCK"
            )
        return _ANALYSES[command.value[:4]]


@dataclass
class Job:
    """One run of the solver."""

    name: str
    analysis: str
    cases: list[Case]


class Cases:
    def __init__(self, deck: Deck) -> None:
        self.shared = Case(1, {})
        self.cases: list[Case] = []
        self._dropped: set[Line] = set()
        self._lines = [deck.line(index) for index in range(deck.begin or 0)]
        executive = True
        for line in self._lines:
            if not executive:
                self._take(line)
            executive &= line.text.strip().upper() != "CEND"
        self.cases = self.cases or [self.shared]
        self.jobs = self._jobs()

    def _take(self, line: Line) -> None:
        found = _COMMAND.match(line.text.upper())
        word, value = (found[1], "".join(found[3].split())) if found else ("", "")
        if word in ("SUBCASE", "SUBC", "SUBCOM"):
            self.cases.append(
                Case(Command(line, "", value).number, dict(self.shared.commands), word == "SUBCOM")
            )
        case = self.cases[-1] if self.cases else self.shared
        continues = not found and case.lines and case.lines[-1].number == line.number - 1
        if continues or (found and word != "SET"):  # Any subcase may use another's set.
            case.lines.append(line)
        name = next((name for name in _DESIGN if len(word) > 3 and name.startswith(word)), word)
        if name in _NOT_CONVERTED or (name == "DESVAR" and value != "ALL"):
            raise InputError(f"{line.place}: the command {name} is not converted. Take it out of a copy")
        if name in _DESIGN or is_design_setting(line) or _PLAIN_ECHO.match(line.text):
            self._dropped.add(line)
        if found:
            case.commands[name] = Command(line, found[2] or "", value)

    def of(self, analysis: str) -> list[Case]:
        return [case for case in self.cases if case.analysis == analysis]

    def job_of(self, case: Case) -> Job:
        return next(job for job in self.jobs if case in job.cases)

    def _jobs(self) -> list[Job]:
        """Every Nastran runs static cases together, and each eigenvalue problem by itself."""
        statics = self.of(STATICS)
        jobs = [Job("", STATICS, statics)] if statics else []
        if any(case.combines for case in statics) and statics != self.cases[: len(statics)]:
            raise InputError("SUBCOM is converted only where the static subcases come first. Reorder them")
        for case in self.cases:
            if case.analysis != STATICS:
                needed = [*self._preload(case, statics), case]
                if case.analysis == BUCKLING and needed[:1] == statics and jobs[0].analysis == STATICS:
                    del jobs[0]
                    jobs.insert(0, Job("", BUCKLING, needed))
                else:
                    jobs.append(Job(f"{case.analysis}{case.number}", case.analysis, needed))
        jobs[0].name = "job"
        return jobs

    def _preload(self, case: Case, statics: list[Case]) -> list[Case]:
        command = case.commands.get("STATSUB")
        if not command and case.analysis == MODES:
            return []
        found = [other for other in statics if not command or other.number == command.number][:1]
        if not found or found[0].combines:
            raise InputError(
                f"subcase {case.number} needs a static subcase for its load. Name one with STATSUB"
            )
        return found

    def rewritten(self, job: Job) -> dict[Line, str | None]:
        """The lines that differ in a job's deck. None is for one that it must not see."""
        others = {line for case in self.cases if case not in job.cases for line in case.lines}
        changes: dict[Line, str | None] = dict.fromkeys(self._dropped | others)
        sol = next(line for line in self._lines if _SOL.match(line.text))
        return changes | {sol: f"SOL {_SOLUTIONS[job.analysis]}"}
