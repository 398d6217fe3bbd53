# The 72-bar space tower, with its 16 groups of bars sized in steps of 0.1 in^2.

variables:
  A: {bounds: [0.1, 3.2], step: 0.1, size: 16, unit: in^2}  # one area a group

parameters:
  max_stress: 25                            # ksi, in tension or compression
  max_sag: 0.25                             # in, sideways at the top

simulator:
  adapter: truss                            # the bundled solver
  input: truss72.json                       # the model, with {{ A[0] }} where an area stood

outputs:
  mass: {unit: lb}
  top: {from: displacement, node: [17, 18, 19, 20], component: [x, y]}

minimize: mass

constraints:
  stress: abs(axial_stress) <= max_stress
  sag: abs(top) <= max_sag

search: {budget: 500}                       # the most simulations to run
