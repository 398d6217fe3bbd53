# The 10-bar cantilever through CalculiX: truss10 with another solver, and the same answer.

variables:
  A: {bounds: [0.1, 35], size: 10, unit: in^2}

parameters:
  max_stress: 25                            # ksi, in tension or compression
  max_sag: 2                                # in, at any node, in x or y

simulator:
  adapter: calculix
  input: truss10_calculix.inp               # an ordinary deck, with {{ A[0] }} where an area stood

outputs:
  mass: {unit: lb}

minimize: mass

constraints:
  stress: abs(axial_stress) <= max_stress
  sag: abs(displacement) <= max_sag

search: {budget: 200}
