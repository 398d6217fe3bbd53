# This study and beam.run stay exactly as they are: every release must open and extend that folder.
variables:
  plate: {catalog: plates.csv}
  h: {bounds: [20, 100], start: 80, unit: mm}
parameters: {allowable: 200}
simulator:
  command: "{{ python }} -S model.py {{ plate.t }} {{ h }}"
outputs:
  area: {file: stdout, key: area, unit: mm2}
  stress: {file: stdout, key: stress, labels: {element: [11, 12]}}
minimize: area
constraints:
  strength: abs(stress) <= allowable
search: {method: ssga, budget: 12}
