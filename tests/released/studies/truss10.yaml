# The 10-bar cantilever: the lightest bars that carry 100 kip at nodes 2 and 4.
#
#   |5-----3-----1        apopt check truss10.yaml    simulates one design
#   |   X  |  X  |        apopt solve truss10.yaml    finds the lightest that passes
#   |6-----4-----2
#          v     v

variables:
  A: {bounds: [0.1, 35], size: 10, unit: in^2}  # one area a bar: A[0] ... A[9]

parameters:                                 # change one for a run: --set max_sag=1.5
  max_stress: 25                            # ksi, in tension or compression
  max_sag: 2                                # in, at any node, in x or y

simulator:
  adapter: truss                            # the bundled solver; it gives the outputs used below
  input: truss10.json                       # the model, with {{ A[0] }} where an area stood

outputs:
  mass: {unit: lb}

minimize: mass

constraints:
  stress: abs(axial_stress) <= max_stress   # holds for every bar
  sag: abs(displacement) <= max_sag

search: {budget: 200}                       # the most simulations to run
