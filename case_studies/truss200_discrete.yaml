# The 200-bar plane truss, with its 29 groups of bars taken from 30 stock sizes.

variables:
  A:                                        # one area a group
    size: 29
    unit: in^2
    choices: [0.1, 0.347, 0.44, 0.539, 0.954, 1.081, 1.174, 1.333, 1.488, 1.764, 2.142, 2.697, 2.8,
              3.131, 3.565, 3.813, 4.805, 5.952, 6.572, 7.192, 8.525, 9.3, 10.85, 13.33, 14.29,
              17.17, 19.18, 23.68, 28.08, 33.7]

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

search: {budget: 1500}                      # the most simulations to run
