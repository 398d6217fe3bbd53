# A roof truss of square hollow sections over 24 m, checked to EN 1993-1-1 under snow and wind uplift.
# It needs no solver but the bundled one.

units: {length: mm, force: N}

variables:
  top: &sections {catalog: eu, where: "family == 'SHS' and b <= 160 and tw <= 8", start: SHS140x140x6.3}
  bottom: *sections
  outer: *sections        # the four diagonals at each end
  inner: *sections

parameters:
  fy: 355
  max_sag: 96             # a 250th of the span

simulator:
  adapter: truss
  input: roof.json

combinations:
  snow: {dead: 1.35, snow: 1.5}
  drift: {dead: 1.35, drift: 1.5}
  uplift: {dead: 1.0, wind: 1.5}
  service: {dead: 1.0, snow: 1.0}

members:
  # Purlins hold each top node sideways. Braces hold every second bottom node.
  top: {set: top, section: top, code: en1993, fy: fy}
  bottom: {set: bottom, section: bottom, code: en1993, fy: fy, buckling_length: {z: 2}}
  outer: {set: outer, section: outer, code: en1993, fy: fy}
  inner: {set: inner, section: inner, code: en1993, fy: fy}

outputs:
  mass: {unit: kg}
  member_utilization: {case: [snow, drift, uplift]}
  sag: {from: displacement, case: service, component: y, unit: mm}

minimize: mass

constraints:
  strength: member_utilization <= 1
  deflection: abs(sag) <= max_sag
  # A diagonal is welded to the face of each chord, so it can be no wider.
  fit: max(outer.b, inner.b) <= min(top.b, bottom.b)

search: {budget: 60, stop: converged}
