"""A deck run in the real MYSTRAN as a study runs it: prepared, read and audited."""

import subprocess

import numpy as np
from deck_runs import mystran, options

from apopt.readers.base import Folder
from apopt.solvers.outputs import narrow, read_output
from apopt.solvers.registry import solver_for


class Analysis:
    """Calling it gives an output's values. `codes` are then those of the caveats that the reading raised."""

    def __init__(self, path, deck, **keys):
        self.deck, self.solver, self.folder, self.codes = (
            path / "job.bdf",
            solver_for("nastran"),
            Folder(path),
            set(),
        )
        self.deck.write_text(deck, encoding="utf-8")
        outputs = {"any": options("f06", "mass", **keys)}
        self.deck.write_text(self.solver.prepare(self.deck, outputs), encoding="utf-8")
        for name in ("job.bdf", *(file.name for file in path.glob("buckling*.bdf"))):
            subprocess.run(
                [mystran(), name], cwd=path, stdin=subprocess.DEVNULL, capture_output=True, timeout=60
            )

    def __call__(self, quantity, **keys):
        chosen, self.folder.caveats = options("f06", quantity, **keys), []
        values = narrow(read_output(self.folder, chosen), chosen).values
        self.codes = {caveat.code for caveat in self.folder.caveats}
        return values

    def audited(self):
        self.folder.caveats = []
        self.solver.audit(self.folder, "job.bdf")
        return {caveat.code: caveat for caveat in self.folder.caveats}


def card(name, *fields):
    """In free fields, eight to a line."""
    words = [f"{field:.8E}" if isinstance(field, float | np.floating) else str(field) for field in fields]
    return "".join(",".join([name * (not i), *words[i : i + 8]]) + "\n" for i in range(0, len(words), 8))
