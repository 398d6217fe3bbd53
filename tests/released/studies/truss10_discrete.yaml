# The 10-bar cantilever, with each bar taken from 42 stock sizes.

variables:
  A:                                        # one area a bar
    size: 10
    unit: in^2
    choices: [1.62, 1.8, 1.99, 2.13, 2.38, 2.62, 2.63, 2.88, 2.93, 3.09, 3.13, 3.38, 3.47, 3.55,
              3.63, 3.84, 3.87, 3.88, 4.18, 4.22, 4.49, 4.59, 4.8, 4.97, 5.12, 5.74, 7.22, 7.97,
              11.5, 13.5, 13.9, 14.2, 15.5, 16, 16.9, 18.8, 19.9, 22, 22.9, 26.5, 30, 33.5]

parameters:
  max_stress: 25                            # ksi, in tension or compression
  max_sag: 2                                # in, at any node, in x or y

simulator:
  adapter: truss                            # the bundled solver
  input: truss10.json                       # the model, with {{ A[0] }} where an area stood

outputs:
  mass: {unit: lb}

minimize: mass

constraints:
  stress: abs(axial_stress) <= max_stress
  sag: abs(displacement) <= max_sag

search: {budget: 300}                       # the most simulations to run
