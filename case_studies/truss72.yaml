# A 72-bar space tower under two load cases. Each of its four storeys has four groups of bars:
# columns, face diagonals, edge beams and floor diagonals.

variables:
  A: {bounds: [0.1, 4], size: 16, unit: in^2}  # one area a group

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

search: {budget: 300}                       # the most simulations to run
