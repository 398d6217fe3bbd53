"""The descent's constants. Lengths are in the unit box, by the largest change of any feature."""

# The trust region
FIRST_RADIUS = 0.25
LARGEST_RADIUS = 0.5
"""From the middle, this covers the whole box."""
LEAST_RADIUS = 1e-7
"""Solvers print about seven digits, so a shorter step changes nothing that can be read."""
GEOMETRY_RADIUS = 0.02
"""The least radius on which a model is checked before the end, so that noise does not pass for a slope."""
CORNER_RADIUS = 0.05
"""The radius after a corner is proved. In more than twice this, curvature explains a miss as well."""
RELEASE_RADIUS = 0.1
"""The least radius once held features are freed, since nothing is known of them yet."""
ACCEPTABLE, GOOD = 0.1, 0.5
"""Ratios of actual to predicted reduction: a step below the first has missed; above the second, expand."""
EXPAND, SHRINK = 2.0, 0.6
"""Times the step's length."""
SHORTEST = 0.3
"""A missed step counts as at least this share of the radius, so that one miss cannot collapse it."""
GENTLE_SHRINK = 0.85
"""After a miss from which the next model learns a new limit: a piece of a corner, or a failing region."""

# The merit function
PENALTY_FACTOR, LEAST_PENALTY = 1.5, 0.1
"""The penalty is exact above the sum of the multipliers, and must not vanish where no limit binds."""

# Backing off from the limits
CAUTION = 0.2
"""The share of a step's predicted reduction that may be given up to stay inside the limits."""
LAST_CALLS, UTMOST_CAUTION = 3, 3
"""With so few calls left, a near miss cannot be made good, so the caution is this many times larger."""
SURE = 7.5
"""Times the caution: the widest margin, in standard deviations of the model."""
OVERRUN = 1.5
"""Margins that cost this many times their allowance are narrowed."""
HOPELESS = -4.0
"""The logarithm of a chance of passing that is not worth a simulation."""
RESIZED = 3
"""How many combinations of listed values get their real variables solved for afresh."""

# Geometry steps
GEOMETRY_STEP = 0.5
"""Its length, as a share of the radius."""
MISSES = 2
"""In a row, before a geometry step fills a gap in the data."""
CHECKS = 2
"""Geometry steps before the end where a direction is untried; as many where the model has just missed."""

# Stopping
PROGRESS = 10
"""A reduction counts as progress if it is this many times the tolerance."""
PATIENCE = 5
"""Steps without progress before the end, besides one for each feature; a third of those when behind."""
GIVE_UP = 0.05
"""A descent that is behind ends when a step promises less than this share of its lag."""
HELD_STEPS = 4
"""A held descent lets go if it is still far behind after so many steps."""
CORNER_LAG = 0.02
"""In units of the objective's steepness: further behind, a corner is not worth its finite differences."""

# Several workers
ABANDONED = 30
"""A step is no longer waited for once so many others have been answered."""
OTHER_RADII = 2.0, 0.4, 4.0, 0.15
"""For spare workers, in turn, as multiples of the radius."""
DISTINCT = 0.3
"""A leading step must end this share of its length away from any other that is in progress."""
