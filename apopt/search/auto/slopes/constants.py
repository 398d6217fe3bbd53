"""The constants of a descent on slopes. A radius is a share of each property's range of logarithms."""

# Move limits
FIRST_RADIUS, LARGEST_RADIUS = 0.3, 0.4
"""Over a wide range these change a size by factors of 3 and 5, which reciprocal models bear."""
LEAST_FIRST_RADIUS = 0.15
"""Slopes need no designs nearby, so a descent starts boldly even among many."""
TURNING, CONTINUING = 0.55, 1.3
"""Times the move limit of a variable that has turned back, and of one that goes on."""
AFTER_FAILURE = 0.6
"""Times the length of a step whose simulation failed."""

# The approximations
MEMORY = 5
"""Earlier designs whose slopes give the curvature."""
NEAR, FAR = 4.0, 1.5
"""They must lie within so many of the latest step's lengths, and within this change of a logarithm."""
WATCHDOG = 2
"""A design becomes the centre if it beats the worst of so many centres: steps along curved limits zigzag."""

# Cutting planes
FAILURES_KEPT, CUTS_A_FAILURE, CUTS = 60, 6, 64
"""Designs that broke a limit and are remembered; the limits kept of each; and the cuts in one step."""
UNFORESEEN = 0.6
"""A cut is used if the centre's slopes miss this share of its violation."""
RECALLED = 8
"""Of the designs that a search starts with, so many failures have their slopes worked out for cuts."""

# Backing off from the limits
CAUTION = 0.1
"""The share of a step's predicted reduction that is given up to stay inside; more after each miss."""
WIDEST_MARGIN = 0.004
"""As a change of every property. It costs about this share of a weight, so a design passes early."""
LEAST_MARGIN = 1e-7
"""Solvers print about seven digits."""
LARGE = 300
"""With more variables than this, a subproblem is solved once, roughly, with the last step's margin."""
RESTORE_AFTER = 3
"""Infeasible steps in a row before one only seeks to pass, once gains are small; else twice as many."""
RESTORATIONS = 3
"""In a row, each with twice the margin of the one before."""

# Stopping
PATIENCE = 6
"""Steps in a row without progress."""
FAR_BEHIND = 0.2
"""A variable is no longer held if a step that is this much heavier than the best would still fail."""
FINEST = 1e-7
"""The least relative reduction that printed values can show."""

# Slopes that are missing or wrong
DIFFERENCE = 0.02
"""The step that measures a missing slope: long enough for rounded outputs, short for curved ones."""
NEIGHBOURS = 3
"""The most rows that measure a catalog's missing slopes, since its columns mostly go together."""
MOST_MISSING = 0.35
"""With a larger share of the variables lacking slopes, surrogates of the values alone do better."""
GROSS, SLIGHT = 0.15, 0.02
"""Shares of a step's effect that contradict the slopes: enough to mislead, and to shift the optimum."""
STRIKES, VARIABLES_A_STRIKE = 2, 10
"""Steps with a gross contradiction that overrule the slopes: more, where values alone would cost more."""
WORTHWHILE = 0.01
"""A step that saves this share of the objective is not held against its slopes, however wrong."""
POLISHED = 40
"""With fewer variables, a descent on values checks an optimum of doubtful slopes: it costs a call each."""
MANY, BEFORE_MEASURING = 100, 3
"""With more variables, after so many calls for each, surrogates crawl and finite differences take over."""
CARRIED = 2e-4
"""The relative gain below which measured slopes are measured anew."""

# Several workers
ALTERNATIVES = (1.0, 4.0), (2.5, 1.0), (0.4, 1.0)
"""For spare workers: multiples of the radius and of the margin."""
