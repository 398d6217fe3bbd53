description: The bundled solver for plane and space trusses, with load cases and natural frequencies

simulator:
  command: "{{ python }} -m apopt.truss model.json results.json"
  input_name: model.json
  number_format: "%.12e"

outputs:
  mass:
    description: Mass of the bars, without added masses
    file: results.json
    key: mass
  volume:
    description: Volume of the bars
    file: results.json
    key: volume
  displacement:
    description: Displacement of each node
    file: results.json
    key: displacement
    labels: {case: cases, node: nodes, component: components}
  reaction:
    description: Force that each support puts on the truss
    file: results.json
    key: reaction
    labels: {case: cases, node: supports, component: components}
  axial_stress:
    description: Stress in each bar; tension is positive
    file: results.json
    key: axial_stress
    labels: {case: cases, element: elements}
  stress:
    description: The same as axial_stress, a bar's only stress
    file: results.json
    key: axial_stress
    labels: {case: cases, element: elements}
  von_mises:
    description: Magnitude of the stress in each bar
    file: results.json
    key: von_mises
    labels: {case: cases, element: elements}
  axial_force:
    description: Force in each bar; tension is positive
    file: results.json
    key: axial_force
    labels: {case: cases, element: elements}
  bar_length:
    description: Length of each bar
    file: results.json
    key: length
    labels: {element: elements}
  bar_area:
    description: Area of each bar
    file: results.json
    key: area
    labels: {element: elements}
  frequency:
    description: Natural frequencies in cycles per unit of time, ascending; the model's `modes` says how many
    file: results.json
    key: frequency
    labels: {mode: modes}
