# An aluminium wall bracket whose outline and holes change. For each design Gmsh makes a new mesh,
# CalculiX solves it, and the result is read through meshio. Units: N, mm, MPa, g.
# It needs `pip install gmsh` and CalculiX's ccx.

variables:
  depth: {bounds: [30, 120], size: 4, start: [110, 100, 85, 65], unit: mm}  # at the wall and at each hole
  hole: {bounds: [6, 54], size: 3, start: 20, unit: mm}                     # diameters
  thickness: {choices: [4, 5, 6, 8, 10], start: 8, unit: mm}

parameters:
  max_stress: 160
  max_sag: 1.5

simulator:
  write: {file: shape.json, only: [depth, hole, thickness]}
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
  von_mises:
    file: result.vtu
    field: STRESS
    derive: von_mises
    box: [[4, -100], [300, 100]]            # at the clamped corners, stress grows without end as a mesh is refined
    unit: MPa

minimize: mass

constraints:
  strength: von_mises <= max_stress         # one limit a node, however many this mesh has
  sag: norm(displacement) <= max_sag
  ligament: depth[1:] - hole >= 12          # needs no simulation

search: {budget: 100}
