# The 10-bar cantilever as a trade-off: what each inch less of tip displacement costs in weight.
# The result is a front of designs, from the lightest that is strong enough to the stiffest.

variables:
  A: {bounds: [0.1, 35], size: 10, unit: in^2}  # one area a bar

parameters:
  max_stress: 25                            # ksi, in tension or compression

simulator:
  adapter: truss                            # the bundled solver
  input: truss10.json                       # the model, with {{ A[0] }} where an area stood

outputs:
  mass: {unit: lb}
  tip: {from: displacement, node: 2, component: y, unit: in}  # the loaded corner at the free end

minimize: [mass, abs(tip)]                  # two or three objectives give a Pareto front

constraints:
  stress: abs(axial_stress) <= max_stress

search: {budget: 500}                       # the most simulations to run, for the whole front
