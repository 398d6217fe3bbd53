description: MSC and Simcenter (NX) Nastran. Checked on public result files, never with the solver

simulator:
  executable: [nastran, msc_nastran, nxnastran]
  install: It needs your own MSC or Simcenter Nastran and its licence; the adapter `mystran` needs neither
  command: "{{ executable }} job.bdf scr=yes old=no bat=no"
  input_name: job.bdf
  dialect: msc
  number_format: field8       # free fields hold eight characters too; in large fields write {{ t | field16 }}
  retry_if:
    - &no_licence '(?i)(?:Licensed number of users already reached|Cannot connect to license server).*'
    - {file: job.log, optional: true, pattern: *no_licence}
    - {file: job.f06, optional: true, pattern: '(?:USER|SYSTEM) FATAL MESSAGE 3060.*'}
  fail_if:                    # a bare FATAL is printed by good runs too
    - {file: job.f06, pattern: '^.? *(?:\*\*\*|\^\^\^) *(?:USER|SYSTEM) FATAL MESSAGE.*'}
    - '(?:USER|SYSTEM) FATAL MESSAGE.*'

outputs:
  mass:
    description: Mass of the model, in the units of its densities
    file: job.f06
    format: msc_f06
    quantity: mass
  volume:
    description: Volume of the elements
    file: job.f06
    format: msc_f06
    quantity: volume
  displacement:
    description: Displacement of each node, in each subcase
    file: job.f06
    format: msc_f06
    quantity: displacement
  rotation:
    description: Rotation of each node in radians, in each subcase
    file: job.f06
    format: msc_f06
    quantity: rotation
  reaction:
    description: Force that each support puts on the model
    file: job.f06
    format: msc_f06
    quantity: reaction
  stress:
    description: Stress tensor at each element's points, in the element's own axes
    file: job.f06
    format: msc_f06
    quantity: stress
  von_mises:
    description: Highest von Mises stress in each element
    file: job.f06
    format: msc_f06
    quantity: von_mises
  axial_stress:
    description: Axial stress in each rod and bar; tension is positive
    file: job.f06
    format: msc_f06
    quantity: axial_stress
  axial_force:
    description: Axial force in each rod and bar; tension is positive
    file: job.f06
    format: msc_f06
    quantity: axial_force
  end_force:
    description: N, Vy, Vz, T, My and Mz at each end of each rod and bar, in its own axes
    file: job.f06
    format: msc_f06
    quantity: end_force
  euler_usage:
    description: Compression over a cautious Euler load, in each rod and bar
    file: job.f06
    format: msc_f06
    quantity: euler_usage
  frequency:
    description: Natural frequencies in cycles per unit of time, ascending (SOL 103)
    file: job.f06
    format: msc_f06
    quantity: frequency
  buckling_factor:
    description: Multiples of the load at which the model buckles, ascending (SOL 105)
    file: job.f06
    format: msc_f06
    quantity: buckling_factor
