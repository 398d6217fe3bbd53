"""How much of its own time the search spends on a step."""

from dataclasses import dataclass, replace

from apopt.search.auto.models.kernels import KERNELS, Kernel

LARGE = 25_000
"""Entries times features, beyond which time is saved by a smaller model and a rougher optimum of it."""


@dataclass(frozen=True)
class Effort:
    kernels: tuple[Kernel, ...]
    designs: int
    """In a fit, unless there are so many features that it needs more."""
    judges: int
    """For each feature: designs whose leave-one-out errors choose a response's form."""
    entries: int
    """For each feature: constraint entries in the working set."""
    iterations: int
    draft_iterations: int
    """Of SLSQP: for a step, and for a solution that is only a start or an estimate."""
    passes: int
    """Runs of SLSQP, each with the limits that the one before has broken."""
    refits: int
    """How often a solution may bring more entries into the working set."""

    @property
    def draft_is_final(self) -> bool:
        return self.draft_iterations == FULL.iterations

    @property
    def draft(self) -> "Effort":
        return self if self.draft_is_final else replace(self, iterations=self.draft_iterations, refits=0)


FULL = Effort(
    KERNELS, designs=150, judges=2, entries=3, iterations=30, draft_iterations=30, passes=4, refits=3
)
REDUCED = Effort(
    KERNELS[::3], designs=75, judges=1, entries=2, iterations=6, draft_iterations=3, passes=2, refits=1
)


def effort_for(entries: int, features: int) -> Effort:
    return REDUCED if entries * features > LARGE else FULL
