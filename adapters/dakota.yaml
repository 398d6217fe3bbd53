description: A driver written for Dakota, which is called as `driver params.in results.out`

simulator:
  install: Name your driver with `executable`, or give its whole `command`, ending in params.in results.out
  command: "{{ executable }} params.in results.out"
  write: {file: params.in, format: dakota}
  number_format: "%.15e"      # as Dakota writes them

outputs:
  response:
    description: Every value that the driver returns; take one with `position` or `label`
    file: results.out
    format: dakota
