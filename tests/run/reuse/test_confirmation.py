"""A change that no list of files shows is found by repeating a simulation."""

import numpy as np
import pytest
from toy import STRESS, codes, needs_sh

import apopt
from apopt.problem.errors import RunError
from apopt.problem.labelled import Labelled
from apopt.report.terminal.status import status_of
from apopt.run.reuse.scatter import compare
from apopt.store.history import Run

pytestmark = needs_sh
HIDDEN = 'read load < "$here/load.txt"\n'


@pytest.fixture
def solved(toy):
    toy.write("load.txt", 1000)
    toy.study(HIDDEN + '[ -e "$here/down" ] && exit 1\n[ "$load" = 9000 -a $t = 5 ] && exit 2\n' + STRESS)
    assert toy.solve().variables == {"t": 5}
    return toy


def test_the_best_is_repeated_once_outside_the_budget(solved):
    first = Run(solved.run).result
    assert solved.solve() == first and solved.calls[5:] == [5]
    assert "Confirmed by 1 repeat, outside the budget" in solved.said
    assert "Confirmed" in status_of(Run(solved.run))["confirmation"]


def test_it_can_be_switched_off(solved):
    solved.solve(confirm=False)
    assert len(solved.calls) == 5 and "without a repeat" in solved.said


@pytest.mark.parametrize(("load", "needed", "repeats"), [(3000, 15, 1), (1001, 10, 2), (800, 4, 2)])
def test_a_change_sets_the_earlier_simulations_aside(solved, load, needed, repeats):
    solved.write("load.txt", load)
    result = solved.solve()
    assert (result.variables, result.reused_evaluations, result.caveats) == ({"t": needed}, 0, [])
    assert "5 earlier simulations are not reused" in solved.said and len(solved.calls) == 10 + repeats
    assert solved.ask("SELECT COUNT(*) FROM simulations") == [(len(solved.calls),)]
    assert codes(Run(solved.run, 1).result) == ["simulator-changed"]
    assert (solved.run / "best/stdout").read_text().split()[-1] == f"{load / needed:.10g}"


def test_they_count_again_when_the_change_is_undone(solved):
    solved.write("load.txt", 3000)
    solved.solve()
    solved.write("load.txt", 1000)
    before, result = len(solved.calls), solved.solve()
    assert (result.variables, result.caveats, solved.calls[before:]) == ({"t": 5}, [], [15, 5])
    assert solved.solve() == result and solved.calls[before + 2 :] == [5]


def test_a_simulator_that_is_down_sets_nothing_aside(solved):
    solved.write("down", "")
    with pytest.raises(RunError, match=r"(?s)cannot be confirmed.*status 1.*--no-confirm"):
        solved.solve()
    assert Run(solved.run).state == "stopped"
    (solved.folder / "down").unlink()
    assert solved.solve().variables == {"t": 5} and len(solved.calls) == 8


def test_a_best_design_that_no_longer_solves_is_not_called_good(solved):
    solved.write("load.txt", 9000)
    assert solved.solve().status == "infeasible"


def test_a_scattering_simulator_keeps_its_simulations_and_a_missed_limit_is_told(toy):
    toy.study('n=$(grep -c "^$t$" "$here/calls"); load=$((n == 1 ? 999 : n % 2 ? 996 : 1003))\n' + STRESS)
    toy.solve()
    result = toy.solve()
    assert "within the simulator's scatter" in toy.said and toy.calls[5:] == [5, 5]
    assert (result.variables, codes(result)) == ({"t": 5}, ["scatter"])


@pytest.mark.parametrize(("shift", "least", "most"), [(0, 0, 0.03), (30, 0.97, 1)])
def test_noise_is_seldom_taken_for_a_change_nor_a_change_for_noise(shift, least, most):
    chance = np.random.default_rng(1)

    def reading(mean):
        return {"the output 's'": Labelled(mean + chance.normal())}

    def has_changed():
        original, repeats = reading(1000 + shift), [reading(1000)]
        while (found := compare(original, repeats, {}).has_changed) is None:
            repeats.append(reading(1000))
        return found

    assert least <= np.mean([has_changed() for _ in range(400)]) <= most


def test_a_sweep_confirms_too(toy):
    toy.write("load.txt", 1000)
    study = toy.study(HIDDEN + STRESS, parameters={"most": 200}, constraints={"strength": "s <= most"})
    apopt.sweep(study, "most", [200, 300], out=toy.run)
    toy.write("load.txt", 3000)
    with pytest.warns(UserWarning, match="the output 's' is 600 where it was 200"):
        results = apopt.sweep(study, "most", [200, 300], out=toy.run).results
    assert [result.variables["t"] for result in results] == [15, 10]
