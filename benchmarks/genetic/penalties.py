"""The adaptive penalty beside the baselines in Table 1's experiment: mean objectives, as Markdown."""

import argparse
import math
import statistics

from apopt.gsuite.problems import PROBLEMS
from apopt.gsuite.validation import make_plan, run_plan
from apopt.gsuite.verdict import Verdict
from apopt.search.methods import PENALTIES


def advantage(baseline: Verdict, adaptive: Verdict) -> int:
    """1 if the baseline is better, -1 if worse: by feasible runs, then by two standard errors."""
    if baseline.feasible != adaptive.feasible:
        return 1 if baseline.feasible > adaptive.feasible else -1
    if baseline.feasible < 2:
        return 0
    theirs, ours = ([x for x in verdict.runs if x is not None] for verdict in (baseline, adaptive))
    error = math.sqrt((statistics.variance(theirs) + statistics.variance(ours)) / len(ours))
    gain = statistics.mean(ours) - statistics.mean(theirs)
    return 0 if abs(gain) <= 2 * error + 1e-6 * abs(ours[0]) else int(math.copysign(1, gain))


def cell(verdict: Verdict, adaptive: Verdict) -> str:
    mean = "none" if verdict.mean is None else f"{verdict.mean:.6g}"
    feasible = f" ({verdict.feasible})" if 0 < verdict.feasible < len(verdict.runs) else ""
    return {1: "**{}**", 0: "{}", -1: "*{}*"}[advantage(verdict, adaptive)].format(mean + feasible)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--budget", type=int)
    parser.add_argument("--runs", type=int, default=20)
    options = vars(parser.parse_args())
    results = {penalty: run_plan(make_plan(penalty=penalty, **options)) for penalty in PENALTIES}
    adaptive = results["adaptive"]
    print(f"| | {' | '.join(PENALTIES)} |\n|---|" + "--:|" * len(PENALTIES))
    for name in PROBLEMS:
        print(f"| {name} | {' | '.join(cell(result[name], adaptive[name]) for result in results.values())} |")
    scores = [[advantage(results[p][name], adaptive[name]) for name in PROBLEMS] for p in PENALTIES[1:]]
    print(f"| Better / worse | | {' | '.join(f'{s.count(1)} / {s.count(-1)}' for s in scores)} |")


if __name__ == "__main__":
    main()
