# A 200-bar plane truss in 29 groups, under wind, gravity and both together.

variables:
  A: {bounds: [0.1, 20], size: 29, unit: in^2}  # one area a group

parameters:
  max_stress: 10                            # ksi, in tension or compression

simulator:
  adapter: truss                            # the bundled solver
  input: truss200.json                      # the model, with {{ A[0] }} where an area stood

outputs:
  mass: {unit: lb}

minimize: mass

constraints:
  stress: abs(axial_stress) <= max_stress

search: {budget: 1000}                      # the most simulations to run
