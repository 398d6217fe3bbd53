# A shell box girder in CalculiX: a steel cantilever, 4 m long, that carries 150 kN at its tip.
# Its top flange, webs and bottom flange are each cut from four stock plates, one for each metre.
# The mesh is coarse, to keep a simulation to seconds. Beside a fine one it understates stress a little and
# overstates the buckling factor of thin plates a lot, so those two limits carry an allowance.

variables:                                  # [0] is at the root and [3] at the tip
  top:    {size: 4, start: [20, 15, 12, 8], unit: mm, choices: &stock [3, 4, 5, 6, 8, 10, 12, 15, 20]}
  web:    {size: 4, start: [10, 8, 8, 6], unit: mm, choices: *stock}
  bottom: {size: 4, start: [20, 15, 12, 8], unit: mm, choices: *stock}

parameters:
  max_stress: 235                           # MPa
  max_sag: 25                               # mm
  min_buckling_factor: 2.5
  min_frequency: 30                         # Hz
  stress_allowance: 1.03                    # for the coarse mesh
  buckling_allowance: 1.7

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
  stress: von_mises <= max_stress / stress_allowance
  deflection: abs(sag) <= max_sag
  buckling: buckling_factor >= min_buckling_factor * buckling_allowance
  vibration: frequency >= min_frequency

search: {budget: 150}
