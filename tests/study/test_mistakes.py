"""A wrong study names its file, line, key and cure, before anything is simulated."""

import pytest

from apopt import InputError
from apopt.study.load import load_study

STUDY = """\
variables:
  t: {bounds: [2, 20]}
  A: {bounds: [1, 5], size: 3}
parameters: {allowable: 235}
simulator:
  command: "{{ python }} model.py"
  templates: {job.inp: deck.inp}
outputs:
  mass: {file: out.json, key: mass}
  stress: {file: out.csv, column: sigma}
minimize: mass
constraints:
  strength: abs(stress) <= allowable
search: {budget: 10}
"""


@pytest.fixture
def load(tmp_path):
    def load(old="", new="", deck="*SHELL\n{{ t }}\n{{ A[0] }}\n", **overrides):
        assert old in STUDY
        (tmp_path / "model.py").write_text("")
        (tmp_path / "deck.inp").write_text(deck)
        (tmp_path / "s.yaml").write_text(STUDY.replace(old, new, 1))
        return load_study(tmp_path / "s.yaml", **overrides)

    return load


@pytest.mark.parametrize(
    ("old", "new", "place", "cure"),
    [
        ("constraints:", "constraint:", "12: constraint", "Did you mean 'constraints'?"),
        ("minimize:", "objective:", "11: objective", "Did you mean 'minimize'?"),
        ("minimize: mass", "", "1: minimize", "no objective"),
        ("minimize: mass", "minimize: mass\nmaximize: t", "12: maximize", "give one of the two"),
        ("search: {budget: 10}", "budget: 10", "14: budget", "belongs under 'search'"),
        ("budget: 10", "budget: many", "14: search.budget", "a whole number"),
        ("budget: 10", "budget: 0", "14: search.budget", "greater than or equal to 1"),
        ("budget: 10", "method: sga", "14: search.method", "Did you mean 'ssga'?"),
        ("budget: 10", "max_time: soon", "14: search.max_time", "like 90s"),
        ("[2, 20]", "[20, 2]", "2: variables.t.bounds", "Write [2, 20]"),
        ("[2, 20]", "[2,5, 20]", "2: variables.t.bounds", "Write 2.5"),
        ("[2, 20]", "[2]", "2: variables.t.bounds", "two numbers"),
        ("[2, 20]", "[2, .inf]", "2: variables.t.bounds[1]", "a number"),
        ("{bounds: [2, 20]}", "[2, 20]", "2: variables.t", "{bounds: [1, 10]}"),
        ("bounds: [2, 20]", "bound: [2, 20]", "2: variables.t.bound", "Did you mean 'bounds'?"),
        ("[2, 20]", "[2, 20], start: 30", "2: variables.t.start", "within the bounds"),
        ("[2, 20]", "[2, 20], step: 2, start: 5.5", "2: variables.t.start", "The nearest is 6"),
        ("[2, 20]", "[2.5, 20], type: integer", "2: variables.t.bounds", "whole numbers"),
        ("[2, 20]", "[2, 20], choices: [1]", "2: variables.t", "exactly one of"),
        ("size: 3", "size: 3, start: [1, 2]", "3: variables.A.start", "2 values"),
        ("bounds: [2, 20]", "catalog: none.csv", "2: variables.t.catalog", "does not exist"),
        ("  A:", "  t:", "3: variables.t", "duplicate key, first given on line 2"),
        ("allowable: 235", "allowable: 235, t: 1", "4: parameters.t", "under 'variables' too"),
        ("allowable: 235", "allowable: ", "4: parameters.allowable", "--set allowable=VALUE"),
        ("allowable: 235", "allowable: 235, my name: 1", "4: parameters.my name", "letters, digits"),
        ("allowable: 235", "allowable: 235, python: 1", "4: parameters.python", "reserved"),
        ("abs(stress)", "abs(stres)", "13: constraints.strength", "Did you mean 'stress'?"),
        ("abs(stress)", "abz(stress)", "13: constraints.strength", "Did you mean 'abs'?"),
        (" <= allowable", "", "13: constraints.strength", "one comparison"),
        (" <= ", " < ", "13: constraints.strength", "compare with <="),
        (" <= ", " = ", "13: constraints.strength", "Write =="),
        ("<= allowable", "<= A[3]", "13: constraints.strength", "0 to 2"),
        ("<= allowable", "<= 9**9**9", "13: constraints.strength", "past the limit"),
        ("minimize: mass", "minimize: A", "11: minimize", "sum()"),
        ("{{ python }} model.py", "no-such-solver job", "6: simulator.command", "was not found"),
        ("model.py", "model.py > log", "6: simulator.command", "needs a shell"),
        ("model.py", "model.py {{ tt }}", "6: simulator.command", "Did you mean 't'?"),
        ("model.py", "{{ study_dir }}/modle.py", "6: simulator.command", "does not exist"),
        ("model.py", "modle.py", "6: simulator.command", "Did you mean 'model.py'?"),
        ("deck.inp", "dek.inp", "7: simulator.templates.job.inp", "Did you mean 'deck.inp'?"),
        ("job.inp", "../job.inp", "7: simulator.templates.../job.inp", "inside the work folder"),
        ("  templates", "  fail_if: ['*ERROR']\n  templates", "7: simulator.fail_if[0]", "Put \\ before"),
        (
            "  templates",
            "  adapter: calculx\n  templates",
            "7: simulator.adapter",
            "Did you mean 'calculix'?",
        ),
        ("  templates", "  adapter: truss\n  templates", "5: simulator.input", "it is missing"),
        ("  templates", "  number_format: '%q'\n  templates", "7: simulator.number_format", "'%.6e'"),
        ("out.json", "/tmp/out.json", "9: outputs.mass.file", "inside the work folder"),
        ("key: mass", "kye: mass", "9: outputs.mass", "Did you mean 'key'?"),
        ("file: out.json, key: mass", "from: masse", "9: outputs.mass", "no output 'masse'"),
        ("  t:", "\tt:", "2", "Indent with spaces"),
    ],
)
def test_a_mistake_is_placed(load, old, new, place, cure):
    with pytest.raises(InputError) as error:
        load(old, new)
    assert f"s.yaml:{place}: " in str(error.value)
    assert cure in str(error.value)


