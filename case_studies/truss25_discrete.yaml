# The 25-bar transmission tower under one load case, with 8 groups of bars taken from 30 stock sizes.

variables:
  A:                                        # one area a group
    size: 8
    unit: in^2
    choices: [0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 1, 1.1, 1.2, 1.3, 1.4, 1.5, 1.6, 1.7,
              1.8, 1.9, 2, 2.1, 2.2, 2.3, 2.4, 2.5, 2.6, 2.8, 3, 3.2, 3.4]

parameters:
  max_stress: 40                            # ksi, in tension or compression
  max_sag: 0.35                             # in, at any node, in x, y or z

simulator:
  adapter: truss                            # the bundled solver
  input: truss25_discrete.json              # the model, with {{ A[0] }} where an area stood

outputs:
  mass: {unit: lb}

minimize: mass

constraints:
  stress: abs(axial_stress) <= max_stress
  sag: abs(displacement) <= max_sag

search: {budget: 300}                       # the most simulations to run
