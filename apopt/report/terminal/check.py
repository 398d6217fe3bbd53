"""What `check` prints."""

from dataclasses import asdict
from typing import Any

from rich.text import Text

from apopt.problem.errors import ReadError
from apopt.problem.labelled import Labelled
from apopt.report.terminal.layout import Cell, columns, line
from apopt.report.terminal.summary import design_table, doubts, limits_table, objectives
from apopt.report.terminal.verification import models_table
from apopt.report.verification import compared
from apopt.report.words import duration, figure
from apopt.run.check import Check

_LISTED = 6


def check_lines(check: Check) -> list[Text]:
    evaluation, formulation = check.evaluation, check.formulation
    lines = design_table(formulation.variables, evaluation.x)
    if rows := [_output_row(check, name, array) for name, array in _outputs(check).items()]:
        lines += [line(), *columns(("Output", "Value", "Unit"), rows)]
    lines += limits_table(evaluation.margins)
    if search := check.search:
        names = [goal.text for goal in formulation.objectives]
        lines += models_table(compared(names, search.evaluation, evaluation))
        if search.evaluation.failure is not None:
            lines.append(line(f"The search's model failed: {search.evaluation.failure}"))
    lines.append(line())
    model = {None: "", True: " on the verifying model", False: " on the search's model"}[check.verified]
    lines += [line(check.comparison)] if check.comparison else []
    lines += doubts(check.caveats, check.warnings)
    if evaluation.failure is not None:
        lines.append(line(("FAILED", "bold red"), f"{model}: {evaluation.failure}"))
        lines += [line(f"  {words}") for words in check.simulation.last_words.splitlines()]
    elif evaluation.feasible:
        lines.append(
            line(
                ("FEASIBLE", "bold green"),
                f": this design passes{model}. ",
                objectives(formulation, evaluation),
            )
        )
    else:
        lines.append(
            line(
                ("INFEASIBLE", "bold red"),
                f": this design does not pass{model}. ",
                objectives(formulation, evaluation),
            )
        )
    if check.folder:
        lines.append(
            line(
                f"The simulation took {duration(check.simulation.seconds)}. Its work folder is {check.folder}"
            )
        )
    if search and search.folder:
        lines.append(
            line(f"The search's model took {duration(search.simulation.seconds)}, in {search.folder}")
        )
    if slopes := (search or check).slopes:
        lines.append(line(slopes))
    if check.verified is False:
        lines.append(line("It is not verified. --verify simulates it on the verifying model too."))
    return lines


def check_json(check: Check) -> dict[str, Any]:
    evaluation = check.evaluation
    return {
        "status": "failed" if evaluation.failure else "feasible" if evaluation.feasible else "infeasible",
        "failure": evaluation.failure,
        "objective": next(iter(evaluation.objectives), None),
        "variables": check.formulation.variables.plain(evaluation.x),
        "constraints": {name: asdict(margin) for name, margin in evaluation.margins.items()},
        "outputs": {name: a.values.tolist() for name, a in _outputs(check).items() if not isinstance(a, str)},
        "caveats": check.caveats,
        "comparison": check.comparison or None,
        "warnings": check.warnings,
        "seconds": check.simulation.seconds,
        "folder": check.folder and str(check.folder),
        **({} if check.verified is None else {"verified": check.verified}),
        **({"search_model": check_json(check.search)} if check.search else {}),
    }


def _outputs(check: Check) -> dict[str, Labelled | str]:
    outputs: dict[str, Labelled | str] = {}
    for name in check.formulation.outputs if check.simulation.failure is None else ():
        try:
            outputs[name] = check.formulation.output(name, check.simulation)
        except ReadError as error:
            outputs[name] = str(error)
    if (formulation := check.formulation).derived.views and check.evaluation.failure is None:
        scope = formulation.scope(formulation.design(check.evaluation.x), check.simulation)
        outputs |= {name: scope[name] for name in formulation.derived.views if name in scope}
    return outputs


def _output_row(check: Check, name: str, array: Labelled | str) -> list[Cell]:
    if isinstance(array, str):
        if name in check.formulation.sources:
            return [name, ("not read", "bold red"), ""]
        return [(name, "dim"), ("not in these results, and not in use", "dim"), ""]
    values, unit = array.values, check.formulation.unit_of(name) or ""
    if values.size <= _LISTED:
        return [name, ", ".join(map(figure, values.ravel().tolist())), unit]
    shape = " x ".join(map(str, values.shape))
    return [name, f"{shape} values from {figure(float(values.min()))} to {figure(float(values.max()))}", unit]
