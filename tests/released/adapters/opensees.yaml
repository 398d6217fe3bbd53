description: OpenSeesPy, for a model script with recorders

simulator:
  executable: python:apopt.readers.opensees:interpreter
  install: "`pip install openseespy` (on Debian and Ubuntu also `apt install libblas3`), or name a Python that has it"
  command: "{{ executable }} model.py"
  input_name: model.py
  number_format: "%.12e"
  fail_if:
    - {file: stderr, pattern: '^[\w.]+Error: '}
    - analyze failed                         # the script goes on, and exits 0
    - factorization failed|matrix singular   # analyze() may even return 0, with wrong results
  warn_if:
    - 'WARNING.*'

outputs:
  mass:
    description: What the script prints as `mass = VALUE`
    file: stdout
    regex: '^mass *= *(\S*)'
  volume:
    description: What the script prints as `volume = VALUE`
    file: stdout
    regex: '^volume *= *(\S*)'
  frequency:
    description: What the script prints as `frequency MODE = VALUE`, a line for each mode
    file: stdout
    regex: '^frequency +(?P<mode>\d+) *= *(\S*)'
  displacement:
    description: A node recorder for `disp`, with `-xml displacement.xml`
    file: displacement.xml
    format: opensees
  reaction:
    description: A node recorder for `reaction`, with `-xml reaction.xml`
    file: reaction.xml
    format: opensees
  axial_stress:
    description: A recorder of truss elements for `material stress`, with `-xml axial_stress.xml`
    file: axial_stress.xml
    format: opensees
  axial_force:
    description: A recorder of truss elements for `axialForce`, with `-xml axial_force.xml`
    file: axial_force.xml
    format: opensees
  stress:
    description: An element recorder for `stresses`, with `-xml stress.xml`
    file: stress.xml
    format: opensees
  end_force:
    description: A recorder of beam elements for `localForce`, with `-xml end_force.xml`
    file: end_force.xml
    format: opensees
