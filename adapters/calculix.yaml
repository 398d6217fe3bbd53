description: CalculiX (ccx), for a deck in its Abaqus-like format

simulator:
  executable: [ccx, ccx_2.23, ccx_2.22, ccx_2.21, ccx_2.20, ccx_2.19, ccx_2.18, ccx_2.17, ccx_static, ccx_dynamic]
  install: On Debian and Ubuntu, `apt install calculix-ccx`
  command: "{{ executable }} -i job"
  input_name: job.inp
  dialect: calculix
  number_format: "%.12e"      # CalculiX reads only the first 20 characters of a number
  env: {OMP_NUM_THREADS: 1}   # with more threads, one design does not always give one result
  fail_if:
    - '\*ERROR.*'
    - {file: spooles.out, pattern: singular, reason: "the stiffness matrix is singular; check supports and sections"}
  require:
    - Job finished
  warn_if:
    # All but those that change nothing: default time steps, an old card's name, a point mass's lack of stiffness.
    - '\*WARNING(?!.*(\n.*)?(the minimum increment|no time increment nor step|\*BEAM GENERAL SECTION is obs|to material (MASS|SPRING))).*'

outputs:
  mass:
    description: Mass of the model, or of a `set`
    file: job.dat
    format: calculix_dat
    quantity: mass
  volume:
    description: Volume of the model, or of a `set`
    file: job.dat
    format: calculix_dat
    quantity: volume
  displacement:
    description: Displacement of each printed node, in each load case
    file: job.dat
    format: calculix_dat
    quantity: displacement
  reaction:
    description: Force of each support on its node
    file: job.dat
    format: calculix_dat
    quantity: reaction
  stress:
    description: Stress tensor in global axes, at each element's corners and surfaces
    file: job.dat
    format: calculix_dat
    quantity: stress
  von_mises:
    description: Highest von Mises stress in each element, at its corners and surfaces
    file: job.dat
    format: calculix_dat
    quantity: von_mises
  axial_stress:
    description: Stress in each bar (T3D2); tension is positive
    file: job.dat
    format: calculix_dat
    quantity: axial_stress
  euler_usage:
    description: Compression of each bar over its Euler load, as a solid rod unless `inertia` is given
    file: job.dat
    format: calculix_dat
    quantity: euler_usage
  frequency:
    description: Natural frequencies in cycles per unit of time, ascending
    file: job.dat
    format: calculix_dat
    quantity: frequency
  buckling_factor:
    description: Multiples of the working load at which the model buckles, ascending
    file: job.dat
    format: calculix_dat
    quantity: buckling_factor
  nodal_von_mises:
    description: Von Mises stress averaged at each node, as a post-processor shows it
    file: job.frd
    format: calculix_frd
    quantity: von_mises
