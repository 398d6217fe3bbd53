# A steel moment frame in OpenSeesPy: six storeys, three bays, and ten groups checked to EN 1993-1-1.
# The analysis is of second order, and the floors hold the frame out of its plane.

units: {length: mm, force: N}

variables:
  outer_low: &columns                       # the outer columns of storeys 1 and 2
    {catalog: eu, where: "family in ['HEA', 'HEB'] and 150 <= h <= 400"}
  outer_mid: *columns                       # 3 and 4
  outer_top: *columns                       # 5 and 6
  inner_low: *columns
  inner_mid: *columns
  inner_top: *columns
  beam_low: &beams                          # floors 1 and 2
    {catalog: eu, where: "family == 'IPE' and h >= 200"}
  beam_mid: *beams                          # 3 and 4
  beam_top: *beams                          # 5
  roof: *beams

parameters:
  storey: 3500                              # height
  fy: 275
  max_drift: 0.0025                         # of each storey's height, under service loads

simulator:
  adapter: opensees
  input: frame.py                           # the script, with {{ roof.A }} where an area stood

members:                                    # a set is a region of the script
  outer_low: {set: 1, section: outer_low, code: en1993, fy: fy}
  outer_mid: {set: 2, section: outer_mid, code: en1993, fy: fy}
  outer_top: {set: 3, section: outer_top, code: en1993, fy: fy}
  inner_low: {set: 4, section: inner_low, code: en1993, fy: fy}
  inner_mid: {set: 5, section: inner_mid, code: en1993, fy: fy}
  inner_top: {set: 6, section: inner_top, code: en1993, fy: fy}
  # Both flanges of each beam are held at its third points.
  beam_low: {set: 7, section: beam_low, code: en1993, fy: fy, buckling_length: {z: 1/3, lt: 1/3}}
  beam_mid: {set: 8, section: beam_mid, code: en1993, fy: fy, buckling_length: {z: 1/3, lt: 1/3}}
  beam_top: {set: 9, section: beam_top, code: en1993, fy: fy, buckling_length: {z: 1/3, lt: 1/3}}
  roof: {set: 10, section: roof, code: en1993, fy: fy, buckling_length: {z: 1/3, lt: 1/3}}

outputs:
  mass: {unit: kg}
  sway:                                     # of the windward column line, from the ground up
    {from: displacement, step: 1, component: x, unit: mm}
  member_utilization: {case: 2}             # the step with factored loads

minimize: mass

constraints:
  drift: abs(sway[1:] - sway[:-1]) / storey <= max_drift
  strength: member_utilization <= 1

search: {budget: 150, stop: converged}
