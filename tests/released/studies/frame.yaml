# A steel moment frame in OpenSeesPy: six storeys, three bays, and ten groups of members from catalogs.
# A catalog row brings its area, inertia and modulus together. Units: N, mm, MPa, kg.

variables:
  outer_low: {catalog: frame_columns.csv}   # the outer columns of storeys 1 and 2
  outer_mid: {catalog: frame_columns.csv}   # 3 and 4
  outer_top: {catalog: frame_columns.csv}   # 5 and 6
  inner_low: {catalog: frame_columns.csv}
  inner_mid: {catalog: frame_columns.csv}
  inner_top: {catalog: frame_columns.csv}
  beam_low: {catalog: frame_beams.csv}      # floors 1 and 2
  beam_mid: {catalog: frame_beams.csv}      # 3 and 4
  beam_top: {catalog: frame_beams.csv}      # 5
  roof: {catalog: frame_beams.csv}

parameters:
  storey: 3500                              # height
  max_stress: 275                           # under factored loads
  max_drift: 0.0025                         # of each storey's height, under service loads

simulator:
  adapter: opensees
  input: frame.py                           # the script, with {{ roof.A }} where an area stood

outputs:
  mass: {unit: kg}
  sway:                                     # of the windward column line, from the ground up
    {from: displacement, step: 1, component: x, unit: mm}
  stress: {file: stress.csv, column: stress, unit: MPa}   # the script's own member check

minimize: mass

constraints:
  drift: abs(sway[1:] - sway[:-1]) / storey <= max_drift
  strength: stress <= max_stress

search: {budget: 150}
