"""Plans and runs one of the paper's experiments."""

import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

from apopt.gsuite import published
from apopt.gsuite.problems import PROBLEMS, Problem
from apopt.gsuite.verdict import Verdict, judge
from apopt.problem.errors import InputError
from apopt.problem.outcome import EQUALITY_TOLERANCE, Task
from apopt.search.genetic import generational, ssga
from apopt.search.methods import create_search
from apopt.search.proposer import Proposer

COMPILED = ("ssga", "generational")


@dataclass(frozen=True)
class Plan:
    table: int
    experiment: published.Experiment
    problems: tuple[str, ...]
    method: str
    penalty: str
    runs: int
    budget: int
    population: int | None
    seed: int
    """Of the first run; each further run takes the next."""

    def tolerance(self, name: str) -> float:
        return published.LOOSE_TOLERANCE if name in self.experiment.loose else EQUALITY_TOLERANCE

    def task(self, name: str, run: int) -> Task:
        space = PROBLEMS[name].space
        return Task(space, self.budget, self.seed + run, population=self.population, penalty=self.penalty)


def make_plan(
    table: int | None = None,
    problems: Sequence[str] = (),
    method: str = "ssga",
    penalty: str = "adaptive",
    runs: int = published.RUNS,
    budget: int | None = None,
    seed: int = 1,
) -> Plan:
    """The table's own experiment, but for what is given. A small budget gets a population to suit it."""
    if table is None:
        table = 5 if method == "generational" else 1
    if table not in published.TABLES:
        raise InputError(f"--table: the paper has no Table {table}. Choose from 1 to 7.")
    experiment = published.GENERATIONAL if (method, table) == ("generational", 5) else published.TABLES[table]
    budget = experiment.budget if budget is None else budget
    for flag, value, least in (("runs", runs, 1), ("budget", budget, 1), ("seed", seed, 0)):
        if value < least:
            raise InputError(f"--{flag} must be at least {least}, not {value}")
    population = None
    if method in COMPILED:
        largest = generational.POPULATION if method == "generational" else experiment.population
        population = min(largest, ssga.default_population(budget))
    plan = Plan(table, experiment, _problem_names(problems), method, penalty, runs, budget, population, seed)
    create_search(method, plan.task(plan.problems[0], 0))  # Rejects a wrong method or penalty now.
    return plan


def _problem_names(words: Sequence[str]) -> tuple[str, ...]:
    names = []
    for word in " ".join(words).replace(",", " ").split():
        name = re.sub(r"^[Gg]?0*", "G", word)
        if name not in PROBLEMS:
            raise InputError(f"--problems: there is no problem '{word}'. Choose from G1 to G11.")
        names.append(name)
    return tuple(dict.fromkeys(names or PROBLEMS))


def run_plain(problem: Problem, method: str, task: Task, tolerance: float) -> float | None:
    """The best feasible objective of one run through ask and tell, as `apopt solve` makes it."""
    proposer, best = Proposer(create_search(method, task), task), None
    for _ in range(task.budget):
        if not (designs := proposer.propose(1)):
            break
        outcome = problem.outcome(designs[0], tolerance)
        proposer.tell(outcome)
        if (best is None or outcome.f < best) and outcome.feasible:
            best = outcome.f
    return best


def _results(plan: Plan, workers: int | None) -> Iterator[float | None]:
    from joblib import Parallel, delayed

    run: Callable[[Problem, str, Task, float], float | None] = run_plain
    if plan.method in COMPILED:
        from apopt.gsuite.compiled import run_compiled

        run = run_compiled
    # A compiled run releases the interpreter's lock, so threads serve, and share one compilation.
    prefer = "threads" if plan.method in COMPILED else "processes"
    return Parallel(workers or -1, prefer=prefer, return_as="generator", batch_size=1)(
        delayed(run)(PROBLEMS[name], plan.method, plan.task(name, number), plan.tolerance(name))
        for name in plan.problems
        for number in range(plan.runs)
    )


def run_plan(
    plan: Plan, workers: int | None = None, progress: Callable[[str, int], None] = lambda name, done: None
) -> dict[str, Verdict]:
    """`progress` hears of each finished run: its problem, and how many of that problem's are done."""
    if workers is not None and workers < 1:
        raise InputError(f"--workers must be at least 1, not {workers}")
    values: dict[str, list[float | None]] = {name: [] for name in plan.problems}
    for index, value in enumerate(_results(plan, workers)):
        name = plan.problems[index // plan.runs]
        values[name].append(value)
        progress(name, len(values[name]))
    return {name: judge(runs, plan.experiment.standard(name)) for name, runs in values.items()}
