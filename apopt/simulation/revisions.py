"""Which release's way of reading a solver's results a simulation rests on."""

from collections.abc import Iterable, Mapping

from apopt.solvers.registry import solver_for, solvers


def revisions() -> dict[str, int]:
    """Today's, by solver, or by format where a solver's formats are revised one by one. Others are 0."""
    found = {name: solver.revision for name, solver in solvers().items()}
    for solver in solvers().values():
        found |= getattr(solver, "format_revisions", {})
    return {name: revision for name, revision in found.items() if revision}


def revised(
    recorded: Mapping[str, int], dialect: str | None, adapter: str | None, formats: Iterable[str | None]
) -> list[str]:
    """Those that such a study depends on, and that have changed since they were `recorded`."""
    used, own, today = set(formats), solver_for(dialect, adapter), revisions()
    used |= {name for name, solver in solvers().items() if solver is own or used & solver.formats.keys()}
    return [name for name in today if name in used and recorded.get(name, 0) != today[name]]
