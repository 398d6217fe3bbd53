# A 25-bar transmission tower under two load cases. Symmetry puts its bars in 8 groups.

variables:
  A: {bounds: [0.01, 3.4], size: 8, unit: in^2}  # one area a group

parameters:
  max_tension: 40                           # ksi
  max_compression: [                        # ksi, one a bar: slender bars buckle sooner
    35.092,                                 # bar 1
    11.59, 11.59, 11.59, 11.59,             # bars 2 to 5
    17.305, 17.305, 17.305, 17.305,         # bars 6 to 9
    35.092, 35.092,                         # bars 10 to 11
    35.092, 35.092,                         # bars 12 to 13
    6.759, 6.759, 6.759, 6.759,             # bars 14 to 17
    6.959, 6.959, 6.959, 6.959,             # bars 18 to 21
    11.082, 11.082, 11.082, 11.082,         # bars 22 to 25
  ]
  max_sag: 0.35                             # in, at any node, in x, y or z

simulator:
  adapter: truss                            # the bundled solver
  input: truss25.json                       # the model, with {{ A[0] }} where an area stood

outputs:
  mass: {unit: lb}

minimize: mass

constraints:
  tension: axial_stress <= max_tension
  compression: -axial_stress <= max_compression
  sag: abs(displacement) <= max_sag

search: {budget: 200}                       # the most simulations to run
