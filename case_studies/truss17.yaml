# A 17-bar plane cantilever, 400 in long, with 100 kip at its tip.

variables:
  A: {bounds: [0.1, 50], size: 17, unit: in^2}  # one area a bar

parameters:
  max_stress: 50                            # ksi, in tension or compression
  max_sag: 2                                # in, at any node, in x or y

simulator:
  adapter: truss                            # the bundled solver
  input: truss17.json                       # the model, with {{ A[0] }} where an area stood

outputs:
  mass: {unit: lb}

minimize: mass

constraints:
  stress: abs(axial_stress) <= max_stress
  sag: abs(displacement) <= max_sag

search: {budget: 300}                       # the most simulations to run
