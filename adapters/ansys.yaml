description: Ansys Mechanical APDL, for a script. Checked on public result files, never with the solver

simulator:
  executable: [mapdl, ansys261, ansys252, ansys251, ansys242, ansys241, ansys232, ansys231, ansys222, ansys221, ansys212, ansys211]
  install: It needs your own Ansys and its licence
  command: "{{ executable }} -b -i job.inp -o job.out"
  input_name: job.inp
  dialect: ansys
  exit_statuses: [8]          # also given at the end of a sound script, so the count of errors decides
  retry_if:
    - '(?i)ANSYS LICENSE MANAGER ERROR[\s:]*.*'
    - {file: job.out, optional: true, pattern: '(?i)(?:ANSYS LICENSE MANAGER ERROR|ANSYS license not available).*'}
  fail_if:
    - {file: job.out, pattern: '\*\*\* (?:ERROR|FATAL) \*\*\*.*(?:\n.*\S.*){0,3}'}
    - {file: job.out, pattern: 'NUMBER OF ERROR +MESSAGES ENCOUNTERED= *[1-9].*'}
  require:
    - {file: job.out, pattern: 'NUMBER OF ERROR +MESSAGES ENCOUNTERED= *0', reason: job.out lacks its closing count of errors; the solver did not finish}

outputs:
  mass:
    description: Mass of the model, as the solution prints it
    file: job.out
    format: ansys
    quantity: mass
  volume:
    description: Volume of the elements
    file: job.out
    format: ansys
    quantity: volume
  displacement:
    description: Displacement of each node, in each substep of each load step
    file: job.out
    format: ansys
    quantity: displacement
  reaction:
    description: Force that each support puts on the model
    file: job.out
    format: ansys
    quantity: reaction
  stress:
    description: Stress tensors at each node of a solid or shell, in global axes
    file: job.out
    format: ansys
    quantity: stress
  von_mises:
    description: Highest von Mises stress at each node of a solid or shell
    file: job.out
    format: ansys
    quantity: von_mises
  frequency:
    description: Natural frequencies in cycles per unit of time, ascending
    file: job.out
    format: ansys
    quantity: frequency
  buckling_factor:
    description: Multiples of the load at which the model buckles, ascending
    file: job.out
    format: ansys
    quantity: buckling_factor
  parameter:
    description: "The last value of one of the script's parameters, such as a *GET's: {from: parameter, name: SMAX}"
    file: job.out
    format: ansys
    quantity: parameter
