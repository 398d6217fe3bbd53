"""`building`: apopt's search beside the usual loop, and beside a long local search from its result.

python benchmarks/steel/building.py apopt|loop|polish [ROW ...] [--budget 100] [--seed 1]
"""

import argparse
import itertools
import tempfile
import time
from pathlib import Path

import numpy as np
from twin import Twin

from apopt.run.progress import Watcher
from apopt.run.solve import solve_study
from apopt.study.bundled import case_studies
from apopt.study.load import load_study


class Building:
    def __init__(self, study):
        self.formulation, self.twin = study.formulation, Twin(study)
        self.variables, self.count = study.formulation.variables, 0
        self.tables = [dimension.values for dimension in self.variables.space.dimensions]
        self.names = self.variables.labels

    def simulate(self, x):
        self.count += 1
        return self.twin(self.variables.values(x))

    def judge(self, x):
        return self.formulation.judge(x, self.simulate(x))

    def lightest_passing(self, x, simulation):
        """For each group, the lightest section that passes its member checks under these forces."""
        scope = self.formulation.scope(self.formulation.design(x), simulation)
        chosen = np.full(len(x), -1.0)
        for row in range(max(map(len, self.tables))):
            trial = np.minimum(row, self.variables.space.upper)
            groups = self.formulation.derived.checker.check(scope | self.formulation.design(trial))[1]
            passing = {loaded.group.keys["section"]: loaded.utilization.max() <= 1 for loaded in groups}
            chosen = np.where((chosen < 0) & [passing[name] for name in self.names], trial, chosen)
        return np.where(chosen < 0, self.variables.space.upper, chosen)

    def tapered(self, x):
        """Each column is made at least as deep and heavy as the one above."""
        for name in ("corner", "side", "end", "inner"):
            for below in self.variables.named[name].places[-2::-1]:
                above, rows = self.tables[below][int(x[below + 1])], self.tables[below]
                while any(rows[int(x[below])][key] < above[key] for key in "hA") and x[below] < len(rows) - 1:
                    x[below] += 1
        return x

    def usual_loop(self, drift):
        """Analyse, pick each lightest passing section, repeat. With `drift`, then stiffen where it fails."""
        x, floor, seen, self.count = self.variables.usual, np.zeros(len(self.names)), set(), 0
        while self.count < 100:
            found = self.formulation.judge(x, simulation := self.simulate(x))
            settled = x.tobytes() in seen
            seen.add(x.tobytes())
            if settled and (found.feasible or not drift):
                break
            for name, margin in found.margins.items() if settled else ():
                if name.startswith("drift") and not margin.satisfied:
                    level = max(int(margin.where.split()[-1]) // 100, 1)
                    beams = ("edge_" * ("outer" in name)) + ("girder" if name.endswith("x") else "tie")
                    floors = min(level - 1, 4) if "tie" in beams else 3 if level == 6 else (level - 1) // 2
                    columns = {"outer_x": "side", "outer_z": "end"}.get(name[6:], "inner")
                    for place in map(
                        self.names.index, (f"{beams}[{floors}]", f"{columns}[{(level - 1) // 2}]")
                    ):
                        floor[place] = min(x[place] + 1, len(self.tables[place]) - 1)
            least = np.maximum(floor, x) if settled and not found.margins["strength"].satisfied else floor
            x = self.tapered(np.maximum(self.lightest_passing(x, simulation), floor := least))
        return found, self.count

    def polish(self, best, budget, seconds):
        """Tries lighter designs that differ in one group, then at random in two or three."""
        random, seen, self.count, end = np.random.default_rng(0), set(), 0, time.time() + seconds
        lengths = [
            self.twin.beams.extent[[f"{g}[{i}]" == n for g, i in self.twin.groups]].sum() for n in self.names
        ]

        def mass(x):
            return sum(
                rows[int(row)]["mass"] * own for rows, row, own in zip(self.tables, x, lengths, strict=True)
            )

        for attempt in itertools.count():
            if self.count >= budget or time.time() > end:
                return best, self.count
            x, places = best.x.copy(), random.choice(len(self.names), 1 + attempt % 3, replace=False)
            x[places] += random.choice([-3, -2, -1, -1, -1, 1, 1, 2], len(places))
            x = self.variables.space.snap(x)
            if x.tobytes() in seen or not mass(best.x) * 0.985 < mass(x) < mass(best.x):
                continue
            seen.add(x.tobytes())
            if self.formulation.foresee(x).feasible and (found := self.judge(x)).feasible:
                best = found


def shown(title, found, count):
    worst = max(margin.utilization for name, margin in found.margins.items() if "taper" not in name)
    words = f"{found.objectives[0]:,.0f} kg, {'passes' if found.feasible else 'FAILS'} at {worst:.1%}"
    print(f"{title}: {words}, {count} simulations; x = {found.x.astype(int).tolist()}", flush=True)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("part", choices=("apopt", "loop", "polish"))
    parser.add_argument("rows", type=int, nargs="*", help="For polish: the x that another part printed.")
    for name, default in {"budget": 100, "seed": 1, "seconds": 3600}.items():
        parser.add_argument(f"--{name}", type=int, default=default)
    given = parser.parse_args()
    search = {"budget": given.budget, "seed": given.seed, "max_time": given.seconds}
    study = load_study(case_studies()["building"], search=search)
    building = Building(study)

    def run(_simulator, values, folder, *_, **__):
        folder.mkdir(parents=True, exist_ok=True)
        simulation = building.twin(values)
        found = study.formulation.judge(building.variables.coordinates(values), simulation)
        building.count += 1
        print(
            f"  {building.count} {found.objectives} {found.feasible} {time.process_time():.0f} s "
            f"{found.x.astype(int).tolist()}",
            flush=True,
        )
        return simulation

    if given.part == "loop":
        shown("The usual loop", *building.usual_loop(drift=False))
        shown("The usual loop, stiffened for drift", *building.usual_loop(drift=True))
        return
    if given.part == "polish":
        start = building.judge(np.array(given.rows, dtype=float))
        shown("A local search", *building.polish(start, given.budget, given.seconds))
        return
    type(study.simulator).run = run
    with tempfile.TemporaryDirectory() as scratch:
        result = solve_study(study, Path(scratch, "run"), False, Watcher())
        shown("apopt", result.best, len(result.records))


if __name__ == "__main__":
    main()
