"""A validation's results beside the published figures, as text and as JSON."""

import textwrap
from dataclasses import asdict, astuple
from typing import Any

from apopt.gsuite.problems import PROBLEMS
from apopt.gsuite.validation import Plan
from apopt.gsuite.verdict import Verdict, includes_infeasible

_ROW = "{:<4}{:<20}{:>13}{:>13}{:>13}{:>9}  {}"


def describe(plan: Plan) -> str:
    population = f", population {plan.population}" if plan.population else ""
    seeds = f"seeds {plan.seed} to {plan.seed + plan.runs - 1}" if plan.runs > 1 else f"seed {plan.seed}"
    return (
        f"Table {plan.table}: {plan.method}, {plan.penalty} penalty{population}, "
        f"{plan.budget:,} evaluations, {seeds}"
    )


def as_text(plan: Plan, verdicts: dict[str, Verdict]) -> str:
    lines = [describe(plan), "", _ROW.format("", "", "best", "mean", "worst", "feasible", "verdict")]
    for name, verdict in verdicts.items():
        ours = ("-" if x is None else f"{x:#.8g}" for x in (verdict.best, verdict.mean, verdict.worst))
        feasible = f"{verdict.feasible}/{len(verdict.runs)}"
        lines.append(_ROW.format(name, "apopt", *ours, feasible, "pass" if verdict.passed else "FAIL"))
        for source in plan.experiment.sources:
            theirs = ("-" if x is None else str(x) for x in astuple(source.figures[name]))
            lines.append(_ROW.format("", source.name, *theirs, "", ""))
    lines.append("")
    lines += [textwrap.fill(note, 80, initial_indent="- ", subsequent_indent="  ") for note in notes(plan)]
    lines.append("")
    lines += [f"{name} falls short: {v.reason}." for name, v in verdicts.items() if not v.passed]
    lines.append(f"{sum(v.passed for v in verdicts.values())} of {len(verdicts)} problems pass.")
    return "\n".join(line.rstrip() for line in lines)


def notes(plan: Plan) -> list[str]:
    """The rule, and those faults of the published table that bear on the problems shown."""
    shown, standard = set(plan.problems), plan.experiment.standard
    candidates = {
        "A problem passes if every run is feasible and our mean is no worse than the paper's "
        "by more than three standard errors of the difference plus the table's rounding.": True,
        "Table 7 has no means, so those of Table 1 (320,000 evaluations) judge it.": plan.table == 7,
        f"The paper's runs had {plan.experiment.budget:,} evaluations each, so this is not its experiment.": (
            plan.budget != plan.experiment.budget
        ),
        "All figures are minima. The paper prints G2, G3 and G8 as maxima.": shown & {"G2", "G3", "G8"},
        "G5 and G11 run with equalities held to 1e-3. The paper states 1e-4, but its 5126.484 and 0.749 "
        "lie below the optima at 1e-4 (5126.4967 and 0.7499) and are those at 1e-3.": (
            shown & set(plan.experiment.loose)
        ),
        "The paper's means include infeasible runs, and G5's is worse than its worst, so G5 needs only "
        "half its runs feasible. Our figures are of feasible runs alone.": (
            "G5" in shown and includes_infeasible(standard("G5"))
        ),
        "The paper's mean for G11 lies below its best, which is used in its place.": (
            "G11" in shown and str(standard("G11").mean) == "0.74899"
        ),
        "G4's optimum is -30665.539; this table prints -30655.539.": plan.table >= 5 and "G4" in shown,
        "G10's optimum is 7049.248; this table prints 7049.33.": plan.table >= 5 and "G10" in shown,
        "The paper's worst G10 run here is better than its mean with four times the evaluations.": (
            plan.table == 7 and "G10" in shown
        ),
    }
    return [note for note, applies in candidates.items() if applies]


def as_json(plan: Plan, verdicts: dict[str, Verdict]) -> dict[str, Any]:
    settings = ("table", "method", "penalty", "budget", "population", "seed")
    return {
        "format": 1,
        **{key: getattr(plan, key) for key in settings},
        "passed": all(verdict.passed for verdict in verdicts.values()),
        "problems": {name: _problem(plan, name, verdict) for name, verdict in verdicts.items()},
        "notes": notes(plan),
    }


def _problem(plan: Plan, name: str, verdict: Verdict) -> dict[str, Any]:
    published = {
        source.name: {key: None if x is None else float(x) for key, x in asdict(source.figures[name]).items()}
        for source in plan.experiment.sources
    }
    return {
        "verdict": "pass" if verdict.passed else "fail",
        **asdict(verdict),
        "tolerance": plan.tolerance(name) if PROBLEMS[name].equalities else None,
        "published": published,
    }
