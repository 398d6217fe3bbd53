"""`python -m apopt.truss` and `apopt-truss`, the released names of the bundled solver's command."""

import sys

from apopt.solvers.truss.command import main as main

if __name__ == "__main__":
    sys.exit(main())
