description: PyNiteFEA, for a script that builds a frame; first-order or P-Delta

simulator:
  executable: python:apopt.solvers.pynite.solver:interpreter
  install: "`pip install PyNiteFEA`, into the Python that has apopt"
  command: "{{ executable }} -m apopt.solvers.pynite.command model.py"
  input_name: model.py
  dialect: pynite
  number_format: "%.12e"
  fail_if:
    - {file: stderr, pattern: '^(error|\w*Error|Exception): .*'}

outputs:
  mass:
    description: Volume times each material's `rho`
    file: results.json
    key: mass
  volume:
    description: Volume of the members and plates
    file: results.json
    key: volume
  displacement:
    description: Displacement of each node, in each load combination of the script
    file: results.json
    key: displacement
    labels: {case: cases, node: nodes, component: components}
  rotation:
    description: Rotation of each node, in radians
    file: results.json
    key: rotation
    labels: {case: cases, node: nodes, component: components}
  reaction:
    description: Force that each support puts on the frame
    file: results.json
    key: reaction
    labels: {case: cases, node: supports, component: components}
