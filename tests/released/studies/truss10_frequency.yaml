# The 10-bar cantilever with 454 kg at each free node: the lightest bars that keep its first three
# natural frequencies high enough. It has several local optima.

variables:
  A: {bounds: [6.45e-5, 0.005], size: 10, unit: m^2}  # one area a bar

parameters:
  min_frequency: [7, 15, 20]                # Hz, for modes 1, 2 and 3

simulator:
  adapter: truss                            # the bundled solver
  input: truss10_frequency.json             # the model, with {{ A[0] }} where an area stood

outputs:
  mass: {unit: kg}

minimize: mass

constraints:
  vibration: frequency >= min_frequency

search: {budget: 400}                       # the most simulations to run
