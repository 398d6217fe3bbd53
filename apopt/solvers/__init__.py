"""One folder a solver, each behind `interface.Solver`. See docs/background/architecture.md."""
