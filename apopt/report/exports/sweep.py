"""A sweep's files: JSON, CSV, its page and each value's design."""

import json

import numpy as np

from apopt.problem.errors import RunError
from apopt.report.exports.files import BYTE_ORDER_MARK, csv_text
from apopt.report.sweep import rows_of
from apopt.run.sweep.result import SweepResult
from apopt.store.folder import write_whole
from apopt.study.formulation import Formulation


def write_sweep(sweep: SweepResult, formulation: Formulation) -> None:
    from apopt.report.page.sweep import sweep_page

    try:
        (sweep.folder / "sweep").mkdir(exist_ok=True)
        for place, result in enumerate(sweep.results):
            write_whole(
                sweep.folder / sweep.design_file(place), json.dumps(result.as_json(), indent=2) + "\n"
            )
        write_whole(sweep.folder / "sweep.json", json.dumps(sweep.as_json(), indent=2) + "\n")
        write_whole(sweep.folder / "sweep.html", sweep_page(sweep, formulation))
        write_whole(sweep.folder / "sweep.csv", _table(sweep, formulation))
    except OSError as error:
        raise RunError(
            f"{error.filename2 or error.filename or sweep.folder} cannot be written: {error.strerror}. Is it "
            "open in another program? The simulations are safe, and the same command writes it again"
        ) from None


def _table(sweep: SweepResult, formulation: Formulation) -> str:

    labels, limits = formulation.variables.labels, list(formulation.constraints)
    header = [sweep.parameter, "status", "objective", *labels, *(f"utilization.{n}" for n in limits), "file"]
    table = np.full((len(sweep.values), len(header)), None)
    for place, row in enumerate(rows_of(sweep)):
        value = json.dumps(row.value) if isinstance(row.value, list | dict) else row.value
        table[place, :3] = value, row.status, row.objective
        if row.file:
            result = sweep.results[place]
            shares = [result.constraints.get(name, {}).get("utilization") for name in limits]
            table[place, 3:] = [*result.x, *shares, row.file]
    return BYTE_ORDER_MARK + csv_text(header, table)
