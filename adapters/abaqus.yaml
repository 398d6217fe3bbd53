description: Abaqus/Standard. Checked on public result files, never with the solver

simulator:
  executable: [abaqus, abq2026, abq2025, abq2024, abq2023, abq2022, abq2021]
  install: It needs your own Abaqus and its licence
  command: "{{ executable }} job=job interactive"
  input_name: job.inp
  dialect: abaqus
  number_format: "%.12e"      # Abaqus reads no more than 20 characters of a number
  retry_if:
    - '(?i)Abaqus Error: License.*(?:not available|failed).*'
    - '(?i)(?:Licensed number of users already reached|Cannot connect to license server).*'
  fail_if:
    - {file: job.dat, optional: true, pattern: '\*\*\*ERROR.*'}
    - {file: job.msg, optional: true, pattern: '\*\*\*ERROR.*'}
    - {file: job.sta, optional: true, pattern: THE ANALYSIS HAS NOT BEEN COMPLETED}
    - 'Abaqus Error.*'
    - '.*exited with errors.*'
  require:
    - {file: job.sta, pattern: HAS COMPLETED SUCCESSFULLY}
  warn_if:
    - {file: job.msg, optional: true, pattern: '\*\*\*WARNING.*'}

outputs:
  mass:
    description: Mass of the model, or of a `set`, from the mesh and the deck's sections
    file: job.fil
    format: abaqus
    quantity: mass
  volume:
    description: Volume of the model, or of a `set`, from the mesh and the deck's sections
    file: job.fil
    format: abaqus
    quantity: volume
  displacement:
    description: Displacement of each node, in each increment of each step
    file: job.fil
    format: abaqus
    quantity: displacement
  stress:
    description: Stress tensor at each element's points; for shells, beams and oriented solids, in local axes
    file: job.fil
    format: abaqus
    quantity: stress
  von_mises:
    description: Highest von Mises stress in each element
    file: job.fil
    format: abaqus
    quantity: von_mises
  frequency:
    description: Natural frequencies in cycles per unit of time, ascending
    file: job.dat
    format: abaqus
    quantity: frequency
  buckling_factor:
    description: Multiples of the *BUCKLE step's load at which the model buckles, ascending
    file: job.dat
    format: abaqus
    quantity: buckling_factor
