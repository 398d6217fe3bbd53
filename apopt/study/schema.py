"""The keys of a study file and of an adapter. Their descriptions go into the JSON Schema."""

import re
from typing import Annotated, Any, Literal

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field

from apopt.search.methods import METHODS, PENALTIES
from apopt.solvers.parameter_files import writer_names
from apopt.solvers.registry import solvers
from apopt.study import limits
from apopt.study.steel.keys import Amount, MemberKeys, UnitKeys

_SECONDS = {
    **dict.fromkeys(("ms",), 0.001),
    **dict.fromkeys(("", "s", "sec", "secs", "second", "seconds"), 1),
    **dict.fromkeys(("m", "min", "mins", "minute", "minutes"), 60),
    **dict.fromkeys(("h", "hr", "hrs", "hour", "hours"), 3600),
    **dict.fromkeys(("d", "day", "days"), 86400),
}
_AMOUNT = r"\s*(\d+\.?\d*|\.\d+)\s*([a-z]*)"


def seconds(value: Any) -> Any:
    """Reads 90, 10min, 1h30min or 1:30:00."""
    if not isinstance(value, str):
        return value
    if clock := re.fullmatch(r"(\d+):(\d\d):(\d\d)", value):
        return int(clock[1]) * 3600 + int(clock[2]) * 60 + int(clock[3])
    parts = re.findall(_AMOUNT, value.lower())
    if not parts or re.sub(_AMOUNT, "", value.lower()) or any(unit not in _SECONDS for _, unit in parts):
        raise ValueError(f"'{value}' is not a length of time. Write it like 90s, 10min, 2h or 3d")
    return sum(float(amount) * _SECONDS[unit] for amount, unit in parts)


Duration = Annotated[float, Field(gt=0), BeforeValidator(seconds, json_schema_input_type=float | str)]


def _key(description: str, default: Any = None, **rules: Any) -> Any:
    return Field(default, description=description, **rules)


class Section(BaseModel):
    model_config = ConfigDict(extra="forbid", coerce_numbers_to_str=True, allow_inf_nan=False)


class VariableKeys(Section):
    """A design variable. Give one of bounds, choices and catalog."""

    bounds: list[float] | None = _key("The lowest and the highest value.")
    type: Literal["real", "integer"] = _key("Whether values between whole numbers are allowed.", "real")
    step: float | None = _key("Only the lower bound plus multiples of this.")
    choices: list[Any] | None = _key("The allowed numbers or words.")
    catalog: str | None = _key("A .csv or .xlsx table, or aisc or eu; the variable is one of its rows.")
    where: str | None = _key("Only the catalog's rows for which this holds, such as h <= 400.")
    columns: list[str] | dict[str, str] | None = _key("Only these columns; or, for each name, its header.")
    sheet: int | str | None = _key("The catalog's worksheet, by name or counted from 1.")
    size: int | None = _key("Makes it a vector of this many entries.", ge=1, le=limits.VARIABLES)
    start: Any = _key("Today's value, simulated first. For a vector, one value or a list.")
    unit: str | None = _key("Shown beside the value; never converted.")
    description: str | None = _key("What this variable is.")


class PatternKeys(Section):
    """A regular expression that is looked for in a file."""

    pattern: str = _key("The regular expression.", ...)
    file: str | None = _key("The file in the work folder. Default: stdout and stderr.")
    reason: str | None = _key("What to tell the user when it applies.")
    optional: bool = _key("The solver writes this file only when something is wrong.", False)


class WriteKeys(Section):
    """A file of variables and parameters for the simulator."""

    file: str = _key("Its name in the work folder.", ...)
    format: Literal[writer_names()] = _key("Its layout.", "json")  # type: ignore[valid-type]
    only: list[str] | None = _key("The variables and parameters to write. Default: all.")


Dialect = Literal[tuple(name for name, s in solvers().items() if s.has("review") or s.has("mesh"))]  # type: ignore[valid-type]
Patterns = str | PatternKeys | list[str | PatternKeys]


