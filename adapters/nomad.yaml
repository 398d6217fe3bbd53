description: A black box written for NOMAD, which is called as `blackbox x.txt` and prints its values

simulator:
  install: Name your black box with `executable`, or give its whole `command`, ending in x.txt
  command: "{{ executable }} x.txt"
  write: {file: x.txt, format: nomad}
  number_format: "%.15g"

outputs:
  response:
    description: Every value that the black box prints; take one with `position`
    file: stdout
    format: nomad
