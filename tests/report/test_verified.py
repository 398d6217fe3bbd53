"""The report and `status` of a study with `verify`."""

import signal

from two_models import solved, two_models

from apopt.report.terminal.status import status_lines
from apopt.run.progress import Watcher


def test_the_page_gives_each_limit_on_both_models(tmp_path, opened):
    run = solved(two_models(tmp_path, 'result["stress"] = [0.5 * s for s in result["stress"]]'))
    page, stress = opened(run), 6e6 / (run.result.variables["b"] * run.result.variables["h"] ** 2)
    row = page.locator("#verification tr", has_text="+100.0%").inner_text().split()
    assert [row[0], row[1], row[3]] == ["strength", f"{stress / 2:.6g}", f"{stress:.6g}"]
    assert "passes on the verifying model" in page.inner_text("#convergence")
    assert "best feasible" not in page.inner_text("#convergence")


def test_a_run_that_ended_before_verifying_says_so(tmp_path, opened):
    class Impatient(Watcher):
        def update(self, progress):
            if progress.spent:
                signal.raise_signal(signal.SIGINT)

    variables = {"b": {"bounds": [10, 50], "start": 40}, "h": {"bounds": [20, 100], "start": 90}}
    run = solved(two_models(tmp_path, variables=variables), Impatient())
    assert run.twin.feasible and (run.result.status, run.result.objective) == ("infeasible", None)
    assert "No design has been verified" in opened(run).inner_text("#verdict")
    assert "NONE FEASIBLE. No design has been verified" in "".join(map(str, status_lines(run)))