class SimulatorKeys(Section):
    """How one design is simulated."""

    adapter: str | None = _key("A bundled adapter's name, or the path of your own.")
    input: str | None = _key("Your deck, with placeholders such as {{ t }} where numbers stood.")
    original: str | None = _key("The deck that `input` was made from, which `check` runs beside it.")
    input_name: str | None = _key("The deck's name in the work folder.")
    command: str | list[str | list[str]] | None = _key("A command line, or several run in order. No shell.")
    executable: str | list[str] | None = _key("The program behind {{ executable }}, or several to try.")
    install: str | None = _key("How to get the solver; shown when it is missing.")
    dialect: Dialect | None = _key("The deck's language, for includes and checks.")  # type: ignore[valid-type]
    templates: dict[str, str] | list[str] = _key("Name in the work folder: template beside the study.", {})
    write: str | WriteKeys | None = _key("A JSON file to write, with all variables and parameters.")
    copies: str | list[str] = _key("Files and folders that are copied unchanged.", [], alias="copy")
    link: str | list[str] = _key("Large files and folders that are linked instead of copied.", [])
    ignore: str | list[str] = _key("Paths that the simulator names but never reads, such as logs.", [])
    responses: Annotated[int, Field(ge=1, le=100_000)] | list[str] | None = _key(
        "A Dakota driver's responses, in its order: their names, or how many."
    )
    stdin: str | None = _key("A file in the work folder that the first command reads as its input.")
    env: dict[str, str] = _key("Environment variables.", {})
    number_format: str | None = _key("A printf format such as %.6e, or field8 or field16.")
    delimiters: tuple[str, str] = _key("What opens and closes a placeholder.", ("{{", "}}"))
    timeout: Duration | None = _key("The longest that one simulation may take, such as 10min.")
    retries: int = _key("Further attempts after a failure.", 0, ge=0, le=100)
    exit_statuses: int | list[int] = _key("Exit statuses besides 0 that are no failure.", [])
    background: Literal["wait", "end"] = _key("What becomes of processes that a command leaves.", "wait")
    retry_if: Patterns = _key("Patterns that mean: wait and try again, at no charge.", [])
    retry_for: Duration = _key("How long retry_if may hold one design up.", 86_400.0)
    fail_if: Patterns = _key("Patterns that fail a simulation.", [])
    require: Patterns = _key("Patterns without which a simulation has failed.", [])
    warn_if: Patterns = _key("Patterns that are shown as warnings.", [])
    keep: Literal["best", "failed", "all"] | bool = _key("Which work folders are kept.", "best")

    @property
    def candidates(self) -> list[str]:
        return [self.executable] if isinstance(self.executable, str) else self.executable or []


class ConstraintKeys(Section):
    """A constraint with a tolerance."""

    expression: str = _key("A comparison, such as abs(stress) <= 235.", ...)
    tolerance: float | None = _key("By how much it may be missed. Default: 0; 1e-4 for an equality.", ge=0)
    description: str | None = _key("What this limit is.")


class SearchKeys(Section):
    """How the search runs."""

    method: Literal[tuple(METHODS)] = _key("The search method.", "auto")  # type: ignore[valid-type]
    budget: int = _key("The most designs to simulate, failed ones too.", 300, ge=1)
    seed: int = _key("Another seed gives another search.", 1, ge=0)
    workers: int = _key("Simulations that run at once.", 1, ge=1, le=10_000)
    batch: int | None = _key("Designs proposed at a time. Default: workers.", ge=1, le=10_000)
    schedule: Literal["batch", "async"] = _key("batch repeats exactly; async never idles a worker.", "batch")
    stop: Literal["budget", "converged"] = _key("converged ends the search when gains have ceased.", "budget")
    max_time: Duration | None = _key("Start no simulation after this long.")
    target: float | None = _key("Stop at a feasible design whose objective is this good.")
    max_failures: int | None = _key("Stop after this many failures in a row. Default: 8, later 20.", ge=1)
    confirm: bool = _key("Repeat the best of an earlier command's simulations before relying on them.", True)
    retry_failed: bool = _key("Simulate the designs that failed in earlier commands again.", False)
    start_from: str | None = _key("A table of designs, with or without their outputs, to start from.")
    population: int | None = _key("The size of the population. Default: to suit the budget.", ge=2)
    penalty: Literal[PENALTIES] = _key("How limits rank designs.", "adaptive")  # type: ignore[valid-type]
    penalty_settings: dict[str, float] = _key("Constants of the static or dynamic penalty.", {})


class VerifyKeys(Section):
    """A better model than the search's, on which a design must pass to be feasible."""

    refine: int | None = _key("Quadratic elements, with each edge halved this often.", ge=0, le=4)
    parameters: dict[str, Any] = _key("Parameters that differ there, such as a mesh size.", {})
    simulator: SimulatorKeys | None = _key("Simulator keys that differ there, such as the input.")
    outputs: dict[str, dict[str, Any]] = _key("Keys of outputs that differ there.", {})
    budget: int | None = _key("The most designs to simulate there.", ge=1)


class AdapterKeys(Section):
    """What a solver needs and gives, for any study that names it."""

    description: str | None = _key("What this file is for.")
    simulator: SimulatorKeys | None = _key("How one design is simulated.")
    outputs: dict[str, dict[str, Any]] | None = _key("The results to read, each by a name of your choice.")


class StudyKeys(AdapterKeys):
    """An apopt study."""

    name: str | None = _key("Names the run folder. Default: the file's stem.")
    variables: dict[str, VariableKeys] = _key("What may change.", ...)
    parameters: dict[str, Any] | None = _key("Constants; --set NAME=VALUE overrides one.")
    minimize: str | list[str] | None = _key("An expression; two or three give a trade-off.")
    maximize: str | list[str] | None = _key("An expression to make as large as possible.")
    constraints: dict[str, str | ConstraintKeys] | None = _key("Comparisons that a design must pass.")
    units: UnitKeys | None = _key("The model's units, for the built-in catalogs and the member checks.")
    combinations: dict[str, dict[str, Amount]] | None = _key("For each, the factor on each load case.")
    members: dict[str, MemberKeys] | None = _key("Groups of steel members to check against a design code.")
    accept: str | list[str] | None = _key("Codes of refusals that are to be caveats instead.")
    verify: VerifyKeys | None = _key("A better model, on which the result must pass.")
    search: SearchKeys | None = _key("How the search runs.")
    cluster: dict[str, dict[str, Any]] | None = _key("A batch system and its dask-jobqueue settings.")
