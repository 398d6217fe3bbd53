# A six-storey steel building in PyNiteFEA: 306 members in 30 groups, checked to EN 1993-1-1 after a
# second-order analysis, with limits on drift. building.py has the loads and their combinations.

units: {length: mm, force: N}

variables:
  # Columns, for storeys 1 and 2, 3 and 4, and 5 and 6.
  corner: &columns {catalog: eu, where: "family in ['HEA', 'HEB', 'HEM'] and 150 <= h <= 450", size: 3, start: HEB360}
  side: *columns          # in the long walls
  end: *columns           # in the short walls
  inner: *columns
  # Beams along X, which carry the floors: levels 1 and 2, 3 and 4, 5, and the roof.
  girder: &girders {catalog: eu, where: "family == 'IPE' and h >= 180", size: 4, start: IPE550}
  edge_girder: *girders
  # Beams along Z: levels 1, 2, 3, 4, and 5 with the roof.
  tie: &ties {catalog: eu, where: "family == 'IPE' and h >= 180", size: 5, start: IPE450}
  edge_tie: *ties

parameters:
  storey: 3600            # height
  fy: 355
  max_drift: 0.0025       # of each storey's height, under service loads

simulator:
  adapter: pynite
  input: building.py

members:                  # A set is a section's name in the script. The first goes with corner[0], and so on.
  corner: {section: corner, set: [corner0, corner1, corner2], code: en1993, fy: fy}
  side: {section: side, set: [side0, side1, side2], code: en1993, fy: fy}
  end: {section: end, set: [end0, end1, end2], code: en1993, fy: fy}
  inner: {section: inner, set: [inner0, inner1, inner2], code: en1993, fy: fy}
  girder: &beams
    section: girder
    set: [girder0, girder1, girder2, girder3]
    code: en1993
    fy: fy
    buckling_length: {z: 1/3, lt: 1/3}   # both flanges are held at the third points
  edge_girder: {<<: *beams, section: edge_girder, set: [edge_girder0, edge_girder1, edge_girder2, edge_girder3]}
  tie: {<<: *beams, section: tie, set: [tie0, tie1, tie2, tie3, tie4]}
  edge_tie: {<<: *beams, section: edge_tie, set: [edge_tie0, edge_tie1, edge_tie2, edge_tie3, edge_tie4]}

outputs:
  mass: {unit: kg}
  member_utilization: {case: [live_x, live_z, wind_x, wind_z]}
  # With no diaphragm each frame sways on its own: an outer one, and an inner one, from the ground up.
  outer_x: {from: displacement, case: service_x, component: x, node: [20, 120, 220, 320, 420, 520, 620]}
  inner_x: {from: outer_x, node: [21, 121, 221, 321, 421, 521, 621]}
  outer_z: {from: displacement, case: service_z, component: z, node: [1, 101, 201, 301, 401, 501, 601]}
  inner_z: {from: outer_z, node: [21, 121, 221, 321, 421, 521, 621]}

minimize: mass

constraints:
  strength: member_utilization <= 1
  drift_outer_x: abs(outer_x[:, 1:] - outer_x[:, :-1]) / storey <= max_drift
  drift_inner_x: abs(inner_x[:, 1:] - inner_x[:, :-1]) / storey <= max_drift
  drift_outer_z: abs(outer_z[:, 1:] - outer_z[:, :-1]) / storey <= max_drift
  drift_inner_z: abs(inner_z[:, 1:] - inner_z[:, :-1]) / storey <= max_drift
  # No column is deeper or heavier than the one that it stands on.
  corner_taper: max(corner[1:].h / corner[:-1].h, corner[1:].A / corner[:-1].A) <= 1
  side_taper: max(side[1:].h / side[:-1].h, side[1:].A / side[:-1].A) <= 1
  end_taper: max(end[1:].h / end[:-1].h, end[1:].A / end[:-1].A) <= 1
  inner_taper: max(inner[1:].h / inner[:-1].h, inner[1:].A / inner[:-1].A) <= 1

search: {budget: 100}