@pytest.mark.parametrize(
    ("placeholder", "cure"),
    [
        ("{{ tt }}", "Did you mean 't'?"),
        ("{{ A[3] }}", "0 to 2"),
        ("{{ t[0] }}", "only a vector"),
        ("{{ t | feild8 }}", "Did you mean 'field8'?"),
        ("{{ t ", "delimiters"),
        ("{{ 1 / 0 }}", "division by zero"),
    ],
)
def test_a_template_mistake_names_the_template_and_its_line(load, placeholder, cure):
    with pytest.raises(InputError, match=r"deck\.inp:3: ") as error:
        load(deck=f"one\ntwo\n{placeholder}")
    assert cure in str(error.value)


def test_a_variable_that_reaches_nothing_is_warned_of(load):
    assert load().warnings == []
    [warning] = load(deck="{{ t }}").warnings
    assert "s.yaml:3: variables.A: it reaches neither" in warning
    assert load("<= allowable", "<= sum(A)", deck="{{ t }}").warnings == []


def test_an_output_read_from_an_input_is_warned_of(load):
    [warning] = load("out.json", "job.inp").warnings
    assert "s.yaml:9: outputs.mass.file: job.inp is an input too" in warning


def test_overrides_are_checked_too(load):
    assert load(parameters={"allowable": 250}).formulation.parameters == {"allowable": 250}
    with pytest.raises(InputError, match="Did you mean 'allowable'"):
        load(parameters={"allowabel": 1})
    with pytest.raises(InputError, match="Give a number"):
        load(parameters={"allowable": "1,5"})
    with pytest.raises(InputError, match="workers: it must be greater"):
        load(search={"workers": 0})
    with pytest.raises(InputError, match="Did you mean 'budget'"):
        load(search={"bugdet": 5})


def test_a_format_that_cannot_tell_the_values_apart_is_refused(load):
    with pytest.raises(InputError, match=r"variables\.t: its number format is too coarse"):
        load("[2, 20]", "[0.001, 0.004]", deck="{{ t | fmt('%.2f') }}")
    with pytest.raises(InputError, match=r"would write 2\.25 as 2\.2"):
        load("bounds: [2, 20]", "choices: [2, 2.25]", deck="{{ t | fmt('%.1f') }}")


def test_a_start_is_filled_in_to_pass_the_limits_that_need_no_simulation_or_else_warned_of(load):
    limit = "  fit: 4 * t <= sum(A)\nsearch:"
    text = STUDY.replace("search:", limit)
    start = load(STUDY, text.replace("[2, 20]", "[2, 20], start: 3")).formulation.variables.start
    assert start[0] == 3 and start[1:].sum() >= 12
    [warning] = load(STUDY, text.replace("[2, 20]", "[2, 20], start: 9")).warnings
    assert "s.yaml:14: constraints.fit: the start design breaks it" in warning
