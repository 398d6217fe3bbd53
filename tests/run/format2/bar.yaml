# This study and bar.run stay exactly as they are: every release must open and extend that folder.
variables:
  t: {choices: [2, 4, 5, 8, 10], start: 10}
parameters: {allowable: 200}
simulator:
  command: "{{ python }} -S model.py {{ t }}"
  fail_if: {file: model.log, pattern: error}
outputs:
  stress: {file: stdout, column: stress}
minimize: t
constraints:
  strength: stress <= allowable
search: {method: ssga, budget: 5}
