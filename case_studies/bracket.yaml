# An aluminium wall bracket whose outline and holes change. For each design Gmsh makes a new mesh,
# CalculiX solves it, and the result is read through meshio. Units: N, mm, MPa, g.
# It needs `pip install gmsh` and CalculiX's ccx.

variables:
  depth: {bounds: [40, 130], size: 4, start: [120, 110, 100, 80], unit: mm}  # at the wall and at each hole
  hole: {bounds: [6, 54], size: 3, start: 20, unit: mm}                     # diameters

parameters:
  thickness: 6
  max_stress: 160
  max_sag: 1.5
  mesh_size: 6

simulator:
  write: {file: shape.json, only: [depth, hole, thickness, mesh_size]}
  copy: [bracket.inp]
  command:
    - "{{ python }} {{ study_dir }}/bracket_mesh.py shape.json"
    - ccx -i bracket
    - "{{ python }} {{ study_dir }}/bracket_vtu.py bracket.frd result.vtu"
  env: {OMP_NUM_THREADS: 1}
  timeout: 2min
  fail_if: ['\*ERROR']
  require: [Job finished]

outputs:
  mass: {file: stdout, regex: '^mass = (\S+)', unit: g}
  displacement: {file: result.vtu, field: DISP, unit: mm}
  von_mises: {file: result.vtu, field: STRESS, derive: von_mises, unit: MPa}
  # One region round each hole. Left out are the clamped corners, where stress has no bound, and the
  # pin's lug, whose size is fixed.
  at_root: {from: von_mises, box: [[4, -99], [70, 99]]}
  at_middle: {from: von_mises, box: [[70, -99], [130, 99]]}
  at_nose: {from: von_mises, box: [[130, -99], [200, 99]]}

minimize: mass

constraints:
  root: at_root <= max_stress               # at every node, however many this mesh has
  middle: at_middle <= max_stress
  nose: at_nose <= max_stress
  sag: norm(displacement) <= max_sag
  ligament: depth[1:] - hole >= 12          # needs no simulation

verify: {parameters: {mesh_size: 3}}        # the result must pass with elements of half the size

search: {budget: 80}
