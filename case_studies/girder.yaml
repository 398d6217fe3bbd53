# A shell box girder in CalculiX: a steel cantilever, 4 m long, that carries 150 kN at its tip.
# Its top flange, webs and bottom flange are each cut from four stock plates, one for each metre.
# The search runs on a coarse mesh, which takes seconds but overstates the buckling factor of thin plates.
# The result must pass on a mesh with nine times the elements.

variables:                                  # [0] is at the root and [3] at the tip
  top:    {size: 4, start: [20, 15, 12, 8], unit: mm, choices: &stock [3, 4, 5, 6, 8, 10, 12, 15, 20]}
  web:    {size: 4, start: [10, 8, 8, 6], unit: mm, choices: *stock}
  bottom: {size: 4, start: [20, 15, 12, 8], unit: mm, choices: *stock}

parameters:
  max_stress: 235                           # MPa
  max_sag: 25                               # mm
  min_buckling_factor: 2.5
  min_frequency: 30                         # Hz

simulator:
  adapter: calculix
  input: girder.inp                         # the mesh that it includes comes along
  timeout: 5min

outputs:
  mass: {unit: t}
  sag: {from: displacement, set: TIP, component: z, unit: mm}
  buckling_factor: {reference_load: 0.001}  # the *BUCKLE step carries 0.001 of the working load

minimize: mass

constraints:
  stress: von_mises <= max_stress
  deflection: abs(sag) <= max_sag
  buckling: buckling_factor >= min_buckling_factor
  vibration: frequency >= min_frequency

verify:
  simulator:
    templates: {girder_mesh.inp: girder_fine_mesh.inp}   # 2,673 elements in place of 297
  budget: 6

search: {budget: 150, stop: converged}
